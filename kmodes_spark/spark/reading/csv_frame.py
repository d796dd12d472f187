"""Large CSV files that Spark reads right where they lie, as a DataFrame of strings."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StringType, StructField, StructType

from kmodes_spark.files.csv.layout import Layout, detect_layouts
from kmodes_spark.files.csv.options import CsvOptions
from kmodes_spark.files.csv.rows import Skipped, describe
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.header import column_names
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.csv_check import Findings, check_lines
from kmodes_spark.spark.reading.in_place import Loaded, read_files
from kmodes_spark.spark.reading.staging import Staging


def load_csv(spark: SparkSession, listing: Listing, source: Source, staging: Staging) -> Loaded | None:
    """None if the files are for our own reader."""
    options = CsvOptions.of(source)
    if staging.is_cheap_for(listing.files) or options.null_value:
        return None
    layouts = detect_layouts(listing.files, options)
    if not any(layout.header.sample for layout in layouts) or not (findings := check_lines(spark, layouts)):
        return None
    names = column_names([*layouts[0].header.names, *dict(listing.files[0].partition)])
    frame = _read_in_place(spark, listing, layouts, findings)
    notices = describe(layouts, Skipped(findings.empty_rows))
    return Loaded(frame if tuple(frame.columns) == names else frame.toDF(*names), (*notices,), listing.roots)


def _read_in_place(
    spark: SparkSession, listing: Listing, layouts: Sequence[Layout], findings: Findings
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
        "ignoreLeadingWhiteSpace": findings.may_be_padded,
        "ignoreTrailingWhiteSpace": findings.may_be_padded,
    }
    frames = []
    for names, files in by_order.items():
        columns = [*map(aliases.__getitem__, names), *folder_columns]
        schema = StructType([StructField(name, StringType()) for name in columns])
        frames.append(read_files(partial(_reader, spark, schema, options), "csv", files))
    frame = reduce(lambda left, right: left.unionByName(right), frames)
    if not findings.empty_rows:
        return frame  # The filter makes Spark parse every column, so it is added only where needed.
    quoted = [F.col("`" + name.replace("`", "``") + "`") for name in aliases.values()]
    return frame.where(F.coalesce(*quoted).isNotNull())


def _reader(spark: SparkSession, schema: StructType, options: dict[str, Any]) -> DataFrameReader:
    return spark.read.options(**options).schema(schema)
