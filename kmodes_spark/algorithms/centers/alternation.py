"""The k-modes loop over all rows: assign each row to its nearest centre, move each centre to its mode.

It runs several solutions at once, so that they share their passes. The loop comes first here, then what a
pass counts, and then how those counts give better centres.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers import policy
from kmodes_spark.algorithms.problem import Clustering, Table, in_value_order
from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.core.engine import Task, together
from kmodes_spark.core.exact_sums import exact_sums
from kmodes_spark.core.space import Space
from kmodes_spark.kernels.levels import count_type
from kmodes_spark.kernels.metric import BASE, SIDE
from kmodes_spark.kernels.numbers import count_offsets, sum_offsets

_KEPT = 2  # solutions of one pool that go on to the next pass
# Means and medians of a large table creep on for many passes. A relative gain below this ends them.
_WORTH_A_PASS = 3e-4
_COUNTS_PER_PASS = 2**22  # centres × levels
CELLS = 2 * SIDE + 1
_SETTLED = 1e-13  # a mean that moves by less than this share of its size only shows rounding


@dataclass(frozen=True)
class Rules:
    max_passes: int  # 1 only counts
    keep_numbers: bool = False  # otherwise centres are numbered in order of their values
    use_ties: bool = True  # also try changes that move tied rows


def alternate(table: Table, pools: Sequence[Sequence[Array]], rules: Rules) -> list[Clustering]:
    """Find the best solution that each pool of starts leads to."""
    lineages = [_Lineage(table, rules, list(starts)) for starts in pools]
    while unfinished := [lineage for lineage in lineages if lineage.pending]:
        counted = count_in_one_pass(table, [lineage.numbered() for lineage in unfinished])
        for lineage, solutions in zip(unfinished, counted, strict=True):
            lineage.advance(sorted(solutions, key=lambda each: each.cost))
    return [lineage.result() for lineage in lineages]


def _next_centers(table: Table, counted: Counted, rules: Rules) -> list[Array]:
    """Propose the solutions to count next. The first is sure to cost no more."""
    if len(empty := counted.empty()):
        moved = with_far_rows(table, counted.centers, empty)
        if not np.array_equal(moved, counted.centers):
            return [moved]
    if not np.array_equal(moved := best_centers(table.space, counted), counted.centers):
        return [moved]
    return moves_of_tied_rows(table.space, counted) if rules.use_ties else []


@dataclass
class _Lineage:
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
        """Take the counts of the pending solutions, cheapest first, and choose those of the next pass."""
        table = self.table
        if self.best is None or len(self.best.empty()) or self._is_better(ranked[0], self.best):
            self.best = ranked[0]
        self.history.append(self.best.cost)

        kept = _KEPT if policy.affords_runners_up(table) else 1
        successors = [_next_centers(table, counted, self.rules) for counted in ranked[:kept]]
        self.converged = self.best is not ranked[0] or not successors[0] or self._creeps()
        goes_on = not self.converged or policy.goes_on_after_convergence(table.space)
        if goes_on and len(self.history) < self.rules.max_passes:
            self.pending = [centers for proposed in successors for centers in proposed]
        else:  # only to fill an empty cluster
            empty = self.best.empty()
            filled = with_far_rows(table, self.best.centers, empty) if len(empty) else self.best.centers
            self.pending = [] if np.array_equal(filled, self.best.centers) else [filled]

    def _is_better(self, new: Counted, earlier: Counted) -> bool:
        if new.cost == earlier.cost:
            return policy.accepts_equal_cost(self.table.space)
        return new.cost < earlier.cost

    def _creeps(self) -> bool:
        if self.table.sample.complete or not len(self.table.space.axes) or len(self.history) < 2:
            return False
        return self.history[-2] - self.history[-1] < _WORTH_A_PASS * self.history[-1]

    def result(self) -> Clustering:
        best = self.best
        history = tuple(self.history)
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


@dataclass(frozen=True, eq=False)
class Counted:
    """What a pass over the rows counts for a solution: its cost, and enough to find better centres."""

    centers: Array
    exact_cost: Any  # an int, or a Fraction where distances are real numbers
    weights: Array  # (k,)
    # (3, k, levels) as `Block.count_levels` gives them. In a mixed space, every row counts as alone.
    counts: Array
    offsets: Offsets | None

    @classmethod
    def of(cls, centers: Array, dtype: np.dtype, block: Block) -> Counted:
        k = len(centers)
        if block.space.counts_mismatches:
            near = block.nearest(centers)
            counts = block.count_levels(centers, near, dtype)
            weights = counts[:2, :, : block.space.offsets[1]].sum(axis=(0, 2))
            return cls(
                centers=centers,
                exact_cost=int(block.weights @ near.first),
                weights=weights,
                counts=counts,
                offsets=None,
            )
        labels, distances = block.assign(centers)
        cost = exact_sums(np.zeros(len(block), np.int32), distances, block.weights, 1)[0]
        counts = block.count_members(labels, k)[None]
        weights = sums_by(labels, block.weights, k)
        return cls(
            centers=centers,
            exact_cost=cost,
            weights=weights,
            counts=counts,
            offsets=Offsets.of(block, centers, labels),
        )

    def __add__(self, other: Counted) -> Counted:
        offsets = self.offsets + other.offsets if self.offsets and other.offsets else None
        counts = np.add(self.counts, other.counts, out=self.counts)
        return Counted(
            centers=self.centers,
            exact_cost=self.exact_cost + other.exact_cost,
            weights=self.weights + other.weights,
            counts=counts,
            offsets=offsets,
        )

    @property
    def cost(self) -> Any:
        return self.exact_cost if self.offsets is None else float(self.exact_cost)

    @property
    def members(self) -> Array:
        """(k, levels) weight of each level in each cluster."""
        return self.counts[:2].sum(axis=0, dtype=self.counts.dtype)

    def empty(self) -> Array:
        return np.flatnonzero(self.weights == 0)


def count_in_one_pass(table: Table, pools: Sequence[Sequence[Array]]) -> list[list[Counted]]:
    """Count every distinct solution of each pool. Very large tables of counts take more passes."""
    distinct = list({centers.tobytes(): centers for pool in pools for centers in pool}.values())
    levels = int(table.space.offsets[-1]) + CELLS * len(table.space.axes)
    cells = max(map(len, distinct)) * levels
    per_pass = max(1, _COUNTS_PER_PASS // cells)
    dtype = count_type(cells, table.total_weight)
    counted: dict[bytes, Counted] = {}
    for start in range(0, len(distinct), per_pass):
        some = distinct[start : start + per_pass]
        tasks = [Task(partial(Counted.of, each, dtype), operator.add) for each in some]
        counted |= {each.centers.tobytes(): each for each in table.fastest_engine.run(together(tasks))}
    return [[counted[key] for key in dict.fromkeys(each.tobytes() for each in pool)] for pool in pools]


@dataclass(frozen=True, eq=False)
class Offsets:
    """A cluster's numbers around its centre: enough to move to their mean, or toward their median.

    Both are counted in integers, so they are the same for any partitioning.
    """

    weights: Array  # (k, axes with medians, CELLS): this and the next as `count_offsets` gives them
    nearest: Array
    sums: Array  # (k, axes with means, 4) as `sum_offsets` gives them

    @classmethod
    def of(cls, block: Block, centers: Array, labels: Array) -> Offsets:
        space = block.space
        k = len(centers)
        medians = np.flatnonzero(~space.axes.squared).tolist()
        means = np.flatnonzero(space.axes.squared).tolist()
        weights = np.zeros((k, len(medians), CELLS), np.int64)
        nearest = np.zeros((k, len(medians), CELLS))
        sums = np.zeros((k, len(means), 4), np.int64)
        spans = _ranges(space)

        def feature(axis: int) -> tuple[Array, Array, Array, Array]:
            return block.numbers_of(axis), block.weights, labels, centers[:, len(space.levels) + axis].copy()

        for place, axis in enumerate(medians):
            weights[:, place], nearest[:, place] = count_offsets(*feature(axis), space.axes.spreads[axis])
        for place, axis in enumerate(means):
            sums[:, place] = sum_offsets(*feature(axis), spans[axis])
        return cls(weights, nearest, sums)

    def __add__(self, other: Offsets) -> Offsets:
        return Offsets(
            self.weights + other.weights, np.minimum(self.nearest, other.nearest), self.sums + other.sums
        )

    def moved(self, space: Space, numbers: Array) -> Array:
        """Move the centres' (k, axes) `numbers` by a step that is sure to cost no more."""
        squared = space.axes.squared
        moved = numbers.copy()
        cumulative = np.cumsum(self.weights, axis=2)
        cell = (2 * cumulative >= cumulative[..., -1:]).argmax(axis=2)  # holds the lower median
        signed = np.take_along_axis(self.nearest, cell[..., None], axis=2)[..., 0]
        target = signed * np.sign(cell - SIDE + 0.5)
        is_off_median = (cell != SIDE) & (cumulative[..., -1] > 0)
        moved[:, ~squared] = np.where(is_off_median, target, numbers[:, ~squared])

        total = (self.sums[..., 1] + (self.sums[..., 2] + self.sums[..., 3] / BASE) / BASE) / BASE
        means = numbers[:, squared] + total * _ranges(space)[squared] / np.maximum(self.sums[..., 0], 1)
        moved[:, squared] = np.clip(means, space.axes.lows[squared], space.axes.highs[squared])
        return moved + 0.0


def _ranges(space: Space) -> Array:
    """Find, for each axis, a power of two that no offset exceeds."""
    return np.ldexp(1.0, np.frexp(space.axes.highs - space.axes.lows)[1])


def best_centers(space: Space, counted: Counted) -> Array:
    """Find each cluster's modes and means, and a step toward its medians. A tie keeps the present value."""
    centers = counted.centers.copy()
    coded = len(space.levels)
    if coded:
        members = space.without_skipped(counted.members)
        modes, gains = _most_frequent(space, centers, members, members)
        centers[:, :coded] = np.where(gains > 0, modes, centers[:, :coded])
    if counted.offsets is not None:
        numbers = centers[:, coded:]
        moved = counted.offsets.moved(space, numbers)
        noise = space.axes.squared & (np.abs(moved - numbers) <= _SETTLED * np.abs(moved))
        if not noise[moved != numbers].all():
            numbers[...] = moved
    return centers


def moves_of_tied_rows(space: Space, counted: Counted) -> list[Array]:
    """Propose changes that pay only because of ties: the best one, and the best of each centre together.

    A tied row loses nothing when one of its centres moves away, and gains when any moves closer.
    """
    if not space.counts_mismatches:
        return []
    centers = counted.centers
    nearest = counted.counts.sum(axis=0, dtype=counted.counts.dtype)
    levels, gains = _most_frequent(space, centers, nearest, counted.counts[0])
    if not (savings := gains * space.column_weights.astype(np.int64)).any():
        return []
    best = np.zeros(savings.shape, bool)
    best[np.arange(len(centers)), savings.argmax(axis=1)] = True
    single = np.arange(savings.size).reshape(savings.shape) == savings.argmax()
    return [np.where(single, levels, centers), np.where(best & (savings > 0), levels, centers)]


def _most_frequent(space: Space, centers: Array, gaining: Array, losing: Array) -> tuple[Array, Array]:
    """Find, for each centre and feature, the other level with most in `gaining`, and the weight it wins."""
    clusters = np.arange(len(centers))[:, None]
    held = space.cells_of(centers)
    others = gaining.copy()
    others[clusters, held] = -1
    levels = np.stack([part.argmax(axis=1) for part in space.by_column(others)], axis=1)
    gains = others[clusters, space.offsets[:-1] + levels] - losing[clusters, held]
    return levels.astype(centers.dtype), np.maximum(gains, 0)


def with_far_rows(table: Table, centers: Array, slots: Sequence[int] | Array) -> Array:
    """Copy `centers`, with each of `slots` given to the sampled row that gains most from being a centre."""
    sample = table.sample
    space = table.space
    centers = centers.copy()
    # No centre holds an unlisted level, so a row pays for those even as its own centre.
    unavoidable = (sample.rows.codes[:, : len(space.levels)] == space.levels) @ space.feature_weights
    beyond_a_tie = 1 - 2 * policy.tie_tolerance(space)
    nearest = sample.block.assign(centers).distances
    for slot in slots:
        gains = (nearest * beyond_a_tie - unavoidable) * sample.rows.weights
        if gains.max() > 0:
            centers[slot] = sample.candidates[gains.argmax()]
            nearest = np.minimum(nearest, sample.block.real_distances(centers[[slot]])[0])
    return centers
