"""The Lagrangian bound of a group with few distinct rows, by column generation.

Subgradient steps run against a pool of promising centres, which hill climbing keeps filled. Branch and bound
then finds the true largest gains of all centres. That proves a bound, and supplies what the pool lacked.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.budget import Budget
from kmodes_spark.algorithms.certificate.features import Feature, distances_to
from kmodes_spark.algorithms.certificate.pricing import Pricing, pool_gains
from kmodes_spark.algorithms.lagrangian import Schedule, ascend

_FIRST_LENGTH = 0.4
_STEP_WORK = 8e5  # the fixed price of a subgradient step
_TRIAL_STEPS = 12
_OVERRUN = 2  # up to this many times the work, a higher floor loses less than smaller groups would
_FAILED = 0.85  # of the pool's bound: where work ran out, smaller groups prove more than this
_PROOFS = 6  # the most times that branch and bound runs
_NEW_CENTERS = 60  # that each run may add to the pool
_CLOSE = 0.003  # a proof this near the pool's bound is not worth repeating
_FIRST_GUESS = 5  # how many times more work a proof takes at the end than at the starting multipliers


class Search:
    """Rows are `levels` (n, features) with `weights`; `centers` (k, features) are a solution's options."""

    def __init__(self, features: Sequence[Feature], levels: Array, weights: Array, centers: Array) -> None:
        self._k, self._random = len(centers), np.random.default_rng(0)
        to_centers = distances_to(features, levels, centers)
        distances, units = to_centers.min(axis=1), _units(to_centers, weights)
        self._cost = float((weights * distances).sum())
        self._pricing = pricing = Pricing(features, levels, weights, self._cost)
        self.weights = weights * units * pricing.scale
        self._multipliers = distances / (units + (units == 0)) + 0.5
        self._rows = np.array([each.costs.argmin(axis=1)[levels[:, j]] for j, each in enumerate(features)]).T
        self._rows += pricing.starts[:-1]
        self._set_pool(centers + pricing.starts[:-1])

    def expected_work(self, budget: Budget, rows: int) -> float:
        """A rough estimate for `bound` on a group of `rows` distinct rows, of which these are a sample."""
        if (steering := budget.search_rounds * self._round_work(budget, rows)) > budget.search_work:
            return steering
        self._climb()
        floor = int(self._gains()[1][: self._k].mean())
        proof = self._pricing.estimated_work(self._fixed(), floor, rows / len(self._rows))
        return _FIRST_GUESS * proof + steering

    def expected_bound(self) -> float:
        """A rough estimate of `bound`, which proves nothing."""
        for length in _FIRST_LENGTH, _FIRST_LENGTH / 2, _FIRST_LENGTH / 4:
            self._climb()
            hoped = self._ascend(Schedule(_TRIAL_STEPS, length, length / 3), np.inf)
        return hoped

    def bound(self, budget: Budget, work: float, whole: bool, may_decline: bool = False) -> float | None:
        """A proved bound, for about `work`, or None if it declines a proof that would take much more.

        `whole` says that costs are whole numbers.
        """
        round_work = self._round_work(budget, len(self._rows))
        if self._cost == 0 or budget.search_rounds * round_work > _OVERRUN * budget.search_work:
            return 0.0
        enough, best = self._cost - 0.9 if whole else self._cost * (1 - 1e-4), 0.0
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
            best, work = max(best, bound), work - spent - round_work
            if best > enough or work <= spent or (best > hoped * (1 - _CLOSE) and not budget.exhaustive):
                break
            self._climb()
            hoped = self._ascend(_schedule(budget, 2 * last), enough)
        return None if may_decline and best < _FAILED * hoped else best

    def coverage(self, centers: Array, multipliers: Array) -> Array:
        """For each row, how many of these members of the pool are closer than its multiplier."""
        closer = self._costs[centers] < self._pricing.fixed(self.weights * multipliers)
        return closer.sum(axis=0, dtype=np.int32)[: len(multipliers)].astype(np.float32)

    def _ascend(self, schedule: Schedule, enough: float) -> float:
        def best_in_pool(multipliers: Array) -> tuple[Array, float]:
            gains = pool_gains(self._costs, self._pricing.fixed(self.weights * multipliers))
            top = np.argsort(gains, kind="stable")[-self._k :]
            return top, float(gains[top].sum())

        scale = self._pricing.scale
        self._multipliers, hoped = ascend(
            self, self._multipliers, np.inf, best_in_pool, schedule, enough * scale
        )
        return hoped / scale

    def _prove(self, work: float) -> tuple[float, float]:
        """The bound, and the work done. Where work is short, gains below a higher floor count as that."""
        pricing, fixed, k, spent = self._pricing, self._fixed(), self._k, 0
        floor = self._floor()
        while k * floor < fixed.sum():
            if pricing.estimated_work(fixed, floor) <= work:
                found = pricing.largest(fixed, k + _NEW_CENTERS, floor, 1.5 * work)
                spent += found.work
                if found.complete:
                    self._set_pool(np.concatenate([self._pool, found.centers]))
                    return int(fixed.sum(dtype=np.int64) - found.gains[:k].sum()) / pricing.scale, spent
                work /= 4
            floor += floor // 5 + int(fixed.sum()) // (200 * k) + 1
        return 0.0, spent

    def _floor(self) -> int:
        """The k-th largest gain in the pool."""
        return int(self._gains()[1][self._k - 1 : self._k].sum())

    def _climb(self) -> None:
        """Keep the best of the pool, and add the peaks that they and some rows lead to."""
        if self._pool.shape[1] == 1:  # one feature has few enough options to hold them all
            self._set_pool(np.arange(len(self._pricing.costs))[:, None])
            return
        ranked, k = self._gains()[0], self._k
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
        """The pool and its gains, in descending order."""
        gains = pool_gains(self._costs, self._fixed())
        order = np.argsort(-gains, kind="stable")
        return self._pool[order], gains[order]


def _schedule(budget: Budget, length: float) -> Schedule:
    return Schedule(budget.round_steps, length, length / 4, momentum=0.85 if budget.exhaustive else 0.7)


def _units(to_centers: Array, weights: Array) -> Array:
    """Each row's multiplier is held in a unit of its own, so that one step length suits all rows.

    Far rows have further to go. So have the rows of a small cluster: its centre must gain as much as any.
    """
    ranked, labels = np.sort(to_centers, axis=1), to_centers.argmin(axis=1)
    first, margins = ranked[:, 0], ranked[:, :2][:, -1] - ranked[:, 0]
    cost = (weights * first).sum()
    losses = np.bincount(labels, weights * margins)[labels]  # if the row's centre were removed
    gain = cost / (3 * to_centers.shape[1])
    shares = gain / np.maximum(losses, 3 * gain) if gain else 0
    return np.maximum((first + cost / max(1, weights[first > 0].sum())) / 6, shares * margins)
