"""Streams of record batches: gathering small ones, and working on several streams at once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

import pyarrow as pa

from kmodes_spark.core.engine import available_threads
from kmodes_spark.files.publishing.shielding import shielded
from kmodes_spark.memory.types import decoded

Result = TypeVar("Result")
Batches = Iterator[pa.RecordBatch]

_FEW_ROWS = 1024
_GROUP_BYTES = 2**26


def gathered(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[list[pa.RecordBatch]]:
    """Group consecutive batches, until they have `rows` rows or take much memory."""
    group: list[pa.RecordBatch] = []
    count = size = 0
    for batch in batches:
        group.append(batch)
        count += len(batch)
        size += batch.nbytes
        if count >= rows or size >= _GROUP_BYTES:
            yield group
            group = []
            count = 0
            size = 0
    if count:
        yield group


def without_small(batches: Iterable[pa.RecordBatch]) -> Batches:
    """Join small batches, as from many small files: each batch has a fixed price in every pass."""
    for group in gathered((batch for batch in batches if len(batch)), _FEW_ROWS):
        if len(group) == 1:
            yield group[0]
        else:
            pieces = zip(*(batch.columns for batch in group), strict=True)
            columns = [pa.concat_arrays(list(map(decoded, each))) for each in pieces]
            yield pa.record_batch(columns, group[0].schema.names)


def for_each_stream(work: Callable[[int, Batches], Result], streams: Sequence[Batches]) -> list[Result]:
    """Run `work` on each stream's number and batches, in threads, and return the results in order.

    After a failure or a signal, every thread stops at its next batch and is waited for: a late one would
    write into a folder that is being deleted.
    """
    stop = threading.Event()
    results: list[Result] = []

    def watched(batches: Batches) -> Batches:
        while not stop.is_set():
            if (batch := next(batches, None)) is None:
                return
            yield batch
        raise CancelledError

    def run() -> None:
        with ThreadPoolExecutor(available_threads()) as pool:
            futures = [pool.submit(work, number, watched(each)) for number, each in enumerate(streams)]
            done = wait(futures, return_when=FIRST_EXCEPTION).done
            stop.set()
            results.extend(future.result() for future in futures if future in done)

    shielded(run, on_interrupt=stop.set)
    return results
