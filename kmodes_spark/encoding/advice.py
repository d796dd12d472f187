"""Warnings about columns that are legal but probably not what the user meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.columns import Column
from kmodes_spark.text.names import counted, listed

_FEWEST_ROWS_TO_JUDGE = 20
_NEARLY_ALL = 0.9
_MOST_CLIPPED = 0.25  # by Markov's inequality, a column's own scale clips less
_NAMES_SHOWN = 6
_REMEDIES = (
    "Leave such a column out with --exclude, compare its numbers with --numeric, group them with --bin, "
    "or let --auto decide."
)


def column_cautions(census: Census, has_bounds: bool) -> Iterator[Caution]:
    """Warn about the clustered columns. Without `has_bounds`, no warning speaks of a bound or a factor."""
    codebook = census.codebook
    if codebook.units.rounded_rows:
        text = f"The search used row weights rounded to multiples of {1 / codebook.units.units_per_copy:g}."
        if has_bounds:
            text += (
                " The cost and the lower bound hold for the weights as given, but no worst-case factor "
                "is earned."
            )
        yield Caution("weights-rounded", text)

    if census.empty_rows:
        yield Caution(
            "empty-rows",
            f"In {counted(census.empty_rows, 'row')} every clustered cell is missing, so there is nothing to "
            "compare. They all join one cluster, and swell it. Drop them with --where.",
        )

    quantities = [kind.column for kind in codebook.kinds if kind.is_measured and not kind.is_ranked]
    if moved := [column for column in quantities if _has_moved(column, census)]:
        yield Caution(
            "numbers-moved",
            f"The numbers in {_named(moved)} have moved since the model's scale was fitted: over a quarter "
            "are clipped, and so count as equal. Fit afresh, without --init-model.",
        )

    categories = [kind.column for kind in codebook.kinds if kind.is_category]
    if unique := [column for column in categories if _nearly_all_differ(column, census)]:
        yield Caution(
            "unique-values",
            f"Nearly every value differs in {_named(unique)}, as in an ID or a measurement. {_REMEDIES}",
        )
    if has_bounds and (crowded := [column for column in categories if not column.complete]):
        yield Caution(
            "too-many-levels",
            f"There are too many levels to list in {_named(crowded)}, as in an ID or a measurement. Centres "
            f"use only the most frequent ones, and no worst-case factor is earned. {_REMEDIES}",
        )
    if cased := [column for column in categories if _has_case_twins(column, census)]:
        yield Caution(
            "letter-case",
            f"Values that differ only in letter case are kept apart in {_named(cased)}. "
            "--ignore-case merges them.",
        )


def _nearly_all_differ(column: Column, census: Census) -> bool:
    distinct = census.distinct[column.name] or 0
    return census.rows >= _FEWEST_ROWS_TO_JUDGE and distinct >= _NEARLY_ALL * census.rows


def _has_moved(column: Column, census: Census) -> bool:
    assert column.scale is not None
    numbers = census.histograms[column.name]
    low, high = column.scale.limits
    clipped = numbers.weights[(numbers.tops < low) | (numbers.tops > high)]
    return bool(clipped.sum() > _MOST_CLIPPED * numbers.weights.sum())


def _has_case_twins(column: Column, census: Census) -> bool:
    if census.distinct[column.name] is None or _nearly_all_differ(column, census):
        return False
    levels = [level for level in column.levels if level] if column.value_type == "text" else []
    return len({level.casefold() for level in levels}) < len(levels)


def _named(columns: Sequence[Column]) -> str:
    names = listed([column.name for column in columns], _NAMES_SHOWN)
    return f"column {names}" if len(columns) == 1 else f"columns {names}"
