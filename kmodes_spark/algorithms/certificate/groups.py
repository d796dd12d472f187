"""Splitting the columns into groups small enough to bound, and counting each group's combinations.

Any split and any merging of levels gives a valid bound. The choices here only make it tight.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.blocks import Block, Space, sums_by
from kmodes_spark.engine import Task

_MOST_BUCKETS = 64
_MOST_GROUPS = 64
_ENTROPY_ROWS = 4096
_COLUMNS_COMPARED = 24
_BUCKET_FILL = 0.3  # a bucket's weight in a cluster, at most, against that of the centre's level


@dataclass(frozen=True, eq=False)
class Group:
    columns: tuple[int, ...]
    buckets: tuple[Array, ...]  # for each column, the merged level of each code

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(each.max()) + 1 for each in self.buckets)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def project(self, rows: Array) -> Array:
        return np.stack(
            [merged[rows[:, j]] for j, merged in zip(self.columns, self.buckets, strict=True)], axis=1
        )


def single_column_optima(table: Table, k: int) -> Array:
    """Each column's least cost on its own: all its weight but that of the k heaviest levels."""
    total = int(table.level_weights[: table.space.offsets[1]].sum())
    missed = [total - int(np.sort(part)[-k:].sum()) for part in table.space.by_column(table.level_weights)]
    return np.array(missed) * table.space.column_weights.astype(np.int64)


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
    """Groups of at most `total_cells` combinations in all. Columns in none are bounded on their own."""
    space, centers, counts = table.space, clustering.centers, clustering.counts
    if math.prod((space.levels + (not table.all_levels_listed)).tolist()) <= total_cells // 2:
        identity = [np.minimum(np.arange(size + 1), size - table.all_levels_listed) for size in space.levels]
        varied = [j for j, each in enumerate(identity) if each.any()]
        return [Group(tuple(varied), tuple(identity[j] for j in varied))] if len(varied) > 1 else []

    # The most that a column can add by joining a group: what it costs now, less what it costs alone.
    agreeing = counts[np.arange(len(centers))[:, None], space.offsets[:-1] + centers].sum(axis=0)
    costs = (counts[:, : space.offsets[1]].sum() - agreeing) * space.column_weights.astype(np.int64)
    worth = costs - single_column_optima(table, len(centers))
    promising = [j for j in np.argsort(-worth, kind="stable")[: 8 * _MOST_GROUPS].tolist() if worth[j] > 0]
    merged = {
        j: _merge_levels(counts[:, space.offsets[j] : space.offsets[j + 1]], centers[:, j]) for j in promising
    }
    buckets = {j: each for j, each in merged.items() if each is not None}
    small = table.sample.thinned(_ENTROPY_ROWS)
    return _pack(buckets, worth, small.rows.codes, small.block.weights, total_cells)


def _pack(
    buckets: dict[int, Array], worth: Array, rows: Array, weights: Array, total_cells: int
) -> list[Group]:
    """Fill one group after another, each time with the column that adds most entropy for its size."""
    sizes = {j: int(each.max()) + 1 for j, each in buckets.items()}
    codes = {j: each[rows[:, j]] for j, each in buckets.items()}
    left = sorted(buckets, key=lambda j: -worth[j] / math.log(sizes[j]))
    shares = weights / weights.sum()
    bits = sum(map(math.log, sizes.values()))
    count = next((n for n in range(1, _MOST_GROUPS) if n * math.log(total_cells / n) >= bits), _MOST_GROUPS)
    groups: list[Group] = []
    while len(left) > 1 and len(groups) < _MOST_GROUPS:
        limit = max(total_cells // count, 1) if len(groups) < count else total_cells // (8 * count)
        members, cells, entropy = [], 1, 0.0
        joint = np.zeros(len(rows), np.int64)
        while fitting := [j for j in left if cells * sizes[j] <= limit][:_COLUMNS_COMPARED]:
            entropies = {j: _entropy(joint * sizes[j] + codes[j], shares) for j in fitting}
            best = max(fitting, key=lambda j: (entropies[j] - entropy) / math.log(sizes[j]))
            joint = np.unique(joint * sizes[best] + codes[best], return_inverse=True)[1]
            members.append(best)
            left.remove(best)
            cells, entropy = cells * sizes[best], entropies[best]
        if not members:
            break
        groups.append(Group(tuple(members), tuple(buckets[j] for j in members)))
    return [group for group in groups if len(group.columns) > 1]


def _entropy(labels: Array, shares: Array) -> float:
    sums = np.bincount(labels, shares)
    sums = sums[sums > 0]
    return float(-(sums * np.log(sums)).sum())


def count_task(space: Space, groups: Sequence[Group]) -> Task[Array]:
    """The weight of every combination of each group, in C order, one group after another."""
    starts = np.cumsum([0, *(group.cells for group in groups)])

    def apply(block: Block) -> Array:
        cells, table = [], np.zeros(space.offsets[-1], np.uint64)
        for group, start in zip(groups, starts, strict=False):
            stride = group.cells
            for j, buckets, size in zip(group.columns, group.buckets, group.shape, strict=True):
                stride //= size
                table[space.offsets[j] : space.offsets[j + 1]] = buckets * stride
            cells.append(block.sum_lookups(table, np.array(group.columns)).view(np.int64) + start)
        return sums_by(np.concatenate(cells), np.tile(block.weights, len(groups)), starts[-1])

    return Task(apply, lambda one, other: np.add(one, other, out=one))
