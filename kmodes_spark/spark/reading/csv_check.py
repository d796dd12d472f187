"""Whether Spark's parallel reader gets CSV files right as they are.

It does if they are UTF-8 and each line is one whole row, or empty. Spark notices neither fault reliably, so
every line is matched against a pattern first: on the driver for local files, where that takes a fraction of
the time of parsing them, and otherwise by the executors.
"""

from __future__ import annotations

import codecs
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.files.csv.layout import Layout
from kmodes_spark.files.data_file import DataFile, whole_lines
from kmodes_spark.files.decoding import is_utf8
from kmodes_spark.spark.reading.in_place import is_valid_utf8, read_lines, spark_sees_the_text

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_BLOCK_BYTES = 4 << 20
_MAX_REPEAT = 1000  # RE2's limit on {n}
_MAX_WIDTH = 10_000


class Findings(NamedTuple):
    empty_rows: int
    may_be_padded: bool


class _Patterns(NamedTuple):
    """`tidy_row` is the usual row, with a first value and no padding: one match then settles everything."""

    row: str
    empty: str
    tidy_row: str


def suits_spark(layout: Layout) -> bool:
    """What can be told from the first lines."""
    dialect = layout.dialect
    return (
        layout.text.encoding in (None, "utf-8")
        and layout.skipped_lines == 0
        and len(layout.names) <= _MAX_WIDTH
        and (dialect.quote, dialect.escape, dialect.comment) == ('"', '"', "")
        and dialect.delimiter in tuple(",;\t|:^~\x01")
        and spark_sees_the_text(layout.text.file)
    )


def check_lines(spark: SparkSession, layouts: Sequence[Layout]) -> Findings | None:
    """None if any line is neither a whole row nor empty."""
    files = [layout.text.file for layout in layouts]
    delimiter, width = layouts[0].dialect.delimiter, len(layouts[0].names)
    if all(file.local_path for file in files):
        return check_on_driver(files, delimiter, width)
    return check_on_executors(spark, files, delimiter, width)


def check_on_driver(files: Sequence[DataFile], delimiter: str, width: int) -> Findings | None:
    check = partial(_check_block, patterns=_patterns(delimiter, width, possessive=""))
    blocks = (block for file in files for block in whole_lines(file, _BLOCK_BYTES))
    empty_rows, may_be_padded = 0, False
    for findings in _map_in_threads(check, blocks):
        if findings is None:
            return None
        empty_rows += findings.empty_rows
        may_be_padded |= findings.may_be_padded
    return Findings(empty_rows, may_be_padded)


def check_on_executors(
    spark: SparkSession, files: Sequence[DataFile], delimiter: str, width: int
) -> Findings | None:
    from pyspark.sql import functions as F

    patterns = _patterns(delimiter, width, possessive="+")
    line = F.col("value")
    is_empty = line.rlike(rf"\A{patterns.empty}\z")
    is_sound = is_valid_utf8(spark, line) & (line.rlike(rf"\A{patterns.row}\z") | is_empty)
    counts = read_lines(spark, files).select(F.count_if(~is_sound), F.count_if(is_empty))
    faults, empty_rows = counts.collect()[0]
    return None if faults else Findings(int(empty_rows), may_be_padded=True)


def _map_in_threads(
    check: Callable[[bytes], Findings | None], blocks: Iterator[bytes]
) -> Iterator[Findings | None]:
    """Unlike the pool's own map, this holds only a few blocks at a time."""
    threads = min(os.cpu_count() or 1, 16)
    with ThreadPoolExecutor(threads) as pool:
        pending = deque(pool.submit(check, block) for block in islice(blocks, threads))
        while pending:
            pending.extend(pool.submit(check, block) for block in islice(blocks, 1))
            yield pending.popleft().result()


def _patterns(delimiter: str, width: int, possessive: str) -> _Patterns:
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
    nothing = rf' {many}(?:"" {many})?{possessive}'
    return _Patterns(
        row=field + further(field),
        empty=f"{nothing}(?:{separator}{nothing}){many}",
        tidy_row=rf'(?:"[^"\r\n\x00]+"|{unpadded})' + further(f"(?:{quoted}|{unpadded})?"),
    )


def _check_block(block: bytes, patterns: _Patterns) -> Findings | None:
    if not block.isascii() and not is_utf8(block):
        return None
    block = block.removeprefix(codecs.BOM_UTF8)
    text = _as_one_value(block if block.endswith((b"\n", b"\r")) else block + b"\n")
    if _matches(text, rf"\A(?:{patterns.tidy_row}\r?\n)*\z"):
        return Findings(0, may_be_padded=False)
    if not _matches(text, rf"\A(?:(?:{patterns.row}|{patterns.empty})[\r\n])*\z"):
        return None
    # Splitting into lines is slow, and needed only to count empty ones or where a bare CR ends them.
    if not _matches(text, rf"(?:\A|\n){patterns.empty}[\r\n]|\r[^\n]"):
        return Findings(0, may_be_padded=True)
    is_empty = pc.match_substring_regex(
        pa.array(block.splitlines(), pa.large_binary()), rf"\A{patterns.empty}\z"
    )
    return Findings(pc.sum(is_empty).as_py(), may_be_padded=True)


def _as_one_value(block: bytes) -> pa.Array:
    """An array over the block itself, not a copy. Arrow's RE2 matches it in linear time, without the GIL."""
    offsets = pa.array([0, len(block)], pa.int64()).buffers()[1]
    return pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(block)])


def _matches(text: pa.Array, pattern: str) -> bool:
    return bool(pc.match_substring_regex(text, pattern)[0].as_py())
