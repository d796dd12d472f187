"""A fit's shortcut for Parquet files: pyarrow reads them, and takes codes from their dictionary pages.

A task opens a local file itself. Any other is fetched whole by Spark, and crosses into Python as its bytes.
The order of the rows is Spark's own. Any other DataFrame goes through `joined.py`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame

from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.raw import RawBlock, RawColumn, block_rows, raw_block
from kmodes_spark.encoding.weights import read_weights
from kmodes_spark.errors import InputError
from kmodes_spark.files.parquet import ParquetReader
from kmodes_spark.spark.engine import Batches, Loaded, given_up, piece_batches, pieces_schema
from kmodes_spark.spark.failures import changed
from kmodes_spark.spark.internals import FileScan, Split
from kmodes_spark.spark.joined import checked_text, names_read, narrowed
from kmodes_spark.spark.parquet_scan import arrow_types, checked_stamp, direct_scan, whole_files

Numbered = tuple[int, Split]  # with its place in the order of the rows


class _UnreadableError(Exception):
    """Arrow cannot read a file as Spark would. It knows fewer encodings, and converts no types."""


def direct_pieces(frame: DataFrame, schema: Schema, kept: Sequence[str] | None = None) -> DataFrame | None:
    """Return the raw blocks of `frame`, or None if the shortcut does not apply. Ask `is_whole` before use.

    The `kept` columns come along, if they too can be read this way.
    """
    if schema.weight_name is not None and dict(frame.dtypes)[schema.weight_name] == "string":
        return None
    scan = direct_scan(frame)
    if scan is None or (types := arrow_types(frame, scan, names_read(schema))) is None:
        return None
    with_kept = None if kept is None else arrow_types(frame, scan, [*types, *kept])
    reading = _Reading(schema, with_kept or types, scan.folder_columns, kept if with_kept else None)
    return _from_local_files(frame, scan, reading) if scan.is_local else _from_bytes(frame, scan, reading)


def _numbered(scan: FileScan) -> list[list[Numbered]]:
    places = count()
    return [[(next(places), split) for split in splits] for splits in scan.partitions]


def _from_local_files(frame: DataFrame, scan: FileScan, reading: _Reading) -> DataFrame:
    partitions = _numbered(scan)
    for split in chain.from_iterable(scan.partitions):
        checked_stamp(split.path, split.file_size)  # Spark itself would read whatever now lies in its bytes

    def loaded(numbers: Batches) -> Iterator[Loaded]:
        for partition in (number for batch in numbers for number in batch.column(0).to_pylist()):
            for place, split in partitions[partition]:
                stamp = checked_stamp(split.path, split.file_size)
                try:
                    yield from reading.blocks(Path(split.path), split, place)
                finally:
                    checked_stamp(split.path, split.file_size, stamp)

    numbers = frame.sparkSession.range(0, len(partitions), 1, len(partitions))
    return numbers.mapInArrow(lambda batches: reading.pieces(loaded(batches)), pieces_schema(reading.kept))


def _from_bytes(frame: DataFrame, scan: FileScan, reading: _Reading) -> DataFrame | None:
    files = whole_files(frame, scan, len(reading.types))
    if files is None:
        return None
    by_file: dict[str, list[Numbered]] = defaultdict(list)
    for place, split in chain.from_iterable(_numbered(scan)):
        by_file[split.uri].append((place, split))

    def loaded(batches: Batches) -> Iterator[Loaded]:
        for uri, stamp, content in (row for batch in batches for row in zip(*batch.columns, strict=True)):
            data = content.as_buffer()
            if uri.as_py() not in by_file:
                raise _UnreadableError
            for place, split in by_file[uri.as_py()]:
                if (data.size, stamp.as_py()) != (split.file_size, split.stamp):
                    raise changed(split.path)
                yield from reading.blocks(data, split, place)

    return files.mapInArrow(lambda batches: reading.pieces(loaded(batches)), pieces_schema(reading.kept))


@dataclass(frozen=True)
class _Reading:
    """What the tasks take from each file."""

    schema: Schema
    types: dict[str, pa.DataType]  # of every column that is read
    folder_columns: Sequence[str]
    kept: Sequence[str] | None

    def pieces(self, loaded: Iterable[Loaded]) -> Iterator[pa.RecordBatch]:
        try:
            yield from piece_batches(loaded)
        except _UnreadableError:
            yield given_up(self.kept)

    def blocks(self, file: Path | pa.Buffer, split: Split, place: int) -> Iterator[Loaded]:
        for number, batch in enumerate(self._batches(file, split)):
            columns = dict(zip(batch.schema.names, batch.columns, strict=True))
            for name, value in zip(self.folder_columns, split.folder_values, strict=True):
                if name in self.types:
                    columns[name] = pa.repeat(pa.scalar(value, self.types[name]), len(batch))
            kept = None if self.kept is None else [columns[name].cast(self.types[name]) for name in self.kept]
            yield Loaded(_block(columns, self.schema, (place, number)), kept)

    def _batches(self, file: Path | pa.Buffer, split: Split) -> Iterator[pa.RecordBatch]:
        try:
            yield from self._row_groups(ParquetReader(file, reads_ahead=isinstance(file, Path)), split)
        except (pa.ArrowException, OSError) as error:
            if getattr(error, "errno", None) or isinstance(error, MemoryError):  # a retry may cure these
                raise
            if "CRC checksum" in str(error):  # Spark would not look, and read wrong values
                raise InputError(f"Cannot read {split.path}: it is damaged or cut short.") from None
            raise _UnreadableError from None

    def _row_groups(self, reader: ParquetReader, split: Split) -> Iterator[pa.RecordBatch]:
        """Read the row groups that Spark would give to this split."""
        names = [name for name in self.types if name not in self.folder_columns]
        stored = {field.name: _value_type(field.type) for field in reader.arrow_schema()}
        if any(name not in stored or stored[name] != self.types[name] for name in names):
            raise _UnreadableError
        numbers = []
        for number in range(reader.footer.num_row_groups):
            group = reader.footer.row_group(number)
            if group.num_rows and _lies_in(split, group):
                numbers.append(number)
        coded = [column.name for column in self.schema.read]
        return reader.batches(numbers, names, coded=coded, most_rows=block_rows(len(coded)))


def _value_type(kind: pa.DataType) -> pa.DataType:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return pa.string() if kind == pa.large_string() else kind


def _lies_in(split: Split, group: pq.RowGroupMetaData) -> bool:
    if split.start == 0 and split.end >= split.file_size:
        return True
    return split.start <= min(_middle(group), split.file_size - 1) < split.end


def _middle(group: pq.RowGroupMetaData) -> int:
    """Return the position in the file of a row group's middle byte."""
    chunks = [group.column(place) for place in range(group.num_columns)]
    start = chunks[0].dictionary_page_offset or chunks[0].data_page_offset
    return start + sum(chunk.total_compressed_size for chunk in chunks) // 2


def _block(columns: dict[str, pa.Array], schema: Schema, position: tuple[int, int]) -> RawBlock:
    name = schema.weight_name
    weights = None if name is None else read_weights(columns[name], name)
    return raw_block(schema, [_prepared(each, columns[each.name]) for each in schema.read], weights, position)


def _prepared(column: Column, values: pa.Array) -> RawColumn | pa.Array:
    value_type = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    if value_type not in (pa.string(), pa.large_string()):
        return narrowed(values) if column.reads_numbers else values
    numbered = RawColumn.numbered(values)  # Arrow takes a file's word that its text is UTF-8
    return RawColumn(numbered.codes, checked_text(column, numbered.values))
