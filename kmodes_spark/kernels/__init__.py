"""Arrays in, arrays out. No function here modifies its arguments.

`tiles` holds n rows of m codes as (tiles, m, width), padded with zeros. Centres are (k, m) of the same
type, or float64 with their numbers after the codes if the metric is mixed. `weights` is (n,) int64.
`offsets` (m + 1,) says where each column's codes start in a table of all levels.
"""

from collections.abc import Sequence
from functools import cache
from types import ModuleType

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark.kernels import plain
from kmodes_spark.kernels.backend import backend
from kmodes_spark.kernels.metric import SIDE, Metric, Mixed, Nearest

__all__ = ["Metric", "Mixed", "Nearest"]

TILE_ROWS = 1024
_VECTOR_ROWS = 128  # a tile's width is a multiple of this, so that vector loops have no scalar tail
_CACHE_LINE = 64
_LONG_COLUMN = 20_000  # for a shorter one, NumPy is nearly as quick and needs no compiling
_LOOKUP_COST = 10  # a table look-up in NumPy, in comparisons of a cell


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


def tiles_of_columns(columns: Sequence[Array], rows: int) -> Array:
    """Tiles of float64 from (n,) columns."""
    tiles = empty_tiles(rows, len(columns), np.dtype(np.float64))
    whole, rest = divmod(rows, width := tiles.shape[2])
    for j, column in enumerate(columns):
        tiles[:whole, j] = column[: rows - rest].reshape(whole, width)
        tiles[whole : whole + 1, j, :rest] = column[rows - rest :]
    return tiles


def _cells(tiles: Array, metric: Metric) -> int:
    return tiles.size if metric.mixed is None else 2 * tiles.size + _LOOKUP_COST * metric.mixed.numbers.size


@cache
def _largest(dtype: np.dtype) -> float:
    return np.inf if dtype.kind == "f" else np.iinfo(dtype).max


def distances(tiles: Array, rows: int, centers: Array, metric: Metric) -> Array:
    """(k, n) distances from every centre to every row."""
    out = np.empty((len(centers), len(tiles), tiles.shape[2]), metric.dtype)
    backend(_cells(tiles, metric) * len(centers)).distances(tiles, centers, *metric.rules, out)
    return out.reshape(len(centers), -1)[:, :rows]


def nearest(tiles: Array, rows: int, centers: Array, metric: Metric) -> Nearest:
    shape = len(tiles), tiles.shape[2]
    first = np.full(shape, _largest(metric.dtype), metric.dtype)
    labels, second = np.zeros(shape, np.int32), first.copy()
    kernels = backend(_cells(tiles, metric) * len(centers))
    kernels.nearest(tiles, centers, *metric.rules, labels, first, second)
    return Nearest(labels.ravel()[:rows], first.ravel()[:rows], second.ravel()[:rows])


def count_members(tiles: Array, weights: Array, labels: Array, k: int, offsets: Array) -> Array:
    """(k, levels) weights of each level among the rows of each label."""
    out = np.zeros((k, offsets[-1]), np.int64)
    backend(tiles.size * _LOOKUP_COST).count_members(tiles, weights, labels.astype(np.int32), offsets, out)
    return out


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


def _reordered(tiles: Array, order: Array) -> Array:
    out = empty_tiles(len(order), tiles.shape[1], tiles.dtype)
    backend(tiles.size).reorder(tiles, order, out)
    return out


def swap_costs(tiles: Array, weights: Array, medoids: Array, candidates: Array, metric: Metric) -> Array:
    """(candidates, k) costs of the rows when each candidate replaces each medoid.

    As in Schubert and Rousseeuw's FastPAM, one visit serves all k removals: a row pays min(d, first) if
    its medoid stays and min(d, second) if it goes. Rows are grouped by medoid, so both are plain sums.
    """
    kernels = backend(_cells(tiles, metric) * len(candidates))
    near = nearest(tiles, len(weights), medoids, metric)
    order = np.argsort(near.labels.astype(narrowest(len(medoids))), kind="stable")
    if (mixed := metric.mixed) is not None:
        metric = metric._replace(mixed=mixed._replace(numbers=_reordered(mixed.numbers, order)))
    kept, extra = np.zeros(len(candidates), np.int64), np.zeros((len(candidates), len(medoids)), np.int64)
    grouped = _reordered(tiles, order), weights[order]
    kernels.swap_costs(*grouped, candidates, *metric.rules, *(each[order] for each in near), kept, extra)
    return kept[:, None] + extra


def gains(
    tiles: Array, weights: Array, candidates: Array, metric: Metric, multipliers: Array, scale: int
) -> Array:
    """For each candidate, Σ weight × max(0, multiplier − scale × distance) over rows.

    `multipliers` are int32, or int64 if the distances are.
    """
    out, found = np.zeros(len(candidates), np.int64), np.empty(tiles.shape[2], metric.dtype)
    kernels = backend(_cells(tiles, metric) * len(candidates))
    kernels.gains(tiles, weights, candidates, *metric.rules, multipliers, scale, found, out)
    return out


def coverage(tiles: Array, centers: Array, metric: Metric, limits: Array) -> Array:
    """For each row, the number of centres closer than its limit. `limits` has the type of the distances."""
    out = np.zeros(len(limits), np.int16)
    backend(_cells(tiles, metric) * len(centers)).coverage(tiles, centers, *metric.rules, limits, out)
    return out


def hash_numbers(numbers: Array, rows: int, medians: Array, spreads: Array, salts: Array) -> Array:
    """For each row, a uint64 made from its standardised numbers, rounded to single precision."""
    out = np.zeros((len(numbers), numbers.shape[2]), np.uint64)
    backend(numbers.size * 4 * _LOOKUP_COST).hash_numbers(numbers, medians, spreads, salts, out)
    return out.ravel()[:rows]


def _for_a_column(values: Array) -> ModuleType:
    return backend(len(values) * 8 * _LOOKUP_COST) if len(values) >= _LONG_COLUMN else plain


def count_offsets(
    values: Array, weights: Array, labels: Array, centers: Array, spread: float
) -> tuple[Array, Array]:
    """For one measured feature, two (k, cells) tables of the offsets from the (k,) `centers`, in order.

    They hold the weight in each cell, and its value nearest to the centre, negated if it is below.
    """
    counts = np.zeros((len(centers), 2 * SIDE + 1), np.int64)
    nearest = np.full(counts.shape, np.inf)
    _for_a_column(values).count_offsets(values, weights, labels, centers, spread, counts, nearest)
    return counts, nearest


def sum_offsets(values: Array, weights: Array, labels: Array, centers: Array, span: float) -> Array:
    """(k, 4): the weight of the cells present, and three digits of Σ weight × offset / `span`."""
    sums = np.zeros((len(centers), 4), np.int64)
    _for_a_column(values).sum_offsets(values, weights, labels, centers, span, sums)
    return sums


def count_below(points: Array, values: Array) -> Array:
    """How many of the ascending `points` lie below each value: all of them for NaN."""
    out = np.zeros(len(values), np.int32)
    _for_a_column(values).count_below(np.array(points, np.float64), np.array(values, np.float64), out)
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
) -> tuple[Array, list[pa.Array]] | None:
    """Cut rows of bytes, `data[ends[i]:ends[i + 1]]`, into fields and number each column's distinct ones.

    Returns (m, n) codes and each column's fields by code, as large_binary; None if a row has another number
    of fields.
    """
    codes = np.empty((columns, len(ends) - 1), np.uint32)
    fields = backend(codes.size * 5 * _LOOKUP_COST).split_fields(data, ends, separator, codes)
    return None if fields is None else (codes, fields)
