"""The two halves of a step of a mixture model."""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import inner, jit

_TILE = 512  # rows whose gaps stay in the processor's cache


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
    """Score four classes at a time, which keep their sums in registers and share each look-up of a code."""
    rows, features = codes.shape
    k = len(bases)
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
        for j in range(len(numbers)):
            _add_gaussian(
                numbers[j], means[number, j], steepness[number, j], heights[number, j], farthest, out[number]
            )


@inner
def _add_gaussian(
    values: Array, mean: float, steepness: float, height: float, farthest: float, out: Array
) -> None:
    """Add one number's terms to `out`, with no branch, so that the loop is vectorised."""
    for i in range(len(values)):
        gap = (values[i] - mean) * steepness
        square = gap * gap if gap * gap < farthest else farthest
        out[i] += (height - square) * (values[i] != np.inf)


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
    rows, features = codes.shape
    d = len(numbers)
    shares = np.empty(rows)
    masses = np.empty(rows, np.int64)
    members = np.empty(rows, np.uint32)
    for c in range(len(out)):
        sums = out[c]
        in_class = memberships[c]
        count = 0
        for i in range(rows):
            shares[i] = in_class[i] * one if in_class[i] > negligible else 0.0
            masses[i] = np.int64(np.rint(shares[i])) * weights[i]
        for i in range(rows):
            members[count] = i
            count += masses[i] > 0
        total = 0
        for member in range(count):
            i = members[member]
            mass = masses[i]
            total += mass
            row = codes[i]
            for j in range(features):
                sums[row[j]] += mass
        sums[levels] = total
        for j in range(d):
            column = numbers[j]
            present = 0
            values = 0
            squares = 0
            for i in range(rows):
                value = column[i] if column[i] != np.inf else 0.0
                present += masses[i] if column[i] != np.inf else 0
                values += np.int64(np.rint(shares[i] * value)) * weights[i]
                squares += np.int64(np.rint(shares[i] * value * value)) * weights[i]
            first = levels + 1 + j
            sums[first] = present
            sums[first + d] = values
            sums[first + 2 * d] = squares


@jit
def add_couplings(
    numbers: Array, means: Array, steepness: Array, factors: Array, heights: Array, widest: float, out: Array
) -> None:
    count, rows = numbers.shape
    gaps = np.empty((count + 2, _TILE))
    partial = gaps[count]
    total = gaps[count + 1]
    for start in range(0, rows, _TILE):
        size = min(_TILE, rows - start)
        for c in range(len(out)):
            for j in range(count):
                values = numbers[j, start : start + size]
                for i in range(size):
                    gaps[j, i] = min(max((values[i] - means[c, j]) * steepness[c, j], -widest), widest)
            for i in range(size):
                total[i] = heights[c]
            for j in range(count):
                for i in range(size):
                    partial[i] = 0.0
                for other in range(j, count):
                    factor = factors[c, j, other]
                    row = gaps[other]
                    for i in range(size):
                        partial[i] += factor * row[i]
                for i in range(size):
                    total[i] -= partial[i] * gaps[j, i]
            for j in range(count):
                values = numbers[j, start : start + size]
                for i in range(size):
                    total[i] *= values[i] != np.inf
            for i in range(size):
                out[c, start + i] += total[i]


@jit
def class_products(
    values: Array, weights: Array, memberships: Array, one: float, negligible: float, out: Array
) -> None:
    rows, count = values.shape
    for c in range(len(out)):
        for i in range(rows):
            if memberships[c, i] <= negligible:
                continue
            share = memberships[c, i] * one
            pair = 0
            for j in range(count):
                first = share * values[i, j]
                for other in range(j, count):
                    out[c, pair] += np.int64(np.rint(first * values[i, other])) * weights[i]
                    pair += 1
