"""Rows as a JSON Lines or CSV file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from kmodes_spark.memory.writing.text import csv_fields, joined, json_objects

_CHUNK_BYTES = 2**24


def write_json(path: Path, batches: Iterable[pa.RecordBatch]) -> int:
    _write_lines(path, (json_objects(batch.schema.names, batch.columns) for batch in batches))
    return sum(chunk.count(b"\n") for chunk in _chunks(path))


def write_csv(path: Path, batches: Iterable[pa.RecordBatch], escape_formulas: bool) -> int:
    def lines() -> Iterator[pa.Array]:
        for number, batch in enumerate(batches):
            header = [[pa.array([name]) for name in batch.schema.names]] if number == 0 else []
            for columns in *header, batch.columns:
                fields = [csv_fields(column, escape_formulas) for column in columns]
                yield joined(*fields, separator=",")

    _write_lines(path, lines())
    return _count_records(path) - 1


def _write_lines(path: Path, arrays: Iterable[pa.Array]) -> None:
    with path.open("wb") as file:
        for lines in arrays:
            _, offsets, data = (ended := joined(lines, "\n")).buffers()
            file.write(data[: np.frombuffer(offsets, np.int64)[len(ended)]])


def _count_records(path: Path) -> int:
    """The line ends that lie outside quotes."""
    records, in_quotes = 0, False
    for chunk in _chunks(path):
        data = np.frombuffer(chunk, np.uint8)
        quotes, ends = np.flatnonzero(data == ord('"')), np.flatnonzero(data == ord("\n"))
        records += int(np.count_nonzero(np.searchsorted(quotes, ends) % 2 == in_quotes))
        in_quotes ^= len(quotes) % 2 == 1
    return records


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
