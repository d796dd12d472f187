"""Rows of the sample that show what a result is like: each cluster's typical ones, and a map."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from kmodes_spark.algorithms.measures.projection import project
from kmodes_spark.algorithms.measures.resampling import even_draw
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.report import MapFigures, Profiles, Row
from kmodes_spark.families.family import Outcome

_TYPICAL_ROWS = 3
_SPARE_ROWS = 4  # times as many are looked at, where a cell may have to be left out
_MOST_TYPICAL_CELLS = 30_000
_POINTS = 1_000


def typical_rows(outcome: Outcome, profiles: Profiles) -> list[list[Row]]:
    """List the sampled rows nearest to each centre; of equally near ones, the most frequent.

    A cell is left out where the encoded row does not tell its value, and rows with none such are preferred.
    `profiles` are the whole table's.
    """
    codebook = outcome.problem.codebook
    sample = outcome.problem.table.sample
    stand_ins = [kind.stand_ins(profiles.get(kind.column.name, {})) for kind in codebook.kinds]

    def decoded(features: list[float]) -> Row:
        return {
            kind.column.name: kind.json_value(kind.decode_cell(features[place]))
            for kind, place, unsure in zip(codebook.kinds, codebook.places, stand_ins, strict=True)
            if features[place.start] not in unsure
        }

    count = min(_TYPICAL_ROWS, _MOST_TYPICAL_CELLS // (outcome.k * len(codebook.kinds)))
    looked_at = count if codebook.space.counts_mismatches else count * _SPARE_ROWS
    labels, distances = outcome.fitted.assign(sample.block)
    order = np.lexsort((-sample.rows.weights, distances, labels))
    starts = np.searchsorted(labels[order], np.arange(outcome.k + 1)).tolist()
    by_cluster = []
    for start, end in pairwise(starts):
        nearest = sample.rows.codes[order[start:end][:looked_at]].tolist()
        by_cluster.append(sorted(map(decoded, nearest), key=len, reverse=True)[:count])
    return by_cluster


def draw_map(outcome: Outcome) -> MapFigures | None:
    """Place some rows on their first two principal axes. None if they do not vary enough for that."""
    table = outcome.problem.table
    rows = even_draw(table.sample, min(outcome.problem.census.rows, _POINTS))
    projection = project(table.space, rows)
    if projection is None:
        return None
    x, y = (np.round(projection.points, 3) + 0.0).T.tolist()  # -0.0 becomes 0.0
    places = outcome.fitted.assign(Block.of(table.space, rows)).labels
    has_numbers = len(table.space.axes) > 0
    return {
        "method": "factor analysis of mixed data" if has_numbers else "multiple correspondence analysis",
        "shares": [round(share, 4) for share in projection.shares],
        "x": x,
        "y": y,
        "cluster": [outcome.numbers[place] for place in places],
    }
