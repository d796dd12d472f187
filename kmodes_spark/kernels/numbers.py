"""Kernels over the float64 values of measured features. No function here modifies its arguments.

`labels` is (n,) int32, and `weights` (n,) int64 unless it says otherwise. A skipped cell is infinite.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.dispatch import LOOKUP_COST, kernel
from kmodes_spark.kernels.metric import BAND_BITS, SIDE


def hash_numbers(numbers: Array, rows: int, medians: Array, spreads: Array, salts: Array) -> Array:
    """Hash each row's standardised numbers, rounded to single precision, to a uint64."""
    out = np.zeros((len(numbers), numbers.shape[2]), np.uint64)
    kernel("numbers.hash_numbers", numbers.size * 4 * LOOKUP_COST)(numbers, medians, spreads, salts, out)
    return out.ravel()[:rows]


def _for(values: Array, name: str) -> Callable[..., Any]:
    return kernel(f"numbers.{name}", len(values) * 8 * LOOKUP_COST)


def count_offsets(
    values: Array, weights: Array, labels: Array, centers: Array, spread: float
) -> tuple[Array, Array]:
    """Count one measured feature's offsets from the (k,) `centers` in two ordered (k, cells) tables.

    They hold the weight in each cell, and its value nearest to the centre, negated if it is below.
    """
    counts = np.zeros((len(centers), 2 * SIDE + 1), np.int64)
    nearest = np.full(counts.shape, np.inf)
    _for(values, "count_offsets")(values, weights, labels, centers, spread, counts, nearest)
    return counts, nearest


def sum_offsets(values: Array, weights: Array, labels: Array, centers: Array, span: float) -> Array:
    """Sum the weight of the cells present, and three digits of weight × offset / `span`. Returns (k, 4)."""
    sums = np.zeros((len(centers), 4), np.int64)
    _for(values, "sum_offsets")(values, weights, labels, centers, span, sums)
    return sums


def count_below(points: Array, values: Array) -> Array:
    """Count the ascending `points` that lie below each value: all of them for NaN."""
    out = np.zeros(len(values), np.int32)
    _for(values, "count_below")(np.array(points, np.float64), np.ascontiguousarray(values, np.float64), out)
    return out


def sum_gaps(
    values: Array, weights: Array, labels: Array, centers: Array, factor: float, squared: bool
) -> Array:
    """Sum weight × round(`factor` × gap) for each label. A gap is the size of an offset, or its square."""
    sums = np.zeros(len(centers), np.int64)
    _for(values, "sum_gaps")(values, weights, labels, centers, factor, squared, sums)
    return sums


def sum_by_exponent(values: Array, labels: Array, k: int) -> Array:
    """Sum finite values exactly, in upper and lower halves. Returns (k, bands, 2) int64.

    Those of band b count in units of 2^(b × 2^BAND_BITS − 1075).
    """
    limbs = np.zeros((k, 2 ** (11 - BAND_BITS), 2), np.int64)
    bits = np.ascontiguousarray(values, np.float64).view(np.int64)
    _for(values, "sum_by_exponent")(bits, labels.astype(np.int32, copy=False), limbs)
    return limbs


def sum_by_leading_bits(
    values: Array, weights: Array, dropped_bits: int, most: int
) -> tuple[Array, Array] | None:
    """Find the largest value and the weight of each set that shares its leading bits, in any order.

    None if there are more than `most` sets.
    """
    tops = np.empty(min(most, len(values)))
    sums = np.empty(min(most, len(values)), np.int64)
    count = _for(values, "sum_by_leading_bits")(values, weights, dropped_bits, tops, sums)
    return None if count < 0 else (tops[:count], sums[:count])


def count_intervals(
    codes: Array, size: int, weights: Array, lows: Array, highs: Array
) -> tuple[Array, Array, Array]:
    """Sum each code's float64 `weights`, and find its least low and greatest high that have weight."""
    by_code = np.zeros(size), np.full(size, np.inf), np.full(size, -np.inf)
    _for(codes, "count_intervals")(codes.astype(np.int32, copy=False), weights, lows, highs, *by_code)
    return by_code
