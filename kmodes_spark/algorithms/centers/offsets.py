"""Where a cluster's numbers lie around its centre: enough to move it to their mean, or toward their median.

Both are counted in integers, so they are the same for any partitioning.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space
from kmodes_spark.kernels.metric import BASE, SIDE
from kmodes_spark.kernels.numbers import count_offsets, sum_offsets

CELLS = 2 * SIDE + 1


@dataclass(frozen=True, eq=False)
class Offsets:
    weights: Array  # (k, axes with medians, CELLS): this and the next as `count_offsets` gives them
    nearest: Array
    sums: Array  # (k, axes with means, 4) as `sum_offsets` gives them

    @classmethod
    def of(cls, block: Block, centers: Array, labels: Array) -> Offsets:
        space, k = block.space, len(centers)
        medians, means = (
            np.flatnonzero(~space.axes.squared).tolist(),
            np.flatnonzero(space.axes.squared).tolist(),
        )
        weights, nearest = np.zeros((k, len(medians), CELLS), np.int64), np.zeros((k, len(medians), CELLS))
        sums, spans = np.zeros((k, len(means), 4), np.int64), _ranges(space)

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
        """The centres' (k, axes) `numbers` after a step that is sure to cost no more."""
        squared, moved = space.axes.squared, numbers.copy()
        cumulative = np.cumsum(self.weights, axis=2)
        cell = (2 * cumulative >= cumulative[..., -1:]).argmax(axis=2)  # holds the lower median
        target = np.take_along_axis(self.nearest, cell[..., None], axis=2)[..., 0] * np.sign(
            cell - SIDE + 0.5
        )
        moved[:, ~squared] = np.where(
            (cell != SIDE) & (cumulative[..., -1] > 0), target, numbers[:, ~squared]
        )

        total = (self.sums[..., 1] + (self.sums[..., 2] + self.sums[..., 3] / BASE) / BASE) / BASE
        means = numbers[:, squared] + total * _ranges(space)[squared] / np.maximum(self.sums[..., 0], 1)
        moved[:, squared] = np.clip(means, space.axes.lows[squared], space.axes.highs[squared])
        return moved + 0.0


def _ranges(space: Space) -> Array:
    """Powers of two that no offset exceeds."""
    return np.ldexp(1.0, np.frexp(space.axes.highs - space.axes.lows)[1])
