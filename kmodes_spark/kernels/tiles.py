"""How rows are laid out for the kernels.

`tiles` holds n rows of m codes as (tiles, m, width), padded with zeros.
"""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.dispatch import LOOKUP_COST, kernel

TILE_ROWS = 1024
_VECTOR_ROWS = 128  # a tile's width is a multiple of this, so that vector loops have no scalar tail
CACHE_LINE = 64


def narrowest(largest: int) -> np.dtype:
    """Find the smallest unsigned type that holds `largest`."""
    return np.min_scalar_type(largest)


def empty_tiles(rows: int, columns: int, dtype: np.dtype) -> Array:
    count = max(1, -(-rows // TILE_ROWS))
    width = max(1, -(-rows // (count * _VECTOR_ROWS))) * _VECTOR_ROWS
    size = count * columns * width * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE  # aligned loads make the distance routine a fifth faster
    return memory[start : start + size].view(dtype).reshape(count, columns, width)


def to_tiles(rows: Array) -> Array:
    """Lay out an (n, m) array of codes as tiles."""
    tiles = empty_tiles(len(rows), rows.shape[1], rows.dtype)
    width = tiles.shape[2]
    for t, tile in enumerate(tiles):
        part = rows[t * width : (t + 1) * width]
        tile[:, : len(part)] = part.T
    return tiles


def tiles_of_columns(columns: Sequence[Array], rows: int) -> Array:
    """Lay out (n,) columns as tiles of float64."""
    tiles = empty_tiles(rows, len(columns), np.dtype(np.float64))
    width = tiles.shape[2]
    whole, rest = divmod(rows, width)
    for j, column in enumerate(columns):
        tiles[:whole, j] = column[: rows - rest].reshape(whole, width)
        tiles[whole : whole + 1, j, :rest] = column[rows - rest :]
    return tiles


def first_cells(tiles: Array, rows: Array) -> Array:
    """Find where the first cell of each of `rows` lies in the flattened tiles."""
    _, columns, width = tiles.shape
    return (rows + rows // width * ((columns - 1) * width)).view(np.uint64)


def reordered(tiles: Array, rows: Array) -> Array:
    """Copy these `rows` into new tiles."""
    out = empty_tiles(len(rows), tiles.shape[1], tiles.dtype)
    reorder = kernel("levels.reorder", out.size * LOOKUP_COST // 2)
    reorder(tiles.reshape(-1), tiles.shape[2], first_cells(tiles, rows), out)
    return out
