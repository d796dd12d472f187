"""How a latent class model sees the rows: each feature has levels, or is a Gaussian number."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.ordering import Scales
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import MISSING_NUMBER, Space

MOST_LEVELS = 1_000  # of one feature; rarer ones are skipped
_FEW_VALUES = 7  # a number with no more, such as a seven-point scale, has a probability for each
_LONGEST_SCALE = 11  # the same, where scales are ordered
_COMMON_ZEROS = 0.2  # a skewed amount with more is cut into steps
_STEPS_OF_AN_AMOUNT = 6  # besides zero
_ROWS_FOR_A_VALUE = 3  # with fewer, the values are few only because the rows are
_CELLS_AT_ONCE = 2**16  # rows × classes: the memberships then stay in the processor's cache


@dataclass(frozen=True, eq=False)
class LatentRows:
    """Rows as the kernels take them."""

    codes: Array  # (n, discrete features) places among all levels; one past the last for a skipped cell
    numbers: Array  # (Gaussian features, n)
    standardised: Array  # the same, moved and shrunk to lie between -1 and 1
    weights: Array  # (n,) int64
    unit: float = 1.0  # the weight that counts as one row

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, selection: Array | slice) -> LatentRows:
        return LatentRows(
            codes=self.codes[selection],
            numbers=np.ascontiguousarray(self.numbers[:, selection]),
            standardised=np.ascontiguousarray(self.standardised[:, selection]),
            weights=self.weights[selection],
            unit=self.unit,
        )

    @cached_property
    def weight(self) -> int:
        return int(self.weights.sum())

    def counting_as(self, count: float) -> LatentRows:
        return replace(self, unit=self.weight / count)

    def parts(self, k: int) -> Iterator[LatentRows]:
        step = max(256, _CELLS_AT_ONCE // k)
        if len(self) <= step:
            return iter([self])
        return (self[start : start + step] for start in range(0, len(self), step))


class Shapes(NamedTuple):
    """What the columns and the options say about the form of each feature."""

    weights: Array  # (features,) how many times each counts
    are_ranks: Array  # (features,)
    are_roots: Array  # (features,) of skewed amounts
    ordered_scales: bool = False
    correlated_numbers: bool = False


@dataclass(frozen=True, eq=False)
class Features:
    """The features of a space, in its order. A missing cell is skipped, and so is a code with no level."""

    # A categorical feature's codes, or a measured one's few values, in rising order. None for a Gaussian.
    levels: tuple[Array | None, ...]
    weights: Array  # (features,) how many times each counts
    ordered: tuple[int, ...] = ()  # the features whose levels are the steps of a scale
    linked: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # places among the Gaussian ones

    @classmethod
    def of(cls, table: Table, shapes: Shapes, unit: float) -> Features:
        """Choose each feature's form, with no numbers linked yet. `unit` is a row's weight."""
        space = table.space
        sample = table.sample
        counts = table.level_weights.copy()
        counts[space.skipped_cells] = 0
        levels: list[Array | None] = list(map(_heaviest, space.by_column(counts)))
        ordered = []
        for axis, feature in enumerate(range(len(space.levels), space.features)):
            numbers = sample.block.numbers_of(axis)
            present = numbers != MISSING_NUMBER
            values, places = np.unique(numbers[present], return_inverse=True)
            rows = sample.rows.weights[present].sum() / unit
            is_scale = shapes.are_ranks[feature] and len(values) <= MOST_LEVELS
            if is_scale or are_few(len(values), rows, shapes.ordered_scales):
                levels.append(values)
                if shapes.ordered_scales and len(values) > 2:
                    ordered.append(feature)
            elif shapes.are_roots[feature]:
                levels.append(_steps_above_zero(values, np.bincount(places, sample.block.weights[present])))
            else:
                levels.append(None)
        return cls(tuple(levels), shapes.weights, tuple(ordered))

    @cached_property
    def scales(self) -> Scales:
        is_ordered = self.are_ordered
        return Scales.of(self.starts[is_ordered], self.sizes[is_ordered])

    @cached_property
    def are_ordered(self) -> Array:
        """(discrete features,) which are scales."""
        return np.isin(self.discrete, self.ordered)

    @cached_property
    def discrete(self) -> Array:
        """Which features have levels."""
        return np.flatnonzero([each is not None and len(each) > 0 for each in self.levels])

    @cached_property
    def gaussian(self) -> Array:
        return np.flatnonzero([each is None for each in self.levels])

    @cached_property
    def sizes(self) -> Array:
        """(discrete features,) their numbers of levels."""
        return np.array([len(each) for each in self.levels if each is not None and len(each)], np.int64)

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def level_count(self) -> int:
        return int(self.sizes.sum())

    @cached_property
    def level_weights(self) -> Array:
        return self.to_levels(self.weights[self.discrete])

    def with_levels(self) -> Iterator[tuple[int, Array, slice]]:
        """Yield each discrete feature, with its levels and their places among all levels."""
        for feature, start in zip(self.discrete.tolist(), self.starts.tolist(), strict=True):
            levels = self.levels[feature]
            assert levels is not None
            yield feature, levels, slice(start, start + len(levels))

    def by_feature(self, table: Array) -> Array:
        """Sum a table (..., levels) for each feature. Returns (..., discrete features)."""
        return np.add.reduceat(table, self.starts, axis=-1)

    def to_levels(self, table: Array) -> Array:
        """Repeat a table (..., discrete features) for each level. Returns (..., levels)."""
        return np.repeat(table, self.sizes, axis=-1)

    def rows(self, block: Block) -> LatentRows:
        """Convert a block for the kernels. A number with few values takes the level of the nearest."""
        space = block.space
        coded = len(block.space.levels)
        skipped = self.level_count
        codes = np.empty((len(self.discrete), len(block)), np.uint32)
        for out, (feature, levels, places) in zip(codes, self.with_levels(), strict=True):
            if feature < coded:
                table = np.full(space.levels[feature] + 1, skipped, np.uint32)
                table[levels] = np.arange(places.start, places.stop)
                out[:] = table.take(block.codes_of(feature))
            else:
                values = block.numbers_of(feature - coded)
                nearest = np.searchsorted(levels[:-1] / 2 + levels[1:] / 2, values)
                out[:] = np.where(values == MISSING_NUMBER, skipped, places.start + nearest)
        axes = self.gaussian - coded
        numbers = np.array([block.numbers_of(axis) for axis in axes]).reshape(len(axes), len(block))
        middles, radii = self.extents(space)
        standardised = (numbers - middles[:, None]) / radii[:, None]
        return LatentRows(np.ascontiguousarray(codes.T), numbers, standardised, block.weights)

    def extents(self, space: Space) -> tuple[Array, Array]:
        """Find the middle of each Gaussian feature's training values, and half their range."""
        axes = self.gaussian - len(space.levels)
        lows = space.axes.lows[axes] / 2
        highs = space.axes.highs[axes] / 2
        return lows + highs, highs - lows


def are_few(values: int, rows: float, ordered_scales: bool = False) -> bool:
    """Whether a numeric column with this many distinct values gets a probability for each."""
    return values <= max(1, min(_LONGEST_SCALE if ordered_scales else _FEW_VALUES, rows / _ROWS_FOR_A_VALUE))


def _steps_above_zero(values: Array, weights: Array) -> Array | None:
    """Stand in for amounts with many zeros by zero and a few quantiles. None if the zeros are few.

    A bell curve cannot hold a spike, so a class would be spent on the zeros of each such column.
    """
    is_positive = values > 0
    if weights[values == 0].sum() < _COMMON_ZEROS * weights.sum() or not is_positive.any():
        return None
    cumulative = np.cumsum(weights[is_positive])
    middles = (np.arange(_STEPS_OF_AN_AMOUNT) + 0.5) / _STEPS_OF_AN_AMOUNT
    return np.unique([0.0, *values[is_positive][np.searchsorted(cumulative, middles * cumulative[-1])]])


def _heaviest(weights: Array) -> Array:
    """List the codes that occur. Of too many, keep those heavier than the first one left out."""
    least = np.sort(weights)[-MOST_LEVELS - 1] if len(weights) > MOST_LEVELS else 0
    return np.flatnonzero(weights > least)
