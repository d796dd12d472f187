"""A proved lower bound on the k-modes optimum. `docs/guarantees.md` has the proofs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate import whole
from kmodes_spark.algorithms.certificate.grid import Grid
from kmodes_spark.algorithms.certificate.groups import Group, count_task, plan_groups, single_column_optima
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.engine import in_threads, together


@dataclass(frozen=True)
class Budget:
    cells: int  # combinations in all groups together
    work: float  # about processor cycles
    most_steps: int


QUICK = Budget(cells=2**19, work=6e8, most_steps=70)  # about half a second, of the one that it may add
THOROUGH = Budget(cells=2**23, work=1e11, most_steps=600)
_FEWEST_STEPS = 20


def lower_bounds(table: Table, clusterings: Sequence[Clustering], thorough: bool) -> list[int]:
    """A bound for each clustering's k: one pass at most, and one more if `thorough`."""
    share = min(1, 2 / len(clusterings))
    bounds = [_simple_bound(table, each) for each in clusterings]
    for budget in (QUICK, THOROUGH) if thorough else (QUICK,):
        open_cases = [number for number, each in enumerate(clusterings) if bounds[number] < each.cost]
        if budget is THOROUGH and whole.applies_to(table):
            for number in open_cases:
                bounds[number] = max(bounds[number], whole.whole_table_bound(table, clusterings[number]))
            open_cases = [number for number in open_cases if bounds[number] < clusterings[number].cost]
        scaled = Budget(int(budget.cells * share), budget.work * share, budget.most_steps)
        found = _group_bounds(
            table, [clusterings[number] for number in open_cases], scaled, budget is THOROUGH
        )
        for number, bound in zip(open_cases, found, strict=True):
            bounds[number] = max(bounds[number], bound)
    return bounds


def _simple_bound(table: Table, clustering: Clustering) -> int:
    k = len(clustering.centers)
    # At most k distinct rows are centres; every other one differs from its centre somewhere.
    others = int(np.sort(table.sample.rows.weights)[:-k].sum()) * int(table.space.column_weights.min())
    medoids = clustering.medoids
    half_of_best_medoids = -(-medoids.cost // 2) if medoids and medoids.guarantee == 2 else 0
    return max(others, half_of_best_medoids, int(single_column_optima(table, k).sum()))


def _group_bounds(
    table: Table, clusterings: Sequence[Clustering], budget: Budget, verbose: bool
) -> list[int]:
    plans = [plan_groups(table, each, budget.cells) for each in clusterings]
    tasks = [count_task(table.space, groups) for groups in plans if groups]
    counts = iter(table.fastest_engine.run(together(tasks)) if tasks else [])
    return [
        _sum_over_groups(table, each.centers, groups, next(counts), budget, verbose) if groups else 0
        for each, groups in zip(clusterings, plans, strict=True)
    ]


def _sum_over_groups(
    table: Table, centers: Array, groups: Sequence[Group], counts: Array, budget: Budget, verbose: bool
) -> int:
    alone = single_column_optima(table, len(centers))
    parts = np.split(counts, np.cumsum([group.cells for group in groups])[:-1])
    grids = [
        Grid(part.reshape(group.shape), table.space.column_weights[list(group.columns)], len(centers))
        for group, part in zip(groups, parts, strict=True)
    ]
    works = [grid.step_work(group.project(centers)) for grid, group in zip(grids, groups, strict=True)]
    steps = int(np.clip(budget.work / sum(works), _FEWEST_STEPS, budget.most_steps))

    def improvement(number: int) -> int:
        group = groups[number]
        bound = grids[number].bound(group.project(centers), steps)
        if verbose:
            table.progress.show(f"Bounded group {number + 1} of {len(groups)}")
        return max(0, bound - int(alone[list(group.columns)].sum()))

    largest_first = np.argsort(works)[::-1].tolist()
    return int(alone.sum()) + sum(in_threads(improvement, largest_first, table.threads))
