"""k-median by single swaps (Arya et al. 2004): replace a medoid by a row while that lowers the cost.

Medoids that no swap improves cost at most five times the best ones, in any metric.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.problem import Solution, Table
from kmodes_spark.algorithms.sampling import Sample, lowest_rows
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.engine import Engine, MemoryEngine, Task

_SHORTLIST = 32
_CHEAP_SCAN = 6e10  # cell comparisons: about a second of one core
_SAMPLED_CANDIDATES = 1024
_BATCH_IN_MEMORY = 512
_BATCH_IN_A_PASS = 4096


def local_search(candidates: Candidates, medoids: Array) -> Solution:
    """Swap until every candidate has been tried in vain against the same medoids."""
    current = priced(candidates.engine, medoids)
    last_change = None  # the batch that last changed the medoids
    while True:
        for number, batch in enumerate(candidates.batches()):
            swapped = swap_in(candidates.engine, current, batch)
            if swapped.cost < current.cost:
                current = swapped
                last_change = number
            elif number == last_change:
                return current
        if last_change is None:
            return current


def one_scan(candidates: Candidates, medoids: Array) -> Solution:
    """Try each candidate once. This proves nothing."""
    current = priced(candidates.engine, medoids)
    for batch in candidates.batches():
        current = swap_in(candidates.engine, current, batch)
    return current


def swap_in(engine: Engine, current: Solution, batch: Array) -> Solution:
    """Make the best swap with a row of `batch`, then look again at the best of the others that helped."""
    while len(batch):
        costs = engine.run(swap_costs(current.centers, batch))
        lowest = costs.min(axis=1)
        helpful = np.argsort(lowest, kind="stable")[: np.count_nonzero(lowest < current.cost)]
        if len(helpful):
            current = best_swap(current.centers, batch, costs)
        batch = batch[helpful[1 : _SHORTLIST + 1]]
    return current


def best_swap(medoids: Array, batch: Array, costs: Array) -> Solution:
    candidate, slot = np.unravel_index(costs.argmin(), costs.shape)
    swapped = medoids.copy()
    swapped[slot] = batch[candidate]
    return Solution(swapped, int(costs.min()))


def swap_costs(medoids: Array, batch: Array) -> Task[Array]:
    """Make the task that prices every swap. It gives (candidates, k) costs."""
    return Task(lambda block: block.swap_costs(medoids, batch), np.add)


def priced(engine: Engine, medoids: Array) -> Solution:
    return Solution(medoids, engine.run(Task(lambda block: block.cost(medoids), int.__add__)))


@dataclass(frozen=True)
class Candidates:
    """The rows that a swap search tries as medoids, in batches, and the rows on which it prices them."""

    engine: Engine
    batches: Callable[[], Iterator[Array]]  # the same ones each time


def full_scan_is_cheap(sample: Sample, k: int) -> bool:
    """Whether the driver can soon try every distinct row."""
    rows = len(sample)
    return sample.complete and rows * (rows + 2 * k * (k + 100)) * sample.space.pair_work <= _CHEAP_SCAN


def some_rows(sample: Sample, count: int | None = None) -> Candidates:
    """Take some rows of `sample` as candidates, priced on `sample` alone."""
    rows = sample.candidates[: count or _SAMPLED_CANDIDATES]
    return Candidates(MemoryEngine([sample.block]), partial(_in_batches, rows, _BATCH_IN_MEMORY // 2))


def every_row(table: Table, k: int) -> Candidates:
    """Take every distinct row as a candidate, priced on all rows."""
    if full_scan_is_cheap(table.sample, k):
        return Candidates(_in_threads(table), partial(_in_batches, table.sample.candidates, _BATCH_IN_MEMORY))

    def batches() -> Iterator[Array]:
        for number, batch in enumerate(_from_the_table(table)):
            yield batch
            table.progress.show(f"Tried batch {number + 1} of the candidates")

    return Candidates(table.engine, batches)


def _in_batches(rows: Array, size: int) -> Iterator[Array]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


def _in_threads(table: Table) -> Engine:
    sample = table.sample
    parts = min(table.threads, len(sample) // 4096)
    if parts < 2:
        return MemoryEngine([sample.block])
    codes = np.array_split(sample.rows.codes, parts)
    weights = np.array_split(sample.rows.weights, parts)
    return MemoryEngine([Block.of(sample.space, *piece) for piece in zip(codes, weights, strict=True)], parts)


def _from_the_table(table: Table) -> Iterator[Array]:
    """Yield all distinct rows in batches, in order of hash."""
    if table.sample.complete:
        yield from _in_batches(table.sample.candidates, _BATCH_IN_A_PASS)
        return
    last = -1
    while len(batch := lowest_rows(table.engine, table.seed, _BATCH_IN_A_PASS, above=last)):
        yield table.space.as_centers(batch.codes)
        last = int(batch.hashes[-1])
