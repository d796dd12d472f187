"""Writes the labelled rows, and counts what reached the files."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pyarrow as pa
from pyarrow import types

from kmodes_spark.files.output import cannot_hold, refuse_repeated_names
from kmodes_spark.memory.types import leaves
from kmodes_spark.memory.writing.columnar_files import write_orc, write_parquet
from kmodes_spark.memory.writing.text_files import write_csv, write_json

_SUFFIXES = {"parquet": "snappy.parquet", "orc": "zstd.orc", "json": "json", "csv": "csv"}


def check_writable(schema: pa.Schema, format: str) -> None:
    """Raise `InputError` for a column that the format cannot hold."""
    refuse_repeated_names(schema.names)
    for field in {field.type: field for field in reversed(list(schema))}.values():
        if not _can_hold(format.lower(), field.type):
            raise cannot_hold(format, field.name, str(field.type))


def _can_hold(format: str, kind: pa.DataType) -> bool:
    if format == "csv" and types.is_binary(kind):
        return False
    return all(_can_hold_leaf(format, leaf) for leaf in leaves(kind))


def _can_hold_leaf(format: str, kind: pa.DataType) -> bool:
    if types.is_struct(kind):  # one without fields
        return format != "parquet"
    if types.is_time(kind) or types.is_decimal256(kind):
        return format != "orc"
    return not types.is_interval(kind)


def write_part(
    folder: Path, number: int, batches: Iterable[pa.RecordBatch], format: str, escape_formulas: bool
) -> int:
    """Write one file, unless there are no rows. Returns the number of rows that it holds."""
    filled = (batch for batch in batches if len(batch))
    if (first := next(filled, None)) is None:
        return 0
    format = format.lower()
    path = folder / f"part-{number:05}.{_SUFFIXES[format]}"
    rows = chain([first], filled)
    if format == "csv":
        return write_csv(path, rows, escape_formulas)
    return {"parquet": write_parquet, "orc": write_orc, "json": write_json}[format](path, rows)
