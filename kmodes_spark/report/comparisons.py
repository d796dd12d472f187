"""One column at a time: every cluster beside the whole table."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

_MOST_LEVELS = 12
_MOST_ROWS = 900  # in all tables of one section
_MOST_COLUMNS = 40
_FIGURES = ("low", "q1", "median", "q3", "high")

Profile = Mapping[str, Any]
Cluster = Mapping[str, Any]


class Row(NamedTuple):
    cluster: Cluster | None  # None is the whole table
    profile: Profile
    figures: list[
        float
    ]  # the shares of the levels; or for a number, where its five figures lie from 0 to 100


@dataclass(frozen=True)
class Comparison:
    column: str
    levels: list[Any] | None  # None for a number
    rows: list[Row]


def as_number(value: Any) -> float | None:
    """A figure of a report, which may be a month, a date or a time in ISO form, on an axis."""
    if not isinstance(value, str):
        return value
    with suppress(ValueError):
        moment = dt.datetime.fromisoformat(f"{value}-15" if value[4:5] == "-" and len(value) == 7 else value)
        return (moment - dt.datetime.min).total_seconds()
    with suppress(ValueError):
        return as_number(f"2000-01-01 {dt.time.fromisoformat(value)}")
    return None


def most_columns(clusters: Sequence[Cluster]) -> int:
    return min(_MOST_COLUMNS, _MOST_ROWS // len(clusters))


def comparisons(
    report: Profile, clusters: Sequence[Cluster], section: str, order: Sequence[str]
) -> list[Comparison]:
    """Those columns of `order` that have a profile under `section`."""
    overall = report.get(section) or {}
    return [
        _compare(
            column, [*((each, each[section][column]) for each in clusters), (None, overall[column])], "share"
        )
        for column in [name for name in order if name in overall][: most_columns(clusters)]
    ]


def class_parameters(clusters: Sequence[Cluster], order: Sequence[str]) -> list[Comparison]:
    """The level probabilities, or the mean and deviation, of each latent class."""
    known = clusters[0].get("parameters") or {}
    return [
        _compare(column, [(each, each["parameters"][column]) for each in clusters], "probability")
        for column in [name for name in order if name in known][: most_columns(clusters)]
    ]


def _compare(column: str, profiles: Sequence[tuple[Cluster | None, Profile]], share: str) -> Comparison:
    if "levels" in profiles[0][1]:
        shares = [[each[share] for each in profile["levels"]] for _, profile in profiles]
        peaks = [max(each) for each in zip(*shares, strict=True)]
        kept = sorted(sorted(range(len(peaks)), key=lambda place: -peaks[place])[:_MOST_LEVELS])
        rows = [
            Row(*pair, [own[place] for place in kept]) for pair, own in zip(profiles, shares, strict=True)
        ]
        return Comparison(column, [profiles[0][1]["levels"][place]["value"] for place in kept], rows)
    figures = [
        [n for key in _FIGURES if (n := as_number(profile.get(key))) is not None] for _, profile in profiles
    ]
    low = min((each for own in figures for each in own), default=0)
    span = max((each for own in figures for each in own), default=0) - low
    places = [[round(100 * (each - low) / span, 1) if span else 50 for each in own] for own in figures]
    return Comparison(column, None, [Row(*pair, own) for pair, own in zip(profiles, places, strict=True)])


def highest(report: Profile, column: str) -> tuple[Cluster, str, Any] | None:
    """The cluster that leads in a described column: in which figure, and with what value."""
    overall = report["described"][column]
    if "levels" not in overall:
        known = [(as_number(each["described"][column]["mean"]), each) for each in report["clusters"]]
        leader = max(
            (pair for pair in known if pair[0] is not None), key=lambda pair: pair[0] or 0, default=None
        )
        return leader and (leader[1], "mean", leader[1]["described"][column]["mean"])
    leads = [
        (own["share"] - usual["share"], cluster, own)
        for cluster in report["clusters"]
        for own, usual in zip(cluster["described"][column]["levels"], overall["levels"], strict=True)
    ]
    best = max(leads, key=lambda each: each[0], default=None)
    return best and (best[1], "level", best[2])
