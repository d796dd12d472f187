"""Kernels that keep a solution's counts current while its centres move one at a time. Driver only.

Work is counted in units of about one table update.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.compiled.distance import tile_distances
from kmodes_spark.kernels.jit import inner, jit
from kmodes_spark.kernels.metric import Mixed

NEAREST = 0
ALONE = 1
_LEAST_GAIN = 16  # units of distance for each row; a mean that would gain less stays where it is
_MOST_MOVES = 200  # for each centre. With rounded distances, a move is not quite sure to lower the cost


class BucketedRows(NamedTuple):
    """Rows whose numbers are also levels: buckets of values. No feature's last code is ever chosen."""

    tiles: Array
    codes: Array  # (n, features)
    weights: Array  # (n,)
    offsets: Array  # (features + 1,)
    column_weights: Array  # (categorical features,)
    lows: Array  # (levels,) the least and the greatest value in each bucket
    highs: Array
    medians: Array  # (measured features,)


class State(NamedTuple):
    centers: Array  # (k, features)
    distances: Array  # (tiles, k, width)
    # (k, levels, 2): the weight of each level among the rows for which the centre is one of the nearest,
    # and among those for which it is the only nearest.
    counts: Array
    sums: Array  # (k, measured features) of weight × (value − median) among the first of those
    first: Array  # (tiles, width) distances to the nearest centre


class Room(NamedTuple):
    """What `descend` writes as it goes. All but `stale` serve one tile at a time."""

    stale: Array  # (k,) whether a centre's counts changed since it was last looked at
    new: Array  # the distances to the centre that moved
    rest: Array  # and to the nearest of the others
    flags: Array
    words: Array  # the same bytes, eight at a time
    changed: Array
    far: int  # beyond any distance

    @classmethod
    def for_state(cls, state: State) -> "Room":
        _, k, width = state.distances.shape
        new, rest = np.empty((2, width), state.distances.dtype)
        flags = np.empty(width, np.uint8)
        changed = np.empty(width, np.uint32)
        far = int(np.iinfo(new.dtype).max)
        return cls(
            stale=np.empty(k, bool),
            new=new,
            rest=rest,
            flags=flags,
            words=flags.view(np.uint64),
            changed=changed,
            far=far,
        )


@inner
def _changed_rows(old: Array, room: Room) -> int:
    """List in `changed` the rows whose place against the other centres changed. Only they alter a count."""
    _, new, rest, flags, words, changed, _ = room
    for row in range(len(old)):
        flags[row] = ((old[row] < rest[row]) != (new[row] < rest[row])) | (
            (old[row] == rest[row]) != (new[row] == rest[row])
        )
    size = 0
    for word in range(len(words)):
        if words[word]:
            for row in range(8 * word, 8 * word + 8):
                changed[size] = row
                size += flags[row]
    return size


@inner
def _move(
    rows: BucketedRows,
    column_weights: Array | None,
    mixed: Mixed | None,
    state: State,
    room: Room,
    moved: int,
) -> int:
    """Bring `state` up to date after centre `moved` changed; mark the `stale` centres."""
    tiles = rows.tiles
    codes = rows.codes
    weights = rows.weights
    offsets = rows.offsets
    distances = state.distances
    counts = state.counts
    sums = state.sums
    medians = rows.medians
    k = len(state.centers)
    features = codes.shape[1]
    width = tiles.shape[2]
    stale = room.stale
    new = room.new
    rest = room.rest
    far = room.far
    updates = 0
    for t in range(len(tiles)):
        tile_distances(tiles, t, state.centers[moved], column_weights, mixed, new)
        old = distances[t, moved]
        for row in range(width):
            rest[row] = far
        for c in range(k):
            if c != moved:
                for row in range(width):
                    rest[row] = min(rest[row], distances[t, c, row])
        for place in range(_changed_rows(old, room)):
            row = room.changed[place]
            i = t * width + row
            if i >= len(weights):
                break
            weight = weights[i]
            joins = np.int64(new[row] <= rest[row]) - np.int64(old[row] <= rest[row])
            wins = np.int64(new[row] < rest[row]) - np.int64(old[row] < rest[row])
            rivals = 0
            for c in range(k):
                rivals += (distances[t, c, row] == rest[row]) & (c != moved)
            for c in range(k):
                if c == moved:
                    as_nearest = joins * weight
                    as_alone = wins * weight
                elif distances[t, c, row] == rest[row]:
                    as_nearest = -wins * weight
                    as_alone = -joins * weight * (rivals == 1)
                else:
                    continue
                if as_nearest | as_alone:
                    stale[c] = True
                    updates += 1
                    for j in range(features):
                        level = np.uint64(offsets[j] + codes[i, j])
                        counts[c, level, NEAREST] += as_nearest
                        counts[c, level, ALONE] += as_alone
                    if mixed is not None:
                        for axis in range(len(medians)):
                            if mixed.squared[axis] and mixed.numbers[t, axis, row] < np.inf:
                                sums[c, axis] += as_nearest * (mixed.numbers[t, axis, row] - medians[axis])
        for row in range(width):
            old[row] = new[row]
    each_row = features + k + 16 if mixed is None else features + 16 * len(medians) + 4 * k + 64
    return updates * (features + k + 16) + len(weights) * each_row // 64


@inner
def _move_numbers(rows: BucketedRows, mixed: Mixed, center: Array, counts: Array, sums: Array) -> bool:
    """Move `center` to the mean of its rows, or as far as the bucket that holds their median."""
    moved = False
    start = len(rows.column_weights)
    for axis in range(len(sums)):
        j = start + axis
        first = rows.offsets[j]
        end = rows.offsets[j + 1] - 1
        total = 0
        for level in range(first, end):
            total += counts[level, NEAREST]
        if total == 0:
            continue
        if mixed.squared[axis]:
            target = rows.medians[axis] + sums[axis] / total
            if mixed.axis_weights[axis] * (target - center[j]) ** 2 * mixed.factor < _LEAST_GAIN:
                continue
        else:
            level = first
            below = counts[first, NEAREST]
            while 2 * below < total:
                level += 1
                below += counts[level, NEAREST]
            low = rows.lows[level]
            while 2 * below == total:  # any value up to the next one is a median too
                level += 1
                below += counts[level, NEAREST]
            target = min(max(center[j], low), rows.highs[level])
        moved |= target != center[j]
        center[j] = target
    return moved


@inner
def _move_levels(rows: BucketedRows, center: Array, counts: Array, use_ties: bool) -> bool:
    """Change the levels of `center` so that the cost is sure to fall, if its `counts` (levels, 2) show how.

    First choice: the mode of all rows that have it among their nearest. Else one value: leaving level a
    for b costs only the rows with a that have no other nearest centre, and saves on all with b.
    """
    offsets = rows.offsets
    column_weights = rows.column_weights
    improved = False
    best_saving = 0
    best_column = -1
    best_level = 0
    for j in range(len(column_weights)):
        held = offsets[j] + np.int64(center[j])
        top = held
        top_count = -1
        for level in range(offsets[j], offsets[j + 1] - 1):
            if counts[level, NEAREST] > top_count and level != held:
                top = level
                top_count = counts[level, NEAREST]
        if top_count > counts[held, NEAREST]:
            center[j] = top - offsets[j]
            improved = True
        saving = (top_count - counts[held, ALONE]) * column_weights[j]
        if saving > best_saving and use_ties:
            best_saving = saving
            best_column = j
            best_level = top - offsets[j]
    if not improved and best_column >= 0:
        center[best_column] = best_level
    return improved or best_column >= 0


@inner
def _cost(weights: Array, distances: Array, first: Array) -> int:
    """Sum the cost, and write each row's nearest distance to `first`."""
    cost = 0
    tiles, k, width = distances.shape
    for t in range(tiles):
        for row in range(width):
            first[t, row] = distances[t, 0, row]
        for c in range(1, k):
            for row in range(width):
                first[t, row] = min(first[t, row], distances[t, c, row])
        weight = weights[t * width : (t + 1) * width]
        for row in range(len(weight)):
            cost += weight[row] * first[t, row]
    return cost


@jit
def descend(
    rows: BucketedRows,
    column_weights: Array | None,
    mixed: Mixed | None,
    state: State,
    room: Room,
    moved: int,
) -> tuple[int, int]:
    """Improve centres until none can be. `moved` is a centre that the caller just replaced, or -1.

    Modifies `state`, and returns the cost and the work.
    """
    k = len(state.centers)
    stale = room.stale
    for c in range(k):
        stale[c] = moved < 0
    work = 0
    c = moved if moved > 0 else 0
    idle = 0
    moves = 0
    while idle < k and (mixed is None or moves < _MOST_MOVES * k):
        changed = c == moved
        moved = -1
        if stale[c]:
            work += rows.offsets[-1]
            changed = False
            if mixed is not None:
                changed = _move_numbers(rows, mixed, state.centers[c], state.counts[c], state.sums[c])
            changed |= _move_levels(rows, state.centers[c], state.counts[c], not changed)
        stale[c] = changed
        if changed:
            work += _move(rows, column_weights, mixed, state, room, c)
            moves += 1
        idle = 0 if changed else idle + 1
        c = (c + 1) % k
    return _cost(rows.weights, state.distances, state.first), work
