"""Recognising a DataFrame that is only columns of Parquet files which Python can open and read alike."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame

from kmodes_spark.spark.shipping import is_connect

DIRECT_SETTING = "spark.kmodes.directParquet"
_MOST_FILES = 2_000  # the driver reads each footer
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
        wanted = {name: ARROW_TYPES.get(types[name]) for name in names}
        return partitions if all(_holds(path, size, wanted) for path, size in files) else []
    except Exception:  # the plan is internal to Spark, and a file that we cannot open is Spark's to judge
        return []


def _items(sequence: Any) -> list[Any]:
    return [sequence.apply(place) for place in range(sequence.size())]


def _class_of(item: Any) -> str:
    return str(item.getClass().getSimpleName())


def _is_plain_scan(frame: DataFrame) -> bool:
    spark = frame.sparkSession
    if is_connect(spark) or frame.isStreaming:
        return False
    if any(str(spark.conf.get(name, value)).lower() != value for name, value in _NEEDED_SETTINGS.items()):
        return False
    plan = frame.select("*")._jdf.queryExecution().optimizedPlan()
    if _class_of(plan) == "Project" and {*map(_class_of, _items(plan.projectList()))} == {
        "AttributeReference"
    }:
        plan = plan.child()
    if _class_of(plan) != "LogicalRelation" or _class_of(relation := plan.relation()) != "HadoopFsRelation":
        return False
    in_files = {name.lower() for name in relation.dataSchema().fieldNames()}
    in_folders = {name.lower() for name in relation.partitionSchema().fieldNames()}
    return (
        relation.fileFormat().getClass().getName() == _PARQUET
        and plan.catalogTable().isEmpty()  # Spark must see a table in the plan, to refuse overwriting it
        and _class_of(relation.location()) == "InMemoryFileIndex"
        and all(path.toUri().getScheme() == "file" for path in _items(relation.location().rootPaths()))
        and relation.location().allFiles().size() <= _MOST_FILES
        and {option.lower() for option in _items(relation.options().keys().toList())} <= _HARMLESS_OPTIONS
        and in_files.isdisjoint(in_folders)  # or a folder's name overrides a file's column
    )


def _split(file: Any) -> Split:
    return Split(file.toPath().toUri().getPath(), file.fileSize(), file.start(), file.start() + file.length())


def _holds(path: str, size: int, wanted: dict[str, pa.DataType | None]) -> bool:
    found = {each.name: _value_type(each.type) for each in pq.read_schema(path)}
    return os.path.getsize(path) == size and all(
        "." not in name and name in found and found[name] == kind for name, kind in wanted.items()
    )


def _value_type(kind: pa.DataType) -> pa.DataType:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return pa.string() if kind == pa.large_string() else kind
