"""What the user has settled about a CSV file."""

from __future__ import annotations

from dataclasses import dataclass

from kmodes_spark.errors import InputError
from kmodes_spark.files.source import Source

SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}


@dataclass(frozen=True)
class CsvOptions:
    """None means "detect it"."""

    header: bool | None = None
    header_rows: int | None = None
    delimiter: str | None = None
    encoding: str | None = None
    quote: str = '"'
    escape: str | None = None
    comment: str = ""
    null_value: str = ""
    skip_lines: int | None = None

    @classmethod
    def of(cls, source: Source) -> CsvOptions:
        given = {key.lower(): value for key, value in source.options.items()}
        for key in ("quote", "escape", "comment"):
            if len(given.get(key, "")) > 1:
                raise InputError(f"--read-option {key} takes one character, not {given[key]!r}.")
        delimiter = (
            source.delimiter if source.delimiter is not None else given.get("sep", given.get("delimiter"))
        )
        header = source.header if source.header is not None else source.switch("header")
        if source.header_rows is not None and header not in (None, source.header_rows > 0):
            raise InputError(
                f"--header-rows {source.header_rows} contradicts --{'no-' * (not header)}header."
            )
        return cls(
            header=header if source.header_rows is None else source.header_rows > 0,
            header_rows=source.header_rows or None,
            delimiter=_delimiter(delimiter),
            encoding=source.encoding or given.get("encoding") or given.get("charset"),
            quote=given.get("quote", '"'),
            escape=given.get("escape"),
            comment=given.get("comment", ""),
            null_value=given.get("nullvalue", ""),
            skip_lines=_line_count(given.get("skiprows")),
        )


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
