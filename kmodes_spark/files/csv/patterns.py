"""Patterns for the lines that a library's CSV parser reads as `records` does: one whole row to a line."""

from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.files.csv.records import Dialect

_MAX_REPEAT = 1000  # RE2's limit on {n}
_MAX_WIDTH = 10_000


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
    """Java needs possessive repeats to spare its stack; RE2 has none."""
    separator = rf"\x{ord(delimiter):02x}"
    many = "*" + possessive
    repeats = [min(_MAX_REPEAT, width - done) for done in range(1, width, _MAX_REPEAT)]

    def further(field: str) -> str:
        return "".join(f"(?:{separator}{field}){{{count}}}{possessive}" for count in repeats)

    quoted = rf'"[^"\r\n\x00]{many}(?:""[^"\r\n\x00]{many}){many}"'
    start, inside = rf'[^"\x00-\x20{separator}]', rf"[^\r\n\x00{separator}]"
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
    """Arrow's RE2 searches the block itself, not a copy, in linear time and without the GIL."""
    offsets = pa.py_buffer(bytes(8) + len(block).to_bytes(8, "little"))
    text = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(block)])
    return bool(pc.match_substring_regex(text, pattern)[0].as_py())
