"""Encoded rows, and what the kernels compute on them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray as Array
from numpy.typing import DTypeLike

from kmodes_spark.core.space import Space
from kmodes_spark.kernels import distance, levels
from kmodes_spark.kernels.metric import Metric, Mixed, Nearest
from kmodes_spark.kernels.numbers import hash_numbers
from kmodes_spark.kernels.tiles import to_tiles

# Two real distances this close, relatively, are a tie: in another unit of measurement they may be equal.
TIE_MARGIN = 1e-10


class Assignment(NamedTuple):
    labels: Array  # (n,) int32: the lowest-numbered of each row's nearest centres
    distances: Array  # (n,) to it: whole numbers for counted mismatches, else float64, not rounded


@dataclass(frozen=True, eq=False)
class Block:
    """Distances are in whole units of the space, except those of `assign` and `real_distances`."""

    space: Space
    tiles: Array  # (tiles, categorical features, width) codes
    weights: Array  # (n,) int64
    classes: Array | None = None  # (n,) codes of the known classes
    position: tuple[int, int] = (0, 0)  # sorts blocks into file order
    numbers: Array | None = None  # (tiles, measured features, width) float64, in a mixed space
    source: Any = None  # the raw block, for figures that need the values as they were read
    weight_cap: int | None = None  # see `DistinctRows.capped_weights`; None without row weights

    @classmethod
    def of(cls, space: Space, rows: Array, weights: Array | None = None) -> Block:
        """Make a block from (n, features) rows."""
        weights = np.ones(len(rows), np.int64) if weights is None else np.ascontiguousarray(weights, np.int64)
        codes = rows[:, : len(space.levels)].astype(space.code_type, copy=False)
        numbers = None if space.counts_mismatches else to_tiles(rows[:, len(space.levels) :].astype(float))
        return cls(space, to_tiles(codes), weights, numbers=numbers)

    def __len__(self) -> int:
        return len(self.weights)

    def rows(self, indices: Array | None = None) -> Array:
        """Gather all rows, or those given. Returns (n, features)."""
        tile, row = np.divmod(np.arange(len(self)) if indices is None else indices, self.tiles.shape[2])
        if self.numbers is None:
            return np.ascontiguousarray(self.tiles[tile, :, row])
        return np.ascontiguousarray(np.hstack([self.tiles[tile, :, row], self.numbers[tile, :, row]]))

    def codes_of(self, feature: int) -> Array:
        """Return the (n,) codes of one categorical feature."""
        return self.tiles[:, feature].reshape(-1)[: len(self)]

    def numbers_of(self, axis: int) -> Array:
        """Return the (n,) values of one measured feature."""
        assert self.numbers is not None
        return self.numbers[:, axis].reshape(-1)[: len(self)]

    @cached_property
    def metric(self) -> Metric:
        """The distance in whole units."""
        if self.numbers is None:
            return Metric(self.space.column_weights.dtype, self.space.column_weights, None)
        mixed = self._mixed(
            factor=1 / self.space.unit, shift=0.5, ceiling=float(self.space.diameter), margin=1.0
        )
        return Metric(self.space.column_weights.dtype, None, mixed)

    @cached_property
    def real_metric(self) -> Metric:
        if self.numbers is None:
            return self.metric
        mixed = self._mixed(factor=1.0, shift=0.0, ceiling=math.inf, margin=1 + TIE_MARGIN)
        return Metric(np.dtype(float), None, mixed)

    def _mixed(self, factor: float, shift: float, ceiling: float, margin: float) -> Mixed:
        space = self.space
        numbers = self.numbers
        assert numbers is not None
        return Mixed(
            numbers=numbers,
            weights=space.feature_weights,
            skipped=space.skipped,
            axis_weights=space.axes.weights,
            squared=space.axes.squared,
            factor=factor,
            shift=shift,
            ceiling=ceiling,
            margin=margin,
        )

    def distances(self, centers: Array) -> Array:
        return distance.distances(self.tiles, len(self), centers, self.metric)

    def real_distances(self, centers: Array) -> Array:
        return distance.distances(self.tiles, len(self), centers, self.real_metric)

    def nearest(self, centers: Array) -> Nearest:
        return distance.nearest(self.tiles, len(self), centers, self.metric)

    def assign(self, centers: Array) -> Assignment:
        """Find the labels and distances that users get."""
        return Assignment(*distance.nearest(self.tiles, len(self), centers, self.real_metric)[:2])

    def cost(self, centers: Array) -> int:
        return int(self.weights @ self.nearest(centers).first)

    def count_levels(self, centers: Array, near: Nearest, dtype: DTypeLike = np.int64) -> Array:
        """Count each cluster's levels, apart for tied rows. Returns (3, k, levels). Not for a mixed space."""
        weights = self.weights.astype(dtype, copy=False)
        return distance.count_levels(self.tiles, weights, centers, self.metric, self.space.offsets, near)

    def count_members(self, labels: Array, k: int) -> Array:
        """Weigh each level among the rows of each label. Returns (k, levels)."""
        return levels.count_members(self.tiles, self.weights, labels, k, self.space.offsets)

    def swap_costs(self, medoids: Array, candidates: Array) -> Array:
        return distance.swap_costs(self.tiles, self.weights, medoids, candidates, self.metric)

    def gains(self, candidates: Array, multipliers: Array, resolution: int) -> Array:
        return distance.gains(self.tiles, self.weights, candidates, self.metric, multipliers, resolution)

    def coverage(self, centers: Array, multipliers: Array) -> Array:
        """Count, for each row, the centres that are strictly closer than its multiplier, a float."""
        metric = self.metric
        return distance.coverage(self.tiles, centers, metric, np.ceil(multipliers).astype(metric.dtype))

    def sum_lookups(self, table: Array, columns: Array) -> Array:
        return levels.sum_lookups(self.tiles, len(self), self.space.offsets, table, columns)

    def hashes(self, seed: int) -> Array:
        """Hash each row to a uint64 that depends only on its values and the seed."""
        space = self.space
        table = scramble(np.arange(space.offsets[-1], dtype=np.uint64), seed)
        sums = self.sum_lookups(table, np.arange(len(space.levels)))
        if self.numbers is not None and len(space.axes):
            # Standardised, and with fewer digits, so that a change of unit draws the same sample.
            salts = scramble(np.arange(len(space.axes), dtype=np.uint64), seed + 1)
            sums += hash_numbers(self.numbers, len(self), space.axes.medians, space.axes.spreads, salts)
        return scramble(sums, seed)


def scramble(values: Array, salt: int) -> Array:
    """Mix uint64 values one to one, by the output function of SplitMix64."""
    mixed = values + np.uint64((salt + 1) * 0xD1B54A32D192ED03 % 2**64)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


def sums_by(labels: Array, weights: Array, size: int) -> Array:
    """Sum `weights` for each label, exactly, in int64."""
    sums = np.zeros(size, np.int64)
    np.add.at(sums, labels, weights)
    return sums
