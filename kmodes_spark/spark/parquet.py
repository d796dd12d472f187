"""A shortcut for plain Parquet files: tasks take the codes from the dictionary pages and build no strings.

It applies only where Spark would hand over the files' values unchanged. The rest goes through `joined.py`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy import ndarray as Array
from pyspark.sql import DataFrame

from kmodes_spark import kernels
from kmodes_spark.encoding.codebook import RawBlock, block_rows
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.weights import check_weights
from kmodes_spark.errors import InputError
from kmodes_spark.spark.engine import PIECES, Batches, piece_batches
from kmodes_spark.spark.joined import decoded
from kmodes_spark.spark.shipping import is_connect

_MOST_FILES = 2_000  # the driver reads each footer
_CELLS_PER_TASK = 2**28
_PARQUET = "org.apache.spark.sql.execution.datasources.parquet.ParquetFileFormat"
_HARMLESS_OPTIONS = {"path", "paths", "basepath", "mergeschema", "recursivefilelookup", "pathglobfilter"}
_SETTINGS_THAT_CHANGE_ROWS = (
    "spark.sql.files.ignoreCorruptFiles",
    "spark.sql.files.ignoreMissingFiles",
    "spark.sql.parquet.fieldId.read.enabled",
)
# Arrow types that print as Spark's do, by Spark's name for them.
_SAME_TEXT = {
    "string": (pa.string(), pa.large_string()),
    "boolean": (pa.bool_(),),
    "tinyint": (pa.int8(),),
    "smallint": (pa.int16(),),
    "int": (pa.int32(),),
    "bigint": (pa.int64(),),
}
_SAME_WEIGHT = {"int": (pa.int32(),), "bigint": (pa.int64(),), "double": (pa.float64(),)}


@dataclass(frozen=True)
class _RowGroup:
    path: str
    number: int
    rows: int


def direct_pieces(frame: DataFrame, schema: Schema) -> DataFrame | None:
    """The raw blocks of `frame`, not in its order; None if the shortcut does not apply."""
    try:
        groups = _row_groups(_scanned_files(frame), _wanted_types(frame, schema))
    except Exception:  # the plan is internal to Spark, and a file that we cannot open is Spark's to judge
        return None
    if not groups:
        return None
    spark, cells = frame.sparkSession, sum(group.rows for group in groups) * len(schema.encoded)
    cores = spark.sparkContext.defaultParallelism
    tasks = min(len(groups), cores * math.ceil(cells / (cores * _CELLS_PER_TASK)))

    def encode(batches: Batches) -> Iterator[pa.RecordBatch]:
        numbers = (number for batch in batches for number in batch.column(0).to_pylist())
        return piece_batches(block for number in numbers for block in _blocks(groups[number], schema))

    return spark.range(0, len(groups), 1, tasks).mapInArrow(encode, PIECES)


def _items(sequence: Any) -> list[Any]:
    return [sequence.apply(place) for place in range(sequence.size())]


def _class_of(item: Any) -> str:
    return str(item.getClass().getSimpleName())


def _scanned_files(frame: DataFrame) -> list[str]:
    """The paths behind `frame` if it is columns of Parquet files on a mounted file system, or else none."""
    spark = frame.sparkSession
    if is_connect(spark) or any(
        str(spark.conf.get(s)).lower() != "false" for s in _SETTINGS_THAT_CHANGE_ROWS
    ):
        return []
    plan = frame.select("*")._jdf.queryExecution().optimizedPlan()
    if _class_of(plan) == "Project" and {*map(_class_of, _items(plan.projectList()))} == {
        "AttributeReference"
    }:
        plan = plan.child()
    if _class_of(plan) != "LogicalRelation" or _class_of(scan := plan.relation()) != "HadoopFsRelation":
        return []
    options = {option.lower() for option in _items(scan.options().keys().toList())}
    in_files, in_folders = (
        {n.lower() for n in s.fieldNames()} for s in (scan.dataSchema(), scan.partitionSchema())
    )
    plain = (
        scan.fileFormat().getClass().getName() == _PARQUET
        and _class_of(scan.location()) == "InMemoryFileIndex"
        and options <= _HARMLESS_OPTIONS
        and in_files.isdisjoint(in_folders)  # or a folder's name overrides a file's column
    )
    addresses = sorted(frame.inputFiles()) if plain else []
    if len(addresses) > _MOST_FILES or not all(each.startswith("file:///") for each in addresses):
        return []
    return [unquote(each.removeprefix("file://")) for each in addresses]


def _wanted_types(frame: DataFrame, schema: Schema) -> list[tuple[str, Sequence[pa.DataType]]]:
    types = dict(frame.dtypes)
    wanted = [(column.name, _SAME_TEXT.get(types[column.name], ())) for column in schema.encoded]
    if schema.weight_name is not None:
        wanted.append((schema.weight_name, _SAME_WEIGHT.get(types[schema.weight_name], ())))
    return list(wanted)


def _row_groups(paths: Sequence[str], wanted: Sequence[tuple[str, Sequence[pa.DataType]]]) -> list[_RowGroup]:
    """None at all unless every file has every wanted column in a type that is allowed for it."""
    groups = []
    for path in paths:
        with pq.ParquetFile(path) as file:
            types = {each.name: _value_type(each.type) for each in file.schema_arrow}
            if any("." in name or types.get(name) not in allowed for name, allowed in wanted):
                return []
            sizes = [file.metadata.row_group(number).num_rows for number in range(file.num_row_groups)]
        groups += [_RowGroup(path, number, rows) for number, rows in enumerate(sizes) if rows]
    return groups


def _value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def _blocks(group: _RowGroup, schema: Schema) -> Iterator[RawBlock]:
    names = [column.name for column in schema.encoded]
    read = names if schema.weight_name is None else [*names, schema.weight_name]
    try:
        with pq.ParquetFile(
            group.path, read_dictionary=names, buffer_size=2**16, page_checksum_verification=True
        ) as file:
            for batch in file.iter_batches(block_rows(len(names)), [group.number], read, use_threads=False):
                yield _block(batch, schema)
    except (pa.ArrowInvalid, OSError) as error:
        if getattr(error, "errno", None):  # the file system's fault, which a retry may cure
            raise
        raise InputError(f"Cannot read {group.path}: it is damaged or cut short.") from None


def _block(batch: pa.RecordBatch, schema: Schema) -> RawBlock:
    codes, levels = [], []
    for column in schema.encoded:
        numbers, fields = _numbered(batch.column(column.name))
        codes.append(numbers.astype(kernels.narrowest(len(fields))))
        levels.append(schema.cleaning.levels(column, decoded(column, fields)))
    weights = None
    if schema.weight_name is not None:
        given = batch.column(schema.weight_name).to_numpy(zero_copy_only=False)
        weights = check_weights(given.astype(np.float64), schema.weight_name)
    return RawBlock(np.stack(codes), levels, weights)


def _numbered(values: pa.Array) -> tuple[Array, list[bytes | None]]:
    """Codes, and the text of each. A file's dictionary may hold values that these rows lack."""
    has_dictionary = pa.types.is_dictionary(values.type)
    numbered = pc.dictionary_encode(values.indices if has_dictionary else values, null_encoding="encode")
    present = values.dictionary.take(numbered.dictionary) if has_dictionary else numbered.dictionary
    return numbered.indices.to_numpy(), present.cast(pa.large_string()).cast(pa.large_binary()).to_pylist()
