"""Distances from rows to centres, and sums of them."""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.metric import Mixed


def _mixed_distances(tiles: Array, center: Array, mixed: Mixed) -> Array:
    """Measure mixed distances in the compiled twin's order of operations, so that the floats are the same."""
    columns = tiles.shape[1]
    total = np.zeros((len(tiles), tiles.shape[2]))
    start = 0
    for j, weight in enumerate(mixed.weights.tolist()):
        if j - start == 254 or j == columns - 1 or mixed.weights[j + 1] != weight:
            run = slice(start, j + 1)
            start = j + 1
            codes = tiles[:, run]
            differs = (codes != center[run, None].astype(tiles.dtype)) & (codes != mixed.skipped[run, None])
            total += weight * differs.sum(axis=1, dtype=np.uint8)
    for axis, weight in enumerate(mixed.axis_weights.tolist()):
        gap = mixed.numbers[:, axis] - center[columns + axis]
        total += np.where(gap < np.inf, weight * (gap * gap if mixed.squared[axis] else np.abs(gap)), 0)
    return np.minimum(total * mixed.factor + mixed.shift, mixed.ceiling)


def _distances_to(
    tiles: Array, center: Array, column_weights: Array | None, mixed: Mixed | None, dtype: np.dtype
) -> Array:
    """Measure from every row to one centre. Returns (tiles, width)."""
    if mixed is not None:
        return _mixed_distances(tiles, center, mixed).astype(dtype, copy=False)
    assert column_weights is not None
    return np.einsum("tjr,j->tr", (tiles != center[:, None]).view(np.uint8), column_weights)


def distances(
    tiles: Array, centers: Array, column_weights: Array | None, mixed: Mixed | None, out: Array
) -> None:
    for c, center in enumerate(centers):
        out[c] = _distances_to(tiles, center, column_weights, mixed, out.dtype)


def nearest(
    tiles: Array,
    centers: Array,
    column_weights: Array | None,
    mixed: Mixed | None,
    labels: Array,
    first: Array,
    second: Array,
) -> None:
    for c, center in enumerate(centers):
        to_center = _distances_to(tiles, center, column_weights, mixed, first.dtype)
        labels[(to_center if mixed is None else to_center * mixed.margin) < first] = c
        np.minimum(second, np.maximum(first, to_center), out=second)
        np.minimum(first, to_center, out=first)


def swap_costs(
    tiles: Array,
    weights: Array,
    candidates: Array,
    column_weights: Array | None,
    mixed: Mixed | None,
    labels: Array,
    first: Array,
    second: Array,
    kept: Array,
    extra: Array,
) -> None:
    present, starts = np.unique(labels, return_index=True)
    for c, candidate in enumerate(candidates):
        padded = _distances_to(tiles, candidate, column_weights, mixed, first.dtype)
        to_center = padded.reshape(-1)[: len(weights)]
        with_medoid = np.minimum(to_center, first)
        kept[c] = weights @ with_medoid
        extra[c, present] = np.add.reduceat(weights * (np.minimum(to_center, second) - with_medoid), starts)


def gains(
    tiles: Array,
    weights: Array,
    candidates: Array,
    column_weights: Array | None,
    mixed: Mixed | None,
    multipliers: Array,
    resolution: int,
    to_center: Array,
    out: Array,
) -> None:
    for c, candidate in enumerate(candidates):
        padded = _distances_to(tiles, candidate, column_weights, mixed, to_center.dtype)
        to_center = padded.reshape(-1)[: len(weights)]
        out[c] = weights @ np.maximum(multipliers - to_center.astype(np.int64) * resolution, 0)


def coverage(
    tiles: Array, centers: Array, column_weights: Array | None, mixed: Mixed | None, limits: Array, out: Array
) -> None:
    for center in centers:
        to_center = _distances_to(tiles, center, column_weights, mixed, limits.dtype)
        out += to_center.reshape(-1)[: len(limits)] < limits
