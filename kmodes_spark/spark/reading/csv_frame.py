"""Large CSV files that Spark reads right where they lie, as a DataFrame of strings.

Spark's parallel reader gets files right if they are UTF-8 and each line is one whole row, or empty. It
notices neither fault reliably, so every line is matched against a pattern first: on the driver for local
files, where that takes a fraction of the time of parsing them, and otherwise by the executors.
"""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StringType, StructField, StructType

from kmodes_spark.files.backend import Facts
from kmodes_spark.files.conversion import map_in_threads
from kmodes_spark.files.csv.footers import has_footer
from kmodes_spark.files.csv.layout import CsvOptions, Layout, detect_layouts
from kmodes_spark.files.csv.records import Patterns, all_lines_match, contains, is_usual, patterns_of
from kmodes_spark.files.csv.rows import Skipped, describe
from kmodes_spark.files.data_file import DataFile, whole_lines
from kmodes_spark.files.decoding import NO_BREAK_SPACES, is_utf8
from kmodes_spark.files.header.detection import column_names
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.copies import Copier
from kmodes_spark.spark.reading.in_place import (
    Loaded,
    column_named,
    is_valid_utf8,
    read_files,
    read_lines,
    spark_sees_the_text,
)

_BLOCK_BYTES = 4 << 20


def load_csv(spark: SparkSession, listing: Listing, source: Source, copier: Copier) -> Loaded | None:
    """Load CSV files where they lie. Returns None if they are for our own reader."""
    options = CsvOptions.of(source)
    if copier.is_cheap_for(listing.files) or options.null_value:
        return None
    layouts = detect_layouts(listing.files, options)
    sample = max((layout.header.sample for layout in layouts), key=len)
    if not sample or not (line_check := check_lines(spark, layouts)):
        return None
    if not options.keeps_footer and any(has_footer(layout, sample) for layout in layouts):
        return None
    names = column_names([*layouts[0].header.names, *dict(listing.files[0].partition)])
    frame = _read_in_place(spark, listing, layouts, line_check)
    notices = describe(layouts, Skipped(line_check.empty_rows))
    return Loaded(frame if tuple(frame.columns) == names else frame.toDF(*names), Facts(notices))


def _read_in_place(
    spark: SparkSession, listing: Listing, layouts: Sequence[Layout], line_check: LineCheck
) -> DataFrame:
    header = layouts[0].header
    folder_columns = list(dict(listing.files[0].partition))
    # Renaming copies every row, so the final names go in the schema unless a folder's could clash with them.
    aliases = {
        name: f"_c{position}" if folder_columns else name for position, name in enumerate(header.names)
    }
    by_order: dict[tuple[str, ...], list[DataFile]] = {}
    for layout in layouts:
        by_order.setdefault(layout.header.names, []).append(layout.text.file)
    options = {
        "header": bool(header.rows),
        "sep": layouts[0].dialect.delimiter,
        "escape": '"',
        "columnNameOfCorruptRecord": " ",  # no column has this name, as names are trimmed
        "ignoreLeadingWhiteSpace": line_check.may_be_padded,
        "ignoreTrailingWhiteSpace": line_check.may_be_padded,
    }
    frames = []
    for names, files in by_order.items():
        columns = [*map(aliases.__getitem__, names), *folder_columns]
        schema = StructType([StructField(name, StringType()) for name in columns])
        frames.append(read_files(partial(_reader, spark, schema, options), "csv", files))
    frame = reduce(lambda left, right: left.unionByName(right), frames)
    if not line_check.empty_rows:
        return frame  # The filter makes Spark parse every column, so it is added only where needed.
    quoted = [column_named(name) for name in aliases.values()]
    return frame.where(F.coalesce(*quoted).isNotNull())


def _reader(spark: SparkSession, schema: StructType, options: dict[str, Any]) -> DataFrameReader:
    return spark.read.options(**options).schema(schema)


class LineCheck(NamedTuple):
    empty_rows: int
    may_be_padded: bool


def check_lines(spark: SparkSession, layouts: Sequence[Layout]) -> LineCheck | None:
    """Check every line. Returns None if one is neither a whole row nor empty, or has a non-breaking space."""
    files = [layout.text.file for layout in layouts]
    delimiter = layouts[0].dialect.delimiter
    width = len(layouts[0].header.names)
    if not all(map(_suits_spark, layouts)):
        return None
    if all(file.local_path for file in files):
        return check_on_driver(files, delimiter, width)
    return check_on_executors(spark, files, delimiter, width)


def _suits_spark(layout: Layout) -> bool:
    """Whether Spark can read the file, as far as its first lines tell."""
    header = layout.header
    return (
        layout.text.encoding in (None, "utf-8")
        and (header.line, len(header.rows)) in ((1, 0), (1, 1))
        and is_usual(layout.dialect, len(header.names))
        and spark_sees_the_text(layout.text.file)
    )


def check_on_driver(files: Sequence[DataFile], delimiter: str, width: int) -> LineCheck | None:
    check = partial(_check_block, patterns=patterns_of(delimiter, width))
    blocks = (block for file in files for block in whole_lines(file, _BLOCK_BYTES))
    empty_rows = 0
    may_be_padded = False
    for line_check in map_in_threads(check, blocks):
        if line_check is None:
            return None
        empty_rows += line_check.empty_rows
        may_be_padded |= line_check.may_be_padded
    return LineCheck(empty_rows, may_be_padded)


def check_on_executors(
    spark: SparkSession, files: Sequence[DataFile], delimiter: str, width: int
) -> LineCheck | None:
    patterns = patterns_of(delimiter, width, possessive="+")
    line = F.col("value")
    is_empty = line.rlike(rf"\A{patterns.empty}\z")
    is_sound = is_valid_utf8(spark, line) & (line.rlike(rf"\A{patterns.row}\z") | is_empty)
    is_sound &= ~line.rlike(f"[{NO_BREAK_SPACES}]")
    counts = read_lines(spark, files).select(F.count_if(~is_sound), F.count_if(is_empty))
    faults, empty_rows = counts.collect()[0]
    return None if faults else LineCheck(int(empty_rows), may_be_padded=True)


def _check_block(block: bytes, patterns: Patterns) -> LineCheck | None:
    block = block.removeprefix(codecs.BOM_UTF8)
    if not block.isascii() and (
        not is_utf8(block) or any(each.encode() in block for each in NO_BREAK_SPACES)
    ):
        return None
    text = block if block.endswith((b"\n", b"\r")) else block + b"\n"
    if all_lines_match(text, patterns.tidy_row):
        return LineCheck(0, may_be_padded=False)
    if not contains(text, rf"\A(?:(?:{patterns.row}|{patterns.empty})[\r\n])*\z"):
        return None
    # Splitting into lines is slow, and needed only to count empty ones or where a bare CR ends them.
    if not contains(text, rf"(?:\A|\n){patterns.empty}[\r\n]|\r[^\n]"):
        return LineCheck(0, may_be_padded=True)
    lines = pa.array(block.splitlines(), pa.large_binary())
    return LineCheck(
        pc.sum(pc.match_substring_regex(lines, rf"\A{patterns.empty}\z")).as_py(), may_be_padded=True
    )
