"""The options of the commands, from the command line and from a TOML file."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NoReturn

from kmodes_spark import __version__
from kmodes_spark.cli.config import config_arguments
from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.output import WRITE_MODES, Output
from kmodes_spark.files.secrets import Secrets, is_secret_name
from kmodes_spark.files.source import Source
from kmodes_spark.options import forms
from kmodes_spark.options.declared import Option
from kmodes_spark.options.forms import (
    ByName,
    Choice,
    Form,
    Names,
    NotEmpty,
    Switch,
    Whole,
)
from kmodes_spark.options.settings import DIALECTS, INIT_MODEL, LATENT_CLASS, Continuity, Selection, Settings

VERSION = f"kmodes-spark {__version__}"
COMMANDS = {
    "segment": "Find the groups in a table, with no decision left to you. It takes the options of cluster.",
    "cluster": "Cluster the rows of a table, and prove how close to the optimum the result is.",
    "assign": "Label rows with a saved model, and report how they differ from its training rows.",
    "export": "Print a saved model as a SQL query, or as a Python module that needs nothing else.",
}


class _Paths(NotEmpty):
    """One path for each time that the flag is given."""

    repeatable = True


class _SparkOption(ByName):
    """A KEY=VALUE whose error does not quote the text, which may hold a password."""

    def parse(self, text: str) -> tuple[str, Any]:
        try:
            return super().parse(text)
        except ValueError:
            raise ValueError(f"it is not {self.example}") from None


def _spark_options(side: str) -> list[Option]:
    """Declare the options that are handed to Spark's reader or writer."""
    user = {"read": "reader", "write": "writer"}[side]
    given = _SparkOption(Form(), "of the form KEY=VALUE")
    secret = _SparkOption(NotEmpty(), "of the form KEY=VARIABLE")
    return [
        Option(f"--{side}-option", given, f"an option for the {user}", metavar="KEY=VALUE"),
        Option(
            f"--{side}-secret",
            secret,
            f"an option for the {user}, from an environment variable",
            metavar="KEY=VARIABLE",
        ),
    ]


_MODEL = Option(
    "--model", NotEmpty(), "the model folder of a fit; of a glob, the last by name", metavar="PATH"
)
_INPUT = [
    Option("--input", _Paths(), "a file, folder or glob; several form one table", metavar="PATH"),
    Option("--table", NotEmpty(), "a catalog table", metavar="NAME"),
    Option("--format", Form(), "a file format, or any Spark source", metavar="F", unset="from the files"),
    Option("--where", NotEmpty(), "only the rows that meet a condition in Spark SQL", metavar="CONDITION"),
    *_spark_options("read"),
    Option("--header", Switch(), "whether the file starts with column names", unset="detected"),
    Option("--header-rows", Whole(0, 100), "how many rows the header takes", unset="detected"),
    Option("--sheet", NotEmpty(), "which sheet of a workbook to read", metavar="NAME", unset="detected"),
    Option("--delimiter", Form(), "the separator of a CSV file", metavar="C", unset="detected"),
    Option("--encoding", Form(), "the encoding of a text file", metavar="E", unset="detected"),
]
_IN_COMMANDS: dict[str, dict[str, Any]] = {
    "ks": {"help": "the number of clusters, a range such as 2..10 to choose from, auto, or auto:4..20"},
    "stability": {"default": 10},
}
_SEARCH = [
    *(replace(option, **_IN_COMMANDS.get(name, {})) for name, option in Settings.options().items()),
]
_CONTINUITY = Continuity.options()
_OUTPUT = [
    Option("--output", NotEmpty(), "the folder to write", metavar="DIR", unset="only print the summary"),
    Option("--output-format", Form(), "parquet, orc, json, csv or a Spark source", "parquet", metavar="F"),
    Option("--overwrite", Switch(), "replace an earlier result", False),
    Option("--escape-formulas", Switch(), "make CSV output safe for spreadsheets", True),
    Option("--keep", Names(), "the input columns to write beside the labels", unset="all"),
    Option("--partition-by", Names(), "the columns by which the written rows are partitioned"),
    Option(
        "--output-table",
        NotEmpty(),
        "write the rows to this catalog table, or with --output-format jdbc to a database",
        metavar="NAME",
    ),
    Option("--write-mode", Choice(WRITE_MODES), "what to do with a table that exists", unset="create"),
    *_spark_options("write"),
]
_HANDED_OVER = [
    Option("--workbook", Switch(), "also write report.xlsx, with every column by cluster", False),
    Option("--short-form", Whole(1, 50), "also write short-form, a model that needs only N of the columns"),
]
_VERBOSE = Option(
    "--verbose", Switch(), "show Spark's log, and the stack trace of an unexpected failure", False
)
_EXPORT = [
    _MODEL,
    Option("--to", Choice(("sql", "python")), "the language"),
    Option("--dialect", Choice(DIALECTS), "for SQL, the database"),
    Option("--table", NotEmpty(), "for SQL, the table to label", metavar="NAME"),
    _VERBOSE,
]
_RUN = [
    Option(
        "--engine",
        Choice(("auto", "memory", "spark")),
        "where the job runs; auto is Spark under spark-submit, with --master, --table or --where, "
        "and for input or output that needs it",
        "auto",
    ),
    Option("--master", Form(), "Spark's master", metavar="URL", unset="that of spark-submit, or local"),
    Option("--config", Form(), "these options in TOML; the command line wins", metavar="FILE"),
    _VERBOSE,
]
GROUPS = {
    "cluster": {
        "input": _INPUT,
        "columns and values": list(Selection.options().values()),
        "search": _SEARCH,
        "from one fit to the next": [INIT_MODEL, *_CONTINUITY.values()],
        "output": [*_OUTPUT, *_HANDED_OVER],
        "run": _RUN,
    },
    "assign": {
        "model": [_MODEL, _CONTINUITY["names"], _CONTINUITY["max_drift"]],
        "input": _INPUT,
        "output": _OUTPUT,
        "run": _RUN,
    },
    "export": {"export": _EXPORT},
}
_SEGMENT_DEFAULTS = {"--auto": True, "--k": "auto", "--algorithm": LATENT_CLASS}
GROUPS["segment"] = {
    title: [replace(each, default=_SEGMENT_DEFAULTS.get(each.flag, each.default)) for each in options]
    for title, options in GROUPS["cluster"].items()
}
_DECLARED = {
    command: [option for group in groups.values() for option in group] for command, groups in GROUPS.items()
}
_METAVARS: dict[type[Form], str] = {Whole: "N", forms.Positive: "X", Names: "A,B"}
_SIDES = ("read", "write")
_PATHS = ("output", "model", "init_model", "match_model")
# Whoever repeats one of these wants the rows of both, so keeping the last would lose some.
_ONLY_ONCE = {
    "--table": "Join the tables in a view, and name that.",
    "--where": "Join the conditions with AND.",
    "--sheet": "Save each sheet as a file, and give each to --input.",
}


class _ArgumentParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}.")

    @property
    def flags(self) -> dict[str, argparse.Action]:
        return self._option_string_actions


def build_parser(command: str) -> _ArgumentParser:
    parser = _ArgumentParser(
        f"kmodes-spark {command}", "%(prog)s [options]", description=COMMANDS[command], allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=VERSION)
    for title, options in GROUPS[command].items():
        group = parser.add_argument_group(title)
        for option in options:
            group.add_argument(option.flag, help=_help(option), **_reading(option))
    return parser


def _help(option: Option) -> str:
    default = "on" if option.default is True else option.default
    if option.unset or (default is not False and isinstance(default, str | int | float)):
        return f"{option.help} (default: {option.unset or default})"
    return option.help


def _reading(option: Option) -> dict[str, Any]:
    """Tell argparse how to read the option."""
    form = option.form
    if isinstance(form, Switch):
        return {"action": argparse.BooleanOptionalAction}

    def parse(text: str) -> Any:
        try:
            return form.parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    metavar = "|".join(form.allowed) if isinstance(form, Choice) else _METAVARS.get(type(form))
    action = "extend" if isinstance(form, Names) else "append"  # `_keep_last` settles what may not repeat
    return {"type": parse, "action": action, "metavar": option.metavar or metavar}


def parse_options(command: str, arguments: Sequence[str]) -> argparse.Namespace:
    """Read and check every option, under its flag's name. One that is not given has its default.

    Repeatable ones are lists, or None. `warnings` tells of the values that a repeat replaced.
    """
    parser = build_parser(command)
    declared = _DECLARED[command]
    options = _parse(parser, arguments)
    warnings = _keep_last(options, declared)
    if getattr(options, "config", None) is not None:
        given = {name: value for name, value in vars(options).items() if value is not None}
        if given.keys() & {"input", "table"}:
            given |= {"input": options.input, "table": options.table}
        in_file = {name: _DECLARED[name] for name in _DECLARED if name != "export"}
        options = _parse(parser, config_arguments(options.config, command, in_file))
        warnings += _keep_last(options, declared)
        vars(options).update(given)
    options.warnings = warnings
    for option in declared:
        if not option.form.repeatable:
            setattr(options, option.key, option.checked(getattr(options, option.key)))
    if command != "export":
        _check_input(options)
        _check_output(command, options)
    return options


def _check_input(options: argparse.Namespace) -> None:
    if options.input and options.table:
        raise InputError("Give either --input or --table, not both.")
    if None not in (options.header, options.header_rows) and options.header != (options.header_rows > 0):
        flag = "--header" if options.header else "--no-header"
        raise InputError(f"{flag} contradicts --header-rows {options.header_rows}.")


def _check_output(command: str, options: argparse.Namespace) -> None:
    for option in _HANDED_OVER:
        if getattr(options, option.key, None) and options.output is None:
            raise InputError(f"{option.flag} writes into the output folder. Give --output.")
    if options.output_table is None:
        if options.write_mode is not None:
            raise InputError("--write-mode is for --output-table. A folder is replaced with --overwrite.")
        return
    if command != "assign" and options.output is None:
        raise InputError("--output-table takes only the rows. Give --output for the model and the reports.")
    if not (options.input or options.table or options.format):
        raise InputError("The demo's rows are never written to a table. Give --input or --table.")
    if options.write_mode == "replace-partitions" and not options.partition_by:
        raise InputError("--write-mode replace-partitions needs --partition-by.")


def _parse(parser: _ArgumentParser, arguments: Sequence[str]) -> argparse.Namespace:
    options, unknown = parser.parse_known_args(arguments)
    if unknown and unknown[0].startswith("-"):
        flag = unknown[0].partition("=")[0]
        raise InputError(f"There is no option {flag}.{closest(flag, parser.flags)}")
    for side in _SIDES:
        if unknown and any(
            is_secret_name(name) for name, _ in getattr(options, f"{side}_option", None) or ()
        ):
            # It may be the rest of a password that holds a space.
            raise InputError(
                f"Unexpected argument. Put quotes around a --{side}-option with spaces, and a glob."
            )
    if unknown:
        raise InputError(
            f"Unexpected argument {unknown[0]!r}. Give a file with --input, and put a glob in quotes."
        )
    return options


def _keep_last(options: argparse.Namespace, declared: Sequence[Option]) -> list[str]:
    """Keep the last value of each option, or of each NAME in it. Returns a warning for each repeat."""
    repeated = []
    for option in declared:
        values = getattr(options, option.key)
        if values is None or isinstance(option.form, Switch):
            continue
        if isinstance(option.form, ByName):
            last: dict[str, tuple[str, Any]] = {}
            for name, value in values:
                key = name.lower() if isinstance(option.form, _SparkOption) else name  # as in Spark
                if key in last and last[key][1] != value:
                    repeated.append(f"{option.flag} for {name!r}")
                last[key] = (name, value)
            setattr(options, option.key, list(last.values()))
        elif not option.form.repeatable:
            if any(value != values[-1] for value in values):
                if option.flag in _ONLY_ONCE:
                    raise InputError(f"{option.flag} can be given only once. {_ONLY_ONCE[option.flag]}")
                repeated.append(option.flag)
            setattr(options, option.key, values[-1])
    return [f"{each} was given more than once. Only the last counts." for each in repeated]


def paths_of(options: argparse.Namespace) -> list[str]:
    """List all that the run reads and writes by path."""
    others = [getattr(options, name, None) for name in _PATHS]
    return [*(getattr(options, "input", None) or ()), *filter(None, others)]


def secrets_of(options: argparse.Namespace) -> Secrets:
    given = vars(options)
    addresses = [*paths_of(options), *filter(None, [given.get("master"), options.table])]
    variables = [variable for side in _SIDES for _, variable in given.get(f"{side}_secret") or ()]
    values = [os.environ.get(variable, "") for variable in variables]
    plain = [dict(given.get(f"{side}_option") or ()) for side in _SIDES]
    return Secrets([*addresses, *values], *plain, known=values)


def _for_spark(options: argparse.Namespace, side: str) -> dict[str, str]:
    """Gather the options of the reader or the writer, with those from the environment."""
    values = dict(getattr(options, f"{side}_option") or ())
    for key, variable in getattr(options, f"{side}_secret") or ():
        if variable not in os.environ:
            # The variable is not named: it may be the secret itself, put there by the shell.
            raise InputError(
                f"--{side}-secret {key} names an environment variable that is not set. "
                "Give the variable's name, without a $."
            )
        values = {name: value for name, value in values.items() if name.lower() != key.lower()}
        values[key] = os.environ[variable]
    return values


def output_of(options: argparse.Namespace) -> Output:
    return Output(
        path=options.output,
        format=options.output_format,
        overwrite=options.overwrite,
        escape_formulas=options.escape_formulas,
        keep=options.keep,
        partition_by=options.partition_by or (),
        table=options.output_table,
        mode=options.write_mode or "create",
        options=_for_spark(options, "write"),
        workbook=getattr(options, "workbook", False),
        short_form=getattr(options, "short_form", None),
    )


def continuity_of(options: argparse.Namespace) -> Continuity:
    match_model = getattr(options, "match_model", None)
    return Continuity(match_model=match_model, names=dict(options.name or ()), max_drift=options.max_drift)


def settings_of(options: argparse.Namespace) -> Settings:
    """Gather the settings. With --init-model and no --k, the caller replaces `ks` by the model's k."""
    if options.k is None and options.init_model is None:
        raise InputError(
            "Give the number of clusters, as in --k 5, or a range to choose from, as in --k 2..10. "
            "--k auto finds it."
        )
    values = {name: getattr(options, option.key) for name, option in Settings.options().items()}
    return Settings.of(**values | {"ks": options.k or 1})


def selection_of(options: argparse.Namespace) -> Selection:
    values: dict[str, Any] = {}
    for name, option in Selection.options().items():
        value = getattr(options, option.key)
        values[name] = dict(value or ()) if isinstance(option.form, ByName) else value
    return Selection(**values)


def source_of(options: argparse.Namespace) -> Source | None:
    """Gather the options for reading. None stands for the demo table."""
    source = Source(
        path=options.input and tuple(options.input),
        table=options.table,
        format=options.format,
        options=_for_spark(options, "read"),
        header=options.header,
        delimiter=options.delimiter,
        encoding=options.encoding,
        header_rows=options.header_rows,
        sheet=options.sheet,
        where=options.where,
    )
    if source.paths or source.table or (source.format and source.options):
        return source
    if source != Source():
        raise InputError("There are options for reading, but nothing to read. Give --input or --table.")
    return None
