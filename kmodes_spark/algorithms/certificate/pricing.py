"""One group's costs in fixed point, and the search for its centres of largest gain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.features import Feature
from kmodes_spark.kernels import gain_search

_INT32 = 2**31 - 1
_COST_BITS = 26  # of a good solution's cost in fixed point: the multipliers need room above it
_PROBES = 32


@dataclass(frozen=True, eq=False)
class Priced:
    gains: Array  # descending
    centers: Array  # (centres, features) options of those whose gain is above the floor
    work: int
    complete: bool  # no centre gains more than the last of `gains`, but for those listed


class Pricing:
    """Rows are `levels` (n, features). A centre is one option of each feature, numbered through all features.

    Costs are weighted, multiplied by `scale` and rounded down, so a bound for them holds for the real ones.
    """

    def __init__(self, features: Sequence[Feature], levels: Array, weights: Array, cost: float) -> None:
        self.scale = 2.0 ** min(_COST_BITS - math.frexp(cost)[1], 900)
        self.starts = np.cumsum([0, *(each.costs.shape[1] for each in features)])
        self._rows = len(weights)
        self.costs = np.zeros((self.starts[-1], self._rows + -self._rows % gain_search.PADDING), np.int32)
        for j, each in enumerate(features):
            weighted = each.costs.T[:, levels[:, j]] * weights * self.scale
            part = self.costs[self.starts[j] : self.starts[j + 1], : self._rows]
            part[:] = np.minimum(weighted, _INT32 // len(features))
        self._trees = _Trees(self.costs, self.starts, [each.ordered for each in features])

    def fixed(self, weighted: Array) -> Array:
        """Each row's weight × multiplier × `scale`, as the kernels take it."""
        whole = np.zeros(self.costs.shape[1], np.int32)
        whole[: self._rows] = weighted * min(1, 0.99 * _INT32 / (float(weighted.sum()) or 1))
        return whole

    def costs_of(self, centers: Array) -> Array:
        """(centres, padded rows) costs."""
        total = np.zeros((len(centers), self.costs.shape[1]), np.int32)
        for options in centers.T:
            total += self.costs[options]
        return total

    def climbed(self, centers: Array, fixed: Array) -> Array:
        """Each centre moved to a local maximum of the gain."""
        moved = centers.copy()
        gain_search.climb(self.costs, self.starts, fixed, moved)
        return moved

    def largest(self, fixed: Array, count: int, floor: int, limit: float) -> Priced:
        """The `count` largest gains of all centres, each raised to `floor`."""
        trees = self._trees
        gains, paths = np.full(count, floor, np.int64), np.zeros((count, len(trees.parents)), np.int64)
        work = gain_search.branch_and_bound(
            trees.extras, trees.children, trees.parents, fixed, gains, paths, int(limit)
        )
        centers = trees.options[paths[gains > floor][:, trees.last_depths]]
        return Priced(np.sort(gains)[::-1], centers, work, work <= int(limit))

    def estimated_work(self, fixed: Array, floor: int, copies: float = 1) -> float:
        """What `largest` would take with `copies` of each row, from a few random nodes at each depth."""
        trees, random = self._trees, np.random.default_rng(0)
        slack, paths, stands_for, work = fixed[None], np.zeros((1, 0), np.int64), 1.0, 0.0
        for parent in trees.parents.tolist():
            first, stop = trees.children[paths[:, parent] if parent >= 0 else [-1 - parent] * len(paths)].T
            owners = np.repeat(np.arange(len(paths)), stop - first)
            nodes = first[owners] + np.arange(len(owners)) - np.searchsorted(owners, owners)
            giving = np.count_nonzero(slack) / len(slack)
            work += stands_for * len(nodes) * (gain_search.NODE_WORK + copies * min(2 * giving, len(fixed)))
            tried = random.permutation(len(nodes))[: 4 * _PROBES]
            slack = np.maximum(slack[owners[tried]] - trees.extras[nodes[tried]], 0)
            alive = np.flatnonzero(slack.sum(axis=1, dtype=np.int32) > floor)
            if not len(alive):
                break
            kept = alive[:_PROBES]
            stands_for *= len(nodes) / len(tried) * len(alive) / len(kept)
            slack, paths = slack[kept], np.column_stack([paths[owners[tried[kept]]], nodes[tried[kept]]])
        return work


def pool_gains(costs: Array, fixed: Array) -> Array:
    """The gains of the centres whose costs are given."""
    gains = np.empty(len(costs), np.int64)
    gain_search.pool_gains(costs, fixed, gains)
    return gains


class _Trees:
    """For each feature a tree of ranges of options. A range costs a row the least of its options' costs.

    Ordered options are halved again and again; the others are the root's children. A root costs nothing.
    """

    def __init__(self, costs: Array, starts: Array, ordered: Sequence[bool]) -> None:
        count = len(ordered)
        ranges = [(int(starts[j]), int(starts[j + 1])) for j in range(count)]
        least = [np.zeros_like(costs[0])] * count
        extras, children = list(least), {}
        layers: list[tuple[float, int]] = []  # the worth and the feature of each layer of each tree
        for j in range(count):
            nodes, worth = [j], math.inf
            while nodes == [j] or any(ranges[node][1] - ranges[node][0] > 1 for node in nodes):
                first = len(ranges)
                for node in nodes:
                    low, high = ranges[node]
                    cuts = sorted({low, (low + high) // 2, high}) if ordered[j] else range(low, high + 1)
                    children[node] = len(ranges), len(ranges) + len(cuts) - 1
                    for part in pairwise(cuts):
                        ranges.append(part)
                        least.append(costs[slice(*part)].min(axis=0))
                        extras.append(least[-1] - least[node])
                nodes = list(range(first, len(ranges)))
                added = np.array([extras[node].sum(dtype=np.int64) for node in nodes])
                worth = min(worth, float(added.mean() if ordered[j] else added.min()))
                layers.append((worth, j))
        # The choices that cost most come first, so that branches die early.
        order = [j for _, j in sorted(layers, key=lambda layer: -layer[0])]
        latest, parents = [-1 - j for j in range(count)], []
        for depth, j in enumerate(order):
            parents.append(latest[j])
            latest[j] = depth
        self.extras, self.parents, self.last_depths = np.array(extras), np.array(parents), np.array(latest)
        self.children = np.array([children.get(node, (0, 0)) for node in range(len(ranges))])
        self.options = np.array([low for low, _ in ranges])
