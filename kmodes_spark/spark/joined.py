"""The general way for rows to reach Python.

The JVM joins a row's categorical values as text, since one value is much faster to move than one for each
column. The separator and the mark for null are bytes that UTF-8 never uses, so no value needs escaping.
Numbers and times that are measured cross beside it, each column as an array of its own type.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, types

from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.raw import RawBlock, RawColumn, block_rows, raw_block
from kmodes_spark.encoding.spelling import TEXT, text_array
from kmodes_spark.encoding.values import LIST_SEPARATOR, NUMBERS, TIMES, canonical
from kmodes_spark.encoding.weights import read_weights
from kmodes_spark.errors import InputError
from kmodes_spark.kernels.text import split_fields
from kmodes_spark.spark.engine import Loaded
from kmodes_spark.spark.schemas import value_type_of
from kmodes_spark.spark.wire import bytes_and_ends

_SEPARATOR = 0xFF
_NULL = 0xFE
_BLOCK_BYTES = 2**25
_SINCE_1970 = "cast(cast({} - timestamp_ntz'1970-01-01 00:00:00' as decimal(20, 6)) * 1000000 as bigint)"
_AS_DOUBLE = {  # in seconds, rounded as `encoding.spelling.as_numbers` rounds them
    "date": "unix_date({}) * 86400D",
    "instant": "unix_micros({}) / 1000000D",
    "timestamp": _SINCE_1970 + " / 1000000D",
}


def names_read(schema: Schema) -> list[str]:
    """Name the columns that blocks hold, then any row weights."""
    return [*(column.name for column in schema.read), *filter(None, [schema.weight_name])]


def as_text(reference: str, data_type: types.DataType, bytes_are_text: bool = False) -> str:
    """Write SQL for the text of a value, with no collation."""
    value_type = value_type_of(data_type)
    if isinstance(data_type, types.ArrayType):
        if data_type.elementType != types.StringType():
            reference = f"transform({reference}, item -> {as_text('item', data_type.elementType)})"
        return f"array_join({reference}, chr({ord(LIST_SEPARATOR)}))"
    if value_type == "instant":
        return f"concat('@', unix_micros({reference}))"
    if value_type == "binary" and not bytes_are_text:
        return f"hex({reference})"
    if "collate" in data_type.simpleString():
        return f"cast(cast({reference} as binary) as string)"
    return f"cast({reference} as string)"


def checked_text(column: Column, values: pa.Array) -> pa.Array:
    """Cast bytes, or text that nothing has checked yet, to text."""
    try:
        return values.cast(pa.large_binary()).cast(TEXT)
    except pa.ArrowInvalid:
        raise InputError(f"Column {column.name!r} has text that is not valid UTF-8.") from None


def narrowed(values: pa.Array) -> pa.Array:
    """Cast integers to the smallest type that holds them, since every pass moves the whole cache."""
    if not pa.types.is_integer(values.type) or values.null_count == len(values):
        return values
    least, most = pc.min_max(values).as_py().values()
    return values.cast(pa.from_numpy_dtype(np.min_scalar_type(min(least, ~most, -1))))


@dataclass(frozen=True)
class Crossing:
    """The arrays that cross for a schema: any joined text, each column of numbers, any row weights."""

    schema: Schema
    data_types: tuple[types.DataType, ...]  # of `schema.read`

    @classmethod
    def of(cls, frame: DataFrame, schema: Schema) -> Crossing:
        by_name = {field.name: field.dataType for field in frame.schema.fields}
        return cls(schema, tuple(by_name[column.name] for column in schema.read))

    def _places(self, numbers: bool) -> list[int]:
        """List the places of the columns that cross as numbers, or of those that cross as text."""
        return [
            place
            for place, (column, data_type) in enumerate(zip(self.schema.read, self.data_types, strict=True))
            if numbers == (column.reads_numbers and value_type_of(data_type) in (*NUMBERS, *TIMES))
        ]

    def expressions(self, references: Sequence[str], through_pandas: bool = False) -> list[str]:
        """Write SQL for the arrays, from that for each of `names_read`.

        pandas would bend integers with nulls, and times by their zone or range, so it is given doubles.
        """
        read = self.schema.read
        arrays = []
        if places := self._places(numbers=False):
            texts = (as_text(references[j], self.data_types[j], read[j].value_type == "text") for j in places)
            values = ", ".join(f"coalesce({text}, cast(X'{_NULL:x}' as string))" for text in texts)
            arrays.append(f"cast(concat_ws(cast(X'{_SEPARATOR:x}' as string), {values}) as binary)")
        for j in self._places(numbers=True):
            value_type = value_type_of(self.data_types[j])
            # A decimal is converted once, here, unless it may yet turn out to be a category.
            as_double = through_pandas or (value_type == "decimal" and read[j].kind != "auto")
            form = _AS_DOUBLE.get(value_type, "cast({} as double)") if as_double else "{}"
            arrays.append(form.format(references[j]))
        if self.schema.weight_name is not None:
            arrays.append(f"try_cast({references[-1]} as double)")
        return arrays

    def block(self, arrays: Sequence[Sequence[pa.Array]], position: tuple[int, int] = (0, 0)) -> RawBlock:
        """Make a block from the chunks of each array."""
        remaining = iter(arrays)
        columns: dict[int, RawColumn | pa.Array] = {}
        if places := self._places(numbers=False):
            columns.update(zip(places, self._split(next(remaining), places), strict=True))
        columns.update({j: narrowed(pa.concat_arrays(next(remaining))) for j in self._places(numbers=True)})
        name = self.schema.weight_name
        weights = None if name is None else read_weights(pa.concat_arrays(next(remaining)), name)
        return raw_block(self.schema, [columns[j] for j in sorted(columns)], weights, position)

    def blocks(
        self, batches: Iterable[pa.RecordBatch], partition: int, kept: int | None = None
    ) -> Iterator[Loaded]:
        """Make blocks from batches of the arrays, after which `kept` columns may follow."""
        for number, group in enumerate(_gathered(batches, block_rows(len(self.data_types)))):
            arrays = list(zip(*(batch.columns for batch in group), strict=True))
            carried = None if kept is None else list(map(pa.concat_arrays, arrays[len(arrays) - kept :]))
            yield Loaded(self.block(arrays, (partition, number)), carried)

    def _split(self, chunks: Sequence[pa.Array], places: Sequence[int]) -> Iterator[RawColumn]:
        """Split the joined text into the columns at `places`."""
        parts = list(map(bytes_and_ends, chunks))
        starts = np.cumsum([0, *(len(data) for data, _ in parts)])
        ends = [offsets[1:] + start for (_, offsets), start in zip(parts, starts, strict=False)]
        data = np.concatenate([data for data, _ in parts])
        if (split := split_fields(data, np.concatenate([[0], *ends]), _SEPARATOR, len(places))) is None:
            raise InputError("A text value is not valid UTF-8. Decode its column, or cast it to binary.")
        null = pa.scalar(None, pa.large_binary())
        mark = pa.scalar(bytes([_NULL]), pa.large_binary())
        for j, codes, fields in zip(places, *split, strict=True):
            texts = checked_text(self.schema.read[j], pc.if_else(pc.equal(fields, mark), null, fields))
            yield RawColumn(codes, _with_items_spelled(texts, self.data_types[j]))


def _with_items_spelled(texts: pa.Array, data_type: types.DataType) -> pa.Array:
    """Spell the items of an array as levels of their own type, where Java prints 1.0 for 1."""
    if not isinstance(data_type, types.ArrayType):
        return texts
    if (item_type := value_type_of(data_type.elementType)) in ("text", "integer", "boolean"):
        return texts

    def spelled(text: str) -> str:
        return LIST_SEPARATOR.join(canonical(item_type, item) or "" for item in text.split(LIST_SEPARATOR))

    return text_array([text and spelled(text) for text in texts.to_pylist()])


def _gathered(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[list[pa.RecordBatch]]:
    """Regroup the batches, so that each group has `rows` rows or just over `_BLOCK_BYTES` bytes."""
    group: list[pa.RecordBatch] = []
    count = size = 0
    for batch in batches:
        while len(batch):
            part = batch[: rows - count]
            batch = batch[len(part) :]
            group.append(part)
            count += len(part)
            size += part.nbytes
            if count == rows or size > _BLOCK_BYTES:
                yield group
                group = []
                count = size = 0
    if group:
        yield group
