"""The default algorithm: k-median by swaps, then from the medoids to modes, medians or means.

Passes over the table are dear and work on the sample is cheap. So each step searches on the sample, and
each pass carries many candidates, and every k of a range, at once.

The steps are `local_search.py` for the medoids, `iterated_search.py` for centres on the sample, and
`alternation.py` to refine them on all rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers import policy
from kmodes_spark.algorithms.centers.alternation import Rules, alternate
from kmodes_spark.algorithms.centers.iterated_search import Effort, search_centers, try_far_rows
from kmodes_spark.algorithms.centers.local_search import (
    best_swap,
    every_row,
    full_scan_is_cheap,
    local_search,
    one_scan,
    some_rows,
    swap_costs,
)
from kmodes_spark.algorithms.problem import Clustering, Medoids, Table
from kmodes_spark.algorithms.sampling import as_sample, rows_by_distance, subsample_size
from kmodes_spark.algorithms.starts import choose_start
from kmodes_spark.core.engine import together

_CANDIDATES_ON_ALL_ROWS = 200
_FEW_CANDIDATES = 32
_ROWS_WORTH_A_FAR_LOOK = 1024  # with fewer, the search's own draws reach every row


def find_medoids(table: Table, ks: Sequence[int], init: str, candidates: str) -> list[Medoids]:
    """Find medoids for each k. They earn factor 10 only after a scan of all rows found no better swap.

    `candidates` is "all", "some", or "auto" for all where that is cheap.
    """
    sample = table.sample

    def is_complete(k: int) -> bool:
        return candidates == "all" or (candidates == "auto" and full_scan_is_cheap(sample, k))

    def start_for(k: int) -> Array:
        small = sample.thinned(subsample_size(k))
        start = choose_start(init, table, small, k, table.random(0, k))
        if is_complete(k) and small is sample:
            return start
        return one_scan(some_rows(small, _FEW_CANDIDATES if candidates == "some" else None), start).centers

    def stable_from(k: int) -> Medoids:
        stable = local_search(every_row(table, k), starts[k])
        return Medoids(stable.centers, stable.cost, 10 if table.all_levels_listed else None)

    starts = {k: start_for(k) for k in ks}
    complete = list(filter(is_complete, ks))
    on_the_driver = all(full_scan_is_cheap(sample, k) for k in complete)
    stable = table.on_driver(stable_from, complete) if on_the_driver else map(stable_from, complete)
    by_k = dict(zip(complete, stable, strict=True))
    if sampled := {k: starts[k] for k in ks if k not in by_k}:
        by_k |= _priced_on_all_rows(table, sampled, len(ks))
    return [by_k[k] for k in ks]


def _priced_on_all_rows(table: Table, sampled: dict[int, Array], ks: int) -> dict[int, Medoids]:
    """Price medoids in one pass, and try further candidates. A medoid swapped for itself changes nothing."""
    work = (table.space.features + 16) / table.space.pair_work  # 1 where mismatches are counted
    others = table.sample.candidates[-(int(_CANDIDATES_ON_ALL_ROWS * work**2) // ks + 1) :]
    batches = {k: np.concatenate([medoids[:1], others]) for k, medoids in sampled.items()}
    costs = table.fastest_engine.run(together([swap_costs(sampled[k], batches[k]) for k in sampled]))
    best = {k: best_swap(sampled[k], batches[k], cost) for k, cost in zip(sampled, costs, strict=True)}
    return {k: Medoids(each.centers, each.cost, None) for k, each in best.items()}


def find_modes(table: Table, medoids: Sequence[Medoids], effort: Effort, max_passes: int) -> list[Clustering]:
    """Find centres for each set of medoids. They never cost more than those, so they keep the guarantee."""
    kept = policy.solutions_to_refine(table)
    pools = []
    for start in medoids:
        solutions = search_centers(table, start.centers, effort)
        pools.append([solution.centers for solution in solutions[:kept]])

    if len(table.sample) > _ROWS_WORTH_A_FAR_LOOK or not table.sample.complete:
        draws = table.fastest_engine.run(together([rows_by_distance(table.seed, pool[0]) for pool in pools]))

        def widened(number: int) -> list[Array]:
            pool = pools[number]
            if not (strata := draws[number]):
                return pool
            found = try_far_rows(table.sample, as_sample(table.space, strata.values()), pool[0])
            return [*pool, *found] if policy.affords_runners_up(table) else found

        pools = table.on_driver(widened, range(len(pools)), max(len(pool[0]) for pool in pools))

    results = alternate(table, pools, Rules(max_passes))
    for number, start in enumerate(medoids):
        if results[number].cost > Fraction(table.space.unit) * start.cost:  # the sample misled the search
            again = alternate(table, [[start.centers]], Rules(max_passes))[0]
            results[number] = min(again, results[number], key=lambda result: result.cost)
    return [replace(result, medoids=start) for result, start in zip(results, medoids, strict=True)]
