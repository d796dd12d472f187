"""A solution on rows in memory that can try a new centre cheaply, and take it back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.blocks import Block
from kmodes_spark.kernels import descent

_TRIAL_WORK = 20_000  # the fixed price of a trial, in the kernels' units of work


@dataclass(frozen=True, eq=False)
class Solution:
    centers: Array
    cost: int

    def order(self) -> tuple[int, bytes]:
        """A sort key: lowest cost first, ties settled by the centres."""
        return self.cost, self.centers.tobytes()


def in_value_order(centers: Array) -> Array:
    """Number centres by their values, last column first.

    The numbering settles ties, so it must not depend on the order of the rows. Of the orders by value,
    this one breaks ties as the paper's tables do.
    """
    return centers[np.lexsort(centers.T)]


class Climber:
    """Always at a local optimum: no change of one value of one centre is sure to lower the cost."""

    def __init__(self, block: Block, rows: Array, centers: Array) -> None:
        space, (tiles, _, width) = block.space, block.tiles.shape
        self.block = block
        self._table = block.tiles, rows, block.weights, space.column_weights, space.offsets
        found = np.zeros((len(centers), tiles * width), space.column_weights.dtype)
        found[:, : len(block)] = block.distances(centers)
        alone, won, lost = block.count_levels(centers, block.nearest(centers))
        counts = np.stack([alone + won + lost, alone], axis=-1)
        by_tile = np.ascontiguousarray(found.reshape(-1, tiles, width).swapaxes(0, 1))
        self._state = [centers.copy(), by_tile, counts, np.empty((tiles, width), found.dtype)]
        self._trial = [array.copy() for array in self._state]
        self.cost, self.work = descent.descend(*self._table, *self._state, -1)
        self._copy_work = _TRIAL_WORK + sum(array.nbytes for array in self._state) // 32

    @property
    def centers(self) -> Array:
        return self._state[0]

    def labels_of(self, rows: Array) -> Array:
        tile, row = np.divmod(rows, self.block.tiles.shape[2])
        return self._state[1][tile, :, row].argmin(axis=1)

    @property
    def nearest_distances(self) -> Array:
        return self._state[3].ravel()[: len(self.block)]

    def solution(self) -> Solution:
        return Solution(in_value_order(self.centers), self.cost)

    def attempt(self, slot: int, center: Array) -> Solution:
        """Where refinement leads when `center` replaces centre `slot`. Valid until the next attempt."""
        for target, source in zip(self._trial, self._state, strict=True):
            target[...] = source
        self._trial[0][slot] = center
        cost, work = descent.descend(*self._table, *self._trial, slot)
        self.work += work + self._copy_work
        return Solution(self._trial[0], cost)

    def accept(self, attempt: Solution) -> None:
        """Move to the latest attempt."""
        self._state, self._trial, self.cost = self._trial, self._state, attempt.cost
