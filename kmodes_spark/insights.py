"""What a report says beyond the fit itself: are the groups real and stable, who are they, what is private."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.problem import Table
from kmodes_spark.algorithms.projection import project
from kmodes_spark.algorithms.resampling import Fitted, even_draw, stability, structure
from kmodes_spark.blocks import Block
from kmodes_spark.encoding.advice import column_hints
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.kinds import Measured
from kmodes_spark.report.names import cluster_names
from kmodes_spark.report.privacy import withheld
from kmodes_spark.report.warnings import check_warnings
from kmodes_spark.settings import Settings
from kmodes_spark.space import MISSING_NUMBER

_TYPICAL_ROWS = 3
_MOST_TYPICAL_CELLS = 30_000
_POINTS = 1_000


def add_insights(
    report: dict[str, Any],
    census: Census,
    table: Table,
    settings: Settings,
    solutions: Sequence[Fitted],
    chosen: Fitted,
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
    report["withheld"] = withheld(report, census, hints.personal)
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
    found, overlaps = None, {each.k: [None] * each.k for each in solutions}
    if settings.structure or settings.stability:
        with table.progress.phase("check", "Checking the structure and the stability"):
            if settings.structure:
                found = structure(table, census.rows, census.codebook.places, chosen)
            for each in solutions if settings.stability else ():
                effort = 1 if each is chosen else min(1, 2 / len(solutions))
                overlaps[each.k] = stability(table, census.rows, each, settings.stability, effort)  # type: ignore[assignment]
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
    """The sampled rows nearest to each centre; of equally near ones, the most frequent."""
    codebook, rows = census.codebook, table.sample.rows
    count = min(_TYPICAL_ROWS, _MOST_TYPICAL_CELLS // (chosen.k * len(codebook.kinds)))
    labels, distances = chosen.assign(table.sample.block)
    unsure = _unsure_cells(report, census, rows.codes, table.sample.block.weights)
    order = np.lexsort((-rows.weights, distances, unsure.any(axis=1), labels))
    starts = np.searchsorted(labels[order], np.arange(chosen.k + 1)).tolist()

    def values(row: int) -> dict[str, Any]:
        cells, hidden = rows.codes[row].tolist(), unsure[row].tolist()
        return {
            kind.column.name: None if hidden[place.start] else kind.json_value(kind.decode_cell(cells[place]))
            for kind, place in zip(codebook.kinds, codebook.places, strict=True)
        }

    return [list(map(values, order[starts[c] : starts[c + 1]][:count].tolist())) for c in range(chosen.k)]


def _unsure_cells(report: dict[str, Any], census: Census, rows: Array, weights: Array) -> Array:
    """Where an encoded row does not tell its value: it is unlisted, skipped, clipped, or filled in."""
    codebook, space = census.codebook, census.codebook.space
    codes, unsure = rows[:, : len(space.levels)], np.zeros(rows.shape, bool)
    unsure[:, : len(space.levels)] = (codes == space.levels) | (codes == space.skipped)
    for kind, place in zip(codebook.kinds, codebook.places, strict=True):
        if isinstance(kind, Measured):
            values, scale, (low, high) = rows[:, place.start], kind.scale, kind.limits
            clipped = [low] * ((scale.least or 0) < low) + [high] * ((scale.most or 0) > high)
            # A missing value stands at the median, so that is believed only if most rows there have it.
            missing = report["profile"][kind.column.name]["missing"]
            filled = not kind.skips and weights[values == scale.median].sum() < 2 * missing * weights.sum()
            unsure[:, place.start] = np.isin(
                values, [MISSING_NUMBER, *clipped, *[scale.median] * int(filled)]
            )
    return unsure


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
