"""The geometry of the page's charts, which its templates draw as SVG, and its colours."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from kmodes_spark.core.report import MapFigures
from kmodes_spark.families.presentation import Chart
from kmodes_spark.text.numbers import number

WIDTH = 360  # of a curve's plot, in SVG units
HEIGHT = 220
MAP_WIDTH = 640
MAP_HEIGHT = 440
_LEFT = 62
_RIGHT = 12
_TOP = 12
_BOTTOM = 36
# Okabe and Ito's colours, which readers with colour blindness can tell apart; darker for yellow.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#b0568a", "#a67c00", "#3a9fd8", "#444444")
# With one shape fewer than colours, no two of the first 42 clusters look alike. Each is drawn around a point.
_SHAPES = (
    "m-3,0a3,3 0 1,0 6,0a3,3 0 1,0 -6,0",
    "m-2.7,-2.7h5.4v5.4h-5.4z",
    "m0,-3.8l3.6,6.4h-7.2z",
    "m0,-3.8l3.8,3.8l-3.8,3.8l-3.8,-3.8z",
    "m-1.1,-3.8h2.2v2.7h2.7v2.2h-2.7v2.7h-2.2v-2.7h-2.7v-2.2h2.7z",
    "m0,3.8l3.6,-6.4h-7.2z",
)
_RAMPS = {"blues": ((241, 247, 253), (96, 167, 210)), "oranges": ((255, 242, 229), (248, 128, 46))}
_LABEL_ROOM = 20
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Mark(NamedTuple):
    colour: str
    shape: str


def mark(cluster: int) -> Mark:
    return Mark(_COLOURS[cluster % len(_COLOURS)], _SHAPES[cluster % len(_SHAPES)])


def shades(steps: int) -> dict[str, list[str]]:
    """Make two ramps of colour, both light enough for dark text."""
    shares = [(step / (steps - 1)) ** 1.6 for step in range(steps)]
    return {
        name: [
            "#" + "".join(f"{round(a + (b - a) * share):02x}" for a, b in zip(*ends, strict=True))
            for share in shares
        ]
        for name, ends in _RAMPS.items()
    }


class Line(NamedTuple):
    label: str
    points: list[tuple[float, float]]


@dataclass(frozen=True)
class Curves:
    title: str
    lines: list[Line]
    across: list[tuple[float, str]]  # ticks: a place and its text
    up: list[tuple[float, str]]
    chosen: float
    frame: tuple[int, int, int, int] = (_LEFT, _TOP, WIDTH - _RIGHT, HEIGHT - _BOTTOM)


def curves(sweep: Sequence[Mapping[str, Any]], chosen: int, chart: Chart) -> Curves | None:
    """Draw the chart's figures against k, with a mark at the `chosen` one. None if it has no figure."""
    series: dict[str, list[tuple[int, Any]]] = {
        title: [(entry["k"], entry.get(key)) for entry in sweep if entry.get(key) is not None]
        for key, title in chart.titles.items()
    }
    values = [value for points in series.values() for _, value in points]
    if not values:
        return None
    ks = [entry["k"] for entry in sweep]
    ticks = _ticks(min([*values, *chart.including]), max([*values, *chart.including]))

    def x(k: int) -> float:
        return round(_LEFT + 12 + (k - ks[0]) / max(1, ks[-1] - ks[0]) * (WIDTH - _LEFT - _RIGHT - 24), 1)

    def y(value: float) -> float:
        return round(_TOP + (ticks[-1] - value) / (ticks[-1] - ticks[0]) * (HEIGHT - _TOP - _BOTTOM), 1)

    lines = [
        Line(label, [(x(k), y(value)) for k, value in points]) for label, points in series.items() if points
    ]
    across = [(x(k), str(k)) for k in ks[:: math.ceil(len(ks) / 10)]]
    return Curves(lines[0].label, lines, across, [(y(each), _tick_text(each)) for each in ticks], x(chosen))


def _ticks(low: float, high: float) -> list[float]:
    """Pick three to six round values that cover the range."""
    rough = (high - low or abs(high) or 1) / 4
    power = 10 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    first = math.floor(low / step)
    return [place * step for place in range(first, max(first + 1, math.ceil(high / step)) + 1)]


def _tick_text(value: float) -> str:
    return f"{value:.4g}" if abs(value) >= 1e7 else number(round(value, 9))


class Cloud(NamedTuple):
    """One cluster on the map."""

    cluster: int
    path: str
    middle: tuple[float, float] | None  # where its number stands; None if a larger cluster's is there


def clouds(drawn: MapFigures) -> list[Cloud]:
    """Draw each cluster's rows. Those that fall on one spot are spread in a small spiral."""
    places = [_spread_over(drawn["x"], 24, MAP_WIDTH - 24), _spread_over(drawn["y"], MAP_HEIGHT - 24, 24)]
    taken: dict[tuple[int, int], int] = {}
    by_cluster: dict[int, list[tuple[float, float]]] = {}
    for x, y, cluster in zip(*places, drawn["cluster"], strict=True):
        spot = round(x), round(y)
        earlier = taken.get(spot, 0)
        taken[spot] = earlier + 1
        radius = min(2.2 * math.sqrt(earlier), 20)
        angle = earlier * _GOLDEN_ANGLE
        by_cluster.setdefault(cluster, []).append(
            (x + radius * math.cos(angle), y + radius * math.sin(angle))
        )
    drawn_clouds: list[Cloud] = []
    for cluster, points in sorted(by_cluster.items(), key=lambda item: -len(item[1])):
        x, y = (round(statistics.median(each), 1) for each in zip(*points, strict=True))
        has_room = all(math.dist((x, y), each.middle) > _LABEL_ROOM for each in drawn_clouds if each.middle)
        path = "".join(f"M{across:.1f},{up:.1f}{mark(cluster).shape}" for across, up in points)
        drawn_clouds.append(Cloud(cluster, path, (x, y) if has_room else None))
    return drawn_clouds


def _spread_over(values: Sequence[float], start: float, end: float) -> list[float]:
    low = min(values)
    span = max(values) - low
    return [start + (end - start) * ((value - low) / span if span else 0.5) for value in values]
