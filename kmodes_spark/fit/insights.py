"""What a report says beyond the fit itself: are the groups real and stable, who are they, what is private."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from kmodes_spark.algorithms.measures.projection import project
from kmodes_spark.algorithms.measures.resampling import Fitted, even_draw, stability, structure
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import MISSING_NUMBER
from kmodes_spark.encoding.advice import column_hints
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.kinds import Kind, Measured
from kmodes_spark.options.settings import Settings
from kmodes_spark.report.names import cluster_names
from kmodes_spark.report.privacy import Distributions, withheld
from kmodes_spark.report.warnings import check_warnings

_TYPICAL_ROWS = 3
_SPARE_ROWS = 4
_MOST_TYPICAL_CELLS = 30_000
_POINTS = 1_000


def add_insights(
    report: dict[str, Any],
    census: Census,
    table: Table,
    settings: Settings,
    solutions: Sequence[Fitted],
    chosen: Fitted,
    distributions: Distributions,
) -> Callable[[], dict[str, Any] | None]:
    """Add to `report`, from the sample alone. Returns a function that gives the map.

    `solutions` are those of `report["sweep"]`, or only the `chosen` one.
    """
    _add_checks(report, census, table, settings, solutions, chosen)
    for warning in check_warnings(report):
        table.progress.warn(warning)
    for cluster, rows in zip(report["clusters"], _typical_rows(report, census, table, chosen), strict=True):
        cluster["typical"] = rows
    hints = column_hints(census)
    report["looks_numeric"], report["looks_personal"] = hints.numeric, hints.personal_clustered
    report["withheld"] = withheld(report, census, distributions, hints.personal)
    for cluster, name in zip(report["clusters"], cluster_names(report), strict=True):
        cluster["name"] = name
    return lambda: _map(census, table, chosen)


def _add_checks(
    report: dict[str, Any],
    census: Census,
    table: Table,
    settings: Settings,
    solutions: Sequence[Fitted],
    chosen: Fitted,
) -> None:
    found = None
    overlaps: dict[int, Sequence[float | None]] = {each.k: [None] * each.k for each in solutions}
    if settings.structure or settings.stability:
        with table.progress.phase("check", "Checking the structure and the stability"):
            if settings.structure:
                found = structure(table, census.codebook.places, chosen)
            for each in solutions if settings.stability else ():
                effort = 1 if each is chosen else min(1, 2 / len(solutions))
                overlaps[each.k] = stability(table, each, settings.stability, effort)
    report["structure"], report["beats_chance"] = found or (None, None)
    for cluster, overlap in zip(report["clusters"], overlaps[chosen.k], strict=True):
        cluster["stability"] = overlap
    for entry in report["sweep"] or ():
        known = [each for each in overlaps[entry["k"]] if each is not None]
        entry["stability"] = float(np.mean(known)) if known else None
        entry["least_stability"] = min(known, default=None)


def _typical_rows(
    report: dict[str, Any], census: Census, table: Table, chosen: Fitted
) -> list[list[dict[str, Any]]]:
    """The sampled rows nearest to each centre; of equally near ones, the most frequent.

    A cell is left out where the encoded row does not tell its value, and rows with none such are preferred.
    """
    codebook, rows = census.codebook, table.sample.rows
    count = min(_TYPICAL_ROWS, _MOST_TYPICAL_CELLS // (chosen.k * len(codebook.kinds)))
    labels, distances = chosen.assign(table.sample.block)
    order = np.lexsort((-rows.weights, distances, labels))
    starts = np.searchsorted(labels[order], np.arange(chosen.k + 1)).tolist()
    stand_ins = [_stand_ins(report, kind) for kind in codebook.kinds]

    def values(cells: list[float]) -> dict[str, Any]:
        return {
            kind.column.name: kind.json_value(kind.decode_cell(cells[place]))
            for kind, place, unsure in zip(codebook.kinds, codebook.places, stand_ins, strict=True)
            if cells[place.start] not in unsure
        }

    looked_at = count * (1 if table.space.is_plain else _SPARE_ROWS)
    nearest = (rows.codes[order[low:high][:looked_at]].tolist() for low, high in pairwise(starts))
    return [sorted(map(values, each), key=len, reverse=True)[:count] for each in nearest]


def _stand_ins(report: dict[str, Any], kind: Kind) -> list[float]:
    """What an encoded cell may hold in place of its value: that is unlisted, clipped or missing."""
    if not isinstance(kind, Measured):
        return [len(kind.column.levels) if kind.column.kind == "categorical" else 2]
    scale, (low, high) = kind.scale, kind.limits
    filled = not kind.skips and report["profile"][kind.column.name]["missing"] > 0
    found = [(low, (scale.least or 0) < low), (high, (scale.most or 0) > high), (scale.median, filled)]
    return [MISSING_NUMBER, *(value for value, holds in found if holds)]


def _map(census: Census, table: Table, chosen: Fitted) -> dict[str, Any] | None:
    rows = even_draw(table.sample, min(census.rows, _POINTS))
    if (found := project(table.space, rows)) is None:
        return None
    x, y = (np.round(found.points, 3) + 0.0).T.tolist()
    return {
        "method": "factor analysis of mixed data"
        if len(table.space.axes)
        else "multiple correspondence analysis",
        "shares": [round(share, 4) for share in found.shares],
        "x": x,
        "y": y,
        "cluster": chosen.assign(Block.of(table.space, rows)).labels.tolist(),
    }
