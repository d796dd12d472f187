"""Ways to choose k first centres. Each returns rows of the table, distinct if the sample has k distinct."""

from __future__ import annotations

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.problem import Table
from kmodes_spark.algorithms.sampling import Sample
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.engine import Task

DETERMINISTIC = ("first", "cao")
_DENSITY_ROWS = 128


def draw_rows(weights: Array, fractions: Array) -> Array:
    """Draw row numbers in proportion to `weights`, one for each uniform number in `fractions`."""
    cumulative = np.cumsum(weights)
    drawn = np.searchsorted(cumulative, (fractions * cumulative[-1]).astype(np.int64), "right")
    return np.minimum(drawn, len(weights) - 1)


def choose_start(name: str, table: Table, sample: Sample, k: int, random: np.random.Generator) -> Array:
    if name == "first":
        return _first(table, k)
    if name == "huang":
        return _huang(table, sample, k, random)
    if name == "cao":
        return _cao(table, sample, k)
    if name == "random":
        weights = sample.block.weights
        return sample.candidates[random.choice(len(sample), k, replace=False, p=weights / weights.sum())]
    return plusplus(sample, k, random)


def plusplus(sample: Sample, k: int, random: np.random.Generator) -> Array:
    """Draw each next centre from the rows, in proportion to their distance from the centres before."""
    block = sample.block
    chosen = []
    nearest = np.full(len(block), block.space.diameter, block.space.column_weights.dtype)
    for fraction in random.random((k, 1)):
        chosen.append(draw_rows(block.weights * nearest, fraction)[0])
        nearest = np.minimum(nearest, block.distances(sample.candidates[chosen[-1:]])[0])
    return sample.candidates[chosen]


def _huang(table: Table, sample: Sample, k: int, random: np.random.Generator) -> Array:
    """Draw each value by its frequency, then take the nearest row not yet taken (Huang 1998)."""
    drawn = [draw_rows(weights, random.random(k)) for weights in table.space.by_column(table.level_weights)]
    for values in sample.candidates[:, len(drawn) :].T:
        drawn.append(values[draw_rows(sample.block.weights, random.random(k))])
    chosen: list[int] = []
    for center in np.stack(drawn, axis=1).astype(table.space.row_type):
        distances = sample.block.distances(center[None])[0]
        distances[chosen] = table.space.diameter + 1
        chosen.append(int(distances.argmin()))
    return sample.candidates[chosen]


def _cao(table: Table, sample: Sample, k: int) -> Array:
    """Take the densest row, then those with the most density × distance (Cao, Liang and Bai 2009)."""
    space = table.space
    block = sample.block
    if space.counts_mismatches:
        weighted = (table.level_weights * np.repeat(space.column_weights, space.levels + 1)).astype(np.uint64)
        density = block.sum_lookups(weighted, np.arange(len(space.levels))).astype(np.float64)
    else:  # the same mean closeness to the rows, estimated from a few
        few = sample.thinned(_DENSITY_ROWS)
        density = few.block.weights.astype(float) @ (space.diameter + 1.0 - block.distances(few.candidates))
    chosen = []
    nearest = np.full(len(block), space.diameter)
    for _ in range(k):
        chosen.append(int((density * nearest).argmax()))
        nearest = np.minimum(nearest, block.distances(sample.candidates[chosen[-1:]])[0])
    return sample.candidates[chosen]


def _first(table: Table, k: int) -> Array:
    """Take the first k distinct rows in file order."""
    Places = dict[bytes, tuple[int, ...]]

    def earliest(places: Places) -> Places:
        return dict(sorted(places.items(), key=lambda item: item[1])[:k])

    def apply(block: Block) -> Places:
        counted = np.flatnonzero(block.weights)
        indices = counted[np.sort(np.unique(block.hashes(0)[counted], return_index=True)[1])[:k]]
        return {row.tobytes(): (*block.position, i) for i, row in enumerate(block.rows(indices))}

    def merge(one: Places, other: Places) -> Places:
        return earliest(one | {row: min(place, one.get(row, place)) for row, place in other.items()})

    rows = [np.frombuffer(row, table.space.row_type) for row in table.engine.run(Task(apply, merge))]
    return table.space.as_centers(np.stack(rows))
