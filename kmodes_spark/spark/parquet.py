"""A fit's shortcut for Parquet files: tasks read them, and take codes from their dictionary pages.

The partitions and the order of the rows are Spark's own. Any other DataFrame goes through `joined.py`.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame

from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.raw import RawBlock, RawColumn, block_rows, raw_block
from kmodes_spark.encoding.weights import read_weights
from kmodes_spark.errors import InputError
from kmodes_spark.files.parquet import ParquetReader
from kmodes_spark.spark.engine import GIVEN_UP, PIECES, Batches, piece_batches
from kmodes_spark.spark.internals import Split
from kmodes_spark.spark.joined import checked_text, names_read, narrowed
from kmodes_spark.spark.parquet_scan import checked_stamp, readable_partitions


class _UnreadableError(Exception):
    """Arrow cannot read a file. It knows fewer encodings and framings than Spark, so Spark still may."""


def direct_pieces(frame: DataFrame, schema: Schema) -> DataFrame | None:
    """Return the raw blocks of `frame`, or None if the shortcut does not apply. Ask `is_whole` before use."""
    if schema.weight_name is not None and dict(frame.dtypes)[schema.weight_name] == "string":
        return None
    if not (partitions := readable_partitions(frame, names_read(schema))):
        return None

    def read(numbers: Batches) -> Iterator[pa.RecordBatch]:
        try:
            for partition in (number for batch in numbers for number in batch.column(0).to_pylist()):
                batches = (batch for split in partitions[partition] for batch in _batches(split, schema))
                blocks = (_block(batch, schema, (partition, place)) for place, batch in enumerate(batches))
                yield from piece_batches(blocks)
        except _UnreadableError:
            yield GIVEN_UP

    return frame.sparkSession.range(0, len(partitions), 1, len(partitions)).mapInArrow(read, PIECES)


def _batches(split: Split, schema: Schema) -> Iterator[pa.RecordBatch]:
    stamp = checked_stamp(split.path, split.file_size)
    try:
        yield from _row_groups(split, schema)
    except (pa.ArrowException, OSError) as error:
        checked_stamp(split.path, split.file_size, stamp)
        if getattr(error, "errno", None) or isinstance(error, MemoryError):  # a retry may cure these
            raise
        if "CRC checksum" in str(error):  # Spark would not look, and read wrong values
            raise InputError(f"Cannot read {split.path}: it is damaged or cut short.") from None
        raise _UnreadableError from None
    checked_stamp(split.path, split.file_size, stamp)


def _row_groups(split: Split, schema: Schema) -> Iterator[pa.RecordBatch]:
    """Read the row groups that Spark would give to this split."""
    reader = ParquetReader(Path(split.path), reads_ahead=True)
    numbers = []
    for number in range(reader.footer.num_row_groups):
        group = reader.footer.row_group(number)
        if group.num_rows and _lies_in(split, group):
            numbers.append(number)
    coded = [column.name for column in schema.read]
    names = list(dict.fromkeys(names_read(schema)))
    return reader.batches(numbers, names, coded=coded, most_rows=block_rows(len(coded)))


def _lies_in(split: Split, group: pq.RowGroupMetaData) -> bool:
    if split.start == 0 and split.end >= split.file_size:
        return True
    return split.start <= min(_middle(group), split.file_size - 1) < split.end


def _middle(group: pq.RowGroupMetaData) -> int:
    """Return the position in the file of a row group's middle byte."""
    chunks = [group.column(place) for place in range(group.num_columns)]
    start = chunks[0].dictionary_page_offset or chunks[0].data_page_offset
    return start + sum(chunk.total_compressed_size for chunk in chunks) // 2


def _block(batch: pa.RecordBatch, schema: Schema, position: tuple[int, int]) -> RawBlock:
    name = schema.weight_name
    weights = None if name is None else read_weights(batch.column(name), name)
    return raw_block(
        schema, [_prepared(column, batch.column(column.name)) for column in schema.read], weights, position
    )


def _prepared(column: Column, values: pa.Array) -> RawColumn | pa.Array:
    value_type = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    if value_type not in (pa.string(), pa.large_string()):
        return narrowed(values) if column.reads_numbers else values
    numbered = RawColumn.numbered(values)  # Arrow takes a file's word that its text is UTF-8
    return RawColumn(numbered.codes, checked_text(column, numbered.values))
