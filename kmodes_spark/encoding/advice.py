"""Warnings about columns that are legal but probably not what the user meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kmodes_spark.encoding.auto.hints import are_birth_dates, is_personal, looks_numeric
from kmodes_spark.encoding.auto.sample import SAMPLE_SIZE
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.counting import Counts
from kmodes_spark.encoding.kinds import Numeric, kind_of
from kmodes_spark.text.names import listed

_FEWEST_ROWS_TO_JUDGE = 20
_NEARLY_ALL = 0.9
_MOST_CLIPPED = 0.25  # by Markov's inequality, a column's own scale clips less
_NAMES_SHOWN = 6
_FEW_LEVELS = 8
_SHORT_LEVEL = 5


def column_warnings(census: Census, has_bounds: bool = True) -> Iterator[str]:
    """`has_bounds` is False for latent classes, where no warning may speak of a bound or a factor."""
    columns, rows = census.codebook.schema.columns, census.rows
    unique, crowded, cased = [], [], []
    for column in (each for each in columns if each.kind == "categorical"):
        distinct = census.distinct[column.name]
        if distinct is not None and rows >= _FEWEST_ROWS_TO_JUDGE and distinct >= _NEARLY_ALL * rows:
            unique.append(column)
        elif distinct is not None and _has_case_twins(column):
            cased.append(column)
        if not column.complete:
            crowded.append(column)
    if (scale := census.codebook.scale) and scale.rounded_rows:
        rounded = f"The search used row weights rounded to multiples of {1 / scale.units_per_copy:g}."
        yield rounded + has_bounds * (
            " The cost and the lower bound hold for the weights as given, but no worst-case factor is earned."
        )
    if moved := [each for each in columns if each.kind == "numeric" and _has_moved(each, census)]:
        yield (
            f"The numbers in {_named(moved)} have moved since the model's scale was fitted: over a quarter "
            "are clipped, and so count as equal. Fit afresh, without --init-model."
        )
    advice = (
        "Leave such a column out with --exclude, compare its numbers with --numeric, group them with --bin, "
        "or let --auto decide."
    )
    if unique:
        yield f"Nearly every value differs in {_named(unique)}, as in an ID or a measurement. {advice}"
    if crowded and has_bounds:
        yield (
            f"There are too many levels to list in {_named(crowded)}, as in an ID or a measurement. Centres "
            f"use only the most frequent ones, and no worst-case factor is earned. {advice}"
        )
    if cased:
        yield (
            f"Values that differ only in letter case are kept apart in {_named(cased)}. "
            "--ignore-case merges them."
        )


def _has_moved(column: Column, census: Census) -> bool:
    assert column.scale is not None
    numbers, (low, high) = census.histograms[column.name], column.scale.limits
    clipped = numbers.weights[(numbers.tops < low) | (numbers.tops > high)]
    return bool(clipped.sum() > _MOST_CLIPPED * numbers.weights.sum())


class Hints(NamedTuple):
    personal: list[str]  # the columns of IDs or contact details, whatever their part
    personal_clustered: list[str]
    numeric: list[str]  # the clustered categories that look like quantities


def column_hints(census: Census) -> Hints:
    schema = census.codebook.schema
    personal, numeric, clustered = [], [], set(schema.names)
    for column in schema.read:
        if column.kind != "categorical" or column.bins or not _may_be_either(column):
            continue
        level_rows = census.level_rows[column.name]
        facts = column.name, column.value_type, level_rows, census.distinct[column.name], census.rows
        if is_personal(*facts):
            personal.append(column.name)
        elif column.name in clustered and looks_numeric(*facts):
            numeric.append(column.name)
    others = [
        column.name
        for column in (*schema.columns, *schema.described, *filter(None, [schema.label]))
        if _has_personal_choices(column, census)
        or _has_personal_numbers(column, census)
        or (column.counts_levels and are_birth_dates(column.name, column.levels))
    ]
    in_centers = [name for name in personal if name in clustered]
    return Hints(list(dict.fromkeys([*personal, *others])), in_centers, numeric)


def _has_personal_choices(column: Column, census: Census) -> bool:
    """A row can make many choices, so that there are many says nothing."""
    if column.kind != "multi":
        return False
    level_rows, count = census.level_rows[column.name], len(column.levels)
    return is_personal(column.name, "text", level_rows, count, max(sum(level_rows.values()), 2 * count))


def _has_personal_numbers(column: Column, census: Census) -> bool:
    """Whether the numbers of a numeric or binned column are IDs or phone numbers."""
    kind = kind_of(column, census.codebook.schema)
    if not (column.bins or (isinstance(kind, Numeric) and kind.quantity == "number")):
        return False
    if histogram := census.histograms.get(column.name):
        numbers, weights, distinct = histogram.tops, histogram.weights, len(histogram.tops)
    else:  # a refit knows only the edges of its bins
        numbers, distinct = np.array(column.edges), census.rows
        weights = np.ones(len(numbers))
    if not len(numbers) or not np.isfinite(numbers).all() or (numbers % 1).any():
        return False
    if len(numbers) <= _FEW_LEVELS and numbers.max() < 10**_SHORT_LEVEL:  # as in `_may_be_either`
        return False
    rows = np.maximum(1, np.rint(weights / weights.sum() * census.rows))
    step = len(numbers) // SAMPLE_SIZE + 1
    level_rows: Counts = {
        f"{number:.0f}": int(count) for number, count in zip(numbers[::step], rows[::step], strict=True)
    }
    return is_personal(column.name, "integer", level_rows, distinct, census.rows)


def _may_be_either(column: Column) -> bool:
    """A closer look takes milliseconds. A few short levels, as most columns have, need none."""
    return len(column.levels) > _FEW_LEVELS or any(len(level or "") > _SHORT_LEVEL for level in column.levels)


def _has_case_twins(column: Column) -> bool:
    levels = [level for level in column.levels if level] if column.value_type == "text" else []
    return len({level.casefold() for level in levels}) < len(levels)


def _named(columns: Sequence[Column]) -> str:
    return f"column{'s' * (len(columns) > 1)} {listed([each.name for each in columns], _NAMES_SHOWN)}"
