"""One column at a time: every cluster beside the whole table."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from kmodes_spark.core.report import QUANTILES, Cluster, Profile, Section, SharedReport, profiles_in

_MOST_LEVELS = 12
_MOST_ROWS = 900  # in all tables of one section
_MOST_COLUMNS = 40


class ComparedRow(NamedTuple):
    cluster: Cluster | None  # None is the whole table
    profile: Profile
    figures: list[float]  # the shares of the levels, or where a number's quantiles lie from 0 to 100


@dataclass(frozen=True)
class Comparison:
    column: str
    levels: list[Any] | None  # None for a number
    rows: list[ComparedRow]


def as_number(value: Any, profile: Profile | None = None) -> float | None:
    """Put a figure of a column's `profile` on an axis. It may be a month, a date or a time in ISO form."""
    if not isinstance(value, str):
        return value
    with suppress(ValueError):
        is_month = len(value) == len("2024-03") and value[4] == "-"
        moment = dt.datetime.fromisoformat(f"{value}-15" if is_month else value)
        return (moment - dt.datetime.min).total_seconds()
    with suppress(ValueError):
        moment = dt.datetime.combine(dt.date.min, dt.time.fromisoformat(value))
        return ((moment - dt.datetime.min).total_seconds() - (profile or {}).get("day_starts", 0)) % 86_400
    return None


def most_columns(clusters: Sequence[Cluster]) -> int:
    return min(_MOST_COLUMNS, _MOST_ROWS // len(clusters))


def comparisons(
    report: SharedReport, clusters: Sequence[Cluster], section: Section, order: Sequence[str]
) -> list[Comparison]:
    """Compare those columns of `order` that have a profile in `section`. The table has no parameters."""
    overall = profiles_in(report, section)
    profiled = profiles_in(clusters[0], section)
    columns = [column for column in order if column in profiled][: most_columns(clusters)]
    compared = []
    for column in columns:
        rows = [ComparedRow(cluster, profiles_in(cluster, section)[column], []) for cluster in clusters]
        if column in overall:
            rows.append(ComparedRow(None, overall[column], []))
        compare = _compare_levels if "levels" in rows[0].profile else _compare_numbers
        compared.append(compare(column, rows))
    return compared


def _compare_levels(column: str, rows: Sequence[ComparedRow]) -> Comparison:
    """Keep the levels that are most frequent in some row, in their own order."""
    shares = [
        [level.get("share", level.get("probability", 0)) for level in row.profile["levels"]] for row in rows
    ]
    peaks = [max(of_level) for of_level in zip(*shares, strict=True)]
    kept = sorted(sorted(range(len(peaks)), key=lambda place: -peaks[place])[:_MOST_LEVELS])
    levels = [rows[0].profile["levels"][place]["value"] for place in kept]
    filled = [
        row._replace(figures=[of_row[place] for place in kept])
        for row, of_row in zip(rows, shares, strict=True)
    ]
    return Comparison(column, levels, filled)


def _compare_numbers(column: str, rows: Sequence[ComparedRow]) -> Comparison:
    """Place each row's quantiles on one axis."""
    quantiles = [[as_number(row.profile.get(key), row.profile) for key in QUANTILES] for row in rows]
    known = [[value for value in of_row if value is not None] for of_row in quantiles]
    values = [value for of_row in known for value in of_row]
    low = min(values, default=0)
    span = max(values, default=0) - low

    def place(value: float) -> float:
        return round(100 * (value - low) / span, 1) if span else 50

    filled = [row._replace(figures=list(map(place, of_row))) for row, of_row in zip(rows, known, strict=True)]
    return Comparison(column, None, filled)
