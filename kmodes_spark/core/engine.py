"""The seam between the algorithms and where the rows live, and its implementation in memory."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import pyarrow as pa

from kmodes_spark.cautions import Caution

Item = TypeVar("Item")
Result = TypeVar("Result")

NO_NUMBA = Caution(
    "no-numba",
    "Some executors cannot import numba 0.61 or later, and use NumPy: the same result, more slowly.",
)


@dataclass(frozen=True)
class Task(Generic[Result]):
    """A function of one block, and how to merge two of its results.

    `merge` is associative and commutative. It may modify and return its first argument.
    """

    apply: Callable[[Any], Result]
    merge: Callable[[Result, Result], Result]

    def over(self, blocks: Iterable[Any]) -> Result:
        return functools.reduce(self.merge, map(self.apply, blocks))


def together(tasks: Sequence[Task[Any]]) -> Task[list[Any]]:
    """Join several tasks into one, so that they share a pass."""
    return Task(
        lambda block: [task.apply(block) for task in tasks],
        lambda one, other: [task.merge(a, b) for task, a, b in zip(tasks, one, other, strict=True)],
    )


@dataclass
class Usage:
    """Shared by an engine and those derived from it."""

    passes: int = 0
    numba_missing: bool = False


class Engine(Protocol):
    @property
    def usage(self) -> Usage:
        """Counts that a report needs."""

    def run(self, task: Task[Result]) -> Result:
        """Make one pass: apply the task to every block and merge the results."""

    def transformed(self, function: Callable[[Any], Any]) -> Engine:
        """Make an engine whose blocks are `function` of these."""

    def summed_by_level(self, function: Callable[[Any], pa.Table]) -> Engine:
        """Make an engine over tables of (column, level, weight) that hold each level of a column once."""

    def in_order(self, function: Callable[[Iterator[Any]], Result]) -> Result:
        """Give all blocks to one call, in file order, for work that is sequential by definition."""

    def spread(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Compute `function` of each item in parallel. The blocks play no part."""


class Waiting(Generic[Result]):
    """A task that shares the next pass made through `run`, or else gets one of its own."""

    def __init__(self, engine: Engine, task: Task[Result]) -> None:
        self._engine = engine
        self._task = task
        self._done = list[Result]()

    def run(self, other: Task[Item]) -> Item:
        """Run `other`, and the waiting task with it if that has not run yet."""
        tasks: list[Task[Any]] = [other] if self._done else [other, self._task]
        result, *waited_for = self._engine.run(together(tasks))
        self._done += waited_for
        return result

    def result(self) -> Result:
        return self._done[0] if self._done else self._engine.run(self._task)


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class MemoryEngine:
    """Blocks in a list, worked on by threads."""

    def __init__(self, blocks: Sequence[Any], threads: int = 1, usage: Usage | None = None) -> None:
        self.blocks = blocks
        self.threads = threads
        self.usage = usage or Usage()

    def run(self, task: Task[Result]) -> Result:
        self.usage.passes += 1
        shares = [self.blocks[i :: self.threads] for i in range(min(self.threads, len(self.blocks)))]
        return functools.reduce(task.merge, self.spread(task.over, shares))

    def transformed(self, function: Callable[[Any], Any]) -> Engine:
        return MemoryEngine(self.spread(function, self.blocks), self.threads, self.usage)

    def summed_by_level(self, function: Callable[[Any], pa.Table]) -> Engine:
        table = pa.concat_tables(self.spread(function, self.blocks))
        sums = table.group_by(["column", "level"]).aggregate([("weight", "sum")])
        named = sums.select(["column", "level", "weight_sum"]).rename_columns(table.column_names)
        return MemoryEngine([named], self.threads, self.usage)

    def in_order(self, function: Callable[[Iterator[Any]], Result]) -> Result:
        self.usage.passes += 1
        return function(iter(self.blocks))

    def spread(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        return in_threads(function, items, self.threads)
