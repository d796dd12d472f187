"""Every kind of feature in one form: a few levels for the rows, a few options for a centre, and their costs.

For any rows and any real centre, some option costs those rows no more in total. So the optimum over options
is a lower bound on the real one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.intervals import Cuts, Histogram
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space

_CUT_ROWS = 8192
_INTERVALS_IN_ALL = 4096
_FEWEST_INTERVALS, _MOST_INTERVALS = 32, 256


@dataclass(frozen=True, eq=False)
class Feature:
    number: int
    buckets: Array  # the level of each code
    costs: Array  # (levels, options) float64, not negative
    ordered: bool  # whether neighbouring options have similar costs

    def options(self, codes: Array) -> Array:
        """An option near each of `codes`."""
        return self.costs.argmin(axis=1)[self.buckets[codes]]


@dataclass(frozen=True, eq=False)
class Coder:
    """Gives the measured features codes too. They are numbered after the categorical ones."""

    space: Space
    cuts: dict[int, Cuts]

    @classmethod
    def of(cls, table: Table) -> Coder:
        space, first = table.space, len(table.space.levels)
        if not len(space.axes):
            return cls(space, {})
        most = int(np.clip(_INTERVALS_IN_ALL // len(space.axes), _FEWEST_INTERVALS, _MOST_INTERVALS))
        sample = table.sample.thinned(_CUT_ROWS)
        rows, weights = sample.rows.codes, sample.block.weights
        return cls(space, {j: Cuts.of(rows[:, j], weights, most) for j in range(first, space.features)})

    def codes(self, rows: Array) -> Array:
        """(n, features) codes of rows or centres."""
        if not self.cuts:
            return rows.astype(self.space.code_type, copy=False)
        columns = [self.cuts[j].codes(each) if j in self.cuts else each for j, each in enumerate(rows.T)]
        return np.array(columns, np.int64).T

    def codes_in(self, block: Block, number: int) -> Array:
        if number in self.cuts:
            return self.cuts[number].codes(block.numbers_of(number - len(self.space.levels)))
        return block.codes_of(number)

    def feature(self, number: int, buckets: Array, histograms: dict[int, Histogram]) -> Feature:
        """A skipped code must be alone in the last bucket."""
        space = self.space
        if number in self.cuts:
            axis = number - len(space.levels)
            costs = histograms[number].merged(buckets).costs(space.axes.squared[axis])
            return Feature(number, buckets, costs * space.axes.weights[axis], ordered=True)
        costs = space.feature_weights[number] * (1 - np.eye(buckets.max() + 1))
        if has_skipped(space, number):
            costs = np.pad(costs[:-1, :-1], [(0, 1), (0, 0)])
        return Feature(number, buckets, costs, ordered=False)


def has_skipped(space: Space, number: int) -> bool:
    return bool(space.skipped[number] < space.levels[number])


def present_weights(space: Space, number: int, by_level: Array) -> Array:
    """One categorical feature's part of a table (..., levels), with no weight at its skipped code."""
    part = by_level[..., space.offsets[number] : space.offsets[number + 1]]
    return part * (np.arange(part.shape[-1]) != space.skipped[number])


def with_skipped_apart(space: Space, number: int, buckets: Array) -> Array:
    """`buckets` with a new last one for the skipped code, if there is one."""
    return np.where(np.arange(len(buckets)) == space.skipped[number], buckets.max() + 1, buckets)


def heaviest_levels(table: Table, number: int, most: int) -> Array:
    """Buckets for a categorical feature: its heaviest levels apart, and the rest in one."""
    weights = present_weights(table.space, number, table.level_weights)
    ranks = np.argsort(np.argsort(-weights, kind="stable"))
    last = max(0, min(most, int(np.count_nonzero(weights))) - 1)
    return with_skipped_apart(table.space, number, np.minimum(ranks, last))


def unmatched_weights(table: Table, k: int) -> Array:
    """For each categorical feature, the least weight that k centres leave unmatched."""
    space, unmatched = table.space, []
    for number, listed in enumerate(space.by_column(table.level_weights)):
        weights = present_weights(space, number, table.level_weights)
        # The k heaviest levels are listed. If one of them is skipped, an unlisted one may take its place.
        spare = min(weights[-1], np.sort(listed)[-k:][0]) if has_skipped(space, number) else 0
        unmatched.append(weights.sum() - np.sort(np.append(weights[:-1], spare))[-k:].sum())
    return np.array(unmatched, np.int64)


def single_optima(table: Table, histograms: dict[int, Histogram], k: int) -> Array:
    """(features,) a lower bound on each feature's least cost on its own."""
    space = table.space
    measured = [
        weight * each.optimum(squared, k)
        for each, weight, squared in zip(
            histograms.values(), space.axes.weights, space.axes.squared, strict=True
        )
    ]
    return np.concatenate([unmatched_weights(table, k) * space.feature_weights, measured])


def levels_of(features: Sequence[Feature], codes: Array) -> Array:
    """(n, len(features)) levels, from the codes of all features."""
    return np.array([each.buckets[codes[:, each.number]] for each in features]).T


def distances_to(features: Sequence[Feature], levels: Array, centers: Array) -> Array:
    """(n, k) from rows of `levels` to `centers` of options."""
    total = np.zeros((len(levels), len(centers)))
    for j, each in enumerate(features):
        total += each.costs[:, centers[:, j]][levels[:, j]]
    return total
