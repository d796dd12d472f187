"""A proved lower bound on the optimum, for each k.

Each method bounds some disjoint groups of features. A split of the features gives the sum of its groups'
bounds and of those of the other features alone, and the best split is reported.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.budget import QUICK, THOROUGH, Budget
from kmodes_spark.algorithms.certificate.counting import (
    Buckets,
    Counts,
    counting_task,
    is_searchable,
    plan_measured_groups,
    plan_sets,
)
from kmodes_spark.algorithms.certificate.features import Coder, Feature, single_optima, unmatched_weights
from kmodes_spark.algorithms.certificate.grid import Grid, Group, count_task, plan_groups
from kmodes_spark.algorithms.certificate.search import half_of_medoids
from kmodes_spark.algorithms.certificate.spectral import spectral_bound
from kmodes_spark.algorithms.certificate.splitting import (
    SearchGroup,
    Split,
    Splitter,
    numbers_in,
    options_of,
    search_features,
)
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.core.engine import Task, in_threads, together

_MARGIN = 1e-12  # for floating point, in sums of costs that are not negative
_SETTLED = 1e-9  # a bound this near the cost leaves nothing to prove

Pass = Callable[[Task[Any]], Any]
_FEWEST_STEPS = 20
_CLEAR_LEAD = 1.05  # over what the grids promise, which is only an estimate
_NEAR = 0.98  # of the cost: several grids seldom get nearer
_SPECTRAL_LIMIT = 0.93  # of the cost: the spectral bound seldom gets nearer


def lower_bounds(
    table: Table, clusterings: Sequence[Clustering], thorough: bool, run: Pass | None = None
) -> list[Any]:
    """Prove a bound for each clustering's k, in the type of its cost: one pass at most, or two if `thorough`.

    `run` makes those passes in place of the table's engine.
    """
    bounds: list[float] = [0] * len(clusterings)
    if table.space.counts_mismatches:
        bounds = [
            max(simple_bound(table, len(one.centers)), _half_of_best_medoids(one)) for one in clusterings
        ]
    is_exact = table.space.has_exact_costs
    goals = [clustering.cost if is_exact else clustering.cost * (1 - _SETTLED) for clustering in clusterings]
    budgets = [QUICK, THOROUGH] if thorough else [QUICK]
    for budget in budgets:
        if unproved := [number for number, goal in enumerate(goals) if bounds[number] < goal]:
            remaining = [clusterings[number] for number in unproved]
            proofs = _proofs(table, remaining, budget.shared(len(clusterings)), run or table.engine.run)
            for number, proof in zip(unproved, proofs, strict=True):
                bounds[number] = proof.best(bounds[number], goals[number])
    return [int(bound) if is_exact else float(bound) * (1 - _MARGIN) for bound in bounds]


def simple_bound(table: Table, k: int) -> int:
    """Bound the cost of k centres where mismatches are counted. It needs no pass and no solution."""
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
    sets = plan_sets(table, coder, budget)
    measured = plan_measured_groups(table, coder, budget)
    plans = [plan_groups(table, each, budget.cells) for each in clusterings]
    tasks: list[Task[Any]] = [counting_task(coder, sets, measured)]
    tasks += [count_task(table.space, groups) for groups in plans]
    # With nothing to count, any rows give the same empty counts.
    on_sample = table.sample.complete or not (coder.cuts or sets or any(plans))
    counts, *grids = together(tasks).apply(table.sample.block) if on_sample else run(together(tasks))
    return [
        Proof(
            table=table,
            clustering=clustering,
            budget=budget,
            coder=coder,
            counts=counts,
            groups=groups,
            cells=cells,
        )
        for clustering, groups, cells in zip(clusterings, plans, grids, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Proof:
    """The methods named `_by_...` return how much their groups add to the bounds of their features alone."""

    table: Table
    clustering: Clustering
    budget: Budget
    coder: Coder
    counts: Counts
    groups: Sequence[Group]
    cells: Array  # the groups' counts

    def best(self, known: float, goal: float) -> float:
        """Prove the best bound that the budget allows: at least `known`, and stopping at `goal`."""
        table = self.table
        budget = self.budget
        alone = float(self._alone.sum())
        if not budget.exhaustive and self._one_grid_covers_all():
            return max(known, alone + self._by_grids())
        split, promise_of_grids = self._split() if alone < goal else ([], 0)
        best = max(known, alone + self._by_search(split))
        by_grids = 0.0
        outdone = split and best >= min(_CLEAR_LEAD * (alone + promise_of_grids), _NEAR * goal)
        if best < goal and (budget.exhaustive or not outdone):
            by_grids = self._by_grids()
            best = max(best, alone + by_grids + self._by_search(self._measured_groups()))
        if best < goal * (1 if budget.exhaustive else _SPECTRAL_LIMIT):
            apart = all(j in self.coder.cuts for each in self.counts.sets for j in each)
            others = alone + (by_grids if apart else 0)
            best = max(best, others + self._by_spectra(best - others))
        if best < goal / 2 and table.sample.complete and len(table.sample) <= budget.medoid_rows:
            best = max(best, self._whole(half_of_medoids(table, self.clustering.centers, budget)))
        return best

    @cached_property
    def _alone(self) -> Array:
        return single_optima(self.table, self.counts.intervals, len(self.clustering.centers))

    @cached_property
    def _centers(self) -> Array:
        return self.coder.codes(self.clustering.centers)

    def _whole(self, bound: float) -> float:
        """Round a bound up where every cost is a whole number."""
        return math.ceil(bound) if self.table.space.has_exact_costs else bound

    def _added(self, features: Sequence[Feature], bound: float) -> float:
        return max(0, self._whole(bound) - self._alone[[each.number for each in features]].sum())

    def _features(self, buckets: Buckets) -> list[Feature]:
        return [self.coder.feature(j, levels, self.counts.intervals) for j, levels in buckets.items()]

    def _show(self, method: str, number: int, count: int) -> None:
        if self.budget.exhaustive:
            self.table.progress.show(f"Bounding group {number + 1} of {count} by {method}")

    def _one_grid_covers_all(self) -> bool:
        """Whether one grid holds every feature that varies. Then no other method has much to add."""
        if len(self.groups) != 1 or self.coder.cuts or not self.groups[0].faithful:
            return False
        others = np.delete(unmatched_weights(self.table, 1), self.groups[0].columns)
        return not others.any()

    def _split(self) -> tuple[Split, float]:
        """Choose groups for the search, or none if the grids promise more. Also returns that promise."""
        table = self.table
        budget = self.budget
        if not is_searchable(table, budget):
            return [], 0
        features = search_features(table, self.clustering, self.coder, self.counts.intervals)
        splitter = Splitter(table, self.coder, features, self._centers, self._alone, budget)
        if not (split := splitter.best()):
            return [], 0
        promise = splitter.promise([group.columns for group in self.groups])
        beaten = len(split) > 1 and not budget.exhaustive and splitter.promise(numbers_in(split)) < promise
        return [] if beaten else split, promise

    def _measured_groups(self) -> Split:
        groups = []
        for buckets, cells in zip(self.counts.groups, self.counts.cells, strict=True):
            features = self._features(buckets)
            group = SearchGroup(
                features, np.argwhere(cells), cells[cells > 0], options_of(features, self._centers)
            )
            groups.append((group, self.budget.search_work / len(self.counts.groups)))
        return groups

    def _by_search(self, split: Split) -> float:
        def searched(group: SearchGroup, work: float) -> float:
            whole = self.table.space.has_exact_costs
            divisible = len(group.features) > 3
            if (bound := group.search().bound(self.budget, work, whole, may_decline=divisible)) is None:
                return sum(searched(half, work / 3) for half in group.halves())
            return self._added(group.features, bound)

        def added(number: int) -> float:
            self._show("branch and bound", number, len(split))
            return searched(*split[number])

        return sum(in_threads(added, range(len(split)), self.table.threads))

    def _by_grids(self) -> float:
        if not self.groups:
            return 0
        groups = self.groups
        centers = self.clustering.centers
        budget = self.budget
        unmatched = unmatched_weights(self.table, len(centers))
        parts = np.split(self.cells, np.cumsum([group.cells for group in groups])[:-1])
        grids = [
            Grid(part.reshape(group.shape), group.steps, len(centers), group.skips)
            for group, part in zip(groups, parts, strict=True)
        ]
        works = [grid.step_work(group.project(centers)) for grid, group in zip(grids, groups, strict=True)]
        steps = int(np.clip(budget.work / sum(works), _FEWEST_STEPS, budget.most_steps))

        def added(number: int) -> float:
            # What rounding takes from a weight is still bounded alone.
            group = groups[number]
            self._show("its grid", number, len(groups))
            bound = grids[number].bound(group.project(centers), steps)
            return group.unit * max(0, bound - int(unmatched[list(group.columns)] @ group.steps))

        return sum(in_threads(added, np.argsort(works)[::-1].tolist(), self.table.threads))

    def _by_spectra(self, to_beat: float) -> float:
        total = 0.0
        sets = self.counts.sets
        k = len(self.clustering.centers)
        # On one thread, the linear algebra rounds the same way whatever the number of cores.
        with _thread_pools().limit(limits=1, user_api="blas"):
            for number, (buckets, upper) in enumerate(zip(sets, self.counts.pairs, strict=True)):
                features = self._features(buckets)
                pairs = upper + np.triu(upper, 1).T
                least = self._alone[list(buckets)].sum() + (to_beat if len(sets) == 1 else 0)
                steps = max(5, self.budget.spectral_steps // len(sets))
                self._show("its spectrum", number, len(sets))
                bound = spectral_bound([each.costs for each in features], pairs, k, steps, least)
                total += self._added(features, bound)
        return total


@cache
def _thread_pools() -> Any:
    """Find the loaded libraries once: it takes longer than bounding a small table."""
    from threadpoolctl import ThreadpoolController  # executors import this module, and may not have it

    return ThreadpoolController()
