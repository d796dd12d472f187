"""What the user has settled about a CSV file."""

from __future__ import annotations

from dataclasses import dataclass

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.source import Source

SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}

_KNOWN = (
    *("sep", "delimiter", "header", "encoding", "charset", "quote", "escape", "comment", "nullValue"),
    *("skipRows", "multiLine", "pathGlobFilter", "recursiveFileLookup", "tempDir"),
)


@dataclass(frozen=True)
class CsvOptions:
    """None means "detect it"."""

    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    quote: str = '"'
    escape: str | None = None
    comment: str = ""
    null_value: str = ""
    skip_lines: int | None = None

    @classmethod
    def of(cls, source: Source) -> CsvOptions:
        _refuse_unknown(source)
        given = {key.lower(): value for key, value in source.options.items()}
        for key in ("quote", "escape", "comment"):
            if len(given.get(key, "")) > 1:
                raise InputError(f"--read-option {key} takes one character, not {given[key]!r}.")
        delimiter = (
            source.delimiter if source.delimiter is not None else given.get("sep", given.get("delimiter"))
        )
        return cls(
            header=source.header if source.header is not None else _header(given.get("header")),
            delimiter=_delimiter(delimiter),
            encoding=source.encoding or given.get("encoding") or given.get("charset"),
            quote=given.get("quote", '"'),
            escape=given.get("escape"),
            comment=given.get("comment", ""),
            null_value=given.get("nullvalue", ""),
            skip_lines=_line_count(given.get("skiprows")),
        )


def _refuse_unknown(source: Source) -> None:
    for key in source.options:
        if key.lower() not in map(str.lower, _KNOWN):
            advice = closest(key, _KNOWN) or f" CSV files take {', '.join(_KNOWN)}."
            raise InputError(f"Unknown --read-option {key!r} for CSV.{advice}")


def _header(text: str | None) -> bool | None:
    if text is not None and text.lower() not in ("true", "false"):
        raise InputError(f"--read-option header takes true or false, not {text!r}.")
    return None if text is None else text.lower() == "true"


def _delimiter(text: str | None) -> str | None:
    if text is None:
        return None
    if not text or set(text) & set('"\r\n'):
        raise InputError(f"--delimiter cannot be {text!r}. Give a character such as ';', or 'tab'.")
    by_name = {name: separator for separator, name in SEPARATOR_NAMES.items()} | {"\\t": "\t"}
    return by_name.get(text.lower(), text)


def _line_count(text: str | None) -> int | None:
    if text is not None and not text.isdecimal():
        raise InputError(f"--read-option skipRows takes a number of lines, not {text!r}.")
    return None if text is None else int(text)
