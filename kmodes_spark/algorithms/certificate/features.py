"""Every kind of feature in one form: a few levels for the rows, a few options for a centre, and their costs.

For any rows and any real centre, some option costs those rows no more in total. So the optimum over options
is a lower bound on the real one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space
from kmodes_spark.kernels.numbers import count_below, count_intervals

_CUT_ROWS = 8192
_INTERVALS_IN_ALL = 4096
_FEWEST_INTERVALS = 32
_MOST_INTERVALS = 256
# A mean may lie between rows, so squares get more knots: over the whole range, and between few values.
_EVEN_KNOTS = 16
_KNOTS_BETWEEN = 64


@dataclass(frozen=True, eq=False)
class Feature:
    number: int
    buckets: Array  # the level of each code
    costs: Array  # (levels, options) float64, not negative
    ordered: bool  # whether neighbouring options have similar costs

    def options(self, codes: Array) -> Array:
        """Find an option near each of `codes`."""
        return self.costs.argmin(axis=1)[self.buckets[codes]]


@dataclass(frozen=True, eq=False)
class Coder:
    """The codes of all features. The measured ones get codes too, and are numbered after the others."""

    space: Space
    cuts: dict[int, Cuts]

    @classmethod
    def of(cls, table: Table) -> Coder:
        space = table.space
        first = len(table.space.levels)
        if not len(space.axes):
            return cls(space, {})
        most = int(np.clip(_INTERVALS_IN_ALL // len(space.axes), _FEWEST_INTERVALS, _MOST_INTERVALS))
        sample = table.sample.thinned(_CUT_ROWS)
        rows = sample.rows.codes
        weights = sample.block.weights
        return cls(space, {j: Cuts.of(rows[:, j], weights, most) for j in range(first, space.features)})

    def codes(self, rows: Array) -> Array:
        """Encode rows or centres. Returns (n, features)."""
        if not self.cuts:
            return rows.astype(self.space.code_type, copy=False)
        columns = [self.cuts[j].codes(each) if j in self.cuts else each for j, each in enumerate(rows.T)]
        return np.array(columns, np.int64).T

    def codes_in(self, block: Block, number: int) -> Array:
        if number in self.cuts:
            return self.cuts[number].codes(block.numbers_of(number - len(self.space.levels)))
        return block.codes_of(number)

    def feature(self, number: int, buckets: Array, intervals: dict[int, Intervals]) -> Feature:
        """Make a feature whose levels are `buckets`. A skipped code must be alone in the last one."""
        space = self.space
        if number in self.cuts:
            axis = number - len(space.levels)
            costs = intervals[number].merged(buckets).costs(space.axes.squared[axis])
            return Feature(number, buckets, costs * space.axes.weights[axis], ordered=True)
        costs = space.feature_weights[number] * (1 - np.eye(buckets.max() + 1))
        if has_skipped(space, number):
            costs = np.pad(costs[:-1, :-1], [(0, 1), (0, 0)])
        return Feature(number, buckets, costs, ordered=False)


def has_skipped(space: Space, number: int) -> bool:
    return bool(space.skipped[number] < space.levels[number])


def present_weights(space: Space, number: int, by_level: Array) -> Array:
    """Take one categorical feature's part of a table (..., levels), with no weight at its skipped code."""
    part = by_level[..., space.offsets[number] : space.offsets[number + 1]]
    return np.where(np.arange(part.shape[-1]) == space.skipped[number], 0, part)


def with_skipped_apart(space: Space, number: int, buckets: Array) -> Array:
    """Add a last bucket for the skipped code, if there is one."""
    return np.where(np.arange(len(buckets)) == space.skipped[number], buckets.max() + 1, buckets)


def heaviest_levels(table: Table, number: int, most: int) -> Array:
    """Make buckets for a categorical feature: its heaviest levels apart, and the rest in one."""
    weights = present_weights(table.space, number, table.level_weights)
    ranks = np.argsort(np.argsort(-weights, kind="stable"))
    last = max(0, min(most, int(np.count_nonzero(weights))) - 1)
    return with_skipped_apart(table.space, number, np.minimum(ranks, last))


def unmatched_weights(table: Table, k: int) -> Array:
    """Find, for each categorical feature, the least weight that k centres leave unmatched."""
    space = table.space
    unmatched = []
    for number, listed in enumerate(space.by_column(table.level_weights)):
        weights = present_weights(space, number, table.level_weights)
        # The k heaviest levels are listed. If one of them is skipped, an unlisted one may take its place.
        spare = min(weights[-1], np.sort(listed)[-k:][0]) if has_skipped(space, number) else 0
        unmatched.append(weights.sum() - np.sort(np.append(weights[:-1], spare))[-k:].sum())
    return np.array(unmatched, np.int64)


def single_optima(table: Table, intervals: dict[int, Intervals], k: int) -> Array:
    """Bound each feature's least cost on its own, from below. Returns (features,)."""
    space = table.space
    measured = [
        weight * of_axis.optimum(squared, k)
        for of_axis, weight, squared in zip(
            intervals.values(), space.axes.weights, space.axes.squared, strict=True
        )
    ]
    return np.concatenate([unmatched_weights(table, k) * space.feature_weights, measured])


def levels_of(features: Sequence[Feature], codes: Array) -> Array:
    """Find the rows' levels from their codes in all features. Returns (n, len(features))."""
    return np.array([each.buckets[codes[:, each.number]] for each in features]).T


def distances_to(features: Sequence[Feature], levels: Array, centers: Array) -> Array:
    """Measure from rows of `levels` to `centers` of options. Returns (n, k)."""
    total = np.zeros((len(levels), len(centers)))
    for j, feature in enumerate(features):
        total += feature.costs[:, centers[:, j]][levels[:, j]]
    return total


@dataclass(frozen=True, eq=False)
class Cuts:
    """A measured feature cut into intervals, whose gaps never exceed the distances of their numbers.

    An interval starts at each of `points`. The last point is infinite: it starts that of skipped cells.
    Any cuts give a valid bound, because the ends of each interval are taken from all rows, not the sample.
    """

    points: Array
    ranks: Array  # the order in which the finite points were chosen

    @classmethod
    def of(cls, values: Array, weights: Array, most: int) -> Cuts:
        """Cut at most `most` intervals. Each round splits those of most weight × width at their means."""
        present = np.isfinite(values)
        values, inverse = np.unique(values[present], return_inverse=True)
        weights = np.bincount(inverse, weights[present])
        chosen = np.zeros(1, np.int64)
        while len(chosen) < min(most, len(values)):
            starts = np.sort(chosen)
            lasts = np.append(starts[1:], len(values)) - 1
            totals = np.add.reduceat(weights, starts)
            losses = np.where(lasts > starts, totals * (values[lasts] - values[starts]), -1)
            worst = np.argsort(-losses, kind="stable")[: np.count_nonzero(losses >= losses.max() / 2)]
            means = np.add.reduceat(weights * values, starts) / totals
            splits = np.clip(np.searchsorted(values, means, "right"), starts + 1, lasts)
            chosen = np.append(chosen, splits[worst])[:most]
        return cls(np.append(values[np.sort(chosen[1:])], np.inf), np.argsort(chosen[1:]))

    def codes(self, values: Array) -> Array:
        return count_below(np.nextafter(self.points, -np.inf), values)  # the points at or below each

    def buckets(self, most: int) -> Array:
        """Give each code its level when `most` intervals are kept. Skipped cells stay apart, and last."""
        return np.cumsum(np.concatenate([[0], self.ranks < most - 1, [1]]), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Intervals:
    """The weight in each interval, and its least and greatest number: +inf and -inf if it has none."""

    weights: Array
    lows: Array
    highs: Array

    @classmethod
    def of(cls, codes: Array, size: int, weights: Array, lows: Array, highs: Array) -> Intervals:
        """Count items that each have a code, a weight and two ends. Weights below 2⁵³ add up exactly."""
        return cls(*count_intervals(codes, size, weights, lows, highs))

    def __add__(self, other: Intervals) -> Intervals:
        return Intervals(
            self.weights + other.weights,
            np.minimum(self.lows, other.lows),
            np.maximum(self.highs, other.highs),
        )

    def merged(self, buckets: Array) -> Intervals:
        return Intervals.of(buckets, buckets[-1] + 1, self.weights, self.lows, self.highs)

    def costs(self, squared: bool) -> Array:
        """Price each interval at a few centres in order, as (intervals, options). Skipped cells pay 0.

        Between two neighbouring knots every gap is linear in the centre. So the gaps from any real centre
        are a weighted mean of those from two knots. Its squared gaps are a weighted mean of products of
        gaps from neighbouring knots, which are the control points of that quadratic spline.
        """
        held = np.isfinite(self.lows)
        if not held.any():
            return np.zeros((len(held), 1))
        lows = self.lows[held, None]
        highs = self.highs[held, None]
        knots = np.union1d(lows, highs)
        if squared:
            evenly = np.linspace(knots[0], knots[-1], _EVEN_KNOTS)
            between = np.linspace(knots[:-1], knots[1:], _KNOTS_BETWEEN // len(knots) + 1, endpoint=False)
            knots = np.pad(np.unique(np.concatenate([knots, evenly, between.ravel()])), 1, "edge")
        gaps = np.zeros((len(held), len(knots)))
        gaps[held] = np.maximum(np.maximum(lows - knots, knots - highs), 0)
        return gaps[:, :-1] * gaps[:, 1:] if squared else gaps

    def optimum(self, squared: bool, k: int) -> float:
        """Bound the least cost of k centres on this feature alone from below, by dynamic programming.

        The intervals nearest to one centre are consecutive. `best[c, t]` is the least cost of the intervals
        so far in at most c + 1 such runs, of which the last takes option t.
        """
        if np.count_nonzero(np.isfinite(self.lows)) <= k:
            return 0.0
        costs = self.costs(squared) * self.weights[:, None]
        best = np.zeros((k, costs.shape[1]))
        for cost in costs:
            np.minimum(best[1:], best[:-1].min(axis=1, keepdims=True), out=best[1:])
            best += cost
        return float(best.min())
