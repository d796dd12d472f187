"""Counting levels, and looking them up in tables."""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import jit

_CHUNK = 1024  # rows whose places and weights stay in the first-level cache


@jit
def count_members(
    cells: Array, width: int, places: Array, weights: Array, starts: Array, offsets: Array, out: Array
) -> None:
    """Count a column at a time: a row's codes lie a tile's width apart, and would evict each other."""
    for first in range(0, len(places), _CHUNK):
        for j in range(len(offsets) - 1):
            column = np.uint64(j * width)
            offset = np.uint64(offsets[j])
            for i in range(np.uint64(first), np.uint64(min(first + _CHUNK, len(places)))):
                out[starts[i] + offset + cells[places[i] + column]] += weights[i]


@jit
def sum_lookups(tiles: Array, offsets: Array, table: Array, columns: Array, out: Array) -> None:
    for t in range(len(tiles)):
        for j in columns:
            values = table[offsets[j] :]
            for row in range(tiles.shape[2]):
                out[t, row] += values[tiles[t, j, row]]


@jit
def sum_table_rows(tiles: Array, offsets: Array, table: Array, out: Array) -> None:
    """Add five sums at a time, which stay in registers and share each look-up of a code."""
    _, columns, width = tiles.shape
    last = table.shape[1] - 1
    for t in range(len(tiles)):
        for first in range(0, last + 1, 5):
            a, b, c = np.uint32(first), np.uint32(min(first + 1, last)), np.uint32(min(first + 2, last))
            d, e = np.uint32(min(first + 3, last)), np.uint32(min(first + 4, last))
            for left in range(0, columns, 16):  # more would evict each other's codes
                for row in range(width):
                    in_a, in_b, in_c = out[a, t, row], out[b, t, row], out[c, t, row]
                    in_d, in_e = out[d, t, row], out[e, t, row]
                    for j in range(np.uint32(left), np.uint32(min(left + 16, columns))):
                        level = np.uint64(offsets[j] + tiles[t, j, row])
                        in_a += table[level, a]
                        in_b += table[level, b]
                        in_c += table[level, c]
                        in_d += table[level, d]
                        in_e += table[level, e]
                    out[a, t, row], out[b, t, row], out[c, t, row] = in_a, in_b, in_c
                    out[d, t, row], out[e, t, row] = in_d, in_e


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
def reorder(cells: Array, stride: int, places: Array, out: Array) -> None:
    _, columns, width = out.shape
    for t in range(len(out)):
        part = places[t * width : (t + 1) * width]
        for j in range(columns):
            column = np.uint64(j * stride)
            for row in range(len(part)):
                out[t, j, row] = cells[part[row] + column]
