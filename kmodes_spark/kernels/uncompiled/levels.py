"""Counting levels, and looking them up in tables."""

import numpy as np
from numpy import ndarray as Array


def count_members(
    cells: Array, width: int, places: Array, weights: Array, starts: Array, offsets: Array, out: Array
) -> None:
    places = places.view(np.int64)
    starts = starts.view(np.int64)
    for j, offset in enumerate(offsets[:-1].tolist()):
        np.add.at(out[offset:], starts + cells[j * width :].take(places), weights)


def sum_lookups(tiles: Array, offsets: Array, table: Array, columns: Array, out: Array) -> None:
    for j in columns:
        out += table[offsets[j] :].take(tiles[:, j])


def sum_table_rows(tiles: Array, offsets: Array, table: Array, out: Array) -> None:
    for j in range(tiles.shape[1]):
        out += table[offsets[j] : offsets[j + 1]].T.take(tiles[:, j], axis=1)


def recode(codes: Array, offsets: Array, table: Array, out: Array) -> None:
    padded = np.zeros(len(out) * out.shape[2], out.dtype)
    for j in range(out.shape[1]):
        padded[: codes.shape[1]] = table[offsets[j] :].take(codes[j])
        out[:, j] = padded.reshape(len(out), out.shape[2])


def reorder(cells: Array, stride: int, places: Array, out: Array) -> None:
    _, columns, width = out.shape
    for t, tile in enumerate(out):
        part = places[t * width : (t + 1) * width].view(np.int64)
        tile[:, : len(part)] = cells.take(stride * np.arange(columns)[:, None] + part)
