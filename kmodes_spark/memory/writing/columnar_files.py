"""Rows as a Parquet or ORC file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import types

from kmodes_spark.errors import InputError
from kmodes_spark.memory.batches import gathered
from kmodes_spark.memory.types import decoded, with_leaves
from kmodes_spark.memory.writing.clock import local_clock

_GROUP_ROWS = 2**18
_MOST_DICTIONARY_VALUES = 2**15
_ORC_TYPE = "spark.sql.catalyst.type"


def write_parquet(path: Path, batches: Iterator[pa.RecordBatch]) -> int:
    """Write a Parquet file, and return the number of rows in it.

    Columns that arrive as small dictionaries are written from their codes, never spelled out. They get no
    statistics, which would hash every code, while a reader can filter by the dictionary itself.
    """
    first = next(batches)
    schema = pa.schema(map(_parquet_field, first.schema, first.columns))
    with pq.ParquetWriter(
        path,
        schema,
        store_schema=False,  # so that those columns are read back as ordinary text
        write_statistics=[field.name for field in schema if not types.is_dictionary(field.type)],
        write_batch_size=2**16,
    ) as writer:
        alike = (_conformed(batch, schema) for batch in chain([first], batches))
        for group in gathered(alike, _GROUP_ROWS):
            writer.write_table(pa.Table.from_batches(group).unify_dictionaries())
    return int(pq.read_metadata(path).num_rows)


def _parquet_field(field: pa.Field, column: pa.Array) -> pa.Field:
    if not types.is_dictionary(field.type):
        return field
    values = field.type.value_type
    keep = types.is_string(values) and len(column.dictionary) <= _MOST_DICTIONARY_VALUES
    return field.with_type(pa.dictionary(pa.int32(), values) if keep else values)


def _conformed(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    columns = []
    for column, field in zip(batch.columns, schema, strict=True):
        if column.type != field.type or (types.is_dictionary(field.type) and _is_wasteful(column)):
            column = (
                decoded(column).dictionary_encode() if types.is_dictionary(field.type) else decoded(column)
            )
        columns.append(column)
    return pa.record_batch(columns, schema=schema)


def _is_wasteful(column: pa.DictionaryArray) -> bool:
    """Whether a dictionary must be built anew.

    The writer refuses a null in a dictionary, and stores every value of one, used or not.
    """
    return bool(column.dictionary.null_count) or len(column.dictionary) > _MOST_DICTIONARY_VALUES


def write_orc(path: Path, batches: Iterable[pa.RecordBatch]) -> int:
    from pyarrow import orc

    with orc.ORCWriter(str(path), compression="zstd") as writer:
        for batch in batches:
            # Copied: the writer puts the fields of a sliced struct in the wrong rows.
            columns = [pa.concat_arrays([decoded(column)]) for column in batch.columns]
            fields = (
                pa.field(name, each.type) for name, each in zip(batch.schema.names, columns, strict=True)
            )
            schema = pa.schema(with_leaves(field, _orc_field) for field in fields)
            writer.write(pa.table(list(map(_orc_values, columns, schema.types)), schema=schema))
    return int(orc.ORCFile(str(path)).nrows)


def _orc_field(field: pa.Field) -> pa.Field:
    """Return a field as Spark stores it in ORC.

    Spark keeps an instant as ORC's timestamp, and a time without a zone as marked microseconds.
    """
    if not types.is_timestamp(field.type):
        return field
    if field.type.tz is None and field.type.unit == "us":
        return pa.field(field.name, pa.int64(), metadata={_ORC_TYPE: "timestamp_ntz"})
    return field.with_type(pa.timestamp(field.type.unit))


def _orc_values(column: pa.Array, kind: pa.DataType) -> pa.Array:
    if types.is_timestamp(kind):
        return _readable_by_spark(local_clock(column)[0] if column.type.tz else column)
    if not types.is_nested(kind):
        return column.cast(kind)
    if types.is_struct(kind):
        members = list(map(_orc_values, column.flatten(), (field.type for field in kind)))
        return pa.StructArray.from_arrays(members, fields=list(kind), mask=column.is_null())
    values = _orc_values(column.values, kind.field(0).type)
    return pa.Array.from_buffers(kind, len(column), column.buffers()[:2], children=[values])


def _readable_by_spark(times: pa.Array) -> pa.Array:
    """Refuse the times for which pyarrow would store negative nanoseconds, at which Java's reader fails."""
    early = times.filter(pc.less(times.cast(pa.int64()), 0))
    if not early.equals(pc.floor_temporal(early, unit="second")):
        raise InputError(
            "Only Spark can write a time before 1970 with a fraction of a second as ORC. "
            "Use --engine spark, or another --output-format."
        )
    return times
