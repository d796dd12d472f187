"""A solution on a sample that can try a new centre cheaply, and take it back."""

from __future__ import annotations

import numpy as np
from numpy import ndarray as Array

from kmodes_spark import kernels
from kmodes_spark.algorithms.problem import Solution, in_value_order
from kmodes_spark.algorithms.sampling import Sample
from kmodes_spark.core.space import MISSING_NUMBER
from kmodes_spark.kernels import descent

_TRIAL_WORK = 20_000  # the fixed price of a trial, in the kernels' units of work


class Descent:
    """Always at a local optimum: no change of one value of one centre is sure to lower the cost."""

    def __init__(self, sample: Sample, centers: Array) -> None:
        self.block = block = sample.block
        space, buckets, (tiles, _, width) = block.space, sample.buckets, block.tiles.shape
        rows = descent.Rows(
            block.tiles, buckets.codes, block.weights, buckets.offsets, space.column_weights,
            buckets.lows, buckets.highs, space.axes.medians,
        )  # fmt: skip
        self._table = rows, *block.metric.rules
        found = np.zeros((len(centers), tiles * width), space.column_weights.dtype)
        found[:, : len(block)] = block.distances(centers)
        by_tile = np.ascontiguousarray(found.reshape(-1, tiles, width).swapaxes(0, 1))
        counts, sums = _counts(sample, centers, found[:, : len(block)])
        self._state = descent.State(
            centers.copy(), by_tile, counts, sums, np.empty((tiles, width), found.dtype)
        )
        self._trial = descent.State(*(array.copy() for array in self._state))
        self._room = descent.Room.for_state(self._state)
        self.cost, self.work = descent.descend(*self._table, self._state, self._room, -1)
        self._copy_work = _TRIAL_WORK + sum(array.nbytes for array in self._state) // 32

    @property
    def centers(self) -> Array:
        return self._state.centers

    def labels_of(self, rows: Array) -> Array:
        tile, row = np.divmod(rows, self.block.tiles.shape[2])
        return self._state.found[tile, :, row].argmin(axis=1)

    @property
    def nearest_distances(self) -> Array:
        return self._state.first.ravel()[: len(self.block)]

    def solution(self) -> Solution:
        return Solution(in_value_order(self.centers), self.cost)

    def attempt(self, slot: int, center: Array) -> Solution:
        """Where the descent leads when `center` replaces centre `slot`. Valid until the next attempt."""
        for target, source in zip(self._trial, self._state, strict=True):
            target[...] = source
        self._trial.centers[slot] = center
        cost, work = descent.descend(*self._table, self._trial, self._room, slot)
        self.work += work + self._copy_work
        return Solution(self._trial.centers, cost)

    def accept(self, attempt: Solution) -> None:
        """Move to the latest attempt."""
        self._state, self._trial, self.cost = self._trial, self._state, attempt.cost


def _counts(sample: Sample, centers: Array, distances: Array) -> tuple[Array, Array]:
    """The `counts` and `sums` of a `descent.State`, from the (k, n) distances."""
    block, space, buckets, k = sample.block, sample.space, sample.buckets, len(centers)
    sums = np.zeros((k, len(space.axes)))
    if space.counts_mismatches:
        dtype = kernels.count_type(k * int(space.offsets[-1]), int(block.weights.sum()))
        alone, nearest, lost = block.count_levels(centers, block.nearest(centers), dtype)
        nearest += alone
        nearest += lost
        return np.stack([nearest, alone], axis=-1), sums
    nearest = distances == distances.min(axis=0)
    owners, rows = np.divmod(np.flatnonzero(nearest), len(block))
    weights, labels = block.weights[rows], 2 * owners + (nearest.sum(axis=0) == 1)[rows]
    counts = kernels.count_members(buckets.codes[..., None], weights, labels, 2 * k, buckets.offsets, rows)
    counts = np.ascontiguousarray(counts.reshape(k, 2, -1).swapaxes(1, 2))
    counts[..., descent.NEAREST] += counts[..., descent.ALONE]
    for axis in np.flatnonzero(space.axes.squared).tolist():
        values = block.numbers_of(axis)[rows]
        offsets = np.where(values == MISSING_NUMBER, 0, values - space.axes.medians[axis])
        sums[:, axis] = np.bincount(owners, weights * offsets, k)
    return counts, sums
