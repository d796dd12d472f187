"""Warnings about columns that are legal but probably not what the user meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.columns import Column

_FEWEST_ROWS_TO_JUDGE = 20
_NEARLY_ALL = 0.9
_NAMES_SHOWN = 6


def column_warnings(census: Census) -> Iterator[str]:
    columns, rows = census.codebook.schema.columns, census.rows
    unique, crowded, cased = [], [], []
    for column in (each for each in columns if each.kind == "categorical"):
        distinct = census.distinct[column.name]
        if distinct is not None and rows >= _FEWEST_ROWS_TO_JUDGE and distinct >= _NEARLY_ALL * rows:
            unique.append(column)
        elif distinct is not None and (pair := _case_twins(column)):
            cased.append((column, pair))
        if not column.complete:
            crowded.append(column)
    if (scale := census.codebook.scale) and scale.rounded_rows:
        yield (
            f"The search used row weights rounded to multiples of {1 / scale.units_per_copy:g}. The cost "
            "and the lower bound hold for the weights as given, but no worst-case factor is earned."
        )
    advice = (
        "Leave such a column out with --exclude, compare its numbers with --numeric, group them with --bin, "
        "or let --auto decide."
    )
    if unique:
        yield f"Nearly every value differs in {_named(unique)}, as in an ID or a measurement. {advice}"
    if crowded:
        yield (
            f"There are too many levels to list in {_named(crowded)}, as in an ID or a measurement. Centres "
            f"use only the most frequent ones, and no worst-case factor is earned. {advice}"
        )
    if cased:
        one, other = cased[0][1]
        yield (
            f"Values that differ only in letter case, such as {one[:40]!r} and "
            f"{other[:40]!r}, are kept apart in "
            f"{_named([column for column, _ in cased])}. --ignore-case merges them."
        )


def _case_twins(column: Column) -> tuple[str, str] | None:
    seen: dict[str, str] = {}
    for level in filter(None, column.levels if column.value_type == "text" else ()):
        if (twin := seen.setdefault(level.casefold(), level)) != level:
            return twin, level
    return None


def _named(columns: Sequence[Column]) -> str:
    more = f" and {len(columns) - _NAMES_SHOWN:,} more" if len(columns) > _NAMES_SHOWN else ""
    return f"column{'s' * (len(columns) > 1)} {', '.join(repr(c.name) for c in columns[:_NAMES_SHOWN])}{more}"
