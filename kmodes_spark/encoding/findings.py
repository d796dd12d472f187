"""What passes over the rows find in one column: over the whole table, and in each cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.raw import RawColumn
from kmodes_spark.encoding.values import Level

Counts = dict[Level, int]


@dataclass(frozen=True, eq=False)
class Findings:
    """One column over the whole table."""

    counts: Counts | None  # None if the column is measured, or has too many levels
    distinct: int | None
    numbers: Histogram | None
    rows: Counts | None = None  # the same as `counts`, but with each row counted once


@dataclass(frozen=True, eq=False)
class Tally:
    """One column over some blocks, in arrays that add up. A level may repeat."""

    levels: pa.Array | None = None  # None once there are more than `limit`
    weights: Array | None = None  # (levels, 2): the total weight, and the rows
    numbers: Histogram | None = None
    limit: int = 0

    @classmethod
    def of(cls, levels: pa.Array, weights: Array, limit: int, numbers: Histogram | None = None) -> Tally:
        """Leave out the levels that only rows of weight zero have, as if those rows were absent."""
        has_weight = weights[:, 0] > 0
        if not has_weight.all():
            levels = pc.filter(levels, has_weight)
            weights = weights[has_weight]
        return cls(levels, weights, numbers, limit)

    def __add__(self, other: Tally) -> Tally:
        numbers = self.numbers + other.numbers if self.numbers and other.numbers else None
        if self.levels is None or other.levels is None:
            return Tally(numbers=numbers)
        merged = RawColumn.numbered(pa.concat_arrays([self.levels, other.levels]))
        if len(merged.values) > self.limit:
            return Tally(numbers=numbers)
        both = np.concatenate([self.weights, other.weights])  # type: ignore[list-item]
        weights = np.stack([merged.value_weights(figures) for figures in both.T], axis=1)
        return Tally(merged.values, weights, numbers, self.limit)

    def findings(self) -> Findings:
        if self.levels is None or self.weights is None:
            return Findings(None, None, self.numbers)
        counts: Counts = {}
        rows: Counts = {}
        for level, (weight, count) in zip(self.levels.to_pylist(), self.weights.tolist(), strict=True):
            counts[level] = counts.get(level, 0) + weight
            rows[level] = rows.get(level, 0) + count
        if len(counts) > self.limit:
            return Findings(None, None, self.numbers)
        return Findings(counts, len(counts), self.numbers, rows)


def weights_and_rows(column: RawColumn, weights: Array | None) -> Array:
    """Sum up the (values, 2) weight and rows behind each value. A row of weight zero does not count."""
    sums = column.value_weights(weights)
    rows = sums if weights is None else column.value_weights(np.sign(weights))
    return np.array([sums, rows]).T


def by_value(level: Level) -> tuple[bool, str]:
    """Give the key that sorts levels, with missing first."""
    return level is not None, level or ""


def heaviest(counts: Counts, limit: int) -> Counts:
    if len(counts) <= limit:
        return counts
    return dict(sorted(counts.items(), key=lambda item: (-item[1], by_value(item[0])))[:limit])


class Labelling(NamedTuple):
    """The clusters of a block's rows in one solution."""

    labels: Array  # (n,) int32
    k: int


@dataclass(frozen=True, eq=False)
class Distribution:
    """How each cluster's rows spread over the cells of one column. The last cell is for the rest.

    The cells are a measured column's cuts, each with the values down to the one before, and the rest is
    missing. Or they are levels, and the rest is unlisted. Or they are choices, which rows have several of.
    """

    counts: Array  # (k, cells) in units of row weight
    cuts: Array | None = None  # ascending values of a measured column
    rows: Any = 0  # as `counts` for a measured column, but with each row counted once
    sums: Any = 0  # (k,) Fractions: weight × value, for a described number

    @classmethod
    def of_cells(cls, cells: Array, size: int, block: Block, labelling: Labelling) -> Distribution:
        """Count the rows of `block`, whose (n,) `cells` lie below `size`."""
        places = labelling.labels * np.int64(size) + cells
        counts = sums_by(places, block.weights, labelling.k * size).reshape(-1, size)
        if block.source.weights is None:
            return cls(counts, rows=counts)
        rows = sums_by(places, np.sign(block.weights), labelling.k * size).reshape(-1, size)
        return cls(counts, rows=rows)

    def __add__(self, other: Distribution) -> Distribution:
        return Distribution(
            self.counts + other.counts, self.cuts, self.rows + other.rows, self.sums + other.sums
        )


class Statements(NamedTuple):
    """Statements about one column's value, and the weight of the rows of which each is true."""

    counts: Array  # (k, statements)
    values: Sequence[Any]  # as `Kind.stated_value` takes them
    relations: Sequence[str] | None = None  # None: the row has that value
