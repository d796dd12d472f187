"""k-median by single swaps (Arya et al. 2004): replace a medoid by a row while that lowers the cost.

Medoids that no swap improves cost at most five times the best ones, in any metric.
"""

from __future__ import annotations

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers.candidates import Candidates
from kmodes_spark.algorithms.problem import Solution
from kmodes_spark.core.engine import Engine, Task

_SHORTLIST = 32


def local_search(candidates: Candidates, medoids: Array) -> Solution:
    """Swap until every candidate has been tried in vain against the same medoids."""
    current = priced(candidates.engine, medoids)
    last_change = None  # the batch that last changed the medoids
    while True:
        for number, batch in enumerate(candidates.batches()):
            swapped = swap_in(candidates.engine, current, batch)
            if swapped.cost < current.cost:
                current, last_change = swapped, number
            elif number == last_change:
                return current
        if last_change is None:
            return current


def one_sweep(candidates: Candidates, medoids: Array) -> Solution:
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
    """The (candidates, k) costs of all swaps."""
    return Task(lambda block: block.swap_costs(medoids, batch), np.add)


def priced(engine: Engine, medoids: Array) -> Solution:
    return Solution(medoids, engine.run(Task(lambda block: block.cost(medoids), int.__add__)))
