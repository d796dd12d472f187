"""The passes that learn a table's weights, bin edges and levels, in bounded memory."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark.blocks import sums_by
from kmodes_spark.encoding.bins import Histogram
from kmodes_spark.encoding.codebook import Codebook, RawBlock
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.values import Level
from kmodes_spark.encoding.weights import WeightScale, WeightSummary
from kmodes_spark.engine import Engine, Task, together
from kmodes_spark.errors import InputError

MOST_LEVELS = 2**17  # in one column; past it only the heaviest are listed
_MOST_LEVELS_IN_ALL = 2**22
_LEVELS_KEPT = 2**13
_COUNTS_WANTED = 2**22  # k × levels; past it the widest columns list fewer levels
MOST_COUNTS = 2**25
MOST_CLASSES = 2_000

Counts = dict[Level, int]


@dataclass(frozen=True, eq=False)
class Census:
    codebook: Codebook
    rows: int
    level_weights: Array  # laid out by the space's offsets
    distinct: list[int | None]  # each column's number of levels; None if there were too many to count
    extra: Any = None  # the result of the task that shared the pass


def take_census(
    engine: Engine,
    schema: Schema,
    k: int,
    required: Sequence[Sequence[Level]] = (),
    also: Callable[[Schema, WeightScale], Task[Any]] | None = None,
) -> Census:
    """List each column's levels. Those of the `required` centres are listed even if no row has them.

    `also` makes a further task for the same pass.
    """
    scale = _weight_scale(engine, schema)
    schema = _with_edges(engine, schema, scale)
    limit = max(k, MOST_CLASSES, min(MOST_LEVELS, _MOST_LEVELS_IN_ALL // len(schema.encoded)))
    riders = [also(schema, scale)] if also else []
    (rows, total, *found), *extra = engine.run(together([_census_task(schema, scale, limit), *riders]))
    if schema.label and (found[-1] is None or len(found[-1]) > MOST_CLASSES):
        raise InputError(
            f"The label column {schema.label.name!r} has more than the limit of {MOST_CLASSES:,} classes."
        )
    distinct = [None if counts is None else len(counts) for counts in found]
    if wide := [j for j, counts in enumerate(found) if counts is None]:
        for j, counts in _heaviest_levels(
            engine, schema, scale, wide, max(k, min(limit, _LEVELS_KEPT))
        ).items():
            found[j] = counts
    width = _width([len(counts) for counts in found[: len(schema.columns)]], k)

    columns, weights = [], []
    for j, (column, counts) in enumerate(zip(schema.encoded, found, strict=True)):
        clustered = j < len(schema.columns)
        listed = set(_heaviest(counts, width) if clustered else counts)
        complete = len(listed) == distinct[j]
        listed.update(center[j] for center in required if clustered)
        columns.append(replace(column, levels=tuple(sorted(listed, key=_by_value)), complete=complete))
        if clustered:
            known = [counts.get(level, 0) for level in columns[-1].levels]
            weights += [*known, total - sum(known)]
    return Census(
        Codebook(schema.with_encoded(columns), scale), rows, np.array(weights, np.int64), distinct, *extra
    )


def _by_value(level: Level) -> tuple[bool, str]:
    return level is not None, level or ""


def _heaviest(counts: Counts, limit: int) -> Counts:
    if len(counts) <= limit:
        return counts
    return dict(sorted(counts.items(), key=lambda item: (-item[1], _by_value(item[0])))[:limit])


def _width(sizes: Sequence[int], k: int) -> int:
    """The most levels that a column may list, so that a table of counts stays small. At least k."""
    width = max(sizes)
    while width > max(k, 256) and k * int(np.minimum(sizes, width).sum()) > _COUNTS_WANTED:
        width = max(k, 256, width * 7 // 8)
    if (cells := k * int(np.minimum(sizes, width).sum())) > MOST_COUNTS:
        raise InputError(
            f"k × the number of levels is {cells:,}; the limit is {MOST_COUNTS:,}. "
            "Lower k, or exclude or bin the columns with most levels."
        )
    return width


def _weight_scale(engine: Engine, schema: Schema) -> WeightScale:
    if schema.weight_name is None:
        return WeightScale()
    summary = engine.run(Task(lambda raw: WeightSummary.of(raw.weights), operator.add))
    return WeightScale.fitting(summary, sum(column.weight for column in schema.columns))


def _code_weights(raw: RawBlock, j: int, units: Array) -> Array:
    if raw.weights is None:
        return np.bincount(raw.codes[j], minlength=len(raw.levels[j]))
    return sums_by(raw.codes[j], units, len(raw.levels[j]))


def _with_edges(engine: Engine, schema: Schema, scale: WeightScale) -> Schema:
    def histogram(j: int, column: Column) -> Task[Histogram]:
        return Task(
            lambda raw: Histogram.of(column.numbers(raw.levels[j]), _code_weights(raw, j, raw.units(scale))),
            operator.add,
        )

    columns = list(schema.columns)
    if wanted := [j for j, column in enumerate(columns) if column.bins and column.edges is None]:
        for j, found in zip(
            wanted, engine.run(together([histogram(j, columns[j]) for j in wanted])), strict=True
        ):
            columns[j] = replace(columns[j], edges=found.edges(columns[j].bins))
    return replace(schema, columns=tuple(columns))


def _level_counts(raw: RawBlock, j: int, column: Column, units: Array) -> Counts:
    """Levels that only rows of weight zero have are left out, as if those rows were absent."""
    counts: Counts = {}
    for level, weight in zip(
        column.binned(raw.levels[j]), _code_weights(raw, j, units).tolist(), strict=True
    ):
        if weight:
            counts[level] = counts.get(level, 0) + weight
    return counts


def _census_task(schema: Schema, scale: WeightScale, limit: int) -> Task[list]:
    """Rows, total weight, and each column's counts, or None once it has more than `limit` levels."""

    def apply(raw: RawBlock) -> list:
        units = raw.units(scale)
        counts = (_level_counts(raw, j, column, units) for j, column in enumerate(schema.encoded))
        return [len(raw), int(units.sum()), *(each if len(each) <= limit else None for each in counts)]

    def add(one: Counts | None, other: Counts | None) -> Counts | None:
        if one is None or other is None:
            return None
        for level, weight in other.items():
            one[level] = one.get(level, 0) + weight
        return one if len(one) <= limit else None

    return Task(apply, lambda a, b: [a[0] + b[0], a[1] + b[1], *map(add, a[2:], b[2:])])


def _heaviest_levels(
    engine: Engine, schema: Schema, scale: WeightScale, wide: Sequence[int], limit: int
) -> dict[int, Counts]:
    """Exact weights of the heaviest levels of the `wide` columns. This is the only step that shuffles."""

    def partial_sums(raw: RawBlock) -> pa.Table:
        units, tables = raw.units(scale), []
        for j in wide:
            counts = _level_counts(raw, j, schema.columns[j], units)
            arrays = {
                "column": pa.array(np.full(len(counts), j, np.int32)),
                "level": pa.array(list(counts), pa.string()),
                "weight": pa.array(list(counts.values()), pa.int64()),
            }
            tables.append(pa.table(arrays))
        return pa.concat_tables(tables)

    def top(sums: pa.Table) -> pa.Table:
        # Missing sorts last here and first elsewhere; both orders are the same for any partitioning.
        ranked = sums.sort_by([("column", "ascending"), ("weight", "descending"), ("level", "ascending")])
        columns = ranked["column"].to_numpy()
        return ranked.take(
            np.flatnonzero(np.arange(len(columns)) - np.searchsorted(columns, columns) < limit)
        )

    best = engine.summed_by_level(partial_sums).run(
        Task(top, lambda one, other: top(pa.concat_tables([one, other])))
    )
    found: dict[int, Counts] = {j: {} for j in wide}
    for j, level, weight in zip(*(column.to_pylist() for column in best.columns), strict=True):
        found[j][level] = weight
    return found
