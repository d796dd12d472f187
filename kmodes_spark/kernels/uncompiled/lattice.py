"""Gains of every combination of levels, for the one exact evaluation of a bound, which needs no compiling."""

import numpy as np
from numpy import ndarray as Array


def seed_layers(cells: Array, weights: Array, multipliers: Array, distances: Array, layers: Array) -> None:
    for layer, distance in zip(layers, distances, strict=True):
        layer[:] = 0
        layer[cells] = weights * np.maximum(multipliers - distance, 0)


def fold_columns(layers: Array, sizes: Array, farther: Array, total: Array) -> None:
    outer = 1
    for size, targets in zip(sizes.tolist(), farther.tolist(), strict=True):
        by_level = layers.reshape(len(layers), outer, size, -1)
        sums = total[: len(total) // size].reshape(outer, 1, -1)
        for near, target in zip(by_level, targets, strict=False):
            if target >= 0:
                near -= by_level[target]
                near += by_level[target].sum(axis=1, keepdims=True, out=sums)
        outer *= size


def transpose_layers(layers: Array, out: Array) -> None:
    out[...] = layers[: len(out)].swapaxes(1, 2)
