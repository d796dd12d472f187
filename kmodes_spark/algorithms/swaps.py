"""k-median by single swaps (Arya et al. 2004): replace a medoid by a row while that lowers the cost."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.climber import Solution
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.algorithms.sampling import Sample, lowest_rows
from kmodes_spark.blocks import Block
from kmodes_spark.engine import Engine, MemoryEngine, Task

_CHEAP_SWEEP = 6e10  # cell comparisons: about a second of one core
_SAMPLED_CANDIDATES = 1024
_CANDIDATES_IN_MEMORY = 512
_CANDIDATES_PER_PASS = 4096
_SHORTLIST = 32


def swap_task(medoids: Array, candidates: Array) -> Task[Array]:
    """The (candidates, k) costs of all swaps."""
    return Task(lambda block: block.swap_costs(medoids, candidates), np.add)


def best_swap(medoids: Array, candidates: Array, costs: Array) -> Solution:
    candidate, slot = np.unravel_index(costs.argmin(), costs.shape)
    swapped = medoids.copy()
    swapped[slot] = candidates[candidate]
    return Solution(swapped, int(costs.min()))


def _swap_in(engine: Engine, current: Solution, candidates: Array) -> Solution:
    """Make the best swap, then look again at the best of the other candidates that helped."""
    while len(candidates):
        costs = engine.run(swap_task(current.centers, candidates))
        lowest = costs.min(axis=1)
        helpful = np.argsort(lowest, kind="stable")[: np.count_nonzero(lowest < current.cost)]
        if len(helpful):
            current = best_swap(current.centers, candidates, costs)
        candidates = candidates[helpful[1 : _SHORTLIST + 1]]
    return current


def sweep_is_cheap(sample: Sample, k: int) -> bool:
    rows, columns = sample.rows.codes.shape
    return sample.complete and rows * (rows + 2 * k * (k + 100)) * (columns + 16) <= _CHEAP_SWEEP


def swap_on_sample(sample: Sample, start: Array) -> Array:
    """Medoids after one look at some rows of `sample`. This proves nothing."""
    current = Solution(start, sample.block.cost(start))
    engine = MemoryEngine([sample.block])
    for page in _pages(sample.candidates[:_SAMPLED_CANDIDATES], _CANDIDATES_IN_MEMORY // 2):
        current = _swap_in(engine, current, page)
    return current.centers


def sweep_until_stable(table: Table, start: Array) -> Solution:
    """Swap until every distinct row has been tried, over all rows, against the same medoids in vain."""
    on_driver = sweep_is_cheap(table.sample, len(start))
    engine = _sample_in_threads(table) if on_driver else table.engine
    current = Solution(start, engine.run(Task(lambda block: block.cost(start), int.__add__)))
    last_change = None  # the page that last changed the medoids
    while True:
        pages = _pages(table.sample.candidates, _CANDIDATES_IN_MEMORY) if on_driver else _all_rows(table)
        for number, page in enumerate(pages):
            swapped = _swap_in(engine, current, page)
            if swapped.cost < current.cost:
                current, last_change = swapped, number
            elif number == last_change:
                return current
            if not on_driver:
                table.progress.show(f"Tried page {number + 1} of the candidates")
        if last_change is None:
            return current


def _sample_in_threads(table: Table) -> Engine:
    sample = table.sample
    parts = min(table.threads, len(sample) // 4096)
    if parts < 2:
        return MemoryEngine([sample.block])
    pieces = zip(
        np.array_split(sample.rows.codes, parts), np.array_split(sample.rows.weights, parts), strict=True
    )
    return MemoryEngine([Block.of(sample.space, *piece) for piece in pieces], parts)


def _pages(rows: Array, size: int) -> Iterator[Array]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


def _all_rows(table: Table) -> Iterator[Array]:
    """Every distinct row, a page at a time, in order of hash."""
    if table.sample.complete:
        yield from _pages(table.sample.candidates, _CANDIDATES_PER_PASS)
        return
    last = -1
    while len(page := table.engine.run(lowest_rows(table.seed, _CANDIDATES_PER_PASS, above=last))):
        yield table.space.as_centers(page.codes)
        last = int(page.hashes[-1])
