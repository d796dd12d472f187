"""Numba kernels for mixtures. `latent_plain.py` has their twins; `latent.py` documents the arguments."""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import jit


@jit
def class_scores(
    codes: Array,
    numbers: Array,
    bases: Array,
    levels: Array,
    means: Array,
    steepness: Array,
    heights: Array,
    farthest: float,
    out: Array,
) -> None:
    """Four classes at a time keep their sums in registers, and share each look-up of a code."""
    (rows, features), k = codes.shape, len(bases)
    for first in range(0, k, 4):
        a, b = np.uint32(first), np.uint32(min(first + 1, k - 1))
        c, d = np.uint32(min(first + 2, k - 1)), np.uint32(min(first + 3, k - 1))
        for i in range(rows):
            in_a, in_b, in_c, in_d = bases[a], bases[b], bases[c], bases[d]
            for j in range(features):
                level = codes[i, j]
                in_a += levels[level, a]
                in_b += levels[level, b]
                in_c += levels[level, c]
                in_d += levels[level, d]
            out[a, i], out[b, i], out[c, i], out[d, i] = in_a, in_b, in_c, in_d
    for number in range(k):
        scores = out[number]
        for j in range(len(numbers)):
            values, mean, slope, height = (
                numbers[j],
                means[number, j],
                steepness[number, j],
                heights[number, j],
            )
            for i in range(rows):
                gap = (values[i] - mean) * slope
                scores[i] += height - min(gap * gap, farthest) if values[i] != np.inf else 0.0


@jit
def class_sums(
    codes: Array,
    numbers: Array,
    weights: Array,
    memberships: Array,
    levels: int,
    one: float,
    negligible: float,
    out: Array,
) -> None:
    (rows, features), d = codes.shape, len(numbers)
    members = np.empty(rows, np.uint32)
    for c in range(len(out)):
        sums, count = out[c], 0
        present, values, squares = sums[levels + 1 :], sums[levels + 1 + d :], sums[levels + 1 + 2 * d :]
        for i in range(rows):
            members[count] = i
            count += memberships[c, i] > negligible
        for i in members[:count]:
            share, weight = memberships[c, i] * one, weights[i]
            mass = np.int64(np.rint(share)) * weight
            sums[levels] += mass
            for j in range(features):
                sums[codes[i, j]] += mass
            for j in range(d):
                value = numbers[j, i]
                if value != np.inf:
                    present[j] += mass
                    values[j] += np.int64(np.rint(share * value)) * weight
                    squares[j] += np.int64(np.rint(share * value * value)) * weight
