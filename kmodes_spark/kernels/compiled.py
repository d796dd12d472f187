"""Numba kernels. `plain.py` has a twin of each public one; `__init__.py` documents the arguments."""

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import jit
from kmodes_spark.kernels.metric import BASE, CELL_SHIFT, FINEST_CELL, SIDE, Mixed


@jit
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


@jit
def _mixed_distances(tile: Array, numbers: Array, center: Array, mixed: Mixed, out: Array) -> None:
    """Mismatches in a run of features of equal weight are counted in bytes, and weighted once."""
    columns, width = tile.shape
    total, count, run = np.zeros(width), np.zeros(width, np.uint8), 0
    for j in range(columns):
        own, skipped = tile.dtype.type(center[j]), tile.dtype.type(mixed.skipped[j])
        skipped = skipped if skipped == mixed.skipped[j] else own
        for row in range(width):
            count[row] += (tile[j, row] != own) & (tile[j, row] != skipped)
        run, weight = run + 1, mixed.weights[j]
        if run == 255 or j == columns - 1 or mixed.weights[j + 1] != weight:
            run = 0
            for row in range(width):
                total[row] += weight * count[row]
                count[row] = 0
    for axis in range(len(numbers)):
        value, weight = center[columns + axis], mixed.axis_weights[axis]
        if mixed.squared[axis]:
            for row in range(width):
                gap = numbers[axis, row] - value
                total[row] += weight * (gap * gap) if gap < np.inf else 0.0
        else:
            for row in range(width):
                gap = numbers[axis, row] - value
                total[row] += weight * abs(gap) if gap < np.inf else 0.0
    factor, shift, ceiling = mixed.factor, mixed.shift, mixed.ceiling
    for row in range(width):
        scaled = total[row] * factor + shift
        out[row] = scaled if scaled < ceiling else ceiling


@jit
def tile_distances(
    tiles: Array, t: int, center: Array, column_weights: Array | None, mixed: Mixed | None, out: Array
) -> None:
    """The distance routine: write into `out` (width,) the distances from tile `t` to `center`."""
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
    found = np.empty(tiles.shape[2], first.dtype)
    for t in range(len(tiles)):
        label, best, runner_up = labels[t], first[t], second[t]
        for c in range(len(centers)):
            tile_distances(tiles, t, centers[c], column_weights, mixed, found)
            for row in range(len(found)):
                nearer = found[row] < best[row] if mixed is None else found[row] * mixed.margin < best[row]
                label[row] = c if nearer else label[row]
            for row in range(len(found)):
                runner_up[row] = min(runner_up[row], max(best[row], found[row]))
                best[row] = min(best[row], found[row])


@jit
def count_members(tiles: Array, weights: Array, labels: Array, offsets: Array, out: Array) -> None:
    _, columns, width = tiles.shape
    for i in range(len(weights)):
        t, row = divmod(i, width)
        label, weight = np.uint32(labels[i]), weights[i]
        for j in range(columns):
            out[label, np.uint64(offsets[j] + tiles[t, j, row])] += weight


@jit
def count_levels(
    tiles: Array,
    weights: Array,
    centers: Array,
    column_weights: Array,
    offsets: Array,
    labels: Array,
    first: Array,
    second: Array,
    out: Array,
) -> None:
    _, columns, width = tiles.shape
    found = np.empty(width, column_weights.dtype)
    for t in range(len(tiles)):
        tile, start = tiles[t], t * width
        size = min(width, len(weights) - start)
        for row in range(size):
            i = start + row
            role, label, weight = np.uint8(first[i] == second[i]), np.uint32(labels[i]), weights[i]
            for j in range(columns):
                out[role, label, np.uint64(offsets[j] + tile[j, row])] += weight
        for c in range(1, len(centers)):
            _mismatches(tile, centers[c], column_weights, found)
            for row in range(size):
                if (found[row] == first[start + row]) & (labels[start + row] != c):
                    for j in range(columns):
                        out[2, c, np.uint64(offsets[j] + tile[j, row])] += weights[start + row]


@jit
def reorder(tiles: Array, order: Array, out: Array) -> None:
    _, columns, width = tiles.shape
    for i in range(len(order)):
        source, row = divmod(order[i], width)
        target, place = divmod(i, width)
        for j in range(columns):
            out[target, j, place] = tiles[source, j, row]


@jit
def _capped_total(found: Array, caps: Array, weights: Array) -> int:
    total = 0
    for row in range(len(weights)):
        total += weights[row] * min(found[row], caps[row])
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
    found = np.empty(width, first.dtype)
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
            tile_distances(tiles, t, candidates[c], column_weights, mixed, found)
            for run in range(runs):
                low, high = start + edges[run], start + edges[run + 1]
                part, weight = found[edges[run] :], weights[low:high]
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
    scale: int,
    found: Array,
    out: Array,
) -> None:
    width, signed = tiles.shape[2], multipliers.dtype.type
    for t in range(len(tiles)):
        weight, limit = weights[t * width : (t + 1) * width], multipliers[t * width : (t + 1) * width]
        for c in range(len(candidates)):
            tile_distances(tiles, t, candidates[c], column_weights, mixed, found)
            total = 0
            for row in range(len(weight)):
                slack = max(signed(limit[row] - signed(found[row]) * signed(scale)), signed(0))
                total += weight[row] * np.uint32(slack) if mixed is None else weight[row] * slack
            out[c] += total


@jit
def coverage(
    tiles: Array, centers: Array, column_weights: Array | None, mixed: Mixed | None, limits: Array, out: Array
) -> None:
    width = tiles.shape[2]
    found = np.empty(width, limits.dtype)
    for t in range(len(tiles)):
        limit, covered = limits[t * width : (t + 1) * width], out[t * width : (t + 1) * width]
        for c in range(len(centers)):
            tile_distances(tiles, t, centers[c], column_weights, mixed, found)
            for row in range(len(limit)):
                covered[row] += found[row] < limit[row]


@jit
def hash_numbers(numbers: Array, medians: Array, spreads: Array, salts: Array, out: Array) -> None:
    standard = np.empty(numbers.shape[2], np.float32)
    bits = standard.view(np.uint32)
    for t in range(len(numbers)):
        for axis in range(numbers.shape[1]):
            median, factor, salt = medians[axis], 1 / spreads[axis], salts[axis]
            for row in range(len(standard)):
                standard[row] = (numbers[t, axis, row] - median) * factor
            for row in range(len(standard)):
                mixed = (np.uint64(bits[row]) + salt) * np.uint64(0xBF58476D1CE4E5B9)
                out[t, row] += (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)


@jit
def sum_lookups(tiles: Array, offsets: Array, table: Array, columns: Array, out: Array) -> None:
    for t in range(len(tiles)):
        for j in columns:
            values = table[offsets[j] :]
            for row in range(tiles.shape[2]):
                out[t, row] += values[tiles[t, j, row]]


@jit
def sum_table_rows(tiles: Array, offsets: Array, table: Array, out: Array) -> None:
    _, columns, width = tiles.shape
    for i in range(len(out)):
        t, row = divmod(i, width)
        for j in range(columns):
            level = np.uint64(offsets[j] + tiles[t, j, row])
            for c in range(out.shape[1]):
                out[i, c] += table[level, c]


@jit
def recode(codes: Array, offsets: Array, table: Array, out: Array) -> None:
    width = out.shape[2]
    for j in range(out.shape[1]):
        values = table[offsets[j] :]
        for t in range(len(out)):
            part = codes[j, t * width : (t + 1) * width]
            for row in range(len(part)):
                out[t, j, row] = values[part[row]]


@jit
def _same_bytes(data: Array, one: int, other: int, length: int) -> bool:
    differences = 0
    for i in range(length):
        differences |= data[np.uint64(one + i)] ^ data[np.uint64(other + i)]
    return differences == 0


@jit
def _split_fields(data: Array, ends: Array, separator: int, codes: Array, entries: Array) -> int:
    """Number each column's fields as they appear. Fills `entries` with (column, start, length, code).

    Returns the number of entries, -1 if they do not fit, or -2 if a row has the wrong number of fields.
    """
    columns = len(codes)
    mask = np.uint64(4 * len(entries) - 1)
    slots = np.full(4 * len(entries), -1, np.int32)
    keys = np.empty(len(entries), np.uint64)
    seen = np.zeros(columns, np.int64)
    count = 0
    for row in range(len(ends) - 1):
        position, end = np.int64(ends[row]), np.int64(ends[row + 1])
        for j in range(columns):
            start, key = position, np.uint64(0)
            while position < end and data[np.uint64(position)] != separator:
                key = key * np.uint64(257) + np.uint64(data[np.uint64(position)]) + np.uint64(1)
                position += 1
            if (position == end) != (j == columns - 1):
                return -2
            length = position - start
            position += 1
            slot = ((key + (np.uint64(j) << np.uint64(40))) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(36)
            while True:
                entry = slots[slot & mask]
                if entry < 0:
                    if count == len(entries):
                        return -1
                    entry = slots[slot & mask] = count
                    keys[entry] = key
                    entries[entry, 0], entries[entry, 1], entries[entry, 2] = j, start, length
                    entries[entry, 3] = seen[j]
                    seen[j] += 1
                    count += 1
                    break
                # Up to seven bytes the key is the field itself, in base 257.
                if (keys[entry] == key and entries[entry, 0] == j and entries[entry, 2] == length) and (
                    length <= 7 or _same_bytes(data, entries[entry, 1], start, length)
                ):
                    break
                slot += np.uint64(1)
            codes[j, row] = entries[entry, 3]
    return count


def split_fields(data: Array, ends: Array, separator: int, codes: Array) -> list[pa.Array] | None:
    capacity, count = 2**12, -1
    while count == -1:
        entries = np.empty((capacity, 4), np.int64)
        count = _split_fields(data, ends, separator, codes, entries)
        if count == -1:  # room for as many again in the bytes that were not reached
            capacity <<= min(5, int(len(data) // (entries[-1, 1] + 1) + 1).bit_length())
    if count < 0:
        return None
    column, start, length = entries[:count, :3].T
    bounds = np.append(0, np.stack([start, start + length], axis=1))  # every second span is a field
    spans = pa.Array.from_buffers(pa.large_binary(), 2 * count, [None, *map(pa.py_buffer, (bounds, data))])
    by_column = np.split(2 * np.argsort(column, kind="stable") + 1, np.bincount(column).cumsum()[:-1])
    return [spans.take(places) for places in by_column]


@jit
def count_offsets(
    values: Array, weights: Array, labels: Array, centers: Array, spread: float, counts: Array, nearest: Array
) -> None:
    size = np.empty(1)
    bits = size.view(np.int64)
    for i in range(len(weights)):
        if values[i] < np.inf and weights[i] > 0:
            label = np.uint32(labels[i])
            offset = values[i] - centers[label]
            size[0] = abs(offset) / spread
            sign = np.int64(offset > 0) - np.int64(offset < 0)
            cell = np.uint32(SIDE + sign * min(max((bits[0] >> CELL_SHIFT) - FINEST_CELL, 1), SIDE))
            counts[label, cell] += weights[i]
            nearest[label, cell] = min(nearest[label, cell], sign * values[i])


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
def count_below(points: Array, values: Array, out: Array) -> None:
    """A binary search with no branch, a level at a time over many values, so that the loads overlap."""
    for start in range(0, len(values), 256):
        part, found, left = values[start : start + 256], out[start : start + 256], len(points) + 1
        while left > 1:
            half = left // 2
            for i in range(len(part)):
                found[i] += half * (not points[np.uint32(found[i] + half - 1)] >= part[i])
            left -= half
