"""Encoded rows, and the space in which their distances are measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy import ndarray as Array

from kmodes_spark import kernels


@dataclass(frozen=True, eq=False)
class Space:
    """Column j has the codes 0 to `levels[j]`.

    The last one stands for every level that is not listed: unseen in training, or too rare to keep.
    No centre holds it, so it differs from them all.
    """

    levels: Array  # (m,) int64
    column_weights: Array  # (m,) in the type of the distances

    @classmethod
    def of(cls, levels: Sequence[int] | Array, column_weights: Sequence[int] | Array | None = None) -> Space:
        weights = np.ones(len(levels), np.int64) if column_weights is None else np.asarray(column_weights)
        return cls(np.asarray(levels, np.int64), weights.astype(kernels.narrowest(int(weights.sum()) + 1)))

    @cached_property
    def offsets(self) -> Array:
        """Where each column's codes start in a table of all levels, and the table's length."""
        return np.concatenate([[0], np.cumsum(self.levels + 1)])

    @cached_property
    def code_type(self) -> np.dtype:
        return kernels.narrowest(int(self.levels.max()))

    @cached_property
    def diameter(self) -> int:
        """The largest possible distance."""
        return int(self.column_weights.sum())

    def as_centers(self, rows: Array) -> Array:
        """Rows made fit to be centres: an unlisted level becomes the column's first."""
        return np.where(rows == self.levels, 0, rows).astype(self.code_type, order="C")

    def by_column(self, table: Array) -> list[Array]:
        """Views of a table (..., levels) for each column, without the code for unlisted levels."""
        return [table[..., low : high - 1] for low, high in pairwise(self.offsets.tolist())]


@dataclass(frozen=True, eq=False)
class Block:
    space: Space
    tiles: Array
    weights: Array  # (n,) int64
    classes: Array | None = None  # (n,) codes of the known classes
    position: tuple[int, int] = (0, 0)  # sorts blocks into file order

    @classmethod
    def of(cls, space: Space, rows: Array, weights: Array | None = None) -> Block:
        """A block from (n, m) codes."""
        weights = np.ones(len(rows), np.int64) if weights is None else np.ascontiguousarray(weights, np.int64)
        return cls(space, kernels.to_tiles(rows.astype(space.code_type, copy=False)), weights)

    def __len__(self) -> int:
        return len(self.weights)

    def rows(self, indices: Array | None = None) -> Array:
        """(n, m) codes of all rows, or of those given."""
        tile, row = np.divmod(np.arange(len(self)) if indices is None else indices, self.tiles.shape[2])
        return np.ascontiguousarray(self.tiles[tile, :, row])

    def distances(self, centers: Array) -> Array:
        return kernels.distances(self.tiles, len(self), centers, self.space.column_weights)

    def nearest(self, centers: Array) -> kernels.Nearest:
        return kernels.nearest(self.tiles, len(self), centers, self.space.column_weights)

    def cost(self, centers: Array) -> int:
        return int(self.weights @ self.nearest(centers).first)

    def count_levels(self, centers: Array, near: kernels.Nearest) -> Array:
        space = self.space
        return kernels.count_levels(
            self.tiles, self.weights, centers, space.column_weights, space.offsets, near
        )

    def swap_costs(self, medoids: Array, candidates: Array) -> Array:
        return kernels.swap_costs(self.tiles, self.weights, medoids, candidates, self.space.column_weights)

    def gains(self, candidates: Array, reach: Array, scale: int) -> Array:
        return kernels.gains(self.tiles, self.weights, candidates, self.space.column_weights, reach, scale)

    def coverage(self, centers: Array, reach: Array) -> Array:
        """For each row, the number of centres strictly within its `reach`, a float."""
        weights = self.space.column_weights
        return kernels.coverage(self.tiles, centers, weights, np.ceil(reach).astype(weights.dtype))

    def sum_lookups(self, table: Array, columns: Array) -> Array:
        return kernels.sum_lookups(self.tiles, len(self), self.space.offsets, table, columns)

    def hashes(self, seed: int) -> Array:
        """A uint64 for each row that depends only on its codes and the seed."""
        table = scramble(np.arange(self.space.offsets[-1], dtype=np.uint64), seed)
        return scramble(self.sum_lookups(table, np.arange(len(self.space.levels))), seed)


def scramble(values: Array, salt: int) -> Array:
    """A one-to-one mixing of uint64 values: the output function of SplitMix64."""
    mixed = values + np.uint64((salt + 1) * 0xD1B54A32D192ED03 % 2**64)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


def sums_by(labels: Array, weights: Array, size: int) -> Array:
    """Exact int64 sums of `weights` for each label."""
    sums = np.zeros(size, np.int64)
    np.add.at(sums, labels, weights)
    return sums
