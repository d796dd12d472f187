"""The passes that learn a table's weights, bin edges, levels and scales, in bounded memory."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.core.engine import Engine, Task, together
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Centers, Column, Schema
from kmodes_spark.encoding.findings import Counts, Findings
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.values import Level
from kmodes_spark.encoding.weights import MOST_COST, WeightSummary, WeightUnits
from kmodes_spark.errors import InputError

MOST_LEVELS = 2**17  # in one column; past it only the heaviest are listed
_MOST_LEVELS_IN_ALL = 2**22
_LEVELS_KEPT = 2**13  # of a column that has more than MOST_LEVELS
_COUNTS_WANTED = 2**22  # k × levels; past it the widest columns list fewer levels
_LEVELS_ALWAYS_LISTED = 256
MOST_COUNTS = 2**25
MOST_CLASSES = 2_000
# Where distances are rounded: total weight × the largest distance, in units. Samples need 9 bits more.
_MOST_ROUNDED_COST = 2**54
_MOST_UNITS_FOR_EXACT = 2**29  # in the largest distance
_WEIGHT_ROOM = 2**10  # there, row weights give up these bits, so that the distances keep at least 18

SharedTask = Callable[[Schema, WeightUnits], Task[Any]]  # makes a task that shares the census's pass


@dataclass(frozen=True, eq=False)
class Census:
    codebook: Codebook
    rows: int
    weight: int  # of all rows, in units
    empty_rows: int  # in which every clustered cell is missing
    level_weights: Array  # laid out by the space's offsets
    distinct: Mapping[str, int | None]  # levels in each categorical column; None if too many to count
    histograms: Mapping[str, Histogram]  # of each measured or newly binned column, before clipping
    level_rows: Mapping[str, Counts]  # how many rows are known to have each listed level or choice
    findings: Mapping[str, Findings]  # of each clustered column
    given: Centers | None
    extra: Any = None  # the result of the task that shared the pass


class _Learnt(NamedTuple):
    kind: Kind  # whose column has its levels or its scale
    findings: Findings


def take_census(
    engine: Engine,
    schema: Schema,
    k: int,
    start: Callable[[Schema], Centers] | None = None,
    also: SharedTask | None = None,
    exact: bool = False,
) -> Census:
    """Learn every column.

    `start` gives centres once the bins are known. Their levels are listed even if no row has them.
    `also` makes a further task for the same pass. `exact` leaves room for the exact search's sums.
    """
    units = _weight_units(engine, schema)
    binned = _numbers_to_bin(engine, schema, units)
    schema = _with_edges(schema, binned)
    given = start(schema) if start else None

    labels = [schema.label] if schema.label else []
    read = [*schema.columns, *labels, *schema.described]
    limit = max(k, MOST_CLASSES, min(MOST_LEVELS, _MOST_LEVELS_IN_ALL // len(read)))
    tasks = [_tallying(schema, read, units, limit)]
    if also:
        tasks.append(also(schema, units))
    (rows, total, empty_rows, *tallies), *extra = engine.run(together(tasks))
    _check_total(schema, total)

    findings = (tally.findings() for tally in tallies)  # in the order of `read`
    of_clustered = [next(findings) for _ in schema.columns]
    clustered = _learn_clustered(engine, schema, units, of_clustered, given or (), k, limit)
    classes = [_learn_classes(label, schema, next(findings)) for label in labels]
    described = [_learn_described(column, schema, next(findings)) for column in schema.described]

    learnt = replace(
        schema,
        columns=tuple(kind.column for kind, _ in clustered),
        label=classes[0].kind.column if classes else None,
        described=tuple(kind.column for kind, _ in described),
    )
    most_units = min(MOST_COST // total, _MOST_UNITS_FOR_EXACT) if exact else _MOST_ROUNDED_COST // total
    level_weights = [weight for kind, counted in clustered for weight in kind.code_weights(counted, total)]
    everything = [*clustered, *described, *classes]
    numbers = {
        kind.column.name: counted.numbers for kind, counted in everything if counted.numbers is not None
    }
    return Census(
        codebook=Codebook(learnt, units, most_units),
        rows=rows,
        weight=total,
        empty_rows=empty_rows,
        level_weights=np.array(level_weights, int),
        distinct={kind.column.name: counted.distinct for kind, counted in everything if kind.is_category},
        histograms=binned | numbers,
        level_rows=_level_rows(everything),
        findings={kind.column.name: counted for kind, counted in clustered},
        given=given,
        extra=extra[0] if extra else None,
    )


def _weight_units(engine: Engine, schema: Schema) -> WeightUnits:
    if schema.weight_name is None:
        return WeightUnits()
    summary = engine.run(Task(lambda raw: WeightSummary.of(raw.weights), operator.add))
    diameter = sum(column.weight for column in schema.columns) if schema.counts_mismatches else _WEIGHT_ROOM
    return WeightUnits.fitting(summary, int(diameter))


def _numbers_to_bin(engine: Engine, schema: Schema, units: WeightUnits) -> dict[str, Histogram]:
    """Count the numbers of each column whose bins have no edges yet."""
    wanted = [column for column in schema.columns if column.bins and column.edges is None]
    if not wanted:
        return {}

    def apply(raw: RawBlock) -> list[Histogram]:
        weights = raw.whole_weights(units)
        return [Histogram.of(raw.numbers(column, schema.cleaning), weights) for column in wanted]

    histograms = engine.run(Task(apply, _add_lists))
    return {column.name: numbers for column, numbers in zip(wanted, histograms, strict=True)}


def _with_edges(schema: Schema, binned: Mapping[str, Histogram]) -> Schema:
    columns = []
    for column in schema.columns:
        if column.bins and column.name in binned:
            column = replace(column, edges=binned[column.name].edges(column.bins))
        columns.append(column)
    return replace(schema, columns=tuple(columns))


def _tallying(schema: Schema, columns: Sequence[Column], units: WeightUnits, limit: int) -> Task[list[Any]]:
    """Make the task that gives the rows, their weight, the empty rows, and a `Tally` for each column."""

    def apply(raw: RawBlock) -> list[Any]:
        weights = raw.whole_weights(units)
        total = len(raw) if weights is None else int(weights.sum())
        tallies = (kind_of(column, schema).tally(raw, weights, limit) for column in columns)
        return [len(raw), total, _empty_rows(schema, raw), *tallies]

    return Task(apply, _add_lists)


def _empty_rows(schema: Schema, raw: RawBlock) -> int:
    """Count the rows with nothing to compare. In a table of tick boxes alone, no tick is an answer."""
    if len(schema.columns) < 2 or all(column.blank_is_answer for column in schema.columns):
        return 0
    is_empty = np.full(len(raw), True)
    for column in schema.columns:
        is_empty &= kind_of(column, schema).missing_rows(raw)
        if not is_empty.any():
            break
    return int(np.count_nonzero(is_empty))


def _add_lists(one: list[Any], other: list[Any]) -> list[Any]:
    return list(map(operator.add, one, other))


def _check_total(schema: Schema, total: int) -> None:
    """Refuse a table whose cost could overflow. Row weights can be rounded to fit, but rows cannot."""
    diameter = sum(column.weight for column in schema.columns)
    if schema.counts_mismatches and schema.weight_name is None and total * diameter > MOST_COST:
        raise InputError(
            f"{total:,} rows times column weights of {diameter:,} in all pass the limit of 2^46 for exact "
            "sums. Give smaller numbers to --column-weight."
        )


def _learn_clustered(
    engine: Engine,
    schema: Schema,
    units: WeightUnits,
    findings: list[Findings],
    given: Centers,
    k: int,
    limit: int,
) -> list[_Learnt]:
    """Give the clustered columns their levels or scales. Categories past `limit` take one more pass."""
    kinds = [kind_of(column, schema) for column in schema.columns]
    required = [kind.required([center[j] for center in given]) for j, kind in enumerate(kinds)]
    wide = {j: required[j] for j, kind in enumerate(kinds) if kind.is_category and findings[j].counts is None}
    if wide:
        kept = max(k, min(limit, _LEVELS_KEPT))
        for j, counts in _heaviest_levels(engine, schema, units, wide, kept).items():
            findings[j] = replace(findings[j], counts=counts, rows=None if schema.weight_name else counts)

    cells = [(kind, kind.counted_cells(counted)) for kind, counted in zip(kinds, findings, strict=True)]
    sizes = [count for kind, count in cells if kind.is_category]
    fixed = sum(count for kind, count in cells if not kind.is_category)
    width = _width(sizes, fixed, k)
    return [
        _Learnt(kind_of(kind.learnt(counted, values, width), schema), counted)
        for kind, counted, values in zip(kinds, findings, required, strict=True)
    ]


def _learn_classes(label: Column, schema: Schema, findings: Findings) -> _Learnt:
    if findings.counts is None or len(findings.counts) > MOST_CLASSES:
        raise InputError(
            f"The label column {label.name!r} has more than the limit of {MOST_CLASSES:,} classes."
        )
    learnt = kind_of(label, schema).learnt(findings, (), MOST_CLASSES)
    return _Learnt(kind_of(learnt, schema), findings)


def _learn_described(column: Column, schema: Schema, findings: Findings) -> _Learnt:
    column, findings = kind_of(column, schema).as_described(findings)
    return _Learnt(kind_of(column, schema), findings)


def _width(sizes: Sequence[int], fixed: int, k: int) -> int:
    """Find the most levels that a category may list, so that a table of counts stays small. At least k.

    `sizes` are the categories' numbers of levels, and `fixed` the counts that all other columns need.
    """
    fewest = max(k, _LEVELS_ALWAYS_LISTED)
    width = max(sizes, default=0)
    while width > fewest and k * int(np.minimum(sizes, width).sum()) > _COUNTS_WANTED:
        width = max(fewest, width * 7 // 8)
    cells = k * (int(np.minimum(sizes, width).sum()) + fixed)
    if cells > MOST_COUNTS:
        raise InputError(
            f"k × the number of levels is {cells:,}; the limit is {MOST_COUNTS:,}. "
            "Lower k, or exclude or bin the columns with most levels."
        )
    return width


def _level_rows(columns: Sequence[_Learnt]) -> dict[str, Counts]:
    """Count the rows of each listed level. A column that comes twice, as two kinds, gets the fewer."""
    by_column: dict[str, Counts] = {}
    for kind, findings in columns:
        known = by_column.setdefault(kind.column.name, {})
        for level in () if kind.is_measured else kind.column.levels:
            rows = (findings.rows or {}).get(level, 0)
            known[level] = min(rows, known.get(level, rows))
    return by_column


def _heaviest_levels(
    engine: Engine, schema: Schema, units: WeightUnits, wide: Mapping[int, Sequence[Level]], limit: int
) -> dict[int, Counts]:
    """Weigh the `limit` heaviest levels of some columns exactly. This is the only step that shuffles.

    `wide` gives each column's number, and the levels that are weighed however light they are.
    """

    def partial_sums(raw: RawBlock) -> pa.Table:
        weights = raw.whole_weights(units)
        tables = []
        for j in wide:
            column = raw.levels(schema.columns[j], schema.cleaning)
            sums = column.value_weights(weights)
            levels = pc.filter(column.values, sums > 0)
            places = np.full(len(levels), j, np.int32)
            tables.append(
                pa.table({"column": places, "level": levels.cast(pa.string()), "weight": sums[sums > 0]})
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
    by_column: dict[int, Counts] = {j: {} for j in wide}
    for j, level, weight in zip(*(column.to_pylist() for column in best.columns), strict=True):
        by_column[j][level] = weight
    return by_column
