"""Whether Spark's parallel reader gets CSV files right as they are.

It does if they are UTF-8 and each line is one whole row, or empty. Spark notices neither fault reliably, so
every line is matched against a pattern first: on the driver for local files, where that takes a fraction of
the time of parsing them, and otherwise by the executors.
"""

from __future__ import annotations

import codecs
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.reading.csv_layout import Layout
from kmodes_spark.reading.decoding import is_utf8
from kmodes_spark.reading.files import DataFile, whole_lines
from kmodes_spark.reading.spark_lines import is_valid_utf8, read_lines

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_BLOCK_BYTES = 4 << 20
_MAX_REPEAT = 1000  # RE2's limit on {n}
_MAX_WIDTH = 10_000


def suits_spark(layout: Layout) -> bool:
    """What can be told from the first lines."""
    dialect = layout.dialect
    return (
        layout.text.encoding in (None, "utf-8")
        and layout.skipped_lines == 0
        and len(layout.names) <= _MAX_WIDTH
        and (dialect.quote, dialect.escape, dialect.comment) == ('"', '"', "")
        and dialect.delimiter in tuple(",;\t|:^~\x01")
        and layout.text.file.spark_can_read()
    )


def count_empty_rows(spark: SparkSession, layouts: Sequence[Layout]) -> int | None:
    """The number of empty rows, or None if any line is neither that nor a whole row."""
    files = [layout.text.file for layout in layouts]
    delimiter, width = layouts[0].dialect.delimiter, len(layouts[0].names)
    if all(file.local_path for file in files):
        return check_on_driver(files, delimiter, width)
    return check_on_executors(spark, files, delimiter, width)


def check_on_driver(files: Sequence[DataFile], delimiter: str, width: int) -> int | None:
    row, empty = _patterns(delimiter, width, possessive="")
    check = partial(_check_block, row=row, empty=empty)
    blocks = (block for file in files for block in whole_lines(file, _BLOCK_BYTES))
    threads = min(os.cpu_count() or 1, 16)
    total = 0
    with ThreadPoolExecutor(threads) as pool:
        while batch := [pool.submit(check, block) for block in islice(blocks, 2 * threads)]:
            for future in batch:
                if (count := future.result()) is None:
                    return None
                total += count
    return total


def check_on_executors(
    spark: SparkSession, files: Sequence[DataFile], delimiter: str, width: int
) -> int | None:
    from pyspark.sql import functions as F

    row, empty = _patterns(delimiter, width, possessive="+")
    line = F.col("value")
    is_empty = line.rlike(rf"\A{empty}\z")
    is_sound = is_valid_utf8(spark, line) & (line.rlike(rf"\A{row}\z") | is_empty)
    counts = read_lines(spark, files).select(F.count_if(~is_sound), F.count_if(is_empty))
    faults, empty_rows = counts.collect()[0]
    return None if faults else int(empty_rows)


def _patterns(delimiter: str, width: int, possessive: str) -> tuple[str, str]:
    """Patterns for a whole row and for an empty one. Java needs possessive repeats to spare its stack."""
    separator = rf"\x{ord(delimiter):02x}"
    many = "*" + possessive
    quoted = rf'"[^"\r\n\x00]{many}(?:""[^"\r\n\x00]{many}){many}"'
    unquoted = rf'[^"\x00-\x20{separator}][^\r\n\x00{separator}]{many}'
    field = rf" {many}(?:{quoted} {many}|{unquoted})?{possessive}"
    repeats = [min(_MAX_REPEAT, width - done) for done in range(1, width, _MAX_REPEAT)]
    row = field + "".join(f"(?:{separator}{field}){{{count}}}{possessive}" for count in repeats)
    nothing = rf' {many}(?:"" {many})?{possessive}'
    return row, f"{nothing}(?:{separator}{nothing}){many}"


def _check_block(block: bytes, row: str, empty: str) -> int | None:
    if not block.isascii() and not is_utf8(block):
        return None
    ending = b"" if block.endswith((b"\n", b"\r")) else b"\n"
    text = _as_one_value(block.removeprefix(codecs.BOM_UTF8) + ending)
    if not _matches(text, rf"\A(?:(?:{row}|{empty})[\r\n])*\z"):
        return None
    # Splitting into lines is slow, and needed only to count empty ones or where a bare CR ends them.
    if not _matches(text, rf"(?:\A|\n){empty}[\r\n]|\r[^\n]"):
        return 0
    lines = pa.array(block.splitlines(), pa.large_binary())
    return int(pc.sum(pc.match_substring_regex(lines, rf"\A{empty}\z")).as_py())


def _as_one_value(block: bytes) -> pa.Array:
    """An array over the block itself, not a copy. Arrow's RE2 matches it in linear time, without the GIL."""
    offsets = pa.array([0, len(block)], pa.int64()).buffers()[1]
    return pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(block)])


def _matches(text: pa.Array, pattern: str) -> bool:
    return bool(pc.match_substring_regex(text, pattern)[0].as_py())
