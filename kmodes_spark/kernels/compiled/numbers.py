"""Counting and summing the values of measured features."""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import inner, jit
from kmodes_spark.kernels.metric import BAND_BITS, BASE, CELL_SHIFT, FINEST_CELL, LIMB_BITS, SIDE

_CHUNK = 512  # values that are worked on in vector registers before they are counted one by one
_CELLS_FOR_A_POINT = 8
_FAR = 1e300  # a point beyond this stands for infinity, and must not stretch the grid


@jit
def hash_numbers(numbers: Array, medians: Array, spreads: Array, salts: Array, out: Array) -> None:
    for t in range(len(numbers)):
        for axis in range(numbers.shape[1]):
            median = medians[axis]
            factor = 1 / spreads[axis]
            salt = salts[axis]
            for row in range(numbers.shape[2]):
                bits = np.float32((numbers[t, axis, row] - median) * factor).view(np.uint32)
                mixed = (np.uint64(bits) + salt) * np.uint64(0xBF58476D1CE4E5B9)
                out[t, row] += (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)


@jit
def count_offsets(
    values: Array, weights: Array, labels: Array, centers: Array, spread: float, counts: Array, nearest: Array
) -> None:
    cells = np.empty(_CHUNK, np.uint64)
    signed = np.empty(_CHUNK)
    for start in range(0, len(weights), _CHUNK):
        part = values[start : start + _CHUNK]
        label = labels[start : start + _CHUNK]
        weight = weights[start : start + _CHUNK]
        for i in range(len(weight)):
            signed[i] = centers[np.uint32(label[i])]
        for i in range(len(weight)):
            offset = part[i] - signed[i]
            bits = int(np.float64(abs(offset) / spread).view(np.int64))
            sign = np.int64(offset > 0) - np.int64(offset < 0)
            cells[i] = SIDE + sign * min(max((bits >> CELL_SHIFT) - FINEST_CELL, 1), SIDE)
            signed[i] = sign * part[i]
        for i in range(len(weight)):
            if part[i] < np.inf and weight[i] > 0:
                cluster = np.uint32(label[i])
                cell = cells[i]
                counts[cluster, cell] += weight[i]
                if signed[i] < nearest[cluster, cell]:
                    nearest[cluster, cell] = signed[i]


@jit
def sum_offsets(
    values: Array, weights: Array, labels: Array, centers: Array, span: float, sums: Array
) -> None:
    for i in range(len(weights)):
        if values[i] < np.inf and weights[i] > 0:
            label = np.uint32(labels[i])
            rest = (values[i] - centers[label]) / span
            sums[label, 0] += weights[i]
            for place in range(1, 4):
                digit = np.rint(rest * BASE)
                sums[label, place] += np.int64(digit) * weights[i]
                rest = rest * BASE - digit


@jit
def sum_gaps(
    values: Array, weights: Array, labels: Array, centers: Array, factor: float, squared: bool, sums: Array
) -> None:
    for i in range(len(weights)):
        if values[i] < np.inf and weights[i] > 0:
            label = np.uint32(labels[i])
            gap = abs(values[i] - centers[label])
            sums[label] += np.int64(np.rint(factor * (gap * gap if squared else gap))) * weights[i]


@jit
def sum_by_exponent(bits: Array, labels: Array, limbs: Array) -> None:
    for i in range(len(bits)):
        exponent = bits[i] >> 52 & 0x7FF
        whole = (bits[i] & (2**52 - 1) | np.int64(exponent > 0) << 52) * (1 + 2 * (bits[i] >> 63))
        exponent = max(exponent, 1)
        whole <<= exponent & (2**BAND_BITS - 1)
        label = np.uint32(labels[i])
        band = np.uint32(exponent >> BAND_BITS)
        limbs[label, band, 0] += whole >> LIMB_BITS
        limbs[label, band, 1] += whole & (2**LIMB_BITS - 1)


@jit
def sum_by_leading_bits(numbers: Array, weights: Array, dropped_bits: int, tops: Array, sums: Array) -> int:
    """Collect the sets in a hash table that is at most a quarter full."""
    size = 4
    while 1 << size < 4 * len(tops):
        size += 1
    slots = np.zeros(1 << size, np.uint32)  # an entry's number plus one
    count = 0
    shift = np.uint64(dropped_bits)
    mask = np.uint64(len(slots) - 1)
    for i in range(len(numbers)):
        key = np.float64(numbers[i]).view(np.uint64) >> shift
        slot = (key ^ (key >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - size)
        while slots[slot] and np.float64(tops[np.uint32(slots[slot] - 1)]).view(np.uint64) >> shift != key:
            slot = (slot + np.uint64(1)) & mask
        if slots[slot]:
            entry = np.uint32(slots[slot] - 1)
            tops[entry] = max(tops[entry], numbers[i])
            sums[entry] += weights[i]
        elif count == len(tops):
            return -1
        else:
            tops[count] = numbers[i]
            sums[count] = weights[i]
            count += 1
            slots[slot] = count
    return count


@jit
def count_below(points: Array, values: Array, out: Array) -> None:
    """Start from an even grid over the points, and finish by a binary search with no branch.

    It goes a level at a time over many values, so that the loads overlap.
    """
    finite = len(points)
    while finite and points[finite - 1] > _FAR:
        finite -= 1
    cells = _CELLS_FOR_A_POINT * finite + 1
    low, span = (points[0], points[finite - 1] - points[0]) if finite else (0.0, 0.0)
    density = cells / span if 1e-290 < span < np.inf else 0.0
    top = cells - 1.0
    starts = np.zeros(cells + 1, np.int32)  # the points before each cell
    crowd = 0  # the most points in one cell
    for point in points:
        starts[_cell(point, low, density, top) + 1] += 1
    for cell in range(cells):
        crowd = max(crowd, starts[cell + 1])
        starts[cell + 1] += starts[cell]
    for start in range(0, len(values), _CHUNK):
        part = values[start : start + _CHUNK]
        below = out[start : start + _CHUNK]
        left = crowd + 1
        for i in range(len(part)):
            below[i] = _cell(part[i], low, density, top)
        for i in range(len(part)):
            below[i] = min(starts[np.uint32(below[i])], len(points) - crowd)
        while left > 1:
            half = left // 2
            for i in range(len(part)):
                below[i] += half * (not points[np.uint32(below[i] + half - 1)] >= part[i])
            left -= half


@inner
def _cell(value: float, low: float, density: float, top: float) -> np.int32:
    """Find a value's cell, never lower for a larger one. NaN, and all at density 0, go into the last."""
    place = (value - low) * density if density else top
    place = place if place < top else top
    return np.int32(place if place > 0 else 0.0)


@jit
def count_intervals(
    codes: Array, weights: Array, lows: Array, highs: Array, sums: Array, least: Array, greatest: Array
) -> None:
    for i in range(len(codes)):
        if weights[i] > 0:
            code = np.uint32(codes[i])
            sums[code] += weights[i]
            if lows[i] < least[code]:
                least[code] = lows[i]
            if highs[i] > greatest[code]:
                greatest[code] = highs[i]
