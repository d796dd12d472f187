"""The default algorithm: k-median by swaps, then from the medoids to modes.

Passes over the table are dear and work on the sample is cheap. So each step searches on the sample, and
each pass carries many candidates, and every k of a range, at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms import swaps
from kmodes_spark.algorithms.modes import Effort, scout_rows, search_modes, try_far_rows
from kmodes_spark.algorithms.problem import Clustering, Medoids, Table
from kmodes_spark.algorithms.refinement import Rules, refine
from kmodes_spark.algorithms.sampling import as_sample, rows_by_distance
from kmodes_spark.algorithms.starts import choose_start
from kmodes_spark.engine import together

_CANDIDATES_ON_ALL_ROWS = 200
_SOLUTIONS_ON_ALL_ROWS = 3
_ROWS_WORTH_A_FAR_LOOK = 1024  # with fewer, the search's own draws reach every row


def find_medoids(table: Table, ks: Sequence[int], init: str, all_candidates: bool) -> list[Medoids]:
    """Medoids for each k. They earn factor 10 only after a complete sweep found no better swap."""
    sample, found, sampled = table.sample, {}, {}
    for k in ks:
        small = sample.thinned(scout_rows(k))
        start = choose_start(init, table, small, k, table.random(0, k))
        if all_candidates or swaps.sweep_is_cheap(sample, k):
            stable = swaps.sweep_until_stable(
                table, start if small is sample else swaps.swap_on_sample(small, start)
            )
            found[k] = Medoids(stable.centers, stable.cost, 10 if table.all_levels_listed else None)
        else:
            sampled[k] = swaps.swap_on_sample(small, start)

    if sampled:
        # One pass prices further candidates on all rows. Swapping a medoid for itself keeps the solution.
        others = sample.candidates[-(_CANDIDATES_ON_ALL_ROWS // len(ks) + 1) :]
        candidates = {k: np.concatenate([medoids[:1], others]) for k, medoids in sampled.items()}
        costs = table.fastest_engine.run(
            together([swaps.swap_task(sampled[k], candidates[k]) for k in sampled])
        )
        for k, cost in zip(sampled, costs, strict=True):
            best = swaps.best_swap(sampled[k], candidates[k], cost)
            found[k] = Medoids(best.centers, best.cost, None)
    return [found[k] for k in ks]


def find_modes(table: Table, medoids: Sequence[Medoids], effort: Effort, max_passes: int) -> list[Clustering]:
    """Modes for each set of medoids. They never cost more than the medoids, so they keep the guarantee."""
    races: list[list[Array]] = []
    for each in medoids:
        solutions = search_modes(table, each.centers, effort)
        kept = 1 if table.sample.complete else _SOLUTIONS_ON_ALL_ROWS
        races.append([solution.centers for solution in solutions[:kept]])

    if len(table.sample) > _ROWS_WORTH_A_FAR_LOOK or not table.sample.complete:
        draws = table.fastest_engine.run(together([rows_by_distance(table.seed, race[0]) for race in races]))
        for race, strata in zip(races, draws, strict=True):
            if strata:
                race += try_far_rows(table.sample, as_sample(table.space, list(strata.values())), race[0])

    results = refine(table, races, Rules(max_passes))
    for number, each in enumerate(medoids):
        if results[number].cost > each.cost:  # the sample misled the search
            results[number] = refine(table, [[each.centers]], Rules(max_passes))[0]
    return [replace(result, medoids=each) for result, each in zip(results, medoids, strict=True)]
