"""Iterated local search on the sample: replace a centre, descend, and keep the result if it is no worse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers import policy
from kmodes_spark.algorithms.certificate.proof import simple_bound
from kmodes_spark.algorithms.problem import Solution, Table, in_value_order
from kmodes_spark.algorithms.sampling import Sample, subsample_size
from kmodes_spark.algorithms.starts import draw_rows, plusplus
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import MISSING_NUMBER
from kmodes_spark.kernels.descent import ALONE, NEAREST, BucketedRows, Room, State, descend
from kmodes_spark.kernels.levels import count_members, count_type

_RESTARTS = 4
_ELITE = 2
# Work is in the units of `kernels.descent`; a core does roughly 5e8 a second.
_RESTART_WORK = 2e8
_ELITE_WORK = 6e8
# Patience is the number of trials in vain, for each centre, before a search stops.
_FIRST_PATIENCE = 3  # before the restarts are first compared
_RESTART_PATIENCE = 16
_ELITE_PATIENCE = 150
_CONFIRMED_PATIENCE = 50  # where two restarts found the best cost
_QUICK_WORK = 1.5e7
_QUICK_PATIENCE = 8
_BATCH = 16  # trials drawn at once
_FAR_ROWS = 2048
_FAR_FAILURES = 3
_TRIAL_WORK = 20_000  # the fixed price of a trial, in the kernels' units of work


@dataclass(frozen=True)
class Effort:
    patience: float  # multiplies the trials that a search makes in vain
    work: float  # multiplies the most work that it may do
    restarts: int = _RESTARTS
    negligible: float = 0.0  # a share of the cost that is not worth searching for


def search_centers(table: Table, start: Array, effort: Effort) -> list[Solution]:
    """Find good solutions on the sample, best first. The first costs no more there than `start`.

    Independent restarts each search a subsample. If they agree, soon or in the end, the table is easy.
    If not, the best two go on with the whole sample, and may borrow the centres that the others found.
    """
    sample = table.sample
    k = len(start)
    floor = simple_bound(table, k) if sample.complete and table.space.counts_mismatches else 0
    patience = k * effort.patience * min(1, len(sample) / 128)
    work = _RESTART_WORK * effort.work
    noise = max(effort.negligible, policy.agreement_tolerance(table.space))

    def floor_on(rows: Sample) -> int:
        return floor if rows is sample else 0

    def begin(number: int) -> _IteratedSearch:
        random = table.random(1, k, number)
        small = sample.thinned(subsample_size(k), number)
        search = _IteratedSearch(small, plusplus(small, k, random) if number else start, random, noise)
        return search.run(_FIRST_PATIENCE * patience, work, floor_on(small))

    def finish(number: int) -> Solution:
        search = searches[number] if number < _RESTARTS else begin(number)
        return search.run(_RESTART_PATIENCE * patience, work, floor_on(search.sample)).on(sample)

    searches = table.on_driver(begin, range(_RESTARTS), k)
    if effort.restarts <= _RESTARTS:
        common = searches[0].sample
        early = sorted(table.on_driver(lambda search: search.on(common), searches, k), key=Solution.order)
        if _agree(early, noise):
            return [early[0] if common is sample else Descent(sample, early[0].centers).solution()]
    ranked = sorted(table.on_driver(finish, range(max(effort.restarts, _RESTARTS)), k), key=Solution.order)
    if _agree(ranked, noise) or ranked[0].cost <= floor:
        return _best_distinct(ranked)
    if effort.negligible and _agree(ranked[:_ELITE], noise):
        return _best_distinct(ranked)
    borrowed = np.concatenate([solution.centers for solution in ranked])
    for_a_center = _CONFIRMED_PATIENCE if _agree(ranked[:_ELITE], noise) else _ELITE_PATIENCE
    elite_patience = for_a_center * k * effort.patience

    def intensify(number: int) -> Solution:
        search = _IteratedSearch(sample, ranked[number].centers, table.random(2, k, number), noise, borrowed)
        return search.run(elite_patience, _ELITE_WORK * effort.work, floor).on(sample)

    return _best_distinct([*table.on_driver(intensify, range(_ELITE), k), *ranked])


def quick_search(sample: Sample, k: int, random: np.random.Generator, effort: float) -> Solution:
    """Make one short search, for the many refits of a check. It takes about 30 ms at `effort` 1."""
    search = _IteratedSearch(
        sample, plusplus(sample, k, random), random, policy.agreement_tolerance(sample.space)
    )
    return search.run(_QUICK_PATIENCE * k * effort, _QUICK_WORK * effort).on(sample)


def _agree(ranked: Sequence[Solution], noise: float) -> bool:
    return ranked[-1].cost - ranked[0].cost <= noise * ranked[0].cost


def _best_distinct(solutions: Sequence[Solution]) -> list[Solution]:
    return sorted({solution.order(): solution for solution in solutions}.values(), key=Solution.order)


class _IteratedSearch:
    """A search that can go on with more patience. Between runs it holds no counts, which are large."""

    def __init__(
        self,
        sample: Sample,
        start: Array,
        random: np.random.Generator,
        noise: float,
        borrowed: Array | None = None,
    ) -> None:
        self.sample = sample
        self._random = random
        self._noise = noise  # a gain of this share of the cost counts as none
        self._borrowed = start[:0] if borrowed is None else borrowed
        self._best = Solution(start, 0)
        self._in_vain = 0
        self._work = 0

    def run(self, patience: float, work: float, floor: int = 0) -> _IteratedSearch:
        """Try new centres until patience or work runs out, or the cost is `floor`, the least possible."""
        descent = Descent(self.sample, self._best.centers)
        descent.work = self._work or descent.work
        while self._in_vain < patience and descent.work < work and descent.cost > floor:
            for slot, center in _proposals(descent, self.sample, self._borrowed, self._random):
                attempt = descent.attempt(slot, center)
                has_gained = descent.cost - attempt.cost > self._noise * attempt.cost
                self._in_vain = 0 if has_gained else self._in_vain + 1
                if attempt.cost <= descent.cost:
                    descent.accept(attempt)
        self._best = Solution(descent.centers, descent.cost)
        self._work = descent.work
        return self

    def on(self, sample: Sample) -> Solution:
        """Descend on `sample` from the best centres so far."""
        if sample is self.sample:
            return Solution(in_value_order(self._best.centers), self._best.cost)
        return Descent(sample, self._best.centers).solution()


def _proposals(
    descent: Descent, sample: Sample, borrowed: Array, random: np.random.Generator
) -> list[tuple[int, Array]]:
    """Draw centres to try, each with the number of the centre that it replaces."""
    centers = descent.centers
    fractions, kinds, places = random.random((3, _BATCH))
    rows = draw_rows(sample.block.weights * descent.nearest_distances, fractions)
    new = sample.candidates[rows]
    # Most replace any centre. Some replace the row's nearest, or move it only part of the way there.
    nearest = descent.labels_of(rows)
    slots = np.where(kinds < 0.35, nearest, (places * len(centers)).astype(np.int64))
    stays = (kinds[:, None] < 0.2) & (random.random(new.shape) > 0.3)
    new = np.where(stays, centers[slots], new)
    if len(borrowed):
        picks = borrowed[random.integers(len(borrowed), size=_BATCH // 2)]
        lacking = picks[(picks[:, None] != centers).any(axis=2).all(axis=1)]
        if len(lacking):
            costs = sample.block.swap_costs(centers, lacking)
            ranks = np.minimum(random.geometric(0.5, len(lacking)), len(centers)) - 1
            new[: len(lacking)] = lacking
            slots[: len(lacking)] = np.argsort(costs, axis=1, kind="stable")[np.arange(len(lacking)), ranks]
    return list(zip(slots.tolist(), new, strict=True))


def try_far_rows(sample: Sample, by_distance: Sample, centers: Array) -> list[Array]:
    """Give centres to small groups of rows far from `centers`, which a subsample is likely to miss.

    Returns the result, and the best attempt that failed: on all rows it may turn out the better one.
    """
    enlarged = sample if sample.complete else sample.joined(by_distance.rows, by_distance.odds)
    distances = by_distance.block.nearest(centers).first.astype(sample.space.gain_type)
    farthest = np.argsort(-distances, kind="stable")[:_FAR_ROWS]
    far = Block.of(sample.space, by_distance.rows.codes[farthest], by_distance.rows.weights[farthest])
    candidates = by_distance.candidates[farthest]
    nearest = distances[farthest]
    descent = Descent(enlarged, centers)
    failed: list[Solution] = []
    misses = 0
    for _ in range(len(centers) + _FAR_FAILURES):
        candidate = candidates[[far.gains(candidates, nearest, 1).argmax()]]
        nearest = np.minimum(nearest, far.distances(candidate)[0]).astype(nearest.dtype)
        for slot in np.argsort(enlarged.block.swap_costs(descent.centers, candidate)[0], kind="stable")[:2]:
            attempt = descent.attempt(slot, candidate[0])
            if attempt.cost < descent.cost:
                descent.accept(attempt)
                break
            if attempt.cost > descent.cost:
                failed.append(Solution(in_value_order(attempt.centers), attempt.cost))
        else:
            misses += 1
        if misses == _FAR_FAILURES:
            break
    return [descent.solution().centers, *(each.centers for each in _best_distinct(failed)[:1])]


class Descent:
    """A solution on a sample that can try a new centre cheaply, and take it back.

    It is always at a local optimum: no change of one value of one centre is sure to lower the cost.
    """

    def __init__(self, sample: Sample, centers: Array) -> None:
        block = sample.block
        self.block = block
        space = block.space
        buckets = sample.buckets
        tiles, _, width = block.tiles.shape
        rows = BucketedRows(
            tiles=block.tiles,
            codes=buckets.codes,
            weights=block.weights,
            offsets=buckets.offsets,
            column_weights=space.column_weights,
            lows=buckets.lows,
            highs=buckets.highs,
            medians=space.axes.medians,
        )
        self._table = rows, *block.metric.rules
        distances = np.zeros((len(centers), tiles * width), space.column_weights.dtype)
        distances[:, : len(block)] = block.distances(centers)
        by_tile = np.ascontiguousarray(distances.reshape(-1, tiles, width).swapaxes(0, 1))
        counts, sums = _counts(sample, centers, distances[:, : len(block)])
        self._state = State(
            centers=centers.copy(),
            distances=by_tile,
            counts=counts,
            sums=sums,
            first=np.empty((tiles, width), distances.dtype),
        )
        self._trial = State(*(array.copy() for array in self._state))
        self._room = Room.for_state(self._state)
        self.cost, self.work = descend(*self._table, self._state, self._room, -1)
        self._copy_work = _TRIAL_WORK + sum(array.nbytes for array in self._state) // 32

    @property
    def centers(self) -> Array:
        return self._state.centers

    def labels_of(self, rows: Array) -> Array:
        tile, row = np.divmod(rows, self.block.tiles.shape[2])
        return self._state.distances[tile, :, row].argmin(axis=1)

    @property
    def nearest_distances(self) -> Array:
        return self._state.first.ravel()[: len(self.block)]

    def solution(self) -> Solution:
        return Solution(in_value_order(self.centers), self.cost)

    def attempt(self, slot: int, center: Array) -> Solution:
        """Descend with `center` in place of centre `slot`. The result is valid until the next attempt."""
        for target, source in zip(self._trial, self._state, strict=True):
            target[...] = source
        self._trial.centers[slot] = center
        cost, work = descend(*self._table, self._trial, self._room, slot)
        self.work += work + self._copy_work
        return Solution(self._trial.centers, cost)

    def accept(self, attempt: Solution) -> None:
        """Move to the latest attempt."""
        self._state, self._trial = self._trial, self._state
        self.cost = attempt.cost


def _counts(sample: Sample, centers: Array, distances: Array) -> tuple[Array, Array]:
    """Compute the `counts` and `sums` of a `State`, from the (k, n) distances."""
    block = sample.block
    space = sample.space
    buckets = sample.buckets
    k = len(centers)
    sums = np.zeros((k, len(space.axes)))
    if space.counts_mismatches:
        dtype = count_type(k * int(space.offsets[-1]), int(block.weights.sum()))
        alone, nearest, lost = block.count_levels(centers, block.nearest(centers), dtype)
        nearest += alone
        nearest += lost
        return np.stack([nearest, alone], axis=-1), sums
    nearest = distances == distances.min(axis=0)
    owners, rows = np.divmod(np.flatnonzero(nearest), len(block))
    weights = block.weights[rows]
    is_alone = nearest.sum(axis=0) == 1
    labels = 2 * owners + np.where(is_alone[rows], ALONE, NEAREST)
    counts = count_members(buckets.codes[..., None], weights, labels, 2 * k, buckets.offsets, rows)
    counts = np.ascontiguousarray(counts.reshape(k, 2, -1).swapaxes(1, 2))
    counts[..., NEAREST] += counts[..., ALONE]
    for axis in np.flatnonzero(space.axes.squared).tolist():
        values = block.numbers_of(axis)[rows]
        offsets = np.where(values == MISSING_NUMBER, 0, values - space.axes.medians[axis])
        sums[:, axis] = np.bincount(owners, weights * offsets, k)
    return counts, sums
