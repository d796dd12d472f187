"""Recognising a DataFrame that is only columns of Parquet files which Python can open and read alike."""

from __future__ import annotations

import os
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame

from kmodes_spark.errors import SourceChangedError
from kmodes_spark.spark.failures import changed
from kmodes_spark.spark.internals import Split, file_scan, is_connect, splits_by_partition

DIRECT_SETTING = "spark.kmodes.directParquet"
_HARMLESS_OPTIONS = {"path", "paths", "basepath", "mergeschema", "recursivefilelookup", "pathglobfilter"}
_NEEDED_SETTINGS = {
    DIRECT_SETTING: "true",
    "spark.sql.files.ignoreCorruptFiles": "false",
    "spark.sql.files.ignoreMissingFiles": "false",
    "spark.sql.parquet.fieldId.read.enabled": "false",
}
# Spark's types that no setting or calendar affects, and Arrow's for them.
ARROW_TYPES = {
    "string": pa.string(),
    "boolean": pa.bool_(),
    "tinyint": pa.int8(),
    "smallint": pa.int16(),
    "int": pa.int32(),
    "bigint": pa.int64(),
    "float": pa.float32(),
    "double": pa.float64(),
}


def readable_partitions(frame: DataFrame, names: Sequence[str]) -> list[list[Split]]:
    """List Spark's own partitions of `frame`, if the named columns can be read directly; otherwise none."""
    try:
        if not _is_local_parquet(frame):
            return []
        partitions = splits_by_partition(frame)
        files = {(split.path, split.file_size) for splits in partitions for split in splits}
        for path, size in files:
            checked_stamp(path, size)  # Spark itself would read whatever now lies in its ranges of bytes
        types = dict(frame.dtypes)
        wanted = {name: ARROW_TYPES.get(types[name]) for name in names}
        return partitions if all(_holds(path, wanted) for path, _ in files) else []
    except SourceChangedError:
        raise
    except Exception:  # the plan is internal to Spark, and a file that we cannot open is Spark's to judge
        return []


def checked_stamp(path: str, size: int, stamp: int | None = None) -> int:
    """Read a file's time. Raises `SourceChangedError` unless it has that size, and any time that is given."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        raise changed(path) from None
    if status.st_size != size or stamp not in (None, status.st_mtime_ns):
        raise changed(path)
    return status.st_mtime_ns


def _is_local_parquet(frame: DataFrame) -> bool:
    """Whether `frame` is only columns of local Parquet files, read with no option that changes a row."""
    spark = frame.sparkSession
    if is_connect(spark) or frame.isStreaming:
        return False
    if any(str(spark.conf.get(name, value)).lower() != value for name, value in _NEEDED_SETTINGS.items()):
        return False
    scan = file_scan(frame)
    return (
        scan is not None
        and scan.is_parquet
        and not scan.is_catalog_table  # a catalog may have rules of its own, on access above all
        and scan.schemes <= {"file"}
        and scan.options <= _HARMLESS_OPTIONS
        and scan.file_columns.isdisjoint(scan.folder_columns)  # or a folder's name overrides a file's column
    )


def _holds(path: str, wanted: dict[str, pa.DataType | None]) -> bool:
    """Whether the file has each wanted column, with that type."""
    stored = {field.name: _value_type(field.type) for field in pq.read_schema(path)}
    return all("." not in name and name in stored and stored[name] == kind for name, kind in wanted.items())


def _value_type(kind: pa.DataType) -> pa.DataType:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return pa.string() if kind == pa.large_string() else kind
