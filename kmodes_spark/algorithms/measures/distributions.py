"""How each cluster's rows spread over the values of the measured and the described columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.core.exact_sums import exact_sums
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.kinds import Kind, Measured, Multi, kind_of
from kmodes_spark.kernels.numbers import count_below, sum_gaps

_MOST_CUTS = 4096  # quartiles are exact for up to this many distinct values
_CUTS_IN_A_LARGE_TABLE = 512
_LARGE_TABLE = 2**17
_MOST_CELLS = 2**22


@dataclass(frozen=True, eq=False)
class Distribution:
    """`counts` is (k, cells) in units of row weight, and its last cell is for the rest.

    The cells are a measured column's cuts, each with the values down to the one before, and the rest is
    missing. Or they are levels, and the rest is unlisted. Or they are choices, which rows have several of.
    """

    counts: Array
    sums: Any = 0  # (k,) Fractions: weight × value, for a described number
    rows: Any = 0  # as `counts`, but with each row of some weight counted once; not for choices

    def __add__(self, other: Distribution) -> Distribution:
        return Distribution(self.counts + other.counts, self.sums + other.sums, self.rows + other.rows)


@dataclass(frozen=True, eq=False)
class Profiled:
    """A column whose distribution is counted."""

    column: Column
    schema: Schema
    described: bool
    cuts: Array | None  # ascending values of a measured column

    @property
    def kind(self) -> Kind:
        return kind_of(self.column, self.schema)

    def count(self, block: Block, labellings: Sequence[tuple[Array, int]]) -> list[Distribution]:
        """For each labelling of the rows, given with its k."""
        kind, weights = self.kind, block.weights
        if isinstance(kind, Multi):
            chosen = [weights * (table[codes] == 1) for codes, table in kind.encode(block.source)]
            parts = [*chosen[: len(self.column.levels)], 0 * weights]
            return [
                Distribution(np.stack([sums_by(ls, each, k) for each in parts], 1)) for ls, k in labellings
            ]
        values = None
        if isinstance(kind, Measured):
            assert self.cuts is not None
            values, size = kind.numbers(block.source), len(self.cuts) + 1
            cells = count_below(self.cuts, values)
        else:
            ((codes, table),), size = kind.encode(block.source), len(self.column.levels) + 1
            cells = table[codes]
        distributions = []
        for labels, k in labellings:
            places = labels * np.int64(size) + cells
            counts = rows = sums_by(places, weights, k * size).reshape(k, size)
            if block.source.weights is not None:
                rows = sums_by(places, np.sign(weights), k * size).reshape(k, size)
            sums: Any = 0
            if self.described and values is not None:
                sums = exact_sums(labels, np.nan_to_num(values), weights, k)
            distributions.append(Distribution(counts, sums, rows))
        return distributions


def profiled_columns(census: Census, clusters: int) -> list[Profiled]:
    """`clusters` counts those of all the solutions that share the pass."""
    schema = census.codebook.schema
    wanted = [(each, False) for each in schema.columns if each.kind in ("numeric", "ordinal")]
    wanted += [(each, True) for each in schema.described]
    most = _MOST_CUTS if census.rows <= _LARGE_TABLE else _CUTS_IN_A_LARGE_TABLE
    most = max(64, min(most, _MOST_CELLS // max(1, clusters * len(wanted))))

    def cuts(column: Column) -> Array | None:
        if column.kind == "ordinal":
            return np.arange(len(column.levels), dtype=float)
        return census.histograms[column.name].cuts(most) if column.kind == "numeric" else None

    return [Profiled(column, schema, described, cuts(column)) for column, described in wanted]


def axis_costs(block: Block, centers: Array, labels: Array) -> Array:
    """(k, measured features) that each adds to each cluster's cost, in units of weight and of the space."""
    space, costs = block.space, np.zeros((len(centers), len(block.space.axes)), np.int64)
    for axis, weight in enumerate(space.axes.weights / space.unit):
        own, squared = centers[:, len(space.levels) + axis].copy(), bool(space.axes.squared[axis])
        costs[:, axis] = sum_gaps(block.numbers_of(axis), block.weights, labels, own, weight, squared)
    return costs
