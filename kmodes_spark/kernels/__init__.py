"""Arrays in, arrays out. No function here modifies its arguments.

`tiles` holds n rows of m codes as (tiles, m, width), padded with zeros. Centres are (k, m) of the same
type. `column_weights` (m,) has the type of the distances, which holds their sum with one to spare.
`weights` is (n,) int64. `offsets` (m + 1,) says where each column's codes start in a table of all levels.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.backend import backend

TILE_ROWS = 1024
_VECTOR_ROWS = 128  # a tile's width is a multiple of this, so that vector loops have no scalar tail
_CACHE_LINE = 64
_LOOKUP_COST = 10  # a table look-up in NumPy, in comparisons of a cell


class Nearest(NamedTuple):
    labels: Array  # the lowest-numbered of each row's nearest centres
    first: Array  # the distance to it
    second: Array  # the distance to the next one; the type's largest value if there is none


def narrowest(largest: int) -> np.dtype:
    """The smallest unsigned type that holds `largest`."""
    return np.min_scalar_type(largest)


def empty_tiles(rows: int, columns: int, dtype: np.dtype) -> Array:
    count = max(1, -(-rows // TILE_ROWS))
    width = max(1, -(-rows // (count * _VECTOR_ROWS))) * _VECTOR_ROWS
    size = count * columns * width * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE  # aligned loads make the distance routine a fifth faster
    return memory[start : start + size].view(dtype).reshape(count, columns, width)


def to_tiles(rows: Array) -> Array:
    """Tiles from an (n, m) array of codes."""
    tiles = empty_tiles(len(rows), rows.shape[1], rows.dtype)
    width = tiles.shape[2]
    for t, tile in enumerate(tiles):
        part = rows[t * width : (t + 1) * width]
        tile[:, : len(part)] = part.T
    return tiles


def distances(tiles: Array, rows: int, centers: Array, column_weights: Array) -> Array:
    """(k, n) distances from every centre to every row."""
    out = np.empty((len(centers), len(tiles), tiles.shape[2]), column_weights.dtype)
    backend(tiles.size * len(centers)).distances(tiles, centers, column_weights, out)
    return out.reshape(len(centers), -1)[:, :rows]


def nearest(tiles: Array, rows: int, centers: Array, column_weights: Array) -> Nearest:
    shape = len(tiles), tiles.shape[2]
    first = np.full(shape, (1 << 8 * column_weights.itemsize) - 1, column_weights.dtype)
    labels, second = np.zeros(shape, np.int32), first.copy()
    backend(tiles.size * len(centers)).nearest(tiles, centers, column_weights, labels, first, second)
    return Nearest(labels.ravel()[:rows], first.ravel()[:rows], second.ravel()[:rows])


def count_levels(
    tiles: Array, weights: Array, centers: Array, column_weights: Array, offsets: Array, near: Nearest
) -> Array:
    """(3, k, levels) weights of each level among three sets of rows for each centre.

    They are the rows nearest to it alone, the tied rows that it gets, and the tied rows that it does not.
    """
    out = np.zeros((3, len(centers), offsets[-1]), np.int64)
    kernels = backend(tiles.size * (len(centers) + _LOOKUP_COST))
    kernels.count_levels(tiles, weights, centers, column_weights, offsets, *near, out)
    return out


def swap_costs(
    tiles: Array, weights: Array, medoids: Array, candidates: Array, column_weights: Array
) -> Array:
    """(candidates, k) costs of the rows when each candidate replaces each medoid.

    As in Schubert and Rousseeuw's FastPAM, one visit serves all k removals: a row pays min(d, first) if
    its medoid stays and min(d, second) if it goes. Rows are grouped by medoid, so both are plain sums.
    """
    kernels = backend(tiles.size * len(candidates))
    near = nearest(tiles, len(weights), medoids, column_weights)
    order = np.argsort(near.labels.astype(narrowest(len(medoids))), kind="stable")
    grouped = empty_tiles(len(weights), tiles.shape[1], tiles.dtype)
    kernels.reorder(tiles, order, grouped)
    kept, extra = np.zeros(len(candidates), np.int64), np.zeros((len(candidates), len(medoids)), np.int64)
    kernels.swap_costs(
        grouped, weights[order], candidates, column_weights, *(a[order] for a in near), kept, extra
    )
    return kept[:, None] + extra


def gains(
    tiles: Array, weights: Array, candidates: Array, column_weights: Array, reach: Array, scale: int
) -> Array:
    """For each candidate, Σ weight × max(0, reach − scale × distance) over rows. `reach` is int32."""
    out = np.zeros(len(candidates), np.int64)
    backend(tiles.size * len(candidates)).gains(tiles, weights, candidates, column_weights, reach, scale, out)
    return out


def coverage(tiles: Array, centers: Array, column_weights: Array, limits: Array) -> Array:
    """For each row, the number of centres closer than its limit. `limits` has the type of the distances."""
    out = np.zeros(len(limits), np.int16)
    backend(tiles.size * len(centers)).coverage(tiles, centers, column_weights, limits, out)
    return out


def sum_lookups(tiles: Array, rows: int, offsets: Array, table: Array, columns: Array) -> Array:
    """For each row, the wrapping sum over `columns` of its level's entry in `table` (levels,) uint64."""
    out = np.zeros((len(tiles), tiles.shape[2]), np.uint64)
    backend(rows * len(columns) * _LOOKUP_COST).sum_lookups(tiles, offsets, table, columns, out)
    return out.ravel()[:rows]


def sum_table_rows(tiles: Array, rows: int, offsets: Array, table: Array) -> Array:
    """(n, k) sums over all columns of the row of `table` (levels, k) int64 for each row's level."""
    out = np.zeros((rows, table.shape[1]), np.int64)
    backend(tiles.size * (table.shape[1] + _LOOKUP_COST)).sum_table_rows(tiles, offsets, table, out)
    return out


def recode(codes: Array, offsets: Array, table: Array) -> Array:
    """Tiles in which `codes[j, i]` has become `table[offsets[j] + codes[j, i]]`."""
    out = empty_tiles(codes.shape[1], len(codes), table.dtype)
    backend(codes.size * _LOOKUP_COST).recode(codes, offsets, table, out)
    return out


def split_fields(
    data: Array, ends: Array, separator: int, columns: int
) -> tuple[Array, list[list[bytes]]] | None:
    """Cut rows of bytes, `data[ends[i]:ends[i + 1]]`, into fields and number each column's distinct ones.

    Returns (m, n) codes and each column's fields by code; None if a row has another number of fields.
    """
    codes = np.empty((columns, len(ends) - 1), np.uint32)
    fields = backend(codes.size * 5 * _LOOKUP_COST).split_fields(data, ends, separator, codes)
    return None if fields is None else (codes.astype(narrowest(max(map(len, fields)))), fields)
