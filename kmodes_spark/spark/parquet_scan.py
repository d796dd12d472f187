"""Recognising a DataFrame that is only columns of Parquet files, which pyarrow reads as Spark would."""

from __future__ import annotations

import os
from collections.abc import Sequence

import pyarrow as pa
from pyspark.sql import DataFrame

from kmodes_spark.files.globs import escaped
from kmodes_spark.spark.failures import changed
from kmodes_spark.spark.internals import FileScan, file_scan, heap_of_a_task, is_connect

DIRECT_SETTING = "spark.kmodes.directParquet"
_HARMLESS_OPTIONS = {
    "path",
    "paths",
    "basepath",
    "mergeschema",
    "recursivefilelookup",
    "pathglobfilter",
    "compression",
    "serialization.format",
}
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
_FOLDER_TYPES = ARROW_TYPES | {"date": pa.date32()}  # Spark has parsed these itself
_COPIES_OF_A_FILE = 8  # that a task's share of the heap must hold, beside the cache
_LARGEST_FILE = 2**29
_FEWEST_COLUMNS = 0.25  # of a file's. For fewer, fetching all of it does not pay


def direct_scan(frame: DataFrame) -> FileScan | None:
    """Describe the scan that `frame` is, if it is of Parquet with no option that changes a row."""
    spark = frame.sparkSession
    try:
        if is_connect(spark) or frame.isStreaming:
            return None
        if any(str(spark.conf.get(name, value)).lower() != value for name, value in _NEEDED_SETTINGS.items()):
            return None
        scan = file_scan(frame)
    except Exception:  # the plan is internal to Spark
        return None
    if scan is None or not (scan.is_parquet and scan.partitions and scan.options <= _HARMLESS_OPTIONS):
        return None
    in_folders = {name.lower() for name in scan.folder_columns}
    return scan if scan.file_columns.isdisjoint(in_folders) else None  # or a folder overrides a file's column


def arrow_types(frame: DataFrame, scan: FileScan, names: Sequence[str]) -> dict[str, pa.DataType] | None:
    """Give the type in which each of these columns is read. None if one cannot be."""
    in_spark = dict(frame.dtypes)
    types = {
        name: (_FOLDER_TYPES if name in scan.folder_columns else ARROW_TYPES).get(in_spark[name])
        for name in names
    }
    in_files = types.keys() - scan.folder_columns
    return types if in_files and all(kind and "." not in name for name, kind in types.items()) else None


def whole_files(frame: DataFrame, scan: FileScan, columns: int) -> DataFrame | None:
    """Let Spark fetch each file of `scan` as one row, with its own file systems and credentials.

    None if the files are large for the heap, or if few of their `columns` are wanted.
    """
    sizes = {split.uri: split.file_size for splits in scan.partitions for split in splits}
    try:
        largest = min(_LARGEST_FILE, heap_of_a_task(frame.sparkSession) // _COPIES_OF_A_FILE)
        if max(sizes.values()) > largest or columns < _FEWEST_COLUMNS * len(scan.file_columns):
            return None
        reader = frame.sparkSession.read.format("binaryFile").option("recursiveFileLookup", "true")
        files = reader.load(list(map(escaped, sizes)))
        listed = file_scan(files)
    except Exception:  # as when a catalog allows the table but not its folder
        return None
    if listed is None or _versions(listed) != _versions(scan):  # Spark has listed the files anew
        return None
    return files.selectExpr("path", "unix_millis(modificationTime) as stamp", "content")


def _versions(scan: FileScan) -> set[tuple[str, int, int]]:
    return {(split.uri, split.file_size, split.stamp) for splits in scan.partitions for split in splits}


def checked_stamp(path: str, size: int, stamp: int | None = None) -> int:
    """Read a local file's time. Raises `SourceChangedError` unless it has that size, and any given time."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        raise changed(path) from None
    if status.st_size != size or stamp not in (None, status.st_mtime_ns):
        raise changed(path)
    return status.st_mtime_ns
