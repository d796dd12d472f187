"""Counting and summing the values of measured features."""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.metric import BAND_BITS, BASE, CELL_SHIFT, FINEST_CELL, LIMB_BITS, SIDE


def hash_numbers(numbers: Array, medians: Array, spreads: Array, salts: Array, out: Array) -> None:
    for axis, salt in enumerate(salts):
        with np.errstate(over="ignore"):
            standard = ((numbers[:, axis] - medians[axis]) * (1 / spreads[axis])).astype(np.float32)
        mixed = (standard.view(np.uint32).astype(np.uint64) + salt) * np.uint64(0xBF58476D1CE4E5B9)
        out += (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)


def count_offsets(
    values: Array, weights: Array, labels: Array, centers: Array, spread: float, counts: Array, nearest: Array
) -> None:
    kept = (values < np.inf) & (weights > 0)
    values = values[kept]
    labels = labels[kept]
    offsets = values - centers[labels]
    signs = np.sign(offsets).astype(np.int64)
    sizes = (np.abs(offsets) / spread).view(np.int64) >> CELL_SHIFT
    cells = labels.astype(np.int64) * counts.shape[1] + SIDE + signs * np.clip(sizes - FINEST_CELL, 1, SIDE)
    np.add.at(counts.reshape(-1), cells, weights[kept])
    np.minimum.at(nearest.reshape(-1), cells, signs * values)


def sum_offsets(
    values: Array, weights: Array, labels: Array, centers: Array, span: float, sums: Array
) -> None:
    kept = (values < np.inf) & (weights > 0)
    weights = weights[kept]
    labels = labels[kept]
    rest = (values[kept] - centers[labels]) / span
    np.add.at(sums[:, 0], labels, weights)
    for place in range(1, 4):
        digit = np.rint(rest * BASE)
        np.add.at(sums[:, place], labels, digit.astype(np.int64) * weights)
        rest = rest * BASE - digit


def sum_gaps(
    values: Array, weights: Array, labels: Array, centers: Array, factor: float, squared: bool, sums: Array
) -> None:
    kept = (values < np.inf) & (weights > 0)
    gaps = np.abs(values[kept] - centers[labels[kept]])
    units = np.rint(factor * (gaps * gaps if squared else gaps)).astype(np.int64)
    np.add.at(sums, labels[kept], units * weights[kept])


def sum_by_exponent(bits: Array, labels: Array, limbs: Array) -> None:
    exponents = bits >> 52 & 0x7FF
    whole = (bits & (2**52 - 1) | np.minimum(exponents, 1) << 52) * (1 + 2 * (bits >> 63))
    bands, shifts = np.divmod(np.maximum(exponents, 1), 2**BAND_BITS)
    whole = whole << shifts
    cells = 2 * (labels * np.int64(limbs.shape[1]) + bands)
    np.add.at(limbs.reshape(-1), cells, whole >> LIMB_BITS)
    np.add.at(limbs.reshape(-1), cells + 1, whole & (2**LIMB_BITS - 1))


def sum_by_leading_bits(numbers: Array, weights: Array, dropped_bits: int, tops: Array, sums: Array) -> int:
    order = np.argsort(numbers)
    keys = numbers[order].view(np.uint64) >> np.uint64(dropped_bits)
    ends = np.flatnonzero(np.append(keys[1:] != keys[:-1], len(keys) > 0))
    if len(ends) > len(tops):
        return -1
    tops[: len(ends)] = numbers[order[ends]]
    sums[: len(ends)] = np.diff(np.cumsum(weights[order])[ends], prepend=0)
    return len(ends)


def count_below(points: Array, values: Array, out: Array) -> None:
    out[:] = np.searchsorted(points, values)


def count_intervals(
    codes: Array, weights: Array, lows: Array, highs: Array, sums: Array, least: Array, greatest: Array
) -> None:
    if not weights.all():
        codes, weights, lows, highs = (each[weights > 0] for each in (codes, weights, lows, highs))
    sums += np.bincount(codes, weights, len(sums))
    np.minimum.at(least, codes, lows)
    np.maximum.at(greatest, codes, highs)
