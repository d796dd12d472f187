"""Counting the levels of rows in tiles, and looking them up in tables.

`weights` is (n,) int64. `offsets` (m + 1,) says where each column's codes start in a table of all levels.
"""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.dispatch import LOOKUP_COST, kernel
from kmodes_spark.kernels.tiles import empty_tiles, first_cells

MANY_COUNTS = 2**20  # centres × levels


def count_type(cells: int, total_weight: int) -> np.dtype:
    """Choose the type of a table of counts. Only a large one is narrowed: each type needs its own kernels."""
    return np.min_scalar_type(-max(total_weight, 2**7) - 1) if cells > MANY_COUNTS else np.dtype(np.int64)


def count_members(
    tiles: Array,
    weights: Array,
    labels: Array,
    k: int,
    offsets: Array,
    rows: Array | None = None,
) -> Array:
    """Weigh each level among the rows of each label. Returns (k, levels), in the type of `weights`.

    `labels` and `weights` belong to all rows in order, or to the int64 `rows`, which may repeat. If `offsets`
    are those of fewer columns, the last ones are counted.
    """
    out = np.zeros((k, offsets[-1]), weights.dtype)
    places = first_cells(tiles, np.arange(len(weights)) if rows is None else rows)
    starts = (labels.astype(np.int64) * offsets[-1]).view(np.uint64)
    count = kernel("levels.count_members", len(places) * len(offsets) * 2 * LOOKUP_COST)
    _, columns, width = tiles.shape
    cells = tiles.reshape(-1)[(columns + 1 - len(offsets)) * width :]
    count(cells, width, places, weights, starts, offsets, out.reshape(-1))
    return out


def sum_lookups(tiles: Array, rows: int, offsets: Array, table: Array, columns: Array) -> Array:
    """Sum each row's entries in `table` (levels,) uint64 over `columns`, with wrapping."""
    out = np.zeros((len(tiles), tiles.shape[2]), np.uint64)
    kernel("levels.sum_lookups", rows * len(columns) * LOOKUP_COST)(tiles, offsets, table, columns, out)
    return out.ravel()[:rows]


def sum_table_rows(tiles: Array, rows: int, offsets: Array, table: Array) -> Array:
    """Sum, over all columns, the row of `table` (levels, k) for each row's level. Returns (k, n).

    The table has a `count_type`, and is not negative. Where they fit, two sums share a word.
    """
    k = table.shape[1]
    largest = np.maximum.reduceat(table.max(axis=1), offsets[:-1]).sum()
    if k > 1 and table.size <= MANY_COUNTS and largest < 2**31:
        half = k // 2
        packed = table[:, k // 2 :].copy()
        packed[:, :half] += table[:, :half] << 32
        sums = _sum_table_rows(tiles, rows, offsets, packed)
        out = np.empty((k, rows), np.int64)
        np.right_shift(sums[:half], 32, out=out[:half])
        np.bitwise_and(sums, 2**32 - 1, out=out[half:])
        return out
    return _sum_table_rows(tiles, rows, offsets, table)


def _sum_table_rows(tiles: Array, rows: int, offsets: Array, table: Array) -> Array:
    out = np.zeros((table.shape[1], len(tiles), tiles.shape[2]), np.int64)
    kernel("levels.sum_table_rows", tiles.size * table.shape[1] * 4)(tiles, offsets, table, out)
    return out.reshape(len(out), -1)[:, :rows]


def recode(codes: Array, offsets: Array, table: Array) -> Array:
    """Make tiles in which `codes[j, i]` has become `table[offsets[j] + codes[j, i]]`."""
    out = empty_tiles(codes.shape[1], len(codes), table.dtype)
    kernel("levels.recode", codes.size * LOOKUP_COST)(codes, offsets, table, out)
    return out
