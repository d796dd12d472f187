"""NumPy twins of the kernels in `compiled.py`, with identical results."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.kernels.metric import BASE, CELL_SHIFT, FINEST_CELL, SIDE, Mixed


def _mixed_distances(tiles: Array, center: Array, mixed: Mixed) -> Array:
    """In the order of operations of the compiled twin, so that the floats are the same."""
    columns, total, start = tiles.shape[1], np.zeros((len(tiles), tiles.shape[2])), 0
    for j, weight in enumerate(mixed.weights.tolist()):
        if j - start == 254 or j == columns - 1 or mixed.weights[j + 1] != weight:
            run, start = slice(start, j + 1), j + 1
            codes = tiles[:, run]
            differs = (codes != center[run, None].astype(tiles.dtype)) & (codes != mixed.skipped[run, None])
            total += weight * differs.sum(axis=1, dtype=np.uint8)
    for axis, weight in enumerate(mixed.axis_weights.tolist()):
        gap = mixed.numbers[:, axis] - center[columns + axis]
        total += np.where(gap < np.inf, weight * (gap * gap if mixed.squared[axis] else np.abs(gap)), 0)
    return np.minimum(total * mixed.factor + mixed.shift, mixed.ceiling)


def _distances_to(
    tiles: Array, center: Array, column_weights: Array | None, mixed: Mixed | None, dtype: np.dtype
) -> Array:
    """The distance routine: (tiles, width) distances to one centre."""
    if mixed is not None:
        return _mixed_distances(tiles, center, mixed).astype(dtype, copy=False)
    assert column_weights is not None
    return np.einsum("tjr,j->tr", (tiles != center[:, None]).view(np.uint8), column_weights)


def _column(tiles: Array, j: int, rows: int) -> Array:
    return tiles[:, j].reshape(-1)[:rows]


def distances(
    tiles: Array, centers: Array, column_weights: Array | None, mixed: Mixed | None, out: Array
) -> None:
    for c, center in enumerate(centers):
        out[c] = _distances_to(tiles, center, column_weights, mixed, out.dtype)


def nearest(
    tiles: Array,
    centers: Array,
    column_weights: Array | None,
    mixed: Mixed | None,
    labels: Array,
    first: Array,
    second: Array,
) -> None:
    for c, center in enumerate(centers):
        found = _distances_to(tiles, center, column_weights, mixed, first.dtype)
        labels[(found if mixed is None else found * mixed.margin) < first] = c
        np.minimum(second, np.maximum(first, found), out=second)
        np.minimum(first, found, out=first)


def count_members(tiles: Array, weights: Array, labels: Array, offsets: Array, out: Array) -> None:
    starts = labels.astype(np.int64) * out.shape[1]
    for j in range(tiles.shape[1]):
        np.add.at(out.reshape(-1), starts + offsets[j] + _column(tiles, j, len(weights)), weights)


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
    size, k = len(weights), len(centers)
    rows, tables = [np.arange(size)], [(first == second) * k + labels]
    for c, center in enumerate(centers):
        found = _distances_to(tiles, center, column_weights, None, first.dtype).reshape(-1)[:size]
        rows.append(np.flatnonzero((found == first) & (labels != c)))
        tables.append(np.full(len(rows[-1]), 2 * k + c))
    members, starts = np.concatenate(rows), np.concatenate(tables) * out.shape[2]
    for j in range(tiles.shape[1]):
        np.add.at(out.reshape(-1), starts + offsets[j] + _column(tiles, j, size)[members], weights[members])


def reorder(tiles: Array, order: Array, out: Array) -> None:
    source, row = np.divmod(order, tiles.shape[2])
    target, place = np.divmod(np.arange(len(order)), tiles.shape[2])
    out[target, :, place] = tiles[source, :, row]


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
    present, starts = np.unique(labels, return_index=True)
    for c, candidate in enumerate(candidates):
        found = _distances_to(tiles, candidate, column_weights, mixed, first.dtype).reshape(-1)[
            : len(weights)
        ]
        with_medoid = np.minimum(found, first)
        kept[c] = weights @ with_medoid
        extra[c, present] = np.add.reduceat(weights * (np.minimum(found, second) - with_medoid), starts)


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
    for c, candidate in enumerate(candidates):
        found = _distances_to(tiles, candidate, column_weights, mixed, found.dtype).reshape(-1)[
            : len(weights)
        ]
        out[c] = weights @ np.maximum(multipliers - found.astype(np.int64) * scale, 0)


def coverage(
    tiles: Array, centers: Array, column_weights: Array | None, mixed: Mixed | None, limits: Array, out: Array
) -> None:
    for center in centers:
        found = _distances_to(tiles, center, column_weights, mixed, limits.dtype)
        out += found.reshape(-1)[: len(limits)] < limits


def hash_numbers(numbers: Array, medians: Array, spreads: Array, salts: Array, out: Array) -> None:
    for axis, salt in enumerate(salts):
        with np.errstate(over="ignore"):
            standard = ((numbers[:, axis] - medians[axis]) * (1 / spreads[axis])).astype(np.float32)
        mixed = (standard.view(np.uint32).astype(np.uint64) + salt) * np.uint64(0xBF58476D1CE4E5B9)
        out += (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)


def sum_lookups(tiles: Array, offsets: Array, table: Array, columns: Array, out: Array) -> None:
    for j in columns:
        out += table[offsets[j] :][tiles[:, j]]


def sum_table_rows(tiles: Array, offsets: Array, table: Array, out: Array) -> None:
    for j in range(tiles.shape[1]):
        out += table[offsets[j] :][_column(tiles, j, len(out))]


def recode(codes: Array, offsets: Array, table: Array, out: Array) -> None:
    padded = np.zeros(len(out) * out.shape[2], out.dtype)
    for j in range(out.shape[1]):
        padded[: codes.shape[1]] = table[offsets[j] :][codes[j]]
        out[:, j] = padded.reshape(len(out), out.shape[2])


def split_fields(data: Array, ends: Array, separator: int, codes: Array) -> list[pa.Array] | None:
    rows = pa.Array.from_buffers(pa.large_binary(), len(ends) - 1, [None, *map(pa.py_buffer, (ends, data))])
    parts = pc.split_pattern(rows, bytes([separator]))
    if (pc.list_value_length(parts).to_numpy() != len(codes)).any():
        return None
    fields = []
    for j in range(len(codes)):
        encoded = pc.list_element(parts, j).dictionary_encode()
        codes[j] = encoded.indices.to_numpy()
        fields.append(encoded.dictionary)
    return fields


def count_offsets(
    values: Array, weights: Array, labels: Array, centers: Array, spread: float, counts: Array, nearest: Array
) -> None:
    kept = (values < np.inf) & (weights > 0)
    values, labels = values[kept], labels[kept]
    offsets = values - centers[labels]
    signs, sizes = np.sign(offsets).astype(np.int64), (np.abs(offsets) / spread).view(np.int64) >> CELL_SHIFT
    cells = labels.astype(np.int64) * counts.shape[1] + SIDE + signs * np.clip(sizes - FINEST_CELL, 1, SIDE)
    np.add.at(counts.reshape(-1), cells, weights[kept])
    np.minimum.at(nearest.reshape(-1), cells, signs * values)


def sum_offsets(
    values: Array, weights: Array, labels: Array, centers: Array, span: float, sums: Array
) -> None:
    kept = (values < np.inf) & (weights > 0)
    weights, labels = weights[kept], labels[kept]
    rest = (values[kept] - centers[labels]) / span
    np.add.at(sums[:, 0], labels, weights)
    for place in range(1, 4):
        digit = np.rint(rest * BASE)
        np.add.at(sums[:, place], labels, digit.astype(np.int64) * weights)
        rest = rest * BASE - digit


def count_below(points: Array, values: Array, out: Array) -> None:
    out[:] = np.searchsorted(points, values)
