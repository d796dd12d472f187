"""Kernels that look for the centres of largest gain, when a centre takes one option in each feature.

Everything is int32, with row weights multiplied in, and each array of rows is padded with zeros to a multiple
of `PADDING`. A centre gains Σ max(0, multiplier − cost) from the rows. The caller sees to it that the
multipliers add up to less than 2³¹, and so do the costs of any one row. Driver only.
"""

import numpy as np
from numpy import int32
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import jit

PADDING = 32
NODE_WORK = 160  # the fixed price of a node, in rows
_COPY_WORK = 8  # the price of picking out one row
# Below a node whose gain is under this many times the threshold, there is little to save.
_WORTH_PACKING = 1.5


@jit
def pool_gains(costs: Array, multipliers: Array, out: Array) -> None:
    """Write into `out` the gain of each centre, from `costs` (centres, rows)."""
    for center in range(len(costs)):
        gain = int32(0)
        for i in range(costs.shape[1]):
            gain = int32(gain + max(int32(multipliers[i] - costs[center, i]), int32(0)))
        out[center] = gain


@jit
def climb(
    costs: Array, starts: Array, ordered: Array, multipliers: Array, centers: Array, slack: Array
) -> None:
    """Change one option at a time in each of `centers` (centres, features) while that raises its gain.

    `costs` is (options, rows), and the options of feature j are `starts[j]` to `starts[j + 1]`. Where
    they are `ordered`, a change goes only 1, 2, 4, ... places up or down. `slack` (rows,) is room.
    """
    rows = costs.shape[1]
    features = centers.shape[1]
    for c in range(len(centers)):
        for i in range(rows):
            slack[i] = multipliers[i]
        for j in range(features):
            held = centers[c, j]
            for i in range(rows):
                slack[i] -= costs[held, i]
        best = int32(0)
        j = 0
        unchanged = 0
        while unchanged < features:
            held = chosen = centers[c, j]
            for option in range(starts[j], starts[j + 1]):
                if ordered[j] and abs(option - held) & (abs(option - held) - 1):
                    continue
                gain = int32(0)
                for i in range(rows):
                    gain = int32(gain + max(int32(slack[i] + costs[held, i] - costs[option, i]), int32(0)))
                if gain > best:
                    best = gain
                    chosen = option
            unchanged += 1
            if chosen != held:
                for i in range(rows):
                    slack[i] += costs[held, i] - costs[chosen, i]
                centers[c, j] = chosen
                unchanged = 0 if ordered[j] else 1
            j = (j + 1) % features


@jit
def branch_and_bound(
    extras: Array, children: Array, parents: Array, multipliers: Array, gains: Array, paths: Array, limit: int
) -> int:
    """Find the largest gains of all centres. Returns the work done; past `limit`, the search is incomplete.

    Each feature's options are the leaves of a tree. Node v has the children `children[v, 0]` to
    `children[v, 1]`, and adds `extras[v]` >= 0 to each row's cost. Depth d picks a child of the node picked
    at depth `parents[d]`, or of the root `-1 - parents[d]` if that is negative. `gains` comes filled with a
    floor, and ends with the largest gains above it, in any order. `paths` (gains, depths) gets their nodes.
    """
    depths = len(parents)
    rows = len(multipliers)
    slack = np.empty((depths + 1, rows), int32)  # what each row still gives, at each depth
    path = np.empty(depths, np.int64)
    stop = np.empty(depths, np.int64)
    # Whenever half of the rows have nothing left to give, the others are packed into a shorter list.
    packings = 1
    while rows >> packings >= PADDING:
        packings += 1
    members = np.empty((packings, rows), np.uint32)
    lengths = np.empty(packings, np.int64)
    packed = np.empty((packings, len(extras), rows), int32)
    copied = np.zeros((packings, len(extras)), np.bool_)
    packing = np.zeros(depths + 1, np.int64)
    for i in range(rows):
        slack[0, i] = multipliers[i]
        members[0, i] = i
    lengths[0] = rows
    depth = 0
    work = 0
    weakest = 0
    path[0] = children[-1 - parents[0], 0] - 1
    stop[0] = children[-1 - parents[0], 1]
    while depth >= 0 and work <= limit:
        path[depth] += 1
        node = path[depth]
        level = packing[depth]
        if node == stop[depth]:
            depth -= 1
            continue
        length = lengths[level]
        below = depth + 1
        if not copied[level, node]:
            for i in range(length):
                packed[level, node, i] = extras[node, members[level, i]]
            copied[level, node] = True
            work += _COPY_WORK * length
        gain = int32(0)
        giving = int32(0)
        for i in range(length):
            left = max(int32(slack[depth, i] - packed[level, node, i]), int32(0))
            slack[below, i] = left
            gain = int32(gain + left)
            giving = int32(giving + (left > 0))
        work += length + NODE_WORK
        if gain <= gains[weakest]:  # deeper choices can only take more away
            continue
        if below == depths:
            gains[weakest] = gain
            for step in range(depths):
                paths[weakest, step] = path[step]
            for place in range(len(gains)):
                weakest = place if gains[place] < gains[weakest] else weakest
            continue
        shorter = -(-giving // PADDING) * PADDING
        if 2 * shorter <= length and gain > _WORTH_PACKING * gains[weakest]:
            size = 0
            for i in range(length):
                left = slack[below, i]
                slack[below, size] = left
                members[level + 1, size] = members[level, i]
                size += left > 0
            level += 1
            for i in range(size, shorter):
                slack[below, i] = 0
                members[level, i] = 0
            for other in range(len(extras)):
                copied[level, other] = False
            lengths[level] = shorter
            work += _COPY_WORK * length
        depth = below
        packing[below] = level
        parent = path[parents[depth]] if parents[depth] >= 0 else -1 - parents[depth]
        path[depth] = children[parent, 0] - 1
        stop[depth] = children[parent, 1]
    return work
