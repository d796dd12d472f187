"""Counting each column's levels, choices or numbers in the partitions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.core.blocks import sums_by
from kmodes_spark.core.engine import Engine, Task
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.kinds import Kind, Measured, Multi, Ordinal, kind_of
from kmodes_spark.encoding.notation.reading import PLAIN, Unreadable
from kmodes_spark.encoding.raw import RawBlock, RawColumn
from kmodes_spark.encoding.spelling import TEXT
from kmodes_spark.encoding.values import Level
from kmodes_spark.encoding.weights import WeightScale

Counts = dict[Level, int]


@dataclass(frozen=True, eq=False)
class Findings:
    """What a pass found in one column."""

    counts: Counts | None  # None if the column is measured, or has too many levels
    distinct: int | None
    numbers: Histogram | None
    rows: Counts | None = None  # the same as `counts`, but with each row counted once


@dataclass(frozen=True, eq=False)
class _Partial:
    """The same for some blocks, in arrays. A level may repeat."""

    levels: pa.Array | None = None
    weights: Array | None = None  # (levels, 2): the total weight, and the rows
    numbers: Histogram | None = None
    limit: int = 0

    def __add__(self, other: _Partial) -> _Partial:
        numbers = self.numbers + other.numbers if self.numbers and other.numbers else None
        if self.levels is None or other.levels is None:
            return _Partial(numbers=numbers)
        merged = RawColumn.numbered(pa.concat_arrays([self.levels, other.levels]))
        if len(merged.values) > self.limit:
            return _Partial(numbers=numbers)
        both = np.concatenate([self.weights, other.weights])  # type: ignore[list-item]
        weights = np.stack([merged.value_weights(each) for each in both.T], axis=1)
        return _Partial(merged.values, weights, numbers, self.limit)

    def listed(self) -> Findings:
        if self.levels is None or self.weights is None:
            return Findings(None, None, self.numbers)
        counts: Counts = {}
        rows: Counts = {}
        for level, (weight, count) in zip(self.levels.to_pylist(), self.weights.tolist(), strict=True):
            counts[level], rows[level] = counts.get(level, 0) + weight, rows.get(level, 0) + count
        if len(counts) > self.limit:
            return Findings(None, None, self.numbers)
        return Findings(counts, len(counts), self.numbers, rows)


def _present(levels: pa.Array, weights: Array) -> tuple[pa.Array, Array]:
    """Levels that only rows of weight zero have are left out, as if those rows were absent."""
    kept = weights[:, 0] > 0
    return (levels, weights) if kept.all() else (pc.filter(levels, kept), weights[kept])


def _weights_and_rows(column: RawColumn, units: Array | None) -> Array:
    weights = column.value_weights(units)
    return np.array([weights, weights if units is None else column.value_weights(np.sign(units))]).T


def _choice_weights(kind: Multi, raw: RawBlock, units: Array | None) -> tuple[pa.Array, Array]:
    """With the weight of the missing cells under null."""
    cells, owners, choices = kind.choices_in(raw)
    weights, numbered = _weights_and_rows(cells, units), RawColumn.numbered(choices)
    size = max(1, len(numbered.values))
    owners, codes = np.divmod(
        np.unique(owners.astype(np.int64) * size + numbered.by_row(np.arange(size))), size
    )
    missing = weights[cells.values.is_null().to_numpy(zero_copy_only=False)].sum(axis=0)
    levels = pa.concat_arrays([numbered.values, pa.nulls(1, TEXT)])
    chosen = np.stack([sums_by(codes, each, len(numbered.values)) for each in weights[owners].T], axis=1)
    return levels, np.vstack([chosen, missing])


def _partial(kind: Kind, raw: RawBlock, units: Array | None, limit: int) -> _Partial:
    if isinstance(kind, Measured):
        if isinstance(kind, Ordinal):
            kind.check(raw)
        return _Partial(numbers=Histogram.of(kind.numbers(raw), units))
    if isinstance(kind, Multi):
        return _Partial(*_present(*_choice_weights(kind, raw, units)), None, limit)
    levels, numbers = kind.levels_in(raw), None
    if kind.column.may_be_numeric:  # it may hold more numbers than can be listed
        with suppress(Unreadable):
            numbers = Histogram.of(PLAIN.numbers(levels.values), levels.value_weights(units))
    return _Partial(*_present(levels.values, _weights_and_rows(levels, units)), numbers, limit)


def findings_task(schema: Schema, columns: Sequence[Column], scale: WeightScale, limit: int) -> Task[list]:
    """Rows, total weight, and for each column something whose `listed()` gives its findings."""

    def apply(raw: RawBlock) -> list:
        units = raw.units(scale)
        found = (_partial(kind_of(column, schema), raw, units, limit) for column in columns)
        return [len(raw), len(raw) if units is None else int(units.sum()), *found]

    return Task(apply, lambda one, other: [a + b for a, b in zip(one, other, strict=True)])


def by_value(level: Level) -> tuple[bool, str]:
    return level is not None, level or ""


def heaviest(counts: Counts, limit: int) -> Counts:
    if len(counts) <= limit:
        return counts
    return dict(sorted(counts.items(), key=lambda item: (-item[1], by_value(item[0])))[:limit])


def heaviest_levels(
    engine: Engine, schema: Schema, scale: WeightScale, wide: Mapping[int, Sequence[Level]], limit: int
) -> dict[int, Counts]:
    """Weigh the `limit` heaviest levels of some columns exactly. This is the only step that shuffles.

    `wide` gives each column's number, and the levels that are weighed however light they are.
    """

    def partial_sums(raw: RawBlock) -> pa.Table:
        units, tables = raw.units(scale), []
        for j in wide:
            found = raw.levels(schema.columns[j], schema.cleaning)
            levels, weights = _present(found.values, _weights_and_rows(found, units))
            places = np.full(len(levels), j, np.int32)
            tables.append(
                pa.table({"column": places, "level": levels.cast(pa.string()), "weight": weights[:, 0]})
            )
        return pa.concat_tables(tables)

    def top(sums: pa.Table) -> pa.Table:
        kept = []
        for j, required in wide.items():
            # Missing sorts last here and first elsewhere; both orders are the same for any partitioning.
            ranked = sums.filter(pc.equal(sums["column"], j))
            ranked = ranked.sort_by([("weight", "descending"), ("level", "ascending")])
            is_required = pc.is_in(ranked["level"], pa.array(required, pa.string())).to_numpy()
            kept.append(pc.filter(ranked, is_required | (np.arange(len(ranked)) < limit)))
        return pa.concat_tables(kept)

    best = engine.summed_by_level(partial_sums).run(
        Task(top, lambda one, other: top(pa.concat_tables([one, other])))
    )
    found: dict[int, Counts] = {j: {} for j in wide}
    for j, level, weight in zip(*(column.to_pylist() for column in best.columns), strict=True):
        found[j][level] = weight
    return found
