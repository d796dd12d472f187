"""Kernels over every combination of levels of a few columns. Driver only.

A combination q gains Σ weight × max(0, multiplier − distance(row, q)) from the rows.
"""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import jit


@jit
def seed_layers(cells: Array, weights: Array, multipliers: Array, distances: Array, layers: Array) -> None:
    """Fill layer t of `layers` (distances, cells) with what each cell gives a centre at distance t."""
    for t in range(len(layers)):
        distance = distances[t]
        for cell in range(layers.shape[1]):
            layers[t, cell] = 0
        for i in range(len(cells)):
            layers[t, cells[i]] = weights[i] * (max(multipliers[i], distance) - distance)


@jit
def fold_columns(layers: Array, sizes: Array, farther: Array, total: Array) -> None:
    """Sum out mismatches in the leading columns, which have `sizes` levels. Modifies `layers`.

    `farther[j, t]` is the layer that a mismatch in column j leads to from layer t, or -1.
    Along each column: layer t += (sum of that farther layer) − that farther layer. `total` is room for one.
    """
    inner = layers.shape[1]
    for j in range(len(sizes)):
        size = sizes[j]
        inner //= size
        for t in range(len(layers)):
            if farther[j, t] < 0:
                continue
            near = np.uint64(t)
            far = np.uint64(farther[j, t])
            for first in range(0, layers.shape[1], size * inner):
                for i in range(inner):
                    total[i] = 0
                for start in range(first, first + size * inner, inner):
                    for i in range(inner):
                        total[i] += layers[far, np.uint64(start + i)]
                for start in range(first, first + size * inner, inner):
                    for i in range(inner):
                        layers[near, np.uint64(start + i)] += total[i] - layers[far, np.uint64(start + i)]


@jit
def transpose_layers(layers: Array, out: Array) -> None:
    """Write the first of `layers`, which are matrices, transposed into `out`."""
    count, trailing, leading = out.shape
    for t in range(count):
        for start in range(0, leading, 16):
            for b in range(trailing):
                for a in range(min(16, leading - start)):
                    out[t, b, np.uint64(start + a)] = layers[t, np.uint64(start + a), b]


@jit
def largest(gains: Array, values: Array, positions: Array) -> None:
    """Replace the zeros of `values` by the largest gains above zero, descending, and give their positions."""
    threshold = values[-1]
    for position in range(len(gains)):
        if gains[position] > threshold:
            place = len(values) - 1
            while place and values[place - 1] < gains[position]:
                values[place] = values[place - 1]
                positions[place] = positions[place - 1]
                place -= 1
            values[place] = gains[position]
            positions[place] = position
            threshold = values[-1]
