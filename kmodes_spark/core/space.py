"""The features of encoded rows, and the distance over them.

The distance is a sum over features. A categorical feature adds its weight where two codes differ. A measured
one adds its weight times the difference of two numbers, or times the square of that. A skipped cell adds 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.tiles import narrowest

MISSING_NUMBER = math.inf  # a skipped cell. Unlike NaN it equals itself, so rows can be compared
_UNITS_IN_A_TYPICAL_DISTANCE = 2**22
_NUMBER_WORK = 16  # a measured feature in the distance routine, in comparisons of a code


class Category(NamedTuple):
    levels: int
    weight: float
    skipped: int | None = None  # the code that costs nothing


class Axis(NamedTuple):
    weight: float
    squared: bool
    median: float
    spread: float  # a typical deviation from the median, above 0
    low: float  # every row and centre lies between these
    high: float
    skips: bool = False  # whether a cell can be missing


@dataclass(frozen=True, eq=False)
class Axes:
    """The measured features: each field of `Axis` as an array."""

    weights: Array
    squared: Array
    medians: Array
    spreads: Array
    lows: Array
    highs: Array
    skips: Array

    @classmethod
    def of(cls, axes: Sequence[Axis]) -> Axes:
        weights, squared, medians, spreads, lows, highs, skips = (
            np.array(axes, np.float64).reshape(-1, len(Axis._fields)).T.copy()
        )
        return cls(
            weights=weights,
            squared=squared.astype(bool),
            medians=medians,
            spreads=spreads,
            lows=lows,
            highs=highs,
            skips=skips.astype(bool),
        )

    def __len__(self) -> int:
        return len(self.weights)

    def distances(self, differences: Array) -> Array:
        """Compute what each of the (..., axes) `differences` adds to a distance."""
        return self.weights * np.where(self.squared, differences * differences, np.abs(differences))


@dataclass(frozen=True, eq=False)
class Space:
    """Categorical feature j has the codes 0 to `levels[j]`.

    The last one stands for every level that is not listed: unseen in training, or too rare to keep.
    No centre holds it, so it differs from them all.

    A space that `counts_mismatches` has only categorical features, whole weights and no skipping. Any other
    is mixed: rows and centres are float64, with the measured features last, and searches round distances to
    whole `unit`s.
    """

    levels: Array  # (m,) int64
    column_weights: Array  # (m,) in units, and in the type of the distances
    feature_weights: Array  # (m,) float64, as given
    skipped: Array  # (m,) int64: the code that costs nothing, or one past the last
    axes: Axes
    counts_mismatches: bool = True
    unit: float = 1.0

    @classmethod
    def of(cls, levels: Sequence[int] | Array, column_weights: Sequence[int] | Array | None = None) -> Space:
        """Make a space that counts mismatches."""
        sizes = np.asarray(levels, np.int64)
        weights = np.ones(len(sizes), np.int64) if column_weights is None else np.asarray(column_weights)
        narrow = weights.astype(narrowest(int(weights.sum()) + 1))
        return cls(
            levels=sizes,
            column_weights=narrow,
            feature_weights=weights.astype(np.float64),
            skipped=sizes + 1,
            axes=_NO_AXES,
        )

    @classmethod
    def mixed(cls, categories: Sequence[Category], axes: Sequence[Axis], most_units: int = 2**30) -> Space:
        """Make a mixed space. Its unit is a power of two, so that whole weights need no rounding."""
        levels = np.array([each.levels for each in categories], np.int64)
        weights = np.array([each.weight for each in categories], np.float64)
        measured = Axes.of(axes)
        skipped = [each.levels + 1 if each.skipped is None else each.skipped for each in categories]
        largest = _distance(weights, measured, measured.highs - measured.lows) or 1.0
        typical = _distance(weights, measured, np.minimum(measured.spreads, measured.highs - measured.lows))
        finest = round(math.log2((typical or largest) / _UNITS_IN_A_TYPICAL_DISTANCE))
        unit = 2.0 ** max(finest, math.ceil(math.log2(largest / most_units)))
        whole = np.rint(weights / unit).astype(np.int32 if largest / unit <= 2**30 else np.int64)
        return cls(
            levels=levels,
            column_weights=whole,
            feature_weights=weights,
            skipped=np.array(skipped, np.int64),
            axes=measured,
            counts_mismatches=False,
            unit=unit,
        )

    @property
    def features(self) -> int:
        return len(self.levels) + len(self.axes)

    @property
    def has_exact_costs(self) -> bool:
        """Whether distances are whole numbers as they stand, so that a search rounds nothing."""
        return self.counts_mismatches

    @property
    def is_metric(self) -> bool:
        """Whether the triangle inequality holds. Squares and skipped cells both break it."""
        return not (self.axes.squared.any() or self.axes.skips.any() or len(self.skipped_cells))

    @cached_property
    def offsets(self) -> Array:
        """Where each categorical feature's codes start in a table of all levels, and the table's length."""
        return np.concatenate([[0], np.cumsum(self.levels + 1)])

    @cached_property
    def code_type(self) -> np.dtype:
        return narrowest(int(self.levels.max(initial=0)))

    @property
    def row_type(self) -> np.dtype:
        """The type of rows and centres."""
        return self.code_type if self.counts_mismatches else np.dtype(np.float64)

    @property
    def gain_type(self) -> np.dtype:
        """A signed type that holds any distance in units."""
        return np.dtype(np.int32) if self.counts_mismatches else self.column_weights.dtype

    @cached_property
    def diameter(self) -> int:
        """The largest possible distance, in units."""
        largest = _distance(self.feature_weights, self.axes, self.axes.highs - self.axes.lows)
        return max(1, math.ceil(largest / self.unit))

    @cached_property
    def steps(self) -> Array:
        """(features,) what a typical difference in each feature adds to a distance, in units."""
        measured = self.axes.distances(np.minimum(self.axes.spreads, self.axes.highs - self.axes.lows))
        return np.concatenate([self.column_weights, np.maximum(measured / self.unit, 1)])

    @property
    def pair_work(self) -> int:
        """The work of one distance, in comparisons of a code."""
        of_codes = len(self.levels) + 16
        if self.counts_mismatches:
            return of_codes
        return of_codes + 48 + _NUMBER_WORK * len(self.axes)

    def as_centers(self, rows: Array) -> Array:
        """Make rows fit to be centres. An unlisted or skipped cell gets the first level, or the median."""
        codes = rows[:, : len(self.levels)]
        numbers = rows[:, len(self.levels) :]
        first = ((self.skipped == 0) & (self.levels > 1)).astype(self.code_type)
        codes = np.where((codes == self.levels) | (codes == self.skipped), first, codes)
        if len(self.axes):
            codes = np.hstack([codes, np.where(numbers == MISSING_NUMBER, self.axes.medians, numbers)])
        return codes.astype(self.row_type, order="C")

    def within_range(self, centers: Array) -> Array:
        """Move the numbers of given centres into the range of the rows, which costs no row anything."""
        moved = centers.copy()
        moved[:, len(self.levels) :] = np.clip(
            centers[:, len(self.levels) :], self.axes.lows, self.axes.highs
        )
        return moved

    def by_column(self, table: Array) -> list[Array]:
        """Cut a table (..., levels) into a view for each categorical feature, without the unlisted code."""
        return [table[..., low : high - 1] for low, high in pairwise(self.offsets.tolist())]

    def cells_of(self, centers: Array) -> Array:
        """Find the centres' levels in a table of all levels. Returns (k, categorical features) places."""
        return self.offsets[:-1] + centers[:, : len(self.levels)].astype(np.int64)

    @cached_property
    def skipped_cells(self) -> Array:
        """The places of the skipped codes in a table of all levels."""
        return (self.offsets[:-1] + self.skipped)[self.skipped < self.levels]

    def without_skipped(self, counts: Array) -> Array:
        """Clear (k, levels) `counts` at the skipped codes, in a copy if there are any."""
        if len(self.skipped_cells):
            counts = counts.copy()
            counts[:, self.skipped_cells] = 0
        return counts


_NO_AXES = Axes.of([])


def _distance(weights: Array, axes: Axes, differences: Array) -> float:
    """Measure two rows that differ in every categorical feature, and by `differences` in the others."""
    return float(weights.sum() + axes.distances(differences).sum())
