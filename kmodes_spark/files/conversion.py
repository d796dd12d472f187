"""Rows that a reader of ours has parsed, and their copy as Parquet, which both backends read in parallel."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from kmodes_spark.files.backend import Facts
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import NO_BREAK_SPACES

Item = TypeVar("Item")
Result = TypeVar("Result")

_ROW_GROUP_BYTES = 32 << 20


@dataclass(frozen=True)
class ParsedRows:
    """Rows as a stream: `batches` can be read once, and give at least one batch.

    The notices in `facts` are complete only after that, as they count what was skipped.
    """

    names: Sequence[str]
    batches: Iterable[pa.RecordBatch]
    facts: Facts


def write_copy(rows: ParsedRows, path: Path) -> None:
    """Write the rows as a Parquet file.

    Columns are named by position, `_c0`, `_c1`, ..., so that no reader trips over their names.
    """
    names = [f"_c{position}" for position in range(len(rows.names))]
    batches = (
        pa.record_batch(list(map(_with_ordinary_spaces, batch.columns)), names) for batch in rows.batches
    )
    first = next(batches)
    with pq.ParquetWriter(path, first.schema, write_statistics=False, store_schema=False) as writer:
        group: list[pa.RecordBatch] = []
        size = 0
        for batch in chain([first], batches):
            if size >= _ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(group))
                group = []
                size = 0
            group.append(batch)
            size += batch.get_total_buffer_size()
        writer.write_table(pa.Table.from_batches(group))


def _with_ordinary_spaces(column: pa.Array) -> pa.Array:
    """Replace non-breaking spaces, which look like any other and must not make levels of their own."""
    if column.type != pa.string() or (column.buffers()[2] or pa.py_buffer(b"")).to_pybytes().isascii():
        return column
    return pc.replace_substring_regex(column, f"[{NO_BREAK_SPACES}]", " ")


def with_folder_columns(columns: Sequence[pa.Array], file: DataFile, names: Sequence[str]) -> pa.RecordBatch:
    """Make a batch of `columns`, followed by the text of the name=value folders above `file`."""
    rows = len(columns[0])
    added = [pa.repeat(pa.scalar(value or None, pa.string()), rows) for _, value in file.partition]
    return pa.record_batch([*columns, *added], list(names))


def map_in_threads(function: Callable[[Item], Result], items: Iterator[Item]) -> Iterator[Result]:
    """Yield `function` of each item, in order. Unlike the pool's own map, hold only a few at a time."""
    threads = min(os.cpu_count() or 1, 16)
    with ThreadPoolExecutor(threads) as pool:
        pending = deque(pool.submit(function, item) for item in islice(items, threads))
        while pending:
            pending.extend(pool.submit(function, item) for item in islice(items, 1))
            yield pending.popleft().result()
