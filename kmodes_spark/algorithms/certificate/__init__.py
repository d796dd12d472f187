"""A proved lower bound on the optimum. `docs/guarantees.md` has the proofs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kmodes_spark.algorithms.certificate.budget import QUICK, THOROUGH, Budget
from kmodes_spark.algorithms.certificate.counting import counting_task, plan_measured_groups, plan_sets
from kmodes_spark.algorithms.certificate.features import Coder, unmatched_weights
from kmodes_spark.algorithms.certificate.groups import count_task, plan_groups
from kmodes_spark.algorithms.certificate.proof import Proof
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.core.engine import Task, together

_MARGIN = 1e-12  # for floating point, in sums of costs that are not negative
_SETTLED = 1e-9  # a bound this near the cost leaves nothing to prove

Pass = Callable[[Task[Any]], Any]


def lower_bounds(
    table: Table, clusterings: Sequence[Clustering], thorough: bool, run: Pass | None = None
) -> list[Any]:
    """A bound for each clustering's k, in the type of its cost: one pass at most, and two if `thorough`.

    `run` makes those passes in place of the table's engine.
    """
    plain = table.space.counts_mismatches
    bounds: list[float] = [
        max(simple_bound(table, len(each.centers)), _half_of_best_medoids(each)) if plain else 0
        for each in clusterings
    ]
    goals = [each.cost * (1 if plain else 1 - _SETTLED) for each in clusterings]
    for budget in (QUICK, THOROUGH) if thorough else (QUICK,):
        if unproved := [number for number, goal in enumerate(goals) if bounds[number] < goal]:
            proofs = _proofs(
                table,
                [clusterings[n] for n in unproved],
                budget.shared(len(clusterings)),
                run or table.engine.run,
            )
            for number, proof in zip(unproved, proofs, strict=True):
                bounds[number] = proof.best(bounds[number], goals[number])
    return [int(each) if plain else float(each) * (1 - _MARGIN) for each in bounds]


def simple_bound(table: Table, k: int) -> int:
    """For a plain space. It needs no pass and no solution."""
    weights = table.space.column_weights.astype(np.int64)
    # At most k distinct rows are centres; every other one differs from its centre somewhere.
    others = int(np.sort(table.sample.rows.weights)[:-k].sum()) * int(weights.min())
    return max(others, int(unmatched_weights(table, k) @ weights))


def _half_of_best_medoids(clustering: Clustering) -> int:
    medoids = clustering.medoids
    return -(-medoids.cost // 2) if medoids and medoids.guarantee == 2 else 0


def _proofs(table: Table, clusterings: Sequence[Clustering], budget: Budget, run: Pass) -> list[Proof]:
    """Count what all the proofs need, in one pass."""
    coder = Coder.of(table)
    sets, measured = plan_sets(table, coder, budget), plan_measured_groups(table, coder, budget)
    plans = [plan_groups(table, each, budget.cells) for each in clusterings]
    tasks: list[Task[Any]] = [counting_task(coder, sets, measured)]
    tasks += [count_task(table.space, groups) for groups in plans]
    # With nothing to count, any rows give the same empty counts.
    on_sample = table.sample.complete or not (coder.cuts or sets or any(plans))
    counts, *grids = together(tasks).apply(table.sample.block) if on_sample else run(together(tasks))
    return [
        Proof(table, clustering, budget, coder, counts, groups, cells)
        for clustering, groups, cells in zip(clusterings, plans, grids, strict=True)
    ]
