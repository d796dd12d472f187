"""Catalog tables, and Spark sources other than the four file formats."""

from __future__ import annotations

from collections.abc import Iterable
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.formats import FILE_FORMATS
from kmodes_spark.files.globs import matches
from kmodes_spark.files.listing import joined, list_files
from kmodes_spark.files.source import Source
from kmodes_spark.spark.descriptions import describe
from kmodes_spark.spark.internals import locator
from kmodes_spark.spark.reading.in_place import Loaded, read_files, stacked

_FORMATS_WE_LIST = ("avro", "text", "xml")  # Spark would read uncommitted ones too.


def load_table(spark: SparkSession, name: str, source: Source) -> Loaded:
    try:
        frame = spark.read.options(**source.options).table(name)
    except AnalysisException as error:
        if "TABLE_OR_VIEW_NOT_FOUND" not in str(error):
            raise
        raise InputError(f"No such table: {name}.{closest(name, _table_names(spark, name))}") from None
    description = describe(spark, name)
    assert description is not None
    folder = [locator(spark)(description.location).uri] if description.location else []
    facts = Facts([f"Read the table {name}."], paths=(*folder, *_input_files(frame)))
    partitions = [column for column in frame.columns if column.lower() in description.partitioning]
    return Loaded(frame, facts.with_partitions(partitions))


def load_other_source(spark: SparkSession, kind: str, source: Source) -> Loaded:
    notice = f"Read with Spark's {kind} source."
    try:
        if source.paths and kind.lower() in _FORMATS_WE_LIST:
            name_filter = source.option("pathGlobFilter") or "*"
            listing = joined(
                [list_files(locator(spark), path, name_filter, source.outer_columns) for path in source.paths]
            )
            frame = read_files(lambda: spark.read.options(**source.options), kind, listing.files)
            return Loaded(frame, listing.added_to(Facts([notice])))
        # Each by itself: Delta and others take only one path.
        each_path: Iterable[str | None] = dict.fromkeys(source.paths) or [None]
        frame = stacked([spark.read.format(kind).options(**source.options).load(path) for path in each_path])
    except Exception as error:
        if "DATA_SOURCE_NOT_FOUND" not in str(error):
            raise
        advice = (
            closest(kind, FILE_FORMATS) or f" Add its package to Spark, or use {', '.join(FILE_FORMATS)}."
        )
        raise InputError(f"Unknown --format {kind!r}.{advice}") from None
    paths = _input_files(frame)
    if paths:
        locate = locator(spark)
        paths += tuple(status.location.uri for path in source.paths for status in matches(locate, path))
    return Loaded(frame, Facts([notice], paths=paths))


def _table_names(spark: SparkSession, name: str) -> list[str]:
    database, dot, _ = name.rpartition(".")
    try:
        tables = spark.sql(f"SHOW TABLES IN {database}" if database else "SHOW TABLES").collect()
    except AnalysisException:
        return []
    return [database + dot + table.tableName for table in tables]


def _input_files(frame: DataFrame) -> tuple[str, ...]:
    """Name one file from each folder behind a frame, which for a view is the only trace of its tables."""
    one_per_folder = {uri.rpartition("/")[0]: uri for uri in frame.inputFiles()}
    return tuple(unquote(uri) for uri in one_per_folder.values())
