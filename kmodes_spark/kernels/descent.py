"""Kernels that keep a solution's counts current while its centres move one at a time. Driver only.

The rows are given as `tiles` and again as `rows` (n, m). A solution's state is `centers` (k, m),
`found` (tiles, k, width) distances, and `counts` (k, levels, 2): the weight of each level among the rows
for which the centre is one of the nearest, and among those for which it is the only nearest.
Work is counted in units of about one table update.
"""

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.compiled import tile_distances
from kmodes_spark.kernels.jit import jit

NEAREST, ALONE = 0, 1


@jit
def _move(
    tiles: Array,
    rows: Array,
    weights: Array,
    column_weights: Array,
    offsets: Array,
    centers: Array,
    found: Array,
    counts: Array,
    stale: Array,
    moved: int,
) -> int:
    """Bring `found` and `counts` up to date after `centers[moved]` changed; mark `stale` centres."""
    k, (_, columns, width) = len(centers), tiles.shape
    new, rest = np.empty(width, found.dtype), np.empty(width, found.dtype)
    flags = np.empty(width, np.uint8)
    words = flags.view(np.uint64)
    changed = np.empty(width, np.uint32)
    far = np.iinfo(found.dtype).max
    updates = 0
    for t in range(len(tiles)):
        tile_distances(tiles[t], centers[moved], column_weights, new)
        old = found[t, moved]
        for row in range(width):
            rest[row] = far
        for c in range(k):
            if c != moved:
                for row in range(width):
                    rest[row] = min(rest[row], found[t, c, row])
        # Only a row whose place against the other centres changed alters any count.
        for row in range(width):
            flags[row] = ((old[row] < rest[row]) != (new[row] < rest[row])) | (
                (old[row] == rest[row]) != (new[row] == rest[row])
            )
        size = 0
        for word in range(len(words)):
            if words[word]:
                for row in range(8 * word, 8 * word + 8):
                    changed[size] = row
                    size += flags[row]
        for row in changed[:size]:
            i = t * width + row
            if i >= len(weights):
                break
            weight = weights[i]
            joins = np.int64(new[row] <= rest[row]) - np.int64(old[row] <= rest[row])
            wins = np.int64(new[row] < rest[row]) - np.int64(old[row] < rest[row])
            rivals = 0
            for c in range(k):
                rivals += (found[t, c, row] == rest[row]) & (c != moved)
            for c in range(k):
                if c == moved:
                    as_nearest, as_alone = joins * weight, wins * weight
                elif found[t, c, row] == rest[row]:
                    as_nearest, as_alone = -wins * weight, -joins * weight * (rivals == 1)
                else:
                    continue
                if as_nearest | as_alone:
                    stale[c] = True
                    updates += 1
                    for j in range(columns):
                        level = np.uint64(offsets[j] + rows[i, j])
                        counts[c, level, NEAREST] += as_nearest
                        counts[c, level, ALONE] += as_alone
        for row in range(width):
            old[row] = new[row]
    return updates * (columns + k + 16) + len(weights) * (columns + k + 16) // 64


@jit
def _improve(center: Array, counts: Array, column_weights: Array, offsets: Array) -> bool:
    """Change `center` so that the cost is sure to fall, if its `counts` (levels, 2) show how.

    First choice: the mode of all rows that have it among their nearest. Else one value: leaving level a
    for b costs only the rows with a that have no other nearest centre, and saves on all with b.
    """
    improved = False
    best_saving, best_column, best_level = 0, -1, 0
    for j in range(len(center)):
        own = offsets[j] + center[j]
        top, top_count = own, -1
        for level in range(offsets[j], offsets[j + 1] - 1):  # the last code stands for unlisted levels
            if counts[level, NEAREST] > top_count and level != own:
                top, top_count = level, counts[level, NEAREST]
        if top_count > counts[own, NEAREST]:
            center[j] = top - offsets[j]
            improved = True
        saving = (top_count - counts[own, ALONE]) * column_weights[j]
        if saving > best_saving:
            best_saving, best_column, best_level = saving, j, top - offsets[j]
    if not improved and best_column >= 0:
        center[best_column] = best_level
    return improved or best_column >= 0


@jit
def descend(
    tiles: Array,
    rows: Array,
    weights: Array,
    column_weights: Array,
    offsets: Array,
    centers: Array,
    found: Array,
    counts: Array,
    first: Array,
    moved: int,
) -> tuple[int, int]:
    """Improve centres until none can be. `moved` is a centre that the caller just replaced, or -1.

    Modifies the state, writes nearest distances to `first` (tiles, width), and returns cost and work.
    """
    k, width = len(centers), tiles.shape[2]
    stale = np.full(k, moved < 0)
    work, c, idle = 0, max(moved, 0), 0
    while idle < k:
        changed = c == moved
        moved = -1
        if stale[c]:
            work += offsets[-1]
            changed = _improve(centers[c], counts[c], column_weights, offsets)
        stale[c] = changed
        if changed:
            work += _move(tiles, rows, weights, column_weights, offsets, centers, found, counts, stale, c)
        idle = 0 if changed else idle + 1
        c = (c + 1) % k
    cost = 0
    for t in range(len(tiles)):
        for row in range(width):
            first[t, row] = found[t, 0, row]
        for c in range(1, k):
            for row in range(width):
                first[t, row] = min(first[t, row], found[t, c, row])
        weight = weights[t * width : (t + 1) * width]
        for row in range(len(weight)):
            cost += weight[row] * first[t, row]
    return cost, work
