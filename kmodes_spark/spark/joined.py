"""Moving rows into Python as one value each, which is much faster than a column at a time.

The JVM joins a row's values as text. The separator and the mark for null are bytes that UTF-8 never uses,
so no value needs escaping.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array
from pyspark.sql import DataFrame, types

from kmodes_spark import kernels
from kmodes_spark.encoding.columns import Column, Field, Schema
from kmodes_spark.encoding.raw import RawBlock, RawColumn, block_rows, raw_block
from kmodes_spark.encoding.spelling import text_array
from kmodes_spark.encoding.weights import check_weights
from kmodes_spark.errors import InputError
from kmodes_spark.spark.wire import bytes_and_ends

_SEPARATOR, _NULL = 0xFF, b"\xfe"
_BLOCK_BYTES = 2**25
_KINDS = {
    "boolean": "boolean",
    "binary": "binary",
    **dict.fromkeys(("byte", "short", "integer", "long"), "integer"),
    "float": "float32",
    "double": "float",
    "decimal": "decimal",
    "date": "date",
    "timestamp_ntz": "timestamp",
    "timestamp": "instant",
    "void": "text",
}
_NESTED = ("array", "map", "struct", "variant", "geometry", "geography")


def _value_type(field: types.StructField) -> str:
    kind = field.dataType
    if isinstance(kind, types.ArrayType) and _value_type(types.StructField("", kind.elementType)) not in (
        "list",
        "nested",
    ):
        return "list"
    nested = isinstance(kind, types.UserDefinedType) or kind.typeName() in _NESTED
    return "nested" if nested else _KINDS.get(kind.typeName(), "text")


def fields_of(frame: DataFrame) -> list[Field]:
    return [Field(field.name, _value_type(field)) for field in frame.schema.fields]


def by_position(frame: DataFrame) -> DataFrame:
    """Columns named c0, c1, ...: users' names may hold dots and backticks, or differ only in case."""
    return frame.toDF(*(f"c{place}" for place in range(len(frame.columns))))


def _as_text(place: int, field: types.StructField, column: Column) -> str:
    kind = _value_type(field)
    if kind == "list":
        return f"array_join(c{place}, chr(31))"
    if kind == "instant" and column.reads_numbers:
        return f"date_format(to_utc_timestamp(c{place}, current_timezone()), 'yyyy-MM-dd HH:mm:ss.SSSSSS')"
    if kind == "instant":
        return f"concat('@', unix_micros(c{place}))"
    if kind == "binary" == column.value_type:
        return f"hex(c{place})"
    if "collate" in field.dataType.simpleString():
        return f"cast(cast(c{place} as binary) as string)"
    return f"cast(c{place} as string)"


def expressions(frame: DataFrame, schema: Schema) -> list[str]:
    """SQL over `by_position(frame)` for the joined values and, if the schema has them, the row weights."""
    fields = frame.schema.fields
    places = {field.name: place for place, field in enumerate(fields)}
    texts = (_as_text(places[column.name], fields[places[column.name]], column) for column in schema.read)
    values = ", ".join(f"coalesce({text}, cast(X'{_NULL.hex()}' as string))" for text in texts)
    joined = f"cast(concat_ws(cast(X'{_SEPARATOR:x}' as string), {values}) as binary)"
    if schema.weight_name is None:
        return [joined]
    return [joined, f"try_cast(c{places[schema.weight_name]} as double)"]


def to_block(
    schema: Schema, joined: Sequence[pa.Array], weights: Array | None, position: tuple[int, int]
) -> RawBlock:
    parts = list(map(bytes_and_ends, joined))
    starts = np.cumsum([0, *(len(data) for data, _ in parts)])
    ends = np.concatenate([[0], *(each[1:] + start for (_, each), start in zip(parts, starts, strict=False))])
    split = kernels.split_fields(
        np.concatenate([data for data, _ in parts]), ends, _SEPARATOR, len(schema.read)
    )
    if split is None:
        raise InputError("A text value is not valid UTF-8. Decode its column, or cast it to binary.")
    codes, fields = split
    columns = [
        RawColumn(own, text_array(decoded(column, each)))
        for column, own, each in zip(schema.read, codes, fields, strict=True)
    ]
    if weights is not None:
        weights = check_weights(np.array(weights, np.float64), str(schema.weight_name))
    return raw_block(schema, columns, weights, position)


def decoded(column: Column, fields: Sequence[bytes | None]) -> list[str | None]:
    try:
        return [None if field is None or field == _NULL else field.decode() for field in fields]
    except UnicodeDecodeError:
        raise InputError(f"Column {column.name!r} has text that is not valid UTF-8.") from None


def to_blocks(schema: Schema, batches: Iterable[pa.RecordBatch], partition: int) -> Iterator[RawBlock]:
    """Blocks from a partition's batches of `expressions`."""
    for number, group in enumerate(_gathered(batches, block_rows(len(schema.read)))):
        weights = None
        if schema.weight_name is not None:
            weights = np.concatenate([batch.column(1).to_numpy(zero_copy_only=False) for batch in group])
        yield to_block(schema, [batch.column(0) for batch in group], weights, (partition, number))


def _gathered(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[list[pa.RecordBatch]]:
    group: list[pa.RecordBatch] = []
    count = size = 0
    for batch in batches:
        while len(batch):
            part, batch = batch[: rows - count], batch[rows - count :]
            group.append(part)
            count, size = count + len(part), size + part.nbytes
            if count == rows or size > _BLOCK_BYTES:
                yield group
                group, count, size = [], 0, 0
    if group:
        yield group
