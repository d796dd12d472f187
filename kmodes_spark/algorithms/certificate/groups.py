"""Splitting the categorical features into groups small enough for a grid, and counting their combinations.

Any split and any merging of levels gives a valid bound. The choices here only make it tight.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.features import (
    has_skipped,
    heaviest_levels,
    present_weights,
    unmatched_weights,
    with_skipped_apart,
)
from kmodes_spark.algorithms.certificate.layers import most_layers, round_down
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.core.engine import Task
from kmodes_spark.core.space import Space

_MOST_BUCKETS = 64
_MOST_GROUPS = 64
_ENTROPY_ROWS = 4096
_COLUMNS_COMPARED = 24
_BUCKET_FILL = 0.3  # a bucket's weight in a cluster, at most, against that of the centre's level


@dataclass(frozen=True, eq=False)
class Group:
    columns: tuple[int, ...]
    buckets: tuple[Array, ...]  # for each column, the merged level of each code
    skips: tuple[bool, ...]  # for each column, whether its last level is that of skipped cells
    steps: Array  # the columns' weights, rounded down to whole multiples of `unit`
    unit: float
    faithful: bool  # the rounding loses next to nothing

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(each.max()) + 1 for each in self.buckets)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def project(self, rows: Array) -> Array:
        return np.stack(
            [
                merged[rows[:, j].astype(np.int64)]
                for j, merged in zip(self.columns, self.buckets, strict=True)
            ],
            axis=1,
        )


def merged_levels(table: Table, clustering: Clustering, number: int) -> Array | None:
    """Buckets for one categorical feature, or None if it would need too many."""
    counts = present_weights(table.space, number, clustering.counts)
    buckets = _merge_levels(counts, clustering.centers[:, number].astype(np.int64))
    return None if buckets is None else with_skipped_apart(table.space, number, buckets)


def _merge_levels(counts: Array, used: Array) -> Array | None:
    """Buckets for one column from its `counts` (k, codes), or None if it would need too many.

    Levels that centres hold stay apart. The others share buckets, each too light to attract a centre.
    """
    totals = counts.sum(axis=0)
    buckets = np.zeros(len(totals), np.int64)
    apart = np.unique(used)
    buckets[apart] = np.arange(len(apart))
    rest = np.setdiff1d(np.flatnonzero(totals), apart, assume_unique=True)
    rest = rest[np.argsort(-totals[rest], kind="stable")]
    room = _BUCKET_FILL * counts[np.arange(len(counts)), used][:, None]
    loads = np.cumsum(counts[:, rest], axis=1)
    start, number = 0, len(apart)
    while start < len(rest) and number < _MOST_BUCKETS:
        before = loads[:, start - 1 : start] if start else 0
        size = max(1, int((loads[:, start:] - before <= room).all(axis=0).sum()))
        buckets[rest[start : start + size]] = number
        start, number = start + size, number + 1
    return buckets if start == len(rest) and 1 < number <= _MOST_BUCKETS else None


def plan_groups(table: Table, clustering: Clustering, total_cells: int) -> list[Group]:
    """Groups of at most `total_cells` combinations in all. Features in none are bounded on their own."""
    space, counts, k = table.space, clustering.counts, len(clustering.centers)
    if len(space.levels) < 2:
        return []
    # The most that a feature can add by joining a group: what it costs now, less what it costs alone.
    agreeing = counts[np.arange(k)[:, None], space.cells_of(clustering.centers)].sum(axis=0)
    present = [present_weights(space, j, table.level_weights).sum() for j in range(len(space.levels))]
    missed = np.array(present) - agreeing - unmatched_weights(table, k)
    if math.prod((space.levels + (not table.all_levels_listed)).tolist()) <= total_cells // 2:
        buckets = {j: heaviest_levels(table, j, size + 1) for j, size in enumerate(space.levels.tolist())}
        varying = [j for j, each in buckets.items() if each.max() > has_skipped(space, j)]
        parts = [[j for j in varying if space.feature_weights[j] > 0]]
    else:
        worth = missed * space.feature_weights
        promising = [
            j for j in np.argsort(-worth, kind="stable")[: 8 * _MOST_GROUPS].tolist() if worth[j] > 0
        ]
        buckets = {j: each for j in promising if (each := merged_levels(table, clustering, j)) is not None}
        small = table.sample.thinned(_ENTROPY_ROWS)
        # Uneven weights need more layers for each cell.
        cells = total_cells // (2 if len(set(space.feature_weights[list(buckets)].tolist())) > 4 else 1)
        parts = _pack(buckets, worth, small.rows.codes, small.block.weights, cells)
    groups = [_rounded(space, {j: buckets[j] for j in part}, missed) for part in parts if len(part) > 1]
    return [group for group in groups if len(group.columns) > 1]


def _rounded(space: Space, buckets: dict[int, Array], missed: Array) -> Group:
    """The group of these features, less any whose weight rounds down to nothing."""
    numbers, cells = np.array(list(buckets)), math.prod(int(each.max()) + 1 for each in buckets.values())
    weights, importance = space.feature_weights[numbers], np.maximum(missed[numbers], 1)
    unit, steps = round_down(weights, importance, most_layers(cells), space.counts_mismatches)
    columns, remainders = tuple(numbers[steps > 0].tolist()), np.maximum(weights - unit * steps, 0)
    return Group(
        columns,
        tuple(buckets[j] for j in columns),
        tuple(has_skipped(space, j) for j in columns),
        steps[steps > 0],
        unit,
        bool((remainders <= 1e-3 * weights).all()),
    )


def _pack(
    buckets: dict[int, Array], worth: Array, rows: Array, weights: Array, total_cells: int
) -> list[list[int]]:
    """Fill one group after another, each time with the column that adds most entropy for its size."""
    sizes = {j: int(each.max()) + 1 for j, each in buckets.items()}
    codes = {j: each[rows[:, j].astype(np.int64)] for j, each in buckets.items()}
    left = sorted(buckets, key=lambda j: -worth[j] / math.log(sizes[j]))
    shares = weights / weights.sum()
    bits = sum(map(math.log, sizes.values()))
    count = next((n for n in range(1, _MOST_GROUPS) if n * math.log(total_cells / n) >= bits), _MOST_GROUPS)
    groups: list[list[int]] = []
    while len(left) > 1 and len(groups) < _MOST_GROUPS:
        limit = max(total_cells // count, 1) if len(groups) < count else total_cells // (8 * count)
        members, cells, known = [], 1, 0.0
        joint = np.zeros(len(rows), np.int64)
        while fitting := [j for j in left if cells * sizes[j] <= limit][:_COLUMNS_COMPARED]:
            entropies = {j: entropy(joint * sizes[j] + codes[j], shares) for j in fitting}
            best = max(fitting, key=lambda j: (entropies[j] - known) / math.log(sizes[j]))
            joint = np.unique(joint * sizes[best] + codes[best], return_inverse=True)[1]
            members.append(best)
            left.remove(best)
            cells, known = cells * sizes[best], entropies[best]
        if not members:
            break
        groups.append(members)
    return groups


def entropy(labels: Array, shares: Array) -> float:
    sums = np.bincount(labels, shares)
    sums = sums[sums > 0]
    return float(-(sums * np.log(sums)).sum())


def count_task(space: Space, groups: Sequence[Group]) -> Task[Array]:
    """The weight of every combination of each group, in C order, one group after another."""
    starts = np.cumsum([0, *(group.cells for group in groups)])

    def apply(block: Block) -> Array:
        if not groups:
            return np.zeros(0, np.int64)
        cells, table = [], np.zeros(space.offsets[-1], np.uint64)
        for group, start in zip(groups, starts, strict=False):
            stride = group.cells
            for j, buckets, size in zip(group.columns, group.buckets, group.shape, strict=True):
                stride //= size
                table[space.offsets[j] : space.offsets[j + 1]] = buckets * stride
            cells.append(block.sum_lookups(table, np.array(group.columns)).view(np.int64) + start)
        return sums_by(np.concatenate(cells), np.tile(block.weights, len(groups)), starts[-1])

    return Task(apply, lambda one, other: np.add(one, other, out=one))
