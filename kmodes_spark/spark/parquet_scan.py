"""Recognising a DataFrame that is only columns of Parquet files which Python can open and read alike."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame

from kmodes_spark.errors import SourceChangedError
from kmodes_spark.spark.scanned import changed, class_of, items, listed_relation
from kmodes_spark.spark.shipping import is_connect

DIRECT_SETTING = "spark.kmodes.directParquet"
_PARQUET = "org.apache.spark.sql.execution.datasources.parquet.ParquetFileFormat"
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


@dataclass(frozen=True)
class Split:
    """The row groups of a file whose middle lies in a range of its bytes."""

    path: str
    file_size: int
    start: int
    end: int


def plain_partitions(frame: DataFrame, names: Sequence[str]) -> list[list[Split]]:
    """Spark's own partitions of `frame`, if the named columns can be read directly; otherwise none."""
    try:
        if not _is_plain_scan(frame):
            return []
        scan = frame.select("*")._jdf.queryExecution().sparkPlan().collectLeaves().apply(0)
        partitions = [list(map(_split, each.files())) for each in scan.inputRDD().partitions()]
        files, types = {(s.path, s.file_size) for each in partitions for s in each}, dict(frame.dtypes)
        for path, size in files:
            checked_stamp(path, size)  # Spark itself would read whatever now lies in its ranges of bytes
        wanted = {name: ARROW_TYPES.get(types[name]) for name in names}
        return partitions if all(_holds(path, wanted) for path, _ in files) else []
    except SourceChangedError:
        raise
    except Exception:  # the plan is internal to Spark, and a file that we cannot open is Spark's to judge
        return []


def checked_stamp(path: str, size: int, stamp: int | None = None) -> int:
    """The time of a file. Raises `SourceChangedError` unless it has that size, and any time that is given."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        raise changed(path) from None
    if status.st_size != size or stamp not in (None, status.st_mtime_ns):
        raise changed(path)
    return status.st_mtime_ns


def _is_plain_scan(frame: DataFrame) -> bool:
    spark = frame.sparkSession
    if is_connect(spark) or frame.isStreaming:
        return False
    if any(str(spark.conf.get(name, value)).lower() != value for name, value in _NEEDED_SETTINGS.items()):
        return False
    plan = frame.select("*")._jdf.queryExecution().optimizedPlan()
    if class_of(plan) == "Project" and {*map(class_of, items(plan.projectList()))} == {"AttributeReference"}:
        plan = plan.child()
    if (relation := listed_relation(plan)) is None:
        return False
    in_files = {name.lower() for name in relation.dataSchema().fieldNames()}
    in_folders = {name.lower() for name in relation.partitionSchema().fieldNames()}
    return (
        relation.fileFormat().getClass().getName() == _PARQUET
        and plan.catalogTable().isEmpty()  # a catalog may have rules of its own, on access above all
        and all(path.toUri().getScheme() == "file" for path in items(relation.location().rootPaths()))
        and {option.lower() for option in items(relation.options().keys().toList())} <= _HARMLESS_OPTIONS
        and in_files.isdisjoint(in_folders)  # or a folder's name overrides a file's column
    )


def _split(file: Any) -> Split:
    return Split(file.toPath().toUri().getPath(), file.fileSize(), file.start(), file.start() + file.length())


def _holds(path: str, wanted: dict[str, pa.DataType | None]) -> bool:
    found = {each.name: _value_type(each.type) for each in pq.read_schema(path)}
    return all("." not in name and name in found and found[name] == kind for name, kind in wanted.items())


def _value_type(kind: pa.DataType) -> pa.DataType:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return pa.string() if kind == pa.large_string() else kind
