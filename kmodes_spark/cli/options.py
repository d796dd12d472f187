"""The options of `cluster` and `assign`, from the command line and from a TOML file."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from kmodes_spark import __version__
from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.secrets import Secrets, is_secret_name
from kmodes_spark.files.source import Source
from kmodes_spark.options import forms
from kmodes_spark.options.declared import Option
from kmodes_spark.options.forms import (
    ByName,
    Choice,
    Form,
    Levels,
    Names,
    NotEmpty,
    Separator,
    Switch,
    Whole,
    quoted,
)
from kmodes_spark.options.settings import INIT_MODEL, Selection, Settings

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = f"kmodes-spark {__version__}"
COMMANDS = {
    "cluster": "Cluster the rows of a table, and prove how close to the optimum the result is.",
    "assign": "Label rows with a saved model, and report how they differ from its training rows.",
}


class _Paths(NotEmpty):
    """One path for each time that the flag is given."""

    repeatable = True


class _ReadOption(ByName):
    """A KEY=VALUE whose error does not quote the text, which may hold a password."""

    def parse(self, text: str) -> tuple[str, Any]:
        try:
            return super().parse(text)
        except ValueError:
            raise ValueError(f"it is not {self.example}") from None


_MODEL = [Option("--model", NotEmpty(), "the model folder of a fit", metavar="PATH")]
_INPUT = [
    Option("--input", _Paths(), "a file, folder or glob; several form one table", metavar="PATH"),
    Option("--table", NotEmpty(), "a catalog table", metavar="NAME"),
    Option("--format", Form(), "a file format, or any Spark source", metavar="F", unset="from the files"),
    Option(
        "--read-option",
        _ReadOption(Form(), "of the form KEY=VALUE"),
        "an option for the reader",
        metavar="KEY=VALUE",
    ),
    Option("--header", Switch(), "whether the file starts with column names", unset="detected"),
    Option("--header-rows", Whole(0, 100), "how many rows the header takes", unset="detected"),
    Option("--sheet", NotEmpty(), "which sheet of a workbook to read", metavar="NAME", unset="detected"),
    Option("--delimiter", Form(), "the separator of a CSV file", metavar="C", unset="detected"),
    Option("--encoding", Form(), "the encoding of a text file", metavar="E", unset="detected"),
]
_IN_COMMANDS: dict[str, dict[str, Any]] = {
    "ks": {"help": "the number of clusters, or a range such as 2..10 to choose from"},
    "stability": {"default": 10},
}
_SEARCH = [
    *(replace(option, **_IN_COMMANDS.get(name, {})) for name, option in Settings.options().items()),
    INIT_MODEL,
]
_OUTPUT = [
    Option("--output", NotEmpty(), "the folder to write", metavar="DIR", unset="only print the summary"),
    Option("--output-format", Form(), "parquet, orc, json, csv or a Spark source", "parquet", metavar="F"),
    Option("--overwrite", Switch(), "replace an earlier result", False),
    Option("--escape-formulas", Switch(), "make CSV output safe for spreadsheets", True),
]
_RUN = [
    Option(
        "--engine",
        Choice(("auto", "memory", "spark")),
        "where the job runs; auto is Spark under spark-submit, with --master or --table, "
        "and for input or output that needs it",
        "auto",
    ),
    Option("--master", Form(), "Spark's master", metavar="URL", unset="that of spark-submit, or local"),
    Option("--config", Form(), "these options in TOML; the command line wins", metavar="FILE"),
    Option("--verbose", Switch(), "show Spark's log, and the stack trace of an unexpected failure", False),
]
GROUPS = {
    "cluster": {
        "input": _INPUT,
        "columns and values": list(Selection.options().values()),
        "search": _SEARCH,
        "output": _OUTPUT,
        "run": _RUN,
    },
    "assign": {"model": _MODEL, "input": _INPUT, "output": _OUTPUT, "run": _RUN},
}
_METAVARS: dict[type[Form], str] = {Whole: "N", forms.Positive: "X", Names: "A,B"}
_PATHS = ("output", "model", "init_model")
# Whoever repeats one of these wants the rows of both, so keeping the last would lose some.
_ONLY_ONCE = {
    "--table": "Join the tables in a view, and name that.",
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
    declared = [option for group in GROUPS[command].values() for option in group]
    options = _parse(parser, arguments)
    warnings = _keep_last(options, declared)
    if options.config is not None:
        given = {name: value for name, value in vars(options).items() if value is not None}
        if given.keys() & {"input", "table"}:
            given |= {"input": options.input, "table": options.table}
        options = _parse(parser, _config_arguments(options.config, declared))
        warnings += _keep_last(options, declared)
        vars(options).update(given)
    options.warnings = warnings
    for option in declared:
        if not option.form.repeatable:
            setattr(options, option.key, option.checked(getattr(options, option.key)))
    if options.input and options.table:
        raise InputError("Give either --input or --table, not both.")
    if None not in (options.header, options.header_rows) and options.header != (options.header_rows > 0):
        flag = "--header" if options.header else "--no-header"
        raise InputError(f"{flag} contradicts --header-rows {options.header_rows}.")
    return options


def _parse(parser: _ArgumentParser, arguments: Sequence[str]) -> argparse.Namespace:
    options, unknown = parser.parse_known_args(arguments)
    if unknown and unknown[0].startswith("-"):
        flag = unknown[0].partition("=")[0]
        raise InputError(f"There is no option {flag}.{closest(flag, parser.flags)}")
    if unknown and any(is_secret_name(name) for name, _ in options.read_option or ()):
        # It may be the rest of a password that holds a space.
        raise InputError("Unexpected argument. Put quotes around a --read-option with spaces, and a glob.")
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
                key = name.lower() if isinstance(option.form, _ReadOption) else name  # as in Spark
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
    return [*(options.input or ()), *filter(None, others)]


def secrets_of(options: argparse.Namespace) -> Secrets:
    addresses = [*paths_of(options), *filter(None, [options.master, options.table])]
    return Secrets(addresses, dict(options.read_option or ()))


def settings_of(options: argparse.Namespace) -> Settings:
    """Gather the settings. With --init-model and no --k, the caller replaces `ks` by the model's k."""
    if options.k is None and options.init_model is None:
        raise InputError(
            "Give the number of clusters, as in --k 5, or a range to choose from, as in --k 2..10."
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
        options=dict(options.read_option or ()),
        header=options.header,
        delimiter=options.delimiter,
        encoding=options.encoding,
        header_rows=options.header_rows,
        sheet=options.sheet,
    )
    if source.paths or source.table or (source.format and source.options):
        return source
    if source != Source():
        raise InputError("There are options for reading, but nothing to read. Give --input or --table.")
    return None


def _config_arguments(path: str, options: Sequence[Option]) -> list[str]:
    """Read a TOML file as command-line arguments, so that one parser checks both."""
    by_name = {option.flag[2:]: option.form for option in options if option.flag != "--config"}
    by_name |= {f"no-{name}": form for name, form in by_name.items() if isinstance(form, Switch)}
    arguments = []
    for key, value in _read_config(path).items():
        name = key.replace("_", "-")
        if (form := by_name.get(name)) is None:
            raise InputError(f"{path}: there is no option {key!r}.{closest(key, by_name)}")
        if isinstance(form, Switch):
            if not isinstance(value, bool):
                raise InputError(f"{path}: {key} must be true or false.")
            is_on = value != name.startswith("no-")
            arguments.append(("--" if is_on else "--no-") + name.removeprefix("no-"))
        elif isinstance(value, list | dict) and not form.repeatable:
            raise InputError(f"{path}: {key} takes a single value.")
        elif isinstance(value, dict) and not isinstance(form, ByName):
            raise InputError(f"{path}: {key} takes a list, not a table.")
        elif name == "input" and value == []:
            raise InputError(f"{path}: {key} is an empty list. Name a file, folder or glob.")
        else:
            arguments += [f"--{name}={text}" for text in _texts(form, value)]
    return arguments


def _read_config(path: str) -> dict[str, Any]:
    try:
        content = Path(path).read_bytes()
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return tomllib.loads(content.decode(encoding))
    except OSError as error:
        raise InputError(f"Cannot read the config file {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"The config file {path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The config file {path} is not valid TOML: {error}.") from None


def _texts(form: Form, value: Any) -> list[str]:
    """Spell a value of the file, with one text for each time that the flag would be given."""
    if isinstance(form, ByName) and isinstance(value, dict):
        return [f"{quoted(key)}={_text(form.each, each)}" for key, each in value.items()]
    if isinstance(value, list) and not isinstance(form, Names):
        return [_text(form, each) for each in value]
    return [_text(form, value)]


def _text(form: Form, value: Any) -> str:
    if isinstance(value, list) and isinstance(form, Names | Levels):
        return ",".join(quoted(_text(Form(), each)) for each in value)
    if value is True and isinstance(form, Separator):
        return ""
    return str(value).lower() if isinstance(value, bool) else str(value)
