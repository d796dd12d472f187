"""The k-modes loop over all rows: assign each row to its nearest centre, move each centre to its mode.

It runs several solutions at once, so that they share their passes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers.better_centers import best_centers, moves_of_tied_rows, with_far_rows
from kmodes_spark.algorithms.centers.counts import Counted, count_in_one_pass
from kmodes_spark.algorithms.problem import Clustering, Table, in_value_order

_KEPT = 2  # solutions of one pool that go on to the next pass
# Means and medians of a large table creep on for many passes. A relative gain below this ends them.
_WORTH_A_PASS = 3e-4


@dataclass(frozen=True)
class Rules:
    max_passes: int  # 1 only counts
    keep_numbers: bool = False  # otherwise centres are numbered in order of their values
    use_ties: bool = True  # also try changes that move tied rows


def alternate(table: Table, pools: Sequence[Sequence[Array]], rules: Rules) -> list[Clustering]:
    """The best solution that each pool of starts leads to."""
    runs = [_Run(table, rules, list(starts)) for starts in pools]
    while unfinished := [run for run in runs if run.pending]:
        counted = count_in_one_pass(table, [run.numbered() for run in unfinished])
        for run, solutions in zip(unfinished, counted, strict=True):
            run.advance(sorted(solutions, key=lambda each: each.cost))
    return [run.result() for run in runs]


def _next_centers(table: Table, counted: Counted, rules: Rules) -> list[Array]:
    """Solutions to count next. The first is sure to cost no more."""
    if len(empty := counted.empty()):
        moved = with_far_rows(table, counted.centers, empty)
        if not np.array_equal(moved, counted.centers):
            return [moved]
    if not np.array_equal(moved := best_centers(table.space, counted), counted.centers):
        return [moved]
    return moves_of_tied_rows(table.space, counted) if rules.use_ties else []


@dataclass
class _Run:
    """The solutions that descend from one pool, and the best so far."""

    table: Table
    rules: Rules
    pending: list[Array]
    best: Counted | None = None
    converged: bool = False
    history: list[float] = field(default_factory=list)

    def numbered(self) -> list[Array]:
        return self.pending if self.rules.keep_numbers else list(map(in_value_order, self.pending))

    def advance(self, ranked: Sequence[Counted]) -> None:
        table, earlier = self.table, self.best
        if earlier is None or len(earlier.empty()) or self._is_better(ranked[0], earlier):
            self.best = ranked[0]
        assert self.best is not None
        self.history.append(self.best.cost)
        kept = ranked[: _KEPT if table.space.counts_mismatches or table.sample.complete else 1]
        successors = [_next_centers(table, each, self.rules) for each in kept]
        self.converged = self.best is not ranked[0] or not successors[0] or self._creeps()
        if len(self.history) < self.rules.max_passes and (
            table.space.counts_mismatches or not self.converged
        ):
            self.pending = [centers for each in successors for centers in each]
        else:  # only to fill an empty cluster
            empty = self.best.empty()
            filled = with_far_rows(table, self.best.centers, empty) if len(empty) else self.best.centers
            self.pending = [] if np.array_equal(filled, self.best.centers) else [filled]

    def _is_better(self, new: Counted, earlier: Counted) -> bool:
        """A number may move between two medians at no gain, on its way to the lower one."""
        return new.cost < earlier.cost or (
            new.cost == earlier.cost and not self.table.space.counts_mismatches
        )

    def _creeps(self) -> bool:
        if self.table.sample.complete or not len(self.table.space.axes) or len(self.history) < 2:
            return False
        return self.history[-2] - self.history[-1] < _WORTH_A_PASS * self.history[-1]

    def result(self) -> Clustering:
        best, history = self.best, tuple(self.history)
        assert best is not None
        members = best.members.astype(np.int64, copy=False)
        return Clustering(
            centers=best.centers,
            counts=members,
            weights=best.weights,
            iterations=len(history),
            converged=self.converged,
            cost=best.cost,
            history=history,
        )
