"""Distances from rows in tiles to centres, and sums of them.

Centres are (k, m) in the type of the tiles, or float64 with their numbers after the codes if the metric is
mixed. `weights` is (n,) int64.
"""

from functools import cache

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.dispatch import LOOKUP_COST, kernel
from kmodes_spark.kernels.levels import count_members
from kmodes_spark.kernels.metric import Metric, Nearest
from kmodes_spark.kernels.tiles import narrowest, reordered

_PAIRS_AT_ONCE = 2**20  # rows × centres


def _cells(tiles: Array, metric: Metric) -> int:
    return tiles.size if metric.mixed is None else 2 * tiles.size + LOOKUP_COST * metric.mixed.numbers.size


@cache
def _largest(dtype: np.dtype) -> float:
    return np.inf if dtype.kind == "f" else np.iinfo(dtype).max


def distances(tiles: Array, rows: int, centers: Array, metric: Metric) -> Array:
    """Measure from every centre to every row. Returns (k, n)."""
    out = np.empty((len(centers), len(tiles), tiles.shape[2]), metric.dtype)
    kernel("distance.distances", _cells(tiles, metric) * len(centers))(tiles, centers, *metric.rules, out)
    return out.reshape(len(centers), -1)[:, :rows]


def nearest(tiles: Array, rows: int, centers: Array, metric: Metric) -> Nearest:
    shape = len(tiles), tiles.shape[2]
    first = np.full(shape, _largest(metric.dtype), metric.dtype)
    labels = np.zeros(shape, np.int32)
    second = first.copy()
    find = kernel("distance.nearest", _cells(tiles, metric) * len(centers))
    find(tiles, centers, *metric.rules, labels, first, second)
    return Nearest(labels.ravel()[:rows], first.ravel()[:rows], second.ravel()[:rows])


def count_levels(
    tiles: Array, weights: Array, centers: Array, metric: Metric, offsets: Array, near: Nearest
) -> Array:
    """Weigh each level among three sets of rows for each centre. Returns (3, k, levels).

    They are the rows nearest to it alone, the tied rows that it gets, and the tied rows that it does not.
    """
    k = len(centers)
    is_tied = near.first == near.second
    labels = near.labels + k * is_tied  # tied rows go to a second set of k labels, with no branch
    out = count_members(tiles, weights, labels, 3 * k, offsets).reshape(3, k, -1)
    if len(tied := np.flatnonzero(is_tied)):
        theirs = reordered(tiles, tied)
        step = max(1, _PAIRS_AT_ONCE // len(tied))
        for start in range(0, k, step):
            some = centers[start : start + step]
            reached = distances(theirs, len(tied), some, metric) == near.first[tied]
            reached &= near.labels[tied] != np.arange(start, start + len(some))[:, None]
            owners, rows = np.divmod(np.flatnonzero(reached), len(tied))
            lost = count_members(theirs, weights[tied[rows]], owners, len(some), offsets, rows)
            out[2, start : start + step] = lost
    return out


def swap_costs(tiles: Array, weights: Array, medoids: Array, candidates: Array, metric: Metric) -> Array:
    """Price the rows when each candidate replaces each medoid. Returns (candidates, k).

    As in Schubert and Rousseeuw's FastPAM, one visit serves all k removals: a row pays min(d, first) if
    its medoid stays and min(d, second) if it goes. Rows are grouped by medoid, so both are simple sums.
    """
    add = kernel("distance.swap_costs", _cells(tiles, metric) * len(candidates))
    near = nearest(tiles, len(weights), medoids, metric)
    order = np.argsort(near.labels.astype(narrowest(len(medoids))), kind="stable")
    if (mixed := metric.mixed) is not None:
        metric = metric._replace(mixed=mixed._replace(numbers=reordered(mixed.numbers, order)))
    kept = np.zeros(len(candidates), np.int64)
    extra = np.zeros((len(candidates), len(medoids)), np.int64)
    grouped = reordered(tiles, order), weights[order]
    add(*grouped, candidates, *metric.rules, *(each[order] for each in near), kept, extra)
    return kept[:, None] + extra


def gains(
    tiles: Array, weights: Array, candidates: Array, metric: Metric, multipliers: Array, resolution: int
) -> Array:
    """Sum, for each candidate, weight × max(0, multiplier − resolution × distance) over the rows.

    `multipliers` are int32, or int64 if the distances are.
    """
    out = np.zeros(len(candidates), np.int64)
    room = np.empty(tiles.shape[2], metric.dtype)
    add = kernel("distance.gains", _cells(tiles, metric) * len(candidates))
    add(tiles, weights, candidates, *metric.rules, multipliers, resolution, room, out)
    return out


def coverage(tiles: Array, centers: Array, metric: Metric, limits: Array) -> Array:
    """Count, for each row, the centres closer than its limit. `limits` has the type of the distances."""
    out = np.zeros(len(limits), np.int16)
    count = kernel("distance.coverage", _cells(tiles, metric) * len(centers))
    count(tiles, centers, *metric.rules, limits, out)
    return out
