"""The Lagrangian bound of a group of categorical features, from a grid of all their combinations.

The features are split into groups small enough for a grid. Any split and any merging of levels gives a valid
bound, so the choices here only make it tight. A grid has a layer for each distance that its columns' weights
can add up to, and a recurrence over the columns gives the gain of every combination.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.features import (
    has_skipped,
    heaviest_levels,
    present_weights,
    unmatched_weights,
    with_skipped_apart,
)
from kmodes_spark.algorithms.lagrangian import (
    Schedule,
    ascend,
    fixed_point_resolution,
    proved,
    to_fixed_point,
)
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.core.engine import Task
from kmodes_spark.core.space import Space
from kmodes_spark.kernels.compiled import lattice
from kmodes_spark.kernels.uncompiled import lattice as exact_lattice

_MOST_BUCKETS = 64
_MOST_GROUPS = 64
_ENTROPY_ROWS = 4096
_COLUMNS_COMPARED = 24
_BUCKET_FILL = 0.3  # a bucket's weight in a cluster, at most, against that of the centre's level
_LAYER_CELLS = 2**24  # in all layers of a grid, unless that would leave fewer than the fewest
_FEWEST_LAYERS = 16
_MOST_LAYERS = 40
_MOST_PARTS = 8  # a unit is tried at each weight divided by 1 to this
_FINE_BITS = 19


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
        """Find the rows' merged levels in this group's columns. Returns (n, columns)."""
        columns = zip(self.columns, self.buckets, strict=True)
        return np.stack([merged[rows[:, j].astype(np.int64)] for j, merged in columns], axis=1)


def merged_levels(table: Table, clustering: Clustering, number: int) -> Array | None:
    """Make buckets for one categorical feature. Returns None if it would need too many."""
    counts = present_weights(table.space, number, clustering.counts)
    buckets = _merge_levels(counts, clustering.centers[:, number].astype(np.int64))
    return None if buckets is None else with_skipped_apart(table.space, number, buckets)


def _merge_levels(counts: Array, used: Array) -> Array | None:
    """Make buckets for one column from its `counts` (k, codes). Returns None if it would need too many.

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
    start = 0
    number = len(apart)
    while start < len(rest) and number < _MOST_BUCKETS:
        before = loads[:, start - 1 : start] if start else 0
        size = max(1, int((loads[:, start:] - before <= room).all(axis=0).sum()))
        buckets[rest[start : start + size]] = number
        start = start + size
        number = number + 1
    return buckets if start == len(rest) and 1 < number <= _MOST_BUCKETS else None


def plan_groups(table: Table, clustering: Clustering, total_cells: int) -> list[Group]:
    """Choose groups of at most `total_cells` combinations in all. Features in none are bounded alone."""
    space = table.space
    counts = clustering.counts
    k = len(clustering.centers)
    if len(space.levels) < 2:
        return []
    # The most that a feature can add by joining a group: what it costs now, less what it costs alone.
    agreeing = counts[np.arange(k)[:, None], space.cells_of(clustering.centers)].sum(axis=0)
    present = [present_weights(space, j, table.level_weights).sum() for j in range(len(space.levels))]
    missed = np.array(present) - agreeing - unmatched_weights(table, k)
    sizes = space.levels if table.all_levels_listed else space.levels + 1
    if math.prod(sizes.tolist()) <= total_cells // 2:
        buckets = {j: heaviest_levels(table, j, size + 1) for j, size in enumerate(space.levels.tolist())}
        varying = [j for j, each in buckets.items() if _has_a_choice(space, j, each)]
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


def _has_a_choice(space: Space, number: int, buckets: Array) -> bool:
    """Whether a feature has two buckets or more, besides that of skipped cells."""
    choices = buckets.max() if has_skipped(space, number) else buckets.max() + 1
    return bool(choices > 1)


def _rounded(space: Space, buckets: dict[int, Array], missed: Array) -> Group:
    """Make the group of these features, less any whose weight rounds down to nothing."""
    numbers = np.array(list(buckets))
    cells = math.prod(int(each.max()) + 1 for each in buckets.values())
    weights = space.feature_weights[numbers]
    importance = np.maximum(missed[numbers], 1)
    unit, steps = round_down(weights, importance, most_layers(cells), whole=space.has_exact_costs)
    columns = tuple(numbers[steps > 0].tolist())
    remainders = np.maximum(weights - unit * steps, 0)
    return Group(
        columns=columns,
        buckets=tuple(buckets[j] for j in columns),
        skips=tuple(has_skipped(space, j) for j in columns),
        steps=steps[steps > 0],
        unit=unit,
        faithful=bool((remainders <= 1e-3 * weights).all()),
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
        members = []
        cells = 1
        known = 0.0
        joint = np.zeros(len(rows), np.int64)
        while fitting := [j for j in left if cells * sizes[j] <= limit][:_COLUMNS_COMPARED]:
            entropies = {j: entropy(joint * sizes[j] + codes[j], shares) for j in fitting}
            best = max(fitting, key=lambda j: (entropies[j] - known) / math.log(sizes[j]))
            joint = np.unique(joint * sizes[best] + codes[best], return_inverse=True)[1]
            members.append(best)
            left.remove(best)
            cells = cells * sizes[best]
            known = entropies[best]
        if not members:
            break
        groups.append(members)
    return groups


def entropy(labels: Array, shares: Array) -> float:
    sums = np.bincount(labels, shares)
    sums = sums[sums > 0]
    return float(-(sums * np.log(sums)).sum())


def count_task(space: Space, groups: Sequence[Group]) -> Task[Array]:
    """Make the task that weighs every combination of each group, in C order, one group after another."""
    starts = np.cumsum([0, *(group.cells for group in groups)])

    def apply(block: Block) -> Array:
        if not groups:
            return np.zeros(0, np.int64)
        cells = []
        table = np.zeros(space.offsets[-1], np.uint64)
        for group, start in zip(groups, starts, strict=False):
            stride = group.cells
            for j, buckets, size in zip(group.columns, group.buckets, group.shape, strict=True):
                stride //= size
                table[space.offsets[j] : space.offsets[j + 1]] = buckets * stride
            cells.append(block.sum_lookups(table, np.array(group.columns)).view(np.int64) + start)
        return sums_by(np.concatenate(cells), np.tile(block.weights, len(groups)), starts[-1])

    return Task(apply, lambda one, other: np.add(one, other, out=one))


def most_layers(cells: int) -> int:
    return int(np.clip(_LAYER_CELLS // cells, _FEWEST_LAYERS, _MOST_LAYERS))


def round_down(weights: Array, importance: Array, layers: int, whole: bool) -> tuple[float, Array]:
    """Choose a unit and round `weights` down to its multiples, so that `layers` cover half the distances.

    It keeps as much of Σ importance × weight as it can. If `whole`, the unit is a whole number.
    """
    fine = 2.0 ** (math.ceil(math.log2(weights.sum())) - _FINE_BITS)
    units = np.append(np.divide.outer(weights, np.arange(1, _MOST_PARTS + 1)), 1 if whole else fine)
    units = np.unique(np.maximum(np.floor(units), 1) if whole else np.maximum(units, fine))[::-1]
    # 3 × (1 / 3) must count as 1. The certificate's last margin covers this one.
    steps = np.floor(weights / units[:, None] * (1 + 1e-14)).astype(np.int64)
    kept = (steps * importance.astype(float)).sum(axis=1) * units
    ranked = np.argsort(-np.round(kept / kept.max(), 9), kind="stable")
    best = next((n for n in ranked if len(_sums(steps[n].tolist(), 2 * layers)) <= 2 * layers), 0)
    return float(units[best]), steps[best]


def _sums(steps: list[int], most: float = math.inf) -> set[int]:
    """Collect the sums of all subsets; or some of them, once there are more than `most`."""
    sums = {0}
    for step in steps:
        if len(sums) <= most:
            sums |= {each + step for each in sums}
    return sums


@lru_cache(maxsize=1024)
def possible_distances(steps: tuple[int, ...]) -> Array:
    return np.array(sorted(_sums(list(steps))))


@lru_cache(maxsize=1024)
def farther_layers(steps: tuple[int, ...], layers: int) -> Array:
    """Find, for each column and layer, the layer one mismatch farther; -1 if empty or unread."""
    numbers = {distance: t for t, distance in enumerate(possible_distances(steps)[:layers].tolist())}
    farther = np.full((len(steps), layers), -1)
    for j, step in enumerate(steps):
        for distance in possible_distances(steps[j + 1 :]).tolist():
            if distance + step in numbers:
                farther[j, numbers[distance]] = numbers[distance + step]
    return farther


class Grid:
    """A group's table of counts. The rows are its occupied cells; a centre may be any cell.

    Where `skips` says so, a column's last level is that of skipped cells. No centre may take it, so it costs
    the same whatever the centres, and the bound leaves that out.
    """

    def __init__(self, counts: Array, column_weights: Array, k: int, skips: Sequence[bool] = ()) -> None:
        self.k = k
        self.shape = counts.shape
        self.cells = counts.size
        self._occupied = np.flatnonzero(counts).astype(np.uint32)
        rows = np.stack(np.unravel_index(self._occupied, self.shape), axis=1)
        self.block = Block.of(Space.of(self.shape, column_weights), rows, counts.ravel()[self._occupied])
        self._steps = tuple(column_weights.tolist())
        # Columns are folded in two halves with a transposition between, so that all loops are long.
        leading = np.cumprod(self.shape)
        self._half = int(np.abs(np.log(leading) - math.log(self.cells) / 2).argmin()) + 1
        self._leading = int(leading[self._half - 1])
        self._sizes = np.array(self.shape)
        self._distances = possible_distances(self._steps)
        self.ceiling = int(self._distances[: most_layers(self.cells)][-1])
        self._buffers = np.empty((2, 0, self.cells), np.float32)
        self._skipped_cost = 0
        self._allowed = None
        if any(skips):
            skipped = (rows == self._sizes - 1) & np.array(skips)
            self._skipped_cost = int(self.block.weights @ (skipped @ column_weights.astype(np.int64)))
            allowed = np.zeros(self.shape, bool)
            allowed[tuple(map(slice, self._sizes - np.array(skips)))] = True
            self._allowed = allowed.reshape(self._leading, -1).T.ravel()

    def gains(self, weights: Array, multipliers: Array, resolution: int) -> Array:
        """Compute every cell's gain, in the type of `multipliers`, with the columns' halves exchanged."""
        layers = max(1, int(np.searchsorted(self._distances * resolution, multipliers.max())))
        if layers > self._buffers.shape[1] or self._buffers.dtype != multipliers.dtype:
            self._buffers = np.empty((2, layers, self.cells), multipliers.dtype)
        farther = farther_layers(self._steps, layers)
        half = self._half
        first = self._buffers[0, :layers]
        second = self._buffers[1, : max(0, int(farther[half:].max(initial=0))) + 1]
        distances = (self._distances[:layers] * resolution).astype(multipliers.dtype)
        kernels: ModuleType = lattice if multipliers.dtype.kind == "f" else exact_lattice
        kernels.seed_layers(self._occupied, weights, multipliers, distances, first)
        kernels.fold_columns(first, self._sizes[:half], farther[:half], second[0])
        kernels.transpose_layers(
            first.reshape(layers, self._leading, -1), second.reshape(len(second), -1, self._leading)
        )
        kernels.fold_columns(second, self._sizes[half:], farther[half:], first[0])
        return second[0] if self._allowed is None else second[0] * self._allowed

    def step_work(self, centers: Array) -> float:
        """Estimate the work of one subgradient step, in units of about a processor cycle."""
        layers = np.searchsorted(self._distances, self._first_multipliers(centers).max())
        columns = len(self.shape)
        return (
            2e5
            + self.cells * layers * (2 + columns / 4)
            + len(self.block) * (10 + layers + self.k * columns / 16)
        )

    def _first_multipliers(self, centers: Array) -> Array:
        near = self.block.nearest(centers.astype(self.block.space.code_type))
        return np.minimum(near.first + np.float32(min(self._steps) / 2), self.ceiling)

    def bound(self, centers: Array, steps: int) -> int:
        """Prove a lower bound on the group's optimum, starting from a good solution's `centers`."""
        block = self.block
        weights = self.block.weights.astype(np.float32)
        if len(block) <= self.k:
            return 0
        strides = self.cells // np.cumprod(self.shape)

        def best_centers(multipliers: Array) -> tuple[Array, float]:
            values = np.zeros(self.k, multipliers.dtype)
            positions = np.zeros(self.k, np.int64)
            lattice.largest(self.gains(weights, multipliers, 1), values, positions)
            trailing, leading = np.divmod(positions[values > 0], self._leading)
            cells = leading * (self.cells // self._leading) + trailing
            best = cells[:, None] // strides % self._sizes
            return best.astype(block.space.code_type), float(values.sum())

        unit = float(np.mean(self._steps))
        schedule = Schedule(
            steps, 0.3 * unit, min(0.02, 1 / steps) * unit, momentum=0.5 if steps < 60 else 0.8
        )
        enough = block.cost(centers.astype(block.space.code_type)) - 0.9
        multipliers, _ = ascend(
            block, self._first_multipliers(centers), self.ceiling, best_centers, schedule, enough
        )
        return self.exact_bound(multipliers)

    def exact_bound(self, multipliers: Array) -> int:
        """Evaluate the bound for `multipliers` in integers."""
        resolution = fixed_point_resolution(self.block)
        weights = self.block.weights
        whole = to_fixed_point(multipliers, resolution).astype(np.int64)
        gains = self.gains(weights, whole, resolution)
        values = np.partition(gains, -min(self.k, len(gains)))[-self.k :]
        self._buffers = np.empty((2, 0, self.cells), np.float32)
        return proved(int(weights @ whole) - sum(values.tolist()), resolution) - self._skipped_cost
