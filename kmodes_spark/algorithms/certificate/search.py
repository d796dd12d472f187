"""The Lagrangian bound of a group with few distinct rows, by column generation.

Subgradient steps run against a pool of promising centres, which hill climbing keeps filled. Branch and bound
then finds the true largest gains of all centres. That proves a bound, and supplies what the pool lacked.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.budget import Budget
from kmodes_spark.algorithms.certificate.features import Feature, distances_to
from kmodes_spark.algorithms.lagrangian import Schedule, ascend
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.space import Space
from kmodes_spark.kernels import gain_search

_FIRST_LENGTH = 0.4
_STEP_WORK = 8e5  # the fixed price of a subgradient step
_TRIAL_STEPS = 12
_OVERRUN = 2  # up to this many times the work, a higher floor loses less than smaller groups would
_FAILED = 0.85  # of the pool's bound: where work ran out, smaller groups prove more than this
_PROOFS = 6  # the most times that branch and bound runs
_NEW_CENTERS = 60  # that each run may add to the pool
_CLOSE = 0.003  # a proof this near the pool's bound is not worth repeating
_FIRST_GUESS = 5  # how many times more work a proof takes at the end than at the starting multipliers
_INT32 = 2**31 - 1
_COST_BITS = 26  # of a good solution's cost in fixed point: the multipliers need room above it
_PROBES = 32


class ColumnGeneration:
    """Rows are `levels` (n, features) with `weights`; `centers` (k, features) are a solution's options."""

    def __init__(self, features: Sequence[Feature], levels: Array, weights: Array, centers: Array) -> None:
        self._k = len(centers)
        self._random = np.random.default_rng(0)
        to_centers = distances_to(features, levels, centers)
        distances = to_centers.min(axis=1)
        units = _units(to_centers, weights)
        self._cost = float((weights * distances).sum())
        pricing = Pricing(features, levels, weights, self._cost)
        self._pricing = pricing
        self.weights = weights * units * pricing.resolution
        self._multipliers = distances / np.where(units == 0, 1, units) + 0.5
        self._rows = np.array([each.costs.argmin(axis=1)[levels[:, j]] for j, each in enumerate(features)]).T
        self._rows += pricing.starts[:-1]
        self._set_pool(centers + pricing.starts[:-1])

    def expected_work(self, budget: Budget, rows: int) -> float:
        """Estimate the work of `bound` on a group of `rows` distinct rows, of which these are a sample."""
        if (steering := budget.search_rounds * self._round_work(budget, rows)) > budget.search_work:
            return steering
        self._climb()
        floor = int(self._gains()[1][: self._k].mean())
        too_much = budget.search_work / _FIRST_GUESS
        proof = self._pricing.estimated_work(self._fixed(), floor, rows / len(self._rows), too_much)
        return _FIRST_GUESS * proof + steering

    def expected_bound(self) -> float:
        """Estimate `bound` roughly. This proves nothing."""
        for length in _FIRST_LENGTH, _FIRST_LENGTH / 2, _FIRST_LENGTH / 4:
            self._climb()
            hoped = self._ascend(Schedule(_TRIAL_STEPS, length, length / 3), np.inf)
        return hoped

    def bound(self, budget: Budget, work: float, whole: bool, may_decline: bool = False) -> float | None:
        """Prove a bound with about `work`. Returns None if it declines a proof that would take much more.

        `whole` says that costs are whole numbers.
        """
        round_work = self._round_work(budget, len(self._rows))
        if self._cost == 0 or budget.search_rounds * round_work > _OVERRUN * budget.search_work:
            return 0.0
        enough = self._cost - 0.9 if whole else self._cost * (1 - 1e-4)
        best = 0.0
        last = 1.5 / (budget.search_rounds * budget.round_steps) ** 0.75
        for length in np.geomspace(_FIRST_LENGTH, last, budget.search_rounds).tolist():
            self._climb()
            hoped = self._ascend(_schedule(budget, length), enough)
            work -= round_work
        work = max(work, round_work)
        if may_decline and self._pricing.estimated_work(self._fixed(), self._floor()) > _OVERRUN * work:
            return None
        for _ in range(_PROOFS):
            bound, spent = self._prove(work)
            best = max(best, bound)
            work = work - spent - round_work
            if best > enough or work <= spent or (best > hoped * (1 - _CLOSE) and not budget.exhaustive):
                break
            self._climb()
            hoped = self._ascend(_schedule(budget, 2 * last), enough)
        return None if may_decline and best < _FAILED * hoped else best

    def coverage(self, centers: Array, multipliers: Array) -> Array:
        """Count, for each row, these members of the pool that are closer than its multiplier."""
        closer = self._costs[centers] < self._pricing.fixed(self.weights * multipliers)
        return closer.sum(axis=0, dtype=np.int32)[: len(multipliers)].astype(np.float32)

    def _ascend(self, schedule: Schedule, enough: float) -> float:
        def best_in_pool(multipliers: Array) -> tuple[Array, float]:
            gains = pool_gains(self._costs, self._pricing.fixed(self.weights * multipliers))
            top = np.argsort(gains, kind="stable")[-self._k :]
            return top, float(gains[top].sum())

        resolution = self._pricing.resolution
        self._multipliers, hoped = ascend(
            self, self._multipliers, np.inf, best_in_pool, schedule, enough * resolution
        )
        return hoped / resolution

    def _prove(self, work: float) -> tuple[float, float]:
        """Prove a bound, and count the work. With little work, gains below a higher floor count as that."""
        pricing = self._pricing
        fixed = self._fixed()
        k = self._k
        spent = 0
        floor = self._floor()
        while k * floor < fixed.sum():
            if pricing.estimated_work(fixed, floor) <= work:
                priced = pricing.largest(fixed, k + _NEW_CENTERS, floor, 1.5 * work)
                spent += priced.work
                if priced.complete:
                    self._set_pool(np.concatenate([self._pool, priced.centers]))
                    return int(fixed.sum(dtype=np.int64) - priced.gains[:k].sum()) / pricing.resolution, spent
                work /= 4
            floor += floor // 5 + int(fixed.sum()) // (200 * k) + 1
        return 0.0, spent

    def _floor(self) -> int:
        """Find the k-th largest gain in the pool."""
        return int(self._gains()[1][self._k - 1 : self._k].sum())

    def _climb(self) -> None:
        """Keep the best of the pool, and add the peaks that they and some rows lead to."""
        if self._pool.shape[1] == 1:  # one feature has few enough options to hold them all
            self._set_pool(np.arange(len(self._pricing.costs))[:, None])
            return
        ranked = self._gains()[0]
        k = self._k
        rows = self._rows[self._random.integers(len(self._rows), size=k + 10)]
        peaks = self._pricing.climbed(np.concatenate([ranked[: 2 * k], rows]), self._fixed())
        self._set_pool(np.concatenate([ranked[: 8 * k + 100], peaks]))

    def _round_work(self, budget: Budget, rows: int) -> float:
        if self._pool.shape[1] == 1:
            return budget.round_steps * (_STEP_WORK + rows * len(self._pricing.costs))
        climbing = 3 * (3 * self._k + 10) * self._pricing.climbing_work * rows
        return climbing + budget.round_steps * (_STEP_WORK + rows * (10 * self._k + 150))

    def _set_pool(self, centers: Array) -> None:
        self._pool = np.unique(centers, axis=0)
        self._costs = self._pricing.costs_of(self._pool)

    def _fixed(self) -> Array:
        return self._pricing.fixed(self.weights * self._multipliers)

    def _gains(self) -> tuple[Array, Array]:
        """Sort the pool by falling gain. Returns its centres and their gains."""
        gains = pool_gains(self._costs, self._fixed())
        order = np.argsort(-gains, kind="stable")
        return self._pool[order], gains[order]


def _schedule(budget: Budget, length: float) -> Schedule:
    return Schedule(budget.round_steps, length, length / 4, momentum=0.85 if budget.exhaustive else 0.7)


def _units(to_centers: Array, weights: Array) -> Array:
    """Choose a unit for each row's multiplier, so that one step length suits all rows.

    Far rows have further to go. So have the rows of a small cluster: its centre must gain as much as any.
    """
    ranked = np.sort(to_centers, axis=1)
    labels = to_centers.argmin(axis=1)
    first = ranked[:, 0]
    margins = ranked[:, :2][:, -1] - ranked[:, 0]
    cost = (weights * first).sum()
    losses = np.bincount(labels, weights * margins)[labels]  # if the row's centre were removed
    gain = cost / (3 * to_centers.shape[1])
    shares = gain / np.maximum(losses, 3 * gain) if gain else 0
    return np.maximum((first + cost / max(1, weights[first > 0].sum())) / 6, shares * margins)


@dataclass(frozen=True, eq=False)
class Priced:
    gains: Array  # descending
    centers: Array  # (centres, features) options of those whose gain is above the floor
    work: int
    complete: bool  # no centre gains more than the last of `gains`, but for those listed


class Pricing:
    """One group's costs in fixed point, and the search for its centres of largest gain.

    Rows are `levels` (n, features). A centre is one option of each feature, numbered through all features.
    Costs are weighted, multiplied by `resolution` and rounded down, so a bound for them holds for real ones.
    """

    def __init__(self, features: Sequence[Feature], levels: Array, weights: Array, cost: float) -> None:
        self.resolution = 2.0 ** min(_COST_BITS - math.frexp(cost)[1], 900)
        self.starts = np.cumsum([0, *(feature.costs.shape[1] for feature in features)])
        self._rows = len(weights)
        self.costs = np.zeros((self.starts[-1], self._rows + -self._rows % gain_search.PADDING), np.int32)
        for j, feature in enumerate(features):
            weighted = feature.costs.T[:, levels[:, j]] * weights * self.resolution
            part = self.costs[self.starts[j] : self.starts[j + 1], : self._rows]
            part[:] = np.minimum(weighted, _INT32 // len(features))
        self._ordered = np.array([feature.ordered for feature in features])

    @cached_property
    def _trees(self) -> _Trees:
        return _Trees(self.costs, self.starts, self._ordered)

    @property
    def climbing_work(self) -> int:
        """The options that one round of `climbed` tries."""
        sizes = np.diff(self.starts)
        return int(np.where(self._ordered, np.minimum(sizes, 4 * np.log2(2 * sizes)), sizes).sum())

    def fixed(self, weighted: Array) -> Array:
        """Convert each row's weight × multiplier × `resolution` to the form that the kernels take."""
        whole = np.zeros(self.costs.shape[1], np.int32)
        whole[: self._rows] = weighted * min(1, 0.99 * _INT32 / (float(weighted.sum()) or 1))
        return whole

    def costs_of(self, centers: Array) -> Array:
        """Add up each row's cost at each centre. Returns (centres, padded rows)."""
        total = np.zeros((len(centers), self.costs.shape[1]), np.int32)
        for options in centers.T:
            total += self.costs[options]
        return total

    def climbed(self, centers: Array, fixed: Array) -> Array:
        """Move a copy of each centre to a local maximum of the gain."""
        moved = centers.copy()
        gain_search.climb(self.costs, self.starts, self._ordered, fixed, moved, np.empty_like(fixed))
        return moved

    def largest(self, fixed: Array, count: int, floor: int, limit: float) -> Priced:
        """Find the `count` largest gains of all centres, each raised to `floor`."""
        trees = self._trees
        gains = np.full(count, floor, np.int64)
        paths = np.zeros((count, len(trees.parents)), np.int64)
        work = gain_search.branch_and_bound(
            trees.extras, trees.children, trees.parents, fixed, gains, paths, int(limit)
        )
        centers = paths[gains > floor][:, trees.last_depths] - trees.first_leaves + self.starts[:-1]
        return Priced(np.sort(gains)[::-1], centers, work, work <= int(limit))

    def estimated_work(self, fixed: Array, floor: int, copies: float = 1, limit: float = math.inf) -> float:
        """Estimate the work of `largest` with `copies` of each row, from a few random nodes at each depth.

        It stops early once the estimate is past `limit`, and then returns what it has counted so far.
        """
        trees = self._trees
        random = np.random.default_rng(0)
        slack = fixed[None]
        paths = np.zeros((1, 0), np.int64)
        stands_for = 1.0
        work = 0.0
        for parent in trees.parents.tolist():
            first, stop = trees.children[paths[:, parent] if parent >= 0 else [-1 - parent] * len(paths)].T
            owners = np.repeat(np.arange(len(paths)), stop - first)
            nodes = first[owners] + np.arange(len(owners)) - np.searchsorted(owners, owners)
            giving = np.count_nonzero(slack) / len(slack)
            work += stands_for * len(nodes) * (gain_search.NODE_WORK + copies * min(2 * giving, len(fixed)))
            if work > limit:
                break
            tried = random.permutation(len(nodes))[: 4 * _PROBES]
            slack = np.maximum(slack[owners[tried]] - trees.extras[nodes[tried]], 0)
            alive = np.flatnonzero(slack.sum(axis=1, dtype=np.int32) > floor)
            if not len(alive):
                break
            kept = alive[:_PROBES]
            stands_for *= len(nodes) / len(tried) * len(alive) / len(kept)
            slack = slack[kept]
            paths = np.column_stack([paths[owners[tried[kept]]], nodes[tried[kept]]])
        return work


def pool_gains(costs: Array, fixed: Array) -> Array:
    """Compute the gains of the centres whose costs are given."""
    gains = np.empty(len(costs), np.int64)
    gain_search.pool_gains(costs, fixed, gains)
    return gains


class _Trees:
    """For each feature a tree of ranges of options. A range costs a row the least of its options' costs.

    Ordered options are joined in pairs, again and again; the others are the root's children. The roots are
    the first nodes, and cost nothing.
    """

    def __init__(self, costs: Array, starts: Array, ordered: Array) -> None:
        count = len(ordered)
        nodes = count
        extras = [np.zeros((count, costs.shape[1]), np.int32)]
        children = [np.zeros((count, 2), np.int64)]
        turns: list[tuple[float, int]] = []  # for each layer of each tree, what it adds and its feature
        self.first_leaves = np.zeros(count, np.int64)
        for j in range(count):
            layers = [costs[starts[j] : starts[j + 1]]]
            added = math.inf
            while ordered[j] and (size := len(layers[0])) > 2:
                partners = np.minimum(np.arange(0, size, 2) + 1, size - 1)
                layers.insert(0, np.minimum(layers[0][::2], layers[0][partners]))
            children[0][j] = nodes, nodes + len(layers[0])
            for above, layer, below in zip([None, *layers], layers, [*map(len, layers[1:]), 0], strict=False):
                extras.append(layer if above is None else layer - above[np.arange(len(layer)) // 2])
                self.first_leaves[j] = nodes
                nodes = nodes + len(layer)
                children.append(nodes + np.minimum(2 * np.arange(len(layer))[:, None] + [0, 2], below))
                totals = extras[-1].sum(axis=1, dtype=np.int64)
                added = min(added, float(totals.mean() if ordered[j] else totals.min()))
                turns.append((added, j))
        # The choices that cost most come first, so that branches die early.
        latest = [-1 - j for j in range(count)]
        parents = []
        for depth, (_, j) in enumerate(sorted(turns, key=lambda turn: -turn[0])):
            parents.append(latest[j])
            latest[j] = depth
        self.extras = np.concatenate(extras)
        self.children = np.concatenate(children)
        self.parents = np.array(parents)
        self.last_depths = np.array(latest)


def half_of_medoids(table: Table, centers: Array, budget: Budget) -> float:
    """Prove half of the Lagrangian bound on the best medoids. It serves small, wide tables with a large k.

    The sample must be complete. The rows become the levels and the options of a single feature.
    """
    rows, inverse = np.unique(table.sample.rows.codes, axis=0, return_inverse=True)
    weights = np.bincount(inverse.ravel(), table.sample.rows.weights)
    numbers = np.arange(len(rows))
    feature = Feature(0, numbers, _distances(table.space, rows, rows), ordered=False)
    start = _distances(table.space, centers, rows).argmin(axis=1)
    search = ColumnGeneration([feature], numbers[:, None], weights, start[:, None])
    return (search.bound(budget, budget.search_work, whole=table.space.has_exact_costs) or 0) / 2


def _distances(space: Space, rows: Array, others: Array) -> Array:
    """Measure (rows, others). A cell skipped on either side adds nothing, and unlisted levels agree."""
    total = np.zeros((len(rows), len(others)))
    first = len(space.levels)
    for j in range(space.features):
        mine = rows[:, j].astype(float)
        theirs = others[:, j].astype(float)
        skipped = space.skipped[j] if j < first else np.inf
        mine = np.where(mine == skipped, np.nan, mine)
        theirs = np.where(theirs == skipped, np.nan, theirs)
        gaps = np.fmax(np.abs(np.subtract.outer(mine, theirs)), 0)
        if j < first:
            total += np.where(gaps > 0, space.feature_weights[j], 0)
        else:
            total += space.axes.weights[j - first] * (gaps * gaps if space.axes.squared[j - first] else gaps)
    return total
