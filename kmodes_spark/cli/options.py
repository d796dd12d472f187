"""The options of `cluster` and `assign`, from the command line and from a TOML file."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Sequence
from typing import Any, NoReturn

from kmodes_spark.cli.config import config_arguments
from kmodes_spark.errors import InputError, closest
from kmodes_spark.settings import CHOICES

COMMANDS = {
    "cluster": "Cluster the rows of a categorical table, and prove how close to the optimum the result is.",
    "assign": "Label rows with a saved model, and report how they differ from its training rows.",
}
_SWITCH: dict[str, Any] = {"action": argparse.BooleanOptionalAction}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}.")

    @property
    def flags(self) -> dict[str, argparse.Action]:
        return self._option_string_actions


def _k_values(text: str) -> range:
    low, dots, high = text.partition("..")
    try:
        return range(int(low), int(high if dots else low) + 1)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number such as 5 or a range such as 2..10"
        ) from None


def _names(text: str) -> list[str]:
    return [name for name in next(csv.reader([text], skipinitialspace=True), []) if name]


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE")
    return key, value


def _whole_for_column(text: str) -> tuple[str, int]:
    name, _, number = text.rpartition("=")
    if not name or not number.strip().isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a column and a whole number, such as age=5")
    return name, int(number)


def _not_empty(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("it is empty")
    return text


def _choice(name: str) -> dict[str, Any]:
    """`Settings` checks the value, and suggests the nearest one."""
    return {"metavar": "|".join(CHOICES[name]), "type": str.lower}


def _add_input(parser: _Parser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("--input", metavar="PATH", type=_not_empty, help="a file, folder or glob")
    add("--table", metavar="NAME", type=_not_empty, help="a catalog table")
    add("--format", metavar="F", help="csv, parquet, orc, json or any Spark source (default: from the files)")
    add("--read-option", metavar="KEY=VALUE", type=_setting, action="append", help="an option for the reader")
    add("--header", **_SWITCH, help="whether a CSV file starts with column names (default: detected)")
    add("--delimiter", metavar="C", help="the separator of a CSV file (default: detected)")
    add("--encoding", metavar="E", help="the encoding of a text file (default: detected)")


def _add_columns(parser: _Parser) -> None:
    add = parser.add_argument_group("columns and values").add_argument
    add("--columns", metavar="A,B", type=_names, action="extend", help="columns to cluster on (default: all)")
    add("--exclude", metavar="A,B", type=_names, action="extend", help="columns to leave out")
    add("--label-col", metavar="NAME", help="known classes: not clustered, but compared with the clusters")
    add("--weight-col", metavar="NAME", help="row weights")
    add(
        "--column-weight",
        metavar="NAME=N",
        type=_whole_for_column,
        action="append",
        help="count a column N times",
    )
    add(
        "--bin",
        metavar="NAME=N",
        type=_whole_for_column,
        action="append",
        help="cut numbers into N quantile bins",
    )
    add("--missing", metavar="TOKEN", action="append", help="another spelling of missing")
    add("--ignore-case", **_SWITCH, help="fold letter case")


def _add_search(parser: _Parser) -> None:
    add = parser.add_argument_group("search").add_argument
    add(
        "--k",
        metavar="K",
        type=_k_values,
        help="the number of clusters, or a range such as 2..10 to choose from",
    )
    add("--algorithm", **_choice("algorithm"), help="default: local-search")
    add("--effort", metavar="X", type=float, help="multiplies the work of the search (default: 1)")
    add("--certify", **_choice("certify"), help="effort on the lower bound (default: quick)")
    add("--candidates", **_choice("candidates"), help="all forces the complete sweep that earns factor 10")
    add("--refine", **_SWITCH, help="--no-refine returns the medoids themselves")
    add("--init", **_choice("init"), help="the first centres (default: plusplus)")
    add("--n-init", metavar="N", type=int, help="independent starts (default: 10 for kmodes, 4 otherwise)")
    add("--update", **_choice("update"), help="for kmodes (default: batch)")
    add(
        "--max-iter",
        metavar="N",
        type=int,
        help="rounds over all rows (default: 100 for kmodes, 20 otherwise)",
    )
    add(
        "--init-model",
        metavar="PATH",
        type=_not_empty,
        help="start from a saved model; keep its cluster numbers",
    )
    add("--seed", metavar="N", type=int, help="default: 0")


def _add_output(parser: _Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "--output",
        metavar="DIR",
        type=_not_empty,
        help="the folder to write (default: only print the summary)",
    )
    add(
        "--output-format",
        metavar="F",
        default="parquet",
        help="parquet (default), orc, json, csv or a Spark source",
    )
    add("--overwrite", **_SWITCH, help="replace an earlier result")
    add(
        "--escape-formulas",
        **_SWITCH,
        default=True,
        help="make CSV output safe for spreadsheets (the default)",
    )
    add = parser.add_argument_group("run").add_argument
    add("--config", metavar="FILE", help="these options in TOML; the command line wins")
    add("--master", metavar="URL", help="Spark's master (default: that of spark-submit, or local)")
    add("--verbose", **_SWITCH, help="show Spark's log, and the stack trace of an unexpected failure")


def build_parser(command: str) -> _Parser:
    parser = _Parser(
        f"kmodes-spark {command}", "%(prog)s [options]", description=COMMANDS[command], allow_abbrev=False
    )
    if command == "assign":
        parser.add_argument("--model", metavar="PATH", type=_not_empty, help="the model folder of a fit")
    _add_input(parser)
    if command == "cluster":
        _add_columns(parser)
        _add_search(parser)
    _add_output(parser)
    return parser


def parse_options(command: str, arguments: Sequence[str]) -> argparse.Namespace:
    parser = build_parser(command)
    options = _parse(parser, arguments)
    if options.config is not None:
        given = {
            parser.flags[flag].dest
            for flag in (each.partition("=")[0] for each in arguments)
            if flag in parser.flags
        }
        if given & {"input", "table"}:
            given |= {"input", "table"}
        stored = _parse(parser, config_arguments(options.config, parser.flags))
        vars(options).update({name: value for name, value in vars(stored).items() if name not in given})
    if options.input and options.table:
        raise InputError("Give either --input or --table, not both.")
    return options


def _parse(parser: _Parser, arguments: Sequence[str]) -> argparse.Namespace:
    options, unknown = parser.parse_known_args(arguments)
    if unknown and unknown[0].startswith("-"):
        flag = unknown[0].partition("=")[0]
        raise InputError(f"There is no option {flag}.{closest(flag, parser.flags)}")
    if unknown:
        raise InputError(
            f"Unexpected argument {unknown[0]!r}. Give a file with --input, and put a glob in quotes."
        )
    return options
