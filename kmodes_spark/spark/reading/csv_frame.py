"""CSV files as a DataFrame of strings: in place where Spark reads them right, else from a converted copy."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

from pyspark.sql import functions as F
from pyspark.sql.types import StringType, StructField, StructType

from kmodes_spark.errors import InputError
from kmodes_spark.files.csv.copy import write_copy
from kmodes_spark.files.csv.layout import Layout, column_names
from kmodes_spark.files.csv.options import SEPARATOR_NAMES, CsvOptions
from kmodes_spark.files.csv.rows import Tally, detect_layouts, read_rows
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.source import Source, counted, listed
from kmodes_spark.spark.reading.csv_check import Findings, check_lines, suits_spark
from kmodes_spark.spark.reading.in_place import Loaded, read_files
from kmodes_spark.spark.reading.staging import Staging

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, DataFrameReader, SparkSession


def load_csv(spark: SparkSession, listing: Listing, source: Source, staging: Staging) -> Loaded:
    options = CsvOptions.of(source)
    layouts = detect_layouts(listing.files, options)
    names = layouts[0].names
    if not any(next(read_rows(layout, names, Tally()), None) for layout in layouts):
        raise InputError(
            f"{layouts[0].text.file} has a header but no rows. If that line is data, use --no-header."
        )
    all_names = column_names([*names, *dict(listing.files[0].partition)])
    may_stay = (
        not staging.is_cheap_for(listing.files) and not options.null_value and all(map(suits_spark, layouts))
    )
    findings = check_lines(spark, layouts) if may_stay else None
    tally = Tally(empty_rows=findings.empty_rows if findings else 0)
    if findings is None:
        copy = staging.write("rows.parquet", partial(write_copy, layouts, options.null_value, tally))
        schema = _strings([f"_c{position}" for position in range(len(all_names))])
        frame = read_files(lambda: spark.read.schema(schema), "parquet", [copy])
    else:
        frame = _read_in_place(spark, listing, layouts, findings)
    if tuple(frame.columns) != all_names:
        frame = frame.toDF(*all_names)
    return Loaded(frame, describe(layouts, tally), listing.roots)


def describe(layouts: Sequence[Layout], tally: Tally) -> tuple[str, ...]:
    first = layouts[0]
    encodings = " and ".join(sorted({layout.text.encoding_name for layout in layouts}))
    delimiter = first.dialect.delimiter
    separator = f"separated by {SEPARATOR_NAMES.get(delimiter, repr(delimiter))}"
    if len(first.names) == 1:
        separator = "one column (--delimiter names a separator)"
    escapes = ", backslash escapes" if first.dialect.escape == "\\" else ""
    header = f"header {listed(first.names, 3)}" if first.has_header else "no header (columns _c0, _c1, ...)"
    notices = [f"Read {counted(len(layouts), 'CSV file')}: {encodings}, {separator}{escapes}, {header}."]
    if above := sum(layout.skipped_lines for layout in layouts):
        notices.append(f"Skipped {counted(above, 'line')} above the table.")
    if tally.empty_rows:
        notices.append(f"Skipped {counted(tally.empty_rows, 'empty row')} (blank, or only separators).")
    if tally.trailing_separators:
        notices.append(f"Skipped a trailing separator in {counted(tally.trailing_separators, 'row')}.")
    if tally.totals:
        notices.append(
            f"{tally.totals[0]} looks like a row of totals but is read as data. Remove it if it is."
        )
    if any(layout.names != first.names for layout in layouts):
        notices.append("The files order their columns differently; they are matched by name.")
    return (*notices, *(notice for layout in layouts for notice in layout.notices))


def _read_in_place(
    spark: SparkSession, listing: Listing, layouts: Sequence[Layout], findings: Findings
) -> DataFrame:
    first = layouts[0]
    folder_columns = list(dict(listing.files[0].partition))
    # Renaming copies every row, so the final names go in the schema unless a folder's could clash with them.
    aliases = {name: f"_c{position}" if folder_columns else name for position, name in enumerate(first.names)}
    by_order: dict[tuple[str, ...], list[DataFile]] = {}
    for layout in layouts:
        by_order.setdefault(layout.names, []).append(layout.text.file)
    options = {
        "header": first.has_header,
        "sep": first.dialect.delimiter,
        "escape": '"',
        "columnNameOfCorruptRecord": " ",  # no column has this name, as names are trimmed
        "ignoreLeadingWhiteSpace": findings.may_be_padded,
        "ignoreTrailingWhiteSpace": findings.may_be_padded,
    }
    frames = []
    for names, files in by_order.items():
        schema = _strings([*map(aliases.__getitem__, names), *folder_columns])
        frames.append(read_files(partial(_reader, spark, schema, options), "csv", files))
    frame = reduce(lambda left, right: left.unionByName(right), frames)
    if not findings.empty_rows:
        return frame  # The filter makes Spark parse every column, so it is added only where needed.
    columns = [F.col("`" + name.replace("`", "``") + "`") for name in aliases.values()]
    return frame.where(F.coalesce(*columns).isNotNull())


def _reader(spark: SparkSession, schema: StructType, options: dict[str, Any]) -> DataFrameReader:
    return spark.read.options(**options).schema(schema)


def _strings(names: Sequence[str]) -> StructType:
    return StructType([StructField(name, StringType()) for name in names])
