"""A shortcut for plain Parquet files: tasks read them, and take the codes from their dictionary pages.

The partitions and the order of the rows are Spark's own. Any other DataFrame goes through `joined.py`.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq
from numpy import ndarray as Array
from pyspark.sql import DataFrame, types

from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.raw import RawBlock, block_rows, raw_block
from kmodes_spark.encoding.weights import read_weights
from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.spark.engine import PIECES, Batches, piece_batches
from kmodes_spark.spark.joined import by_position
from kmodes_spark.spark.parquet_scan import ARROW_TYPES, Split, plain_partitions

_BATCH_BYTES = 2**26
_ROWS_SENT = 8192  # in one batch, whose text must stay below Arrow's 2 GiB


def direct_pieces(frame: DataFrame, schema: Schema) -> DataFrame | None:
    """The raw blocks of `frame`; None if the shortcut does not apply."""
    weight = [] if schema.weight_name is None else [schema.weight_name]
    names = [*(column.name for column in schema.read), *weight]
    return _mapped(frame, schema, names, lambda _, raw: piece_batches([raw]), PIECES)


def direct_rows(
    frame: DataFrame, schema: Schema, added: Sequence[str], compute: Callable[[RawBlock], Sequence[Array]]
) -> DataFrame | None:
    """`frame` with the `added` columns, the first ones that `compute` gives as int32; or None, as above."""
    names, kinds = frame.columns, [ARROW_TYPES.get(kind) for _, kind in frame.dtypes]
    new = (types.StructField(f"added{place}", types.IntegerType()) for place in range(len(added)))
    result = types.StructType([*by_position(frame).schema, *new])

    def extend(batch: pa.RecordBatch, raw: RawBlock) -> Iterator[pa.RecordBatch]:
        computed = compute(raw)[: len(added)]
        for start in range(0, len(batch), _ROWS_SENT):
            part = slice(start, start + _ROWS_SENT)
            kept = (batch.column(name)[part].cast(kind) for name, kind in zip(names, kinds, strict=True))
            yield pa.record_batch([*kept, *(pa.array(each[part]) for each in computed)], result.names)

    rows = _mapped(frame, schema, names, extend, result)
    return None if rows is None else rows.toDF(*names, *added)


def _mapped(
    frame: DataFrame,
    schema: Schema,
    names: Sequence[str],
    function: Callable[[pa.RecordBatch, RawBlock], Batches],
    result: types.StructType | str,
) -> DataFrame | None:
    kinds, encoded = dict(frame.dtypes), [column.name for column in schema.read]
    if any(kinds[name] in ("float", "double") for name in encoded):  # Arrow prints them differently
        return None
    if schema.weight_name is not None and kinds[schema.weight_name] == "string":
        return None
    if not (partitions := plain_partitions(frame, names)):
        return None

    def read(numbers: Batches) -> Iterator[pa.RecordBatch]:
        for partition in (number for batch in numbers for number in batch.column(0).to_pylist()):
            batches = (batch for split in partitions[partition] for batch in _batches(split, names, encoded))
            for number, batch in enumerate(batches):
                yield from function(batch, _block(batch, schema, (partition, number)))

    return frame.sparkSession.range(0, len(partitions), 1, len(partitions)).mapInArrow(read, result)


def _batches(split: Split, names: Sequence[str], encoded: Sequence[str]) -> Iterator[pa.RecordBatch]:
    if not os.path.exists(split.path) or os.path.getsize(split.path) != split.file_size:
        raise SourceChangedError(f"The input changed during the run: {split.path} was replaced or removed.")
    try:
        with pq.ParquetFile(
            split.path, read_dictionary=encoded, buffer_size=2**16, page_checksum_verification=True
        ) as file:
            for number in range(file.num_row_groups):
                group = file.metadata.row_group(number)
                if group.num_rows and split.start <= min(_middle(group), split.file_size - 1) < split.end:
                    fitting = 1 + group.num_rows * _BATCH_BYTES // max(1, group.total_byte_size)
                    size = min(block_rows(len(encoded)), fitting)
                    yield from file.iter_batches(size, [number], names, use_threads=False)
    except (pa.ArrowInvalid, OSError) as error:
        if getattr(error, "errno", None):  # the file system's fault, which a retry may cure
            raise
        raise InputError(f"Cannot read {split.path}: it is damaged or cut short.") from None


def _middle(group: pq.RowGroupMetaData) -> int:
    chunks = [group.column(place) for place in range(group.num_columns)]
    start = chunks[0].dictionary_page_offset or chunks[0].data_page_offset
    return start + sum(chunk.total_compressed_size for chunk in chunks) // 2


def _block(batch: pa.RecordBatch, schema: Schema, position: tuple[int, int]) -> RawBlock:
    name = schema.weight_name
    weights = None if name is None else read_weights(batch.column(name), name)
    return raw_block(schema, [batch.column(column.name) for column in schema.read], weights, position)
