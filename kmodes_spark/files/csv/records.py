"""Lines of text as records, and patterns for the lines that a library's parser reads alike.

Python's csv module cannot tell a padded value from a quoted one with spaces, and only the first is trimmed.
It is faster, though, so it splits the quoted lines that have no padding.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.errors import InputError
from kmodes_spark.files.data_file import MAX_ROW_BYTES
from kmodes_spark.files.decoding import NO_BREAK_SPACES
from kmodes_spark.files.header.detection import Record

# The space and the control characters are what Spark's parser trims too.
PADDING = "".join(map(chr, range(33))) + NO_BREAK_SPACES


_MAX_REPEAT = 1000  # RE2's limit on {n}
_MAX_WIDTH = 10_000


@dataclass(frozen=True)
class Dialect:
    """An empty `quote` switches quoting off. `escape` is the quote itself where quotes are doubled."""

    delimiter: str = ","
    quote: str = '"'
    escape: str = '"'
    comment: str = ""


class QuoteError(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line

    def located(self, file: object) -> InputError:
        return InputError(
            f"{file}, line {self.line}: {self}. If backslashes escape the quotes, add "
            "--read-option 'escape=\\'; if quotes are ordinary text, add --read-option quote=."
        )


def records(lines: Iterable[str], dialect: Dialect, first_line: int = 1) -> Iterator[Record]:
    """Yield every record, with the number of the line on which it starts. A comment is an empty record."""
    numbered = enumerate(lines, first_line)
    quoted = _QuotedLines(dialect, numbered)
    delimiter = dialect.delimiter
    quote = dialect.quote
    comment = dialect.comment
    for number, line in numbered:
        if comment and line.startswith(comment):
            yield Record(number, [])
        elif quote and quote in line:
            yield Record(number, quoted.split(number, line))
        else:
            yield Record(number, [cell.strip(PADDING) for cell in line.split(delimiter)])


class _QuotedLines:
    """Splits a line that holds quotes, taking further lines while a quote is open."""

    def __init__(self, dialect: Dialect, numbered: Iterator[tuple[int, str]]) -> None:
        self._numbered = numbered
        self._delimiter = dialect.delimiter
        quote = re.escape(dialect.quote or '"')
        escape = re.escape(dialect.escape or dialect.quote or '"')
        delimiter = re.escape(dialect.delimiter)
        padding = "[" + re.escape("".join(set(PADDING) - set(dialect.delimiter))) + "]*"
        escaped = quote * 2 if escape == quote else f"{escape}."
        self._opening = re.compile(padding + quote)
        self._inside = re.compile(f"[^{quote}{escape}]*(?:{escaped}[^{quote}{escape}]*)*", re.DOTALL)
        self._closing = re.compile(f"{quote}{padding}(?:({delimiter})|\\Z)")
        self._escaped = re.compile(f"{escape}([{quote}{escape}])")
        self._escape = dialect.escape or dialect.quote
        self._suits_csv_module = len(dialect.delimiter) == 1 and dialect.quote == self._escape == '"'
        pad = padding.removesuffix("*")
        self._padded = re.compile(f"{delimiter}(?:{pad}|(?<={pad}{delimiter}))")

    def split(self, number: int, line: str) -> list[str]:
        content = line.rstrip("\r\n")
        if self._suits_csv_module and not self._padded.search(f"{self._delimiter}{content}{self._delimiter}"):
            with suppress(csv.Error):
                return next(csv.reader([content], delimiter=self._delimiter, strict=True))
        return self._split_by_field(number, line)

    def _split_by_field(self, number: int, line: str) -> list[str]:
        cells = []
        start = 0
        while True:
            if opening := self._opening.match(line, start):
                value, line, end = self._quoted_value(number, line, opening.end())
                cells.append(self._escaped.sub(r"\1", value) if self._escape in value else value)
                closing = self._closing.match(line, end)
                if closing is None:
                    raise QuoteError(number, "a quote is not closed, or text follows the closing quote")
                if closing[1] is None:
                    return cells
                start = closing.end()
            elif (end := line.find(self._delimiter, start)) >= 0:
                cells.append(line[start:end].strip(PADDING))
                start = end + len(self._delimiter)
            else:
                return [*cells, line[start:].strip(PADDING)]

    def _quoted_value(self, number: int, line: str, start: int) -> tuple[str, str, int]:
        """Return the text up to the closing quote, the line that holds that quote, and its position there."""
        parts = []
        length = 0
        while True:
            inside = self._inside.match(line, start)
            assert inside is not None
            parts.append(inside[0])
            if inside.end() < len(line):
                return "".join(parts), line, inside.end()
            length += len(line)
            line = next(self._numbered, (0, ""))[1]
            start = 0
            if not line or length > MAX_ROW_BYTES:
                raise QuoteError(number, "a quote is never closed")


class Patterns(NamedTuple):
    """A `row` may have spaces around its fields, and a `tidy_row` has none, and starts with a value.

    In a `trimmable_row`, padding stands only around unquoted values. None knows non-breaking spaces.
    """

    row: str
    empty: str
    tidy_row: str
    trimmable_row: str


def is_usual(dialect: Dialect, width: int) -> bool:
    """Whether the patterns apply."""
    is_standard = (dialect.quote, dialect.escape, dialect.comment) == ('"', '"', "")
    return is_standard and dialect.delimiter in tuple(",;\t|:^~\x01") and width <= _MAX_WIDTH


def patterns_of(delimiter: str, width: int, possessive: str = "") -> Patterns:
    """Build the patterns for rows of `width` fields.

    Java needs possessive repeats to spare its stack; RE2 has none.
    """
    separator = rf"\x{ord(delimiter):02x}"
    many = "*" + possessive
    repeats = [min(_MAX_REPEAT, width - done) for done in range(1, width, _MAX_REPEAT)]

    def further(field: str) -> str:
        return "".join(f"(?:{separator}{field}){{{count}}}{possessive}" for count in repeats)

    quoted = rf'"[^"\r\n\x00]{many}(?:""[^"\r\n\x00]{many}){many}"'
    start = rf'[^"\x00-\x20{separator}]'
    inside = rf"[^\r\n\x00{separator}]"
    field = rf" {many}(?:{quoted} {many}|{start}{inside}{many})?{possessive}"
    unpadded = rf"{start}(?:{inside}*[^\x00-\x20{separator}])?"
    edge = r'(?:[^"\x00-\x20]|"")'
    trimmable = rf'(?:"(?:{edge}(?:(?:[^"\r\n]|"")*{edge})?)?"|[^"\r\n{separator}]*)'
    nothing = rf' {many}(?:"" {many})?{possessive}'
    return Patterns(
        row=field + further(field),
        empty=f"{nothing}(?:{separator}{nothing}){many}",
        tidy_row=rf'(?:"[^"\r\n\x00]+"|{unpadded})' + further(f"(?:{quoted}|{unpadded})?"),
        trimmable_row=trimmable + further(trimmable),
    )


def all_lines_match(block: bytes, row: str) -> bool:
    return contains(block, rf"\A(?:{row}\r?\n)*\z")


def contains(block: bytes, pattern: str) -> bool:
    """Whether `pattern` occurs in `block`.

    Arrow's RE2 searches the block itself, not a copy, in linear time and without the GIL.
    """
    offsets = pa.py_buffer(bytes(8) + len(block).to_bytes(8, "little"))
    text = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(block)])
    return bool(pc.match_substring_regex(text, pattern)[0].as_py())
