"""Kernels over every combination of levels of a few columns. Driver only.

A combination q gains Σ weight × max(0, reach − distance(row, q)) from the rows.
"""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import jit


@jit
def seed_layers(cells: Array, weights: Array, reach: Array, distances: Array, layers: Array) -> None:
    """Fill layer t of `layers` (distances, cells) with what each cell gives a centre at distance t."""
    for t in range(len(layers)):
        layer, distance = layers[t], distances[t]
        layer[:] = 0
        for i in range(len(cells)):
            layer[cells[i]] = weights[i] * (max(reach[i], distance) - distance)


@jit
def fold_columns(layers: Array, sizes: Array, farther: Array) -> None:
    """Sum out mismatches in the leading columns, which have `sizes` levels. Modifies `layers`.

    `farther[j, t]` is the layer that a mismatch in column j leads to from layer t, or -1.
    Along each column: layer t += (sum of that farther layer) − that farther layer.
    """
    outer, inner = 1, layers.shape[1]
    total = np.empty(inner, layers.dtype)
    for j in range(len(sizes)):
        size = sizes[j]
        inner //= size
        for t in range(len(layers)):
            if farther[j, t] < 0:
                continue
            near = layers[t].reshape(outer, size, inner)
            far = layers[farther[j, t]].reshape(outer, size, inner)
            for o in range(outer):
                for i in range(inner):
                    total[i] = far[o, 0, i]
                for level in range(1, size):
                    for i in range(inner):
                        total[i] += far[o, level, i]
                for level in range(size):
                    for i in range(inner):
                        near[o, level, i] += total[i] - far[o, level, i]
        outer *= size


@jit
def transpose_layers(layers: Array, leading: int, out: Array) -> None:
    """Write each layer, seen as a matrix of `leading` rows, transposed into `out`."""
    trailing = layers.shape[1] // leading
    for t in range(len(out)):
        source, target = layers[t].reshape(leading, trailing), out[t].reshape(trailing, leading)
        for start in range(0, leading, 16):
            rows = source[start : start + 16]
            for b in range(trailing):
                for a in range(len(rows)):
                    target[b, np.uint64(start + a)] = rows[a, b]


@jit
def _offer(values: Array, items: Array, value: float, item: int) -> None:
    """Insert into descending `values` and their `items`, dropping the last."""
    place = len(values) - 1
    while place and values[place - 1] < value:
        values[place], items[place] = values[place - 1], items[place - 1]
        place -= 1
    values[place], items[place] = value, item


@jit
def largest(gains: Array, count: int) -> tuple[Array, Array]:
    """The `count` largest gains above zero, descending, and their positions. Spare places hold zero."""
    values, positions = np.zeros(count, gains.dtype), np.zeros(count, np.int64)
    threshold = values[-1]
    for position in range(len(gains)):
        if gains[position] > threshold:
            _offer(values, positions, gains[position], position)
            threshold = values[-1]
    return values, positions


@jit
def search_largest(
    rows: Array,
    weights: Array,
    reach: Array,
    sizes: Array,
    steps: Array,
    count: int,
    floor: int,
    limit: float,
) -> tuple[Array, Array, int]:
    """The `count` combinations of largest gain above `floor`, by branch and bound over the columns in turn.

    All in int64; `steps` is what a mismatch in each column takes from a row's reach. Returns the gains
    (`floor` in spare places), the combinations, and the work done. Past `limit` the result is void.
    """
    n, columns = rows.shape
    values, slots = np.full(count, floor, np.int64), np.arange(count)
    combinations, chosen = np.zeros((count, columns), rows.dtype), np.zeros(columns, rows.dtype)
    # For each depth: the rows that still give something, and how much reach they have left.
    active, slack = np.empty((columns + 1, n), np.int64), np.empty((columns + 1, n), np.int64)
    lengths, level = np.zeros(columns + 1, np.int64), np.zeros(columns + 1, np.int64)
    active[0], slack[0], lengths[0] = np.arange(n), reach, n
    depth, work = 0, 0
    while depth >= 0 and work <= limit:
        if level[depth] == sizes[depth]:
            depth -= 1
            continue
        chosen[depth] = level[depth]
        level[depth] += 1
        size, gain = 0, 0
        for place in range(lengths[depth]):
            i = active[depth, place]
            left = max(0, slack[depth, place] - steps[depth] * (rows[i, depth] != chosen[depth]))
            active[depth + 1, size], slack[depth + 1, size] = i, left
            size += left > 0
            gain += weights[i] * left
        work += lengths[depth] + 8
        if gain <= values[-1]:  # later columns can only take more away
            continue
        if depth == columns - 1:
            combinations[slots[-1]] = chosen
            _offer(values, slots, gain, slots[-1])
        else:
            depth += 1
            lengths[depth], level[depth] = size, 0
    return values, combinations[slots], work
