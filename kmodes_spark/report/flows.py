"""The geometry of the chart that shows how the groups split from one k to the next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray as Array

WIDTH = 720
_LEFT = 44
_BAR = 18  # high
_STEP = 54  # from one k to the next
_GAP = 4
_FAINTEST = 0.004  # a smaller share of the rows gets no ribbon


class Bar(NamedTuple):
    x: float
    width: float
    share: float
    name: str


class Level(NamedTuple):
    k: int
    y: int
    bars: list[Bar]


class Flows(NamedTuple):
    height: int
    levels: list[Level]
    ribbons: list[str]  # SVG paths


def flow_chart(tried: Sequence[Mapping[str, Any]]) -> Flows | None:
    """Draw a bar for each cluster, under those that it comes from. None without two values of k to join."""
    entries = [entry for place, entry in enumerate(tried) if not place or entry.get("flows")]
    if len(entries) < 2:
        return None
    scale = WIDTH - _LEFT - _GAP * entries[-1]["k"]
    levels: list[Level] = []
    ribbons = []
    above = np.zeros(0)
    for place, entry in enumerate(entries):
        shares = np.array(entry["shares"])
        flows = np.array(entry["flows"]) if place else np.zeros((0, len(shares)))
        order = np.argsort((above[:, None] * flows).sum(axis=0) / np.maximum(shares, 1e-9), kind="stable")
        lefts = np.empty(len(shares))
        lefts[order] = _LEFT + np.cumsum(shares[order] * scale + _GAP) - shares[order] * scale - _GAP
        y = place * _STEP
        ribbons += _ribbons(above, lefts, flows * scale, y - _STEP + _BAR, y, _FAINTEST * scale)
        names = entry.get("names") or [""] * len(shares)
        bars = [Bar(round(lefts[at], 1), round(shares[at] * scale, 1), shares[at], names[at]) for at in order]
        levels.append(Level(entry["k"], y, bars))
        above = lefts
    return Flows(levels[-1].y + _BAR, levels, ribbons)


def _ribbons(above: Array, below: Array, widths: Array, top: int, bottom: int, thinnest: float) -> list[str]:
    """Join the bars that start at `above` and `below`, with (above, below) `widths`."""
    starts = above.copy()
    ends = below.copy()
    middle = (top + bottom) / 2
    paths = []
    for one in np.argsort(above):
        for other in np.argsort(below):
            width = widths[one, other]
            start = starts[one]
            end = ends[other]
            if width >= thinnest:
                down = f"M{start:.0f},{top}C{start:.0f},{middle} {end:.0f},{middle} {end:.0f},{bottom}"
                up = f"C{end + width:.0f},{middle} {start + width:.0f},{middle} {start + width:.0f},{top}"
                paths.append(f"{down}H{end + width:.0f}{up}z")
            starts[one] += width
            ends[other] += width
    return paths
