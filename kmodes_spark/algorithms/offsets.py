"""Where a cluster's numbers lie around its centre: enough to move it to their mean, or toward their median.

Both are counted in integers, so they are the same for any partitioning.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.blocks import Block
from kmodes_spark.space import MISSING_NUMBER, Space

# For a median, the offsets from the centre go into cells that widen with the offset, four to a doubling,
# from 2^-24 to 2^8 spreads. So each pass leaves about a tenth of the way, and a few reach the median itself.
_SIDE = 128
CELLS = 2 * _SIDE + 1
_CELL_SHIFT = 50  # a float's bits above this hold its exponent and two digits
_FINEST = (1023 - 24) << 2
# For a mean, offsets are summed as three fixed-point digits of this base. Weights add up to 2^36 at most.
_BASE = 2.0**26


@dataclass(frozen=True, eq=False)
class Offsets:
    weights: Array  # (k, axes with medians, CELLS) in order of value
    nearest: (
        Array  # the same shape: the value in each cell that is nearest to the centre, negated if below it
    )
    sums: Array  # (k, axes with means, 4): the weight of the cells present, and the digits

    @classmethod
    def of(cls, block: Block, centers: Array, labels: Array) -> Offsets:
        axes, k, starts = block.space.axes, len(centers), labels.astype(np.int64) * CELLS
        weights = np.zeros((np.count_nonzero(~axes.squared), k * CELLS), np.int64)
        nearest, sums = (
            np.full(weights.shape, np.inf),
            np.zeros((np.count_nonzero(axes.squared), 4, k), np.int64),
        )
        places = np.where(axes.squared, np.cumsum(axes.squared), np.cumsum(~axes.squared)) - 1
        for axis, place in enumerate(places.tolist()):
            values, own = block.numbers_of(axis), centers[:, len(block.space.levels) + axis][labels]
            present = values != MISSING_NUMBER
            offsets, counted = np.where(present, values - own, 0), block.weights * present
            if axes.squared[axis]:
                np.add.at(sums[place, 0], labels, counted)
                rest = offsets / _ranges(block.space)[axis]
                for digits in sums[place, 1:]:
                    digit = np.rint(rest := rest * _BASE)
                    np.add.at(digits, labels, digit.astype(np.int64) * counted)
                    rest -= digit
            else:
                sizes = (np.abs(offsets) / axes.spreads[axis]).view(np.int64) >> _CELL_SHIFT
                signs = np.sign(offsets)
                cells = starts + _SIDE + signs.astype(np.int64) * np.clip(sizes - _FINEST, 1, _SIDE)
                np.add.at(weights[place], cells, counted)
                np.minimum.at(
                    nearest[place], cells, np.where(counted > 0, np.copysign(1, offsets) * values, np.inf)
                )
        shape = len(weights), k, CELLS
        return cls(
            weights.reshape(shape).swapaxes(0, 1),
            nearest.reshape(shape).swapaxes(0, 1),
            sums.transpose(2, 0, 1),
        )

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
            cell - _SIDE + 0.5
        )
        moved[:, ~squared] = np.where(
            (cell != _SIDE) & (cumulative[..., -1] > 0), target, numbers[:, ~squared]
        )

        total = (self.sums[..., 1] + (self.sums[..., 2] + self.sums[..., 3] / _BASE) / _BASE) / _BASE
        means = numbers[:, squared] + total * _ranges(space)[squared] / np.maximum(self.sums[..., 0], 1)
        moved[:, squared] = np.clip(means, space.axes.lows[squared], space.axes.highs[squared])
        return moved + 0.0


def _ranges(space: Space) -> Array:
    """Powers of two that no offset exceeds."""
    return np.ldexp(1.0, np.frexp(space.axes.highs - space.axes.lows)[1])
