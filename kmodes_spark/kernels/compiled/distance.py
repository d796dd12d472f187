"""Distances from rows to centres, and sums of them."""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import inner, jit
from kmodes_spark.kernels.metric import Mixed


@inner
def _mismatches(tile: Array, center: Array, column_weights: Array, out: Array) -> None:
    """Write into `out` (width,) the distances from `tile` (m, width) to `center`.

    Several columns per loop keep the sums in vector registers, as narrow as `out`. Columns of weight 1
    need no multiplication, which saves a quarter of the time.
    """
    columns, width = tile.shape
    for row in range(width):
        out[row] = 0
    unweighted = 0
    while unweighted < columns and column_weights[unweighted] == 1:
        unweighted += 1
    for eight in range(unweighted // 8):
        j = 8 * eight
        a, b, c, d = center[j], center[j + 1], center[j + 2], center[j + 3]
        e, f, g, h = center[j + 4], center[j + 5], center[j + 6], center[j + 7]
        for row in range(width):
            out[row] += (
                (tile[j, row] != a)
                + (tile[j + 1, row] != b)
                + (tile[j + 2, row] != c)
                + (tile[j + 3, row] != d)
                + (tile[j + 4, row] != e)
                + (tile[j + 5, row] != f)
                + (tile[j + 6, row] != g)
                + (tile[j + 7, row] != h)
            )
    for four in range(unweighted // 8 * 2, columns // 4):
        j = 4 * four
        a, b, c, d = center[j], center[j + 1], center[j + 2], center[j + 3]
        wa, wb = column_weights[j], column_weights[j + 1]
        wc, wd = column_weights[j + 2], column_weights[j + 3]
        for row in range(width):
            out[row] += (
                (tile[j, row] != a) * wa
                + (tile[j + 1, row] != b) * wb
                + (tile[j + 2, row] != c) * wc
                + (tile[j + 3, row] != d) * wd
            )
    for j in range(columns - columns % 4, columns):
        a, wa = center[j], column_weights[j]
        for row in range(width):
            out[row] += (tile[j, row] != a) * wa


@inner
def _mixed_distances(tile: Array, numbers: Array, center: Array, mixed: Mixed, out: Array) -> None:
    """Write mixed distances into `out`. Mismatches in a run of equal weights are counted in bytes first."""
    columns, width = tile.shape
    total = np.zeros(width)
    count = np.zeros(width, np.uint8)
    run = 0
    for j in range(columns):
        held = tile.dtype.type(center[j])
        skipped = tile.dtype.type(mixed.skipped[j])
        skipped = skipped if skipped == mixed.skipped[j] else held
        for row in range(width):
            count[row] += (tile[j, row] != held) & (tile[j, row] != skipped)
        run = run + 1
        weight = mixed.weights[j]
        if run == 255 or j == columns - 1 or mixed.weights[j + 1] != weight:
            run = 0
            for row in range(width):
                total[row] += weight * count[row]
                count[row] = 0
    for axis in range(len(numbers)):
        value = center[columns + axis]
        weight = mixed.axis_weights[axis]
        if mixed.squared[axis]:
            for row in range(width):
                gap = numbers[axis, row] - value
                total[row] += weight * (gap * gap) if gap < np.inf else 0.0
        else:
            for row in range(width):
                gap = numbers[axis, row] - value
                total[row] += weight * abs(gap) if gap < np.inf else 0.0
    factor = mixed.factor
    shift = mixed.shift
    ceiling = mixed.ceiling
    for row in range(width):
        in_units = total[row] * factor + shift
        out[row] = in_units if in_units < ceiling else ceiling


@inner
def tile_distances(
    tiles: Array, t: int, center: Array, column_weights: Array | None, mixed: Mixed | None, out: Array
) -> None:
    """Write into `out` (width,) the distances from tile `t` to `center`. Every kernel measures with this."""
    if column_weights is not None:
        _mismatches(tiles[t], center, column_weights, out)
    if mixed is not None:
        _mixed_distances(tiles[t], mixed.numbers[t], center, mixed, out)


@jit
def distances(
    tiles: Array, centers: Array, column_weights: Array | None, mixed: Mixed | None, out: Array
) -> None:
    for t in range(len(tiles)):
        for c in range(len(centers)):
            tile_distances(tiles, t, centers[c], column_weights, mixed, out[c, t])


@jit
def nearest(
    tiles: Array,
    centers: Array,
    column_weights: Array | None,
    mixed: Mixed | None,
    labels: Array,
    first: Array,
    second: Array,
) -> None:
    to_center = np.empty(tiles.shape[2], first.dtype)
    for t in range(len(tiles)):
        label = labels[t]
        best = first[t]
        runner_up = second[t]
        for c in range(len(centers)):
            tile_distances(tiles, t, centers[c], column_weights, mixed, to_center)
            for row in range(len(to_center)):
                nearer = (
                    to_center[row] < best[row] if mixed is None else to_center[row] * mixed.margin < best[row]
                )
                label[row] = c if nearer else label[row]
            for row in range(len(to_center)):
                runner_up[row] = min(runner_up[row], max(best[row], to_center[row]))
                best[row] = min(best[row], to_center[row])


@inner
def _capped_total(to_center: Array, caps: Array, weights: Array) -> int:
    total = 0
    for row in range(len(weights)):
        total += weights[row] * min(to_center[row], caps[row])
    return total


@jit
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
    width = tiles.shape[2]
    to_center = np.empty(width, first.dtype)
    edges = np.zeros(width + 1, np.int64)
    for t in range(len(tiles)):
        start = t * width
        size = min(width, len(weights) - start)
        runs = 0  # of rows with the same nearest medoid
        for row in range(1, size + 1):
            if row == size or labels[start + row] != labels[start + row - 1]:
                runs += 1
                edges[runs] = row
        for c in range(len(candidates)):
            tile_distances(tiles, t, candidates[c], column_weights, mixed, to_center)
            for run in range(runs):
                low = start + edges[run]
                high = start + edges[run + 1]
                part = to_center[edges[run] :]
                weight = weights[low:high]
                with_medoid = _capped_total(part, first[low:high], weight)
                kept[c] += with_medoid
                extra[c, labels[low]] += _capped_total(part, second[low:high], weight) - with_medoid


@jit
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
    width = tiles.shape[2]
    signed = multipliers.dtype.type
    for t in range(len(tiles)):
        weight = weights[t * width : (t + 1) * width]
        limit = multipliers[t * width : (t + 1) * width]
        for c in range(len(candidates)):
            tile_distances(tiles, t, candidates[c], column_weights, mixed, to_center)
            total = 0
            for row in range(len(weight)):
                slack = max(signed(limit[row] - signed(to_center[row]) * signed(resolution)), signed(0))
                total += weight[row] * np.uint32(slack) if mixed is None else weight[row] * slack
            out[c] += total


@jit
def coverage(
    tiles: Array, centers: Array, column_weights: Array | None, mixed: Mixed | None, limits: Array, out: Array
) -> None:
    width = tiles.shape[2]
    to_center = np.empty(width, limits.dtype)
    for t in range(len(tiles)):
        limit = limits[t * width : (t + 1) * width]
        covered = out[t * width : (t + 1) * width]
        for c in range(len(centers)):
            tile_distances(tiles, t, centers[c], column_weights, mixed, to_center)
            for row in range(len(limit)):
                covered[row] += to_center[row] < limit[row]
