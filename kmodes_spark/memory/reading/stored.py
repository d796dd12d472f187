"""One Parquet or ORC file: its columns with the types that Spark gives them, and its pieces."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import timezone
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import orc

from kmodes_spark.files.parquet import ParquetReader
from kmodes_spark.files.partitions import INSTANT
from kmodes_spark.memory.types import leaves, with_leaves

_BATCH_ROWS = 1 << 16
_BATCH_CELLS = 1 << 22
_SPARK_TYPE = b"spark.sql.catalyst.type"
_SPARK_ONLY_TYPES = re.compile(rb'"(?:type|elementType|keyType|valueType)":"(interval|variant|udt|geo)')
_WIDER = {
    pa.uint8(): pa.int16(),
    pa.uint16(): pa.int32(),
    pa.uint32(): pa.int64(),
    pa.uint64(): pa.decimal128(20, 0),
    pa.float16(): pa.float32(),
    pa.date64(): pa.date32(),
    pa.null(): pa.int32(),
}


class StoredParquet:
    """`pieces` are the row counts of the row groups. `spark_type` names one that Arrow does not know."""

    def __init__(self, path: Path) -> None:
        self._reader = ParquetReader(path)
        footer = self._reader.footer
        physical_types = (leaf.physical_type for leaf in self._reader.leaves)

        def leaf_type(field: pa.Field) -> pa.DataType:
            return INSTANT if next(physical_types) == "INT96" else _as_spark_reads(field.type)

        self.schema = _schema(self._reader.arrow_schema(), leaf_type)
        self.pieces = [footer.row_group(number).num_rows for number in range(footer.num_row_groups)]
        self._text_columns = {field.name for field in self.schema if field.type == pa.string()}
        notes = footer.metadata or {}
        spark_only = _SPARK_ONLY_TYPES.search(notes.get(b"org.apache.spark.sql.parquet.row.metadata", b""))
        self.spark_type = spark_only[1].decode() if spark_only else None
        is_from_old_spark = notes.get(b"org.apache.spark.version", b"4") < b"3.1"
        is_marked_legacy = any(key.startswith(b"org.apache.spark.legacy") for key in notes)
        self.has_old_calendar = is_from_old_spark or is_marked_legacy
        # pyarrow calls the newer codec LZ4, and has no name for Hadoop's.
        codec = footer.row_group(0).column(0).compression if self.pieces and footer.num_columns else ""
        self.has_hadoop_lz4 = codec in ("UNKNOWN", "LZ4_HADOOP")

    def read(self, piece: int, names: Sequence[str], dictionaries: bool) -> Iterator[pa.RecordBatch]:
        coded = [name for name in names if dictionaries and name in self._text_columns]
        return self._reader.batches([piece], names, coded=coded, most_rows=_batch_rows(names))


class StoredOrc:
    """As `StoredParquet`, with stripes for pieces."""

    has_old_calendar = True
    has_hadoop_lz4 = False

    def __init__(self, path: Path) -> None:
        self._open = lambda: orc.ORCFile(str(path))
        file = self._open()
        self.spark_type: str | None = None
        self.schema = _schema(file.schema, self._leaf_type)
        nested = (leaf for kind in file.schema.types if kind.num_fields for leaf in leaves(kind))
        if _has_offset() and pa.timestamp("ns") in nested:
            self.spark_type = "nested timestamp"
        # Only the total is known, and only the total is used.
        self.pieces = [file.nrows, *[0] * file.nstripes][: file.nstripes]

    def _leaf_type(self, field: pa.Field) -> pa.DataType:
        declared = (field.metadata or {}).get(_SPARK_TYPE, b"").decode()
        if declared.startswith("interval"):
            self.spark_type = "interval"
        if declared == "timestamp_ntz":
            return pa.timestamp("us")
        return INSTANT if pa.types.is_timestamp(field.type) else _as_spark_reads(field.type)

    def read(self, piece: int, names: Sequence[str], dictionaries: bool) -> Iterator[pa.RecordBatch]:
        file = self._open()
        # pyarrow takes a dot in a name for a step into a struct.
        stripe = file.read_stripe(piece, None if any("." in name for name in names) else names)
        columns = [_as_instants(column) for column in stripe.columns]
        yield from pa.table(columns, stripe.schema.names).to_batches(_batch_rows(names))


def _has_offset() -> bool:
    return bool(time.timezone or time.altzone)


def _as_instants(column: pa.Array) -> pa.Array:
    """Turn ORC's timestamps without a zone into instants. Spark takes them to be in this machine's zone."""
    if column.type != pa.timestamp("ns") or not _has_offset():
        return column
    coded = pc.dictionary_encode(column.cast(pa.timestamp("us"), safe=False))
    instants = [each.astimezone(timezone.utc) for each in coded.dictionary.to_pylist()]
    return pa.array(instants, INSTANT).take(coded.indices)


def _batch_rows(names: Sequence[str]) -> int:
    return min(_BATCH_ROWS, 1 + _BATCH_CELLS // max(1, len(names)))


def _schema(stored: pa.Schema, leaf_type: Callable[[pa.Field], pa.DataType]) -> pa.Schema:
    """Return the schema with `leaf_type` applied to each field that is not nested, in order."""
    return pa.schema(
        [with_leaves(each, lambda leaf: pa.field(leaf.name, leaf_type(leaf))) for each in stored]
    )


def _as_spark_reads(kind: pa.DataType) -> pa.DataType:
    """Return the type that Spark gives to such values.

    Spark ignores the Arrow schema that a writer stored. Nanoseconds, which it refuses, are kept.
    """
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_timestamp(kind):
        return pa.timestamp("ns" if kind.unit == "ns" else "us", kind.tz and "UTC")
    if pa.types.is_decimal(kind) and kind.precision <= 38:
        return pa.decimal128(kind.precision, kind.scale)
    if pa.types.is_duration(kind):
        return pa.int64()
    if "string" in str(kind) or "binary" in str(kind):
        return pa.string() if "string" in str(kind) else pa.binary()
    return _WIDER.get(kind, kind)
