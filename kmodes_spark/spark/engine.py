"""The engine on Spark: blocks in a cached DataFrame, one `mapInArrow` for each pass.

It uses only the DataFrame API, so it also runs on Spark Connect.
"""

from __future__ import annotations

import functools
import gc
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import tee
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame

from kmodes_spark.core.engine import Engine, Item, Result, Task, Usage
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.errors import NoRowsError
from kmodes_spark.kernels.dispatch import has_numba
from kmodes_spark.spark.failures import unwrapping_input_errors
from kmodes_spark.spark.internals import count_partitions, is_connect
from kmodes_spark.spark.wire import from_pieces, pack, to_pieces, unpack

PIECES = "piece binary"
MOST_RESULTS = 16  # that the driver receives from one pass
_FAN_IN = 64
_BLOCKS_PER_TASK = 128
_FEWEST_JOINED = 4  # partitions in a task. Spark joins them by count, so fewer would make very uneven tasks
_PARTIALS = "part int, result binary"

Batches = Iterable[pa.RecordBatch]


class Loaded(NamedTuple):
    """A block as it is cached."""

    block: RawBlock
    kept: list[pa.Array] | None = None  # columns of the same rows, which only the labelling reads


def pieces_schema(kept: object | None) -> str:
    return PIECES if kept is None else f"{PIECES}, kept binary"


def piece_batches(loaded: Iterable[Loaded]) -> Iterator[pa.RecordBatch]:
    """Cut each block into pieces. Any kept columns lie beside them, in a column that passes do not read."""
    for block, kept in loaded:
        columns = {"piece": to_pieces(block)}
        if kept is not None:
            columns["kept"] = to_pieces(kept)
        rows = max(map(len, columns.values()))
        padded = [pa.concat_arrays([each, pa.repeat(b"", rows - len(each))]) for each in columns.values()]
        yield pa.record_batch(padded, list(columns))
    _freeze_imports(len(sys.modules))


@functools.lru_cache(1)
def _freeze_imports(modules: int) -> None:
    """Hide what a worker has imported from the garbage collector, whenever the number of `modules` changes.

    Spark collects after every task. With numba and pandas loaded, that takes a tenth of a second each time.
    """
    gc.collect()
    gc.freeze()


def loaded_in(batches: Batches) -> Iterator[Loaded]:
    """Reverse `piece_batches`, where there are kept columns."""
    for_blocks, for_kept = tee(batches)
    kept = from_pieces(batch.column("kept") for batch in for_kept)
    return (Loaded(*pair) for pair in zip(_blocks_in(for_blocks), kept, strict=True))


def given_up(kept: object | None) -> pa.RecordBatch:
    """Make the end of a partition that must be read another way. A task that failed would be retried."""
    names = ["piece"] if kept is None else ["piece", "kept"]
    return pa.record_batch([pa.nulls(1, pa.binary())] * len(names), names)


def is_whole(pieces: DataFrame) -> bool:
    """Read the rows, into the cache if `pieces` is cached. False if a partition gave up."""
    with unwrapping_input_errors():
        return not pieces.where("piece is null").collect()


def _blocks_in(batches: Batches) -> Iterator[Any]:
    return from_pieces(batch.column("piece") for batch in batches)


def current_partition() -> int:
    context = TaskContext.get()
    return context.partitionId() if context else 0


@dataclass(frozen=True)
class _Partial:
    """A task's result for some of the blocks, and what the driver learns about them."""

    value: Any
    blocks: int
    last_partition: int
    numba_missing: bool

    def merged(self, other: _Partial, merge: Callable[[Any, Any], Any]) -> _Partial:
        return _Partial(
            value=merge(self.value, other.value),
            blocks=self.blocks + other.blocks,
            last_partition=max(self.last_partition, other.last_partition),
            numba_missing=self.numba_missing or other.numba_missing,
        )


def _emit(partials: Iterator[_Partial], merge: Callable[[Any, Any], Any]) -> Iterator[pa.RecordBatch]:
    """Merge a partition's partial results into one row; into none if it has none."""
    if (first := next(partials, None)) is not None:
        total = functools.reduce(lambda one, other: one.merged(other, merge), partials, first)
        yield pa.record_batch(
            [pa.array([current_partition()], pa.int32()), pa.array([pack(total)])], ["part", "result"]
        )
    _freeze_imports(len(sys.modules))


@dataclass
class _Store:
    """The DataFrame behind an engine and those derived from it."""

    frame: DataFrame
    partitions: int | None  # None until known
    cached: bool
    measured: bool = False  # a pass has counted the blocks

    def shrink(self, blocks: int, partitions: int) -> None:
        """Let the passes after the first read many small cached partitions in one task."""
        self.measured = True
        self.partitions = self.partitions or partitions
        spark = self.frame.sparkSession
        if self.cached and not is_connect(spark):
            cores = spark.sparkContext.defaultParallelism
            wanted = cores * math.ceil(blocks / (_BLOCKS_PER_TASK * cores))
            if wanted * _FEWEST_JOINED <= self.partitions:
                self.frame = self.frame.coalesce(wanted)
                self.partitions = wanted


@dataclass(frozen=True)
class SparkEngine:
    """An `Engine` whose passes are Spark jobs."""

    pieces: DataFrame  # as they were read, with any kept columns
    _store: _Store
    _decode: Callable[[Batches], Iterator[Any]]
    usage: Usage

    @classmethod
    def over(cls, pieces: DataFrame, cached: bool) -> SparkEngine:
        """Make an engine over the blocks in `pieces`, as `piece_batches` wrote them."""
        partitions = None
        if not is_connect(pieces.sparkSession):
            with unwrapping_input_errors():  # adaptive execution may fill the cache already here
                partitions = count_partitions(pieces)
        return cls(pieces, _Store(pieces.select("piece"), partitions, cached), _blocks_in, Usage())

    def run(self, task: Task[Result]) -> Result:
        decode = self._decode
        store = self._store

        def apply(batches: Batches) -> Iterator[pa.RecordBatch]:
            partials = (
                _Partial(task.apply(block), 1, current_partition(), not has_numba())
                for block in decode(batches)
            )
            return _emit(partials, task.merge)

        def merge(batches: Batches) -> Iterator[pa.RecordBatch]:
            partials = (unpack(packed.as_py()) for batch in batches for packed in batch.column("result"))
            return _emit(partials, task.merge)

        results = store.frame.mapInArrow(apply, _PARTIALS)
        count = store.partitions or _FAN_IN * 2
        while count > MOST_RESULTS:  # merge on the cluster
            count = math.ceil(count / _FAN_IN)
            results = results.repartition(count, "part").mapInArrow(merge, _PARTIALS)
        self.usage.passes += 1
        partials = self._collect(results)
        if not partials:
            raise NoRowsError
        total = functools.reduce(lambda one, other: one.merged(other, task.merge), map(unpack, partials))
        self.usage.numba_missing |= total.numba_missing
        if not store.measured:
            store.shrink(total.blocks, total.last_partition + 1)
        return total.value

    def transformed(self, function: Callable[[Any], Any]) -> Engine:
        decode = self._decode
        return replace(self, _decode=lambda batches: map(function, decode(batches)))

    def summed_by_level(self, function: Callable[[Any], pa.Table]) -> Engine:
        decode = self._decode

        def emit(batches: Batches) -> Iterator[pa.RecordBatch]:
            return (batch for block in decode(batches) for batch in function(block).to_batches())

        tasks = 2 * (self._store.partitions or MOST_RESULTS)
        rows = self._store.frame.mapInArrow(emit, "column int, level string, weight long")
        sums = rows.repartition(tasks, "column", "level").groupBy("column", "level").sum("weight")
        sums = sums.toDF("column", "level", "weight")
        return SparkEngine(sums, _Store(sums, tasks, cached=False), _as_tables, self.usage)

    def in_order(self, function: Callable[[Iterator[Any]], Result]) -> Result:
        decode = self._decode

        def number(batches: Batches) -> Iterator[pa.RecordBatch]:
            place = 0
            for block in _blocks_in(batches):
                pieces = to_pieces(block)
                parts = pa.array(np.full(len(pieces), block.position[0], np.int64))
                places = pa.array(place + np.arange(len(pieces)))
                yield pa.record_batch([parts, places, pieces], ["part", "place", "piece"])
                place += len(pieces)

        def apply(batches: Batches) -> Iterator[pa.RecordBatch]:
            yield pa.record_batch([pa.array([pack(function(decode(batches)))])], ["result"])

        numbered = self._store.frame.mapInArrow(number, f"part long, place long, {PIECES}")
        ordered = numbered.repartition(1).sortWithinPartitions("part", "place")
        self.usage.passes += 1
        return unpack(self._collect(ordered.mapInArrow(apply, "result binary"))[0])

    def spread(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        def apply(batches: Batches) -> Iterator[pa.RecordBatch]:
            for number in (number for batch in batches for number in batch.column(0).to_pylist()):
                yield pa.record_batch([pa.array([pack((number, function(items[number])))])], ["result"])

        numbers = self.pieces.sparkSession.range(0, len(items), 1, len(items))
        results = dict(map(unpack, self._collect(numbers.mapInArrow(apply, "result binary"))))
        return [results[number] for number in range(len(items))]

    @staticmethod
    def _collect(results: DataFrame) -> list[bytes]:
        with unwrapping_input_errors():
            return [row["result"] for row in results.collect()]


def _as_tables(batches: Batches) -> Iterator[pa.Table]:
    return (pa.Table.from_batches([batch]) for batch in batches)
