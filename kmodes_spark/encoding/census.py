"""The passes that learn a table's weights, bin edges, levels and scales, in bounded memory."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.engine import Engine, Task, together
from kmodes_spark.encoding import counting
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Centers, Column, Schema
from kmodes_spark.encoding.counting import Counts, Findings
from kmodes_spark.encoding.described import as_described
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.kinds import LARGEST_NUMBER
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.scales import Scale
from kmodes_spark.encoding.weights import MOST_COST, WeightScale, WeightSummary
from kmodes_spark.errors import InputError

MOST_LEVELS = 2**17  # in one column; past it only the heaviest are listed
_MOST_LEVELS_IN_ALL = 2**22
_LEVELS_KEPT = 2**13
_COUNTS_WANTED = 2**22  # k × levels; past it the widest columns list fewer levels
MOST_COUNTS = 2**25
MOST_CLASSES = 2_000
MOST_CHOICES = 1_000
_LEVELS_OF_A_NUMBER = 256  # what the search's counts of a measured column take
# Where distances are rounded: total weight × the largest distance, in units. Samples need 9 bits more.
_MOST_ROUNDED_COST = 2**54
_WEIGHT_ROOM = 2**10  # there, row weights give up these bits, so that the distances keep at least 18


@dataclass(frozen=True, eq=False)
class Census:
    codebook: Codebook
    rows: int
    weight: int  # of all rows, in units
    level_weights: Array  # laid out by the space's offsets
    distinct: Mapping[str, int | None]  # levels in each categorical column; None if too many to count
    histograms: Mapping[str, Histogram]  # of each numeric, ordinal or newly binned column, before clipping
    level_rows: Mapping[str, Counts]  # how many rows are known to have each listed level or choice
    given: Centers | None
    extra: Any = None  # the result of the task that shared the pass


def take_census(
    engine: Engine,
    schema: Schema,
    k: int,
    start: Callable[[Schema], Centers] | None = None,
    also: Callable[[Schema, WeightScale], Task[Any]] | None = None,
    exact: bool = False,
) -> Census:
    """Learn every column.

    `start` gives centres once the bins are known. Their levels are listed even if no row has them.
    `also` makes a further task for the same pass. `exact` leaves room for the exact search's sums.
    """
    scale = _weight_scale(engine, schema)
    binned = _numbers_to_bin(engine, schema, scale)
    schema = _with_edges(schema, binned)
    given = start(schema) if start else None
    read = (*schema.columns, *([schema.label] if schema.label else ()), *schema.described)
    limit = max(k, MOST_CLASSES, min(MOST_LEVELS, _MOST_LEVELS_IN_ALL // len(read)))
    tasks = [counting.findings_task(schema, read, scale, limit), *([also(schema, scale)] if also else ())]
    (rows, total, *found), *extra = engine.run(together(tasks))
    _check_total(schema, total)

    findings = [each.listed() for each in found]
    columns = _learnt(engine, schema, scale, findings, given or (), k, max(k, min(limit, _LEVELS_KEPT)))
    label = _label(schema, findings[len(columns)]) if schema.label else None
    last = findings[len(read) - len(schema.described) :]
    described = [as_described(schema, *each) for each in zip(schema.described, last, strict=True)]
    named = [*zip(columns, findings, strict=False), *described]
    labelled = [(label, findings[len(columns)])] if label else []
    learnt = replace(schema, columns=columns, label=label, described=tuple(each for each, _ in described))
    return Census(
        Codebook(learnt, scale, min(MOST_COST // total, 2**29) if exact else _MOST_ROUNDED_COST // total),
        rows,
        total,
        np.array(
            [w for each in zip(columns, findings, strict=False) for w in _weights(*each, total, schema)], int
        ),
        {column.name: each.distinct for column, each in (*named, *labelled) if column.kind == "categorical"},
        binned | {column.name: each.numbers for column, each in named if each.numbers is not None},
        _level_rows([*named, *labelled]),
        given,
        *extra,
    )


def _weight_scale(engine: Engine, schema: Schema) -> WeightScale:
    if schema.weight_name is None:
        return WeightScale()
    summary = engine.run(Task(lambda raw: WeightSummary.of(raw.weights), operator.add))
    diameter = sum(column.weight for column in schema.columns) if schema.is_plain else _WEIGHT_ROOM
    return WeightScale.fitting(summary, int(diameter))


def _check_total(schema: Schema, total: int) -> None:
    """Row weights are rounded until they fit. Rows that count once cannot be."""
    diameter = sum(column.weight for column in schema.columns)
    if schema.is_plain and schema.weight_name is None and total * diameter > MOST_COST:
        raise InputError(
            f"{total:,} rows times column weights of {diameter:,} in all pass the limit of 2^46 for exact "
            "sums. Give smaller numbers to --column-weight."
        )


def _numbers_to_bin(engine: Engine, schema: Schema, scale: WeightScale) -> dict[str, Histogram]:
    """Count the numbers of each column whose bins have no edges yet."""
    wanted = [column for column in schema.columns if column.bins and column.edges is None]
    if not wanted:
        return {}

    def apply(raw: RawBlock) -> list[Histogram]:
        units = raw.units(scale)
        return [Histogram.of(raw.numbers(column, schema.cleaning), units) for column in wanted]

    found = engine.run(Task(apply, lambda one, other: list(map(operator.add, one, other))))
    return {column.name: numbers for column, numbers in zip(wanted, found, strict=True)}


def _with_edges(schema: Schema, binned: Mapping[str, Histogram]) -> Schema:
    columns = [
        replace(column, edges=binned[column.name].edges(column.bins or 0))
        if column.name in binned
        else column
        for column in schema.columns
    ]
    return replace(schema, columns=tuple(columns))


def _learnt(
    engine: Engine,
    schema: Schema,
    scale: WeightScale,
    findings: list[Findings],
    given: Centers,
    k: int,
    kept: int,
) -> tuple[Column, ...]:
    """The clustered columns with their levels or scales. Fills in the counts of those that had too many."""
    categorical = [j for j, column in enumerate(schema.columns) if column.kind == "categorical"]
    required = [_required(schema, j, given) for j in range(len(schema.columns))]
    if wide := {j: required[j] for j in categorical if findings[j].counts is None}:
        for j, counts in counting.heaviest_levels(engine, schema, scale, wide, kept).items():
            findings[j] = replace(findings[j], counts=counts, rows=None if schema.weight_name else counts)
    others = (
        each for column, each in zip(schema.columns, findings, strict=False) if column.kind != "categorical"
    )
    fixed = sum(4 * len(each.counts) if each.counts else _LEVELS_OF_A_NUMBER for each in others)
    width = _width([len(findings[j].counts or ()) for j in categorical], fixed, k)

    columns = []
    for j, (column, found) in enumerate(zip(schema.columns, findings, strict=False)):
        if column.kind == "categorical":
            columns.append(_with_levels(column, found, width, required[j]))
        elif column.kind == "multi":
            columns.append(_with_choices(column, found.counts, required[j]))
        else:
            assert found.numbers is not None
            columns.append(_with_scale(column, found.numbers, schema.scale))
    return tuple(columns)


def _required(schema: Schema, number: int, given: Centers) -> list[Any]:
    """List the values of a column that need a code however rare they are: the centres', and a skipped blank.

    Each must be weighed too. Otherwise its rows are booked as unlisted, and the bound charges for blanks.
    """
    column = schema.columns[number]
    values: list[Any] = [center[number] for center in given]
    if column.kind == "categorical" and schema.skips(column):
        values.append(None)
    return values


def _with_levels(column: Column, found: Findings, width: int, required: Sequence[Any]) -> Column:
    listed = set(counting.heaviest(found.counts or {}, width))
    levels = tuple(sorted({*listed, *required}, key=counting.by_value))
    return replace(column, levels=levels, complete=len(listed) == found.distinct)


def _with_choices(column: Column, counts: Counts | None, required: Sequence[Any]) -> Column:
    if counts is None or len(counts) > MOST_CHOICES:
        raise InputError(
            f"Column {column.name!r} has more than the limit of {MOST_CHOICES:,} choices. "
            "Name the right separator with --multi, or leave the column out."
        )
    choices = {choice for each in (counts, *required) for choice in each if choice is not None}
    return replace(column, levels=tuple(sorted(choices)))


def _with_scale(column: Column, numbers: Histogram, rule: str) -> Column:
    """A refit keeps its model's scale, unless the column did not vary then."""
    if column.scale is not None and column.scale.spread:
        return replace(column, scale=column.scale.covering(numbers))
    span = len(column.levels) - 1.0 if column.kind == "ordinal" else None
    scale = Scale.fitting(rule, numbers, span)
    if scale.least != scale.most and scale.spread < 1 / LARGEST_NUMBER:
        raise InputError(
            f"The numbers in column {column.name!r} typically differ by less than {1 / LARGEST_NUMBER:g}, "
            "which is too little to measure. Give them in a smaller unit, or as logarithms."
        )
    return replace(column, scale=scale)


def _label(schema: Schema, found: Findings) -> Column:
    assert schema.label is not None
    if found.counts is None or len(found.counts) > MOST_CLASSES:
        raise InputError(
            f"The label column {schema.label.name!r} has more than the limit of {MOST_CLASSES:,} classes."
        )
    return _with_levels(schema.label, found, MOST_CLASSES, ())


def _level_rows(columns: Sequence[tuple[Column, Findings]]) -> dict[str, Counts]:
    """Count the rows of each listed level. A column that comes twice, as two kinds, gets the fewer."""
    by_column: dict[str, Counts] = {}
    for column, found in columns:
        known = by_column.setdefault(column.name, {})
        for level in column.levels if column.counts_levels else ():
            rows = (found.rows or {}).get(level, 0)
            known[level] = min(rows, known.get(level, rows))
    return by_column


def _weights(column: Column, found: Findings, total: int, schema: Schema) -> list[int]:
    """The weight of each code of the column's categorical features."""
    counts = found.counts or {}
    if column.kind == "categorical":
        known = [counts.get(level, 0) for level in column.levels]
        return [*known, total - sum(known)]
    if column.kind != "multi":
        return []
    skipped = [counts.get(None, 0)] if schema.skips(column) else []
    chosen = [counts.get(choice, 0) for choice in column.levels] or [0]
    return [weight for each in chosen for weight in (total - each - sum(skipped), each, *skipped, 0)]


def _width(sizes: Sequence[int], fixed: int, k: int) -> int:
    """The most levels that a column may list, so that a table of counts stays small. At least k."""
    width = max(sizes, default=0)
    while width > max(k, 256) and k * int(np.minimum(sizes, width).sum()) > _COUNTS_WANTED:
        width = max(k, 256, width * 7 // 8)
    if (cells := k * (int(np.minimum(sizes, width).sum()) + fixed)) > MOST_COUNTS:
        raise InputError(
            f"k × the number of levels is {cells:,}; the limit is {MOST_COUNTS:,}. "
            "Lower k, or exclude or bin the columns with most levels."
        )
    return width
