"""The search for good modes on the sample: replace a centre, refine, keep the result if it is no worse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.climber import Climber, Solution, in_value_order
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.algorithms.sampling import Sample
from kmodes_spark.algorithms.starts import draw_rows, plusplus
from kmodes_spark.blocks import Block

SCOUT_ROWS = 12_288
_SCOUTS = 4
_FINALISTS = 2
# Work is in the units of `kernels.descent`; a core does roughly 5e8 a second.
_SCOUT_WORK = 2e8
_FINAL_WORK = 6e8
_SCOUT_PATIENCE = 16  # trials in vain for each centre before a chain stops
_FINAL_PATIENCE = 150
_BATCH = 16  # trials drawn at once
_FAR_ROWS = 2048
_FAR_FAILURES = 3


@dataclass(frozen=True)
class Effort:
    patience: float  # multiplies the trials that a chain makes in vain
    work: float  # multiplies the most work that it may do
    chains: int = _SCOUTS


def scout_rows(k: int) -> int:
    return max(SCOUT_ROWS, 8 * k)


def search_modes(table: Table, start: Array, effort: Effort) -> list[Solution]:
    """Good solutions on the sample, best first. The first costs no more there than `start`.

    Independent scouts each search a small draw. If they agree, the table is easy. If not, the best two
    go on with the whole sample, and may borrow the centres that the others found.
    """
    sample, k = table.sample, len(start)

    def scout(number: int) -> Solution:
        random, small = table.random(1, k, number), sample.thinned(scout_rows(k), number)
        climber = Climber(small.block, small.rows.codes, plusplus(small, k, random) if number else start)
        patience = _SCOUT_PATIENCE * k * effort.patience * min(1, len(small) / 128)
        _explore(climber, small, start[:0], random, patience, _SCOUT_WORK * effort.work)
        return (climber if small is sample else _climb(sample, climber.centers)).solution()

    found = sorted(table.on_driver(scout, range(max(effort.chains, _SCOUTS))), key=Solution.order)
    if found[0].cost == found[-1].cost:
        return _best_distinct(found)
    borrowed = np.concatenate([solution.centers for solution in found])

    def finalist(number: int) -> Solution:
        climber = _climb(sample, found[number].centers)
        patience = _FINAL_PATIENCE * k * effort.patience
        _explore(climber, sample, borrowed, table.random(2, k, number), patience, _FINAL_WORK * effort.work)
        return climber.solution()

    return _best_distinct([*table.on_driver(finalist, range(_FINALISTS)), *found])


def _climb(sample: Sample, centers: Array) -> Climber:
    return Climber(sample.block, sample.rows.codes, centers)


def _best_distinct(solutions: Sequence[Solution]) -> list[Solution]:
    return sorted({solution.order(): solution for solution in solutions}.values(), key=Solution.order)


def _explore(
    climber: Climber,
    sample: Sample,
    borrowed: Array,
    random: np.random.Generator,
    patience: float,
    work: float,
) -> None:
    in_vain = 0
    while in_vain < patience and climber.work < work and climber.cost > 0:
        for slot, center in _proposals(climber, sample, borrowed, random):
            attempt = climber.attempt(slot, center)
            in_vain = 0 if attempt.cost < climber.cost else in_vain + 1
            if attempt.cost <= climber.cost:
                climber.accept(attempt)


def _proposals(
    climber: Climber, sample: Sample, borrowed: Array, random: np.random.Generator
) -> list[tuple[int, Array]]:
    """Centres to try, each with the number of the centre it replaces."""
    centers = climber.centers
    fractions, kinds, places = random.random((3, _BATCH))
    rows = draw_rows(sample.block.weights * climber.nearest_distances, fractions)
    new = sample.candidates[rows]
    # Most replace any centre. Some replace the row's nearest, or move it only part of the way there.
    nearest = climber.labels_of(rows)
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
    """Give centres to small groups of rows far from `centers`, which a scout's draw is likely to miss.

    Returns the result, and the best attempt that failed: on all rows it may turn out the better one.
    """
    enlarged = sample if sample.complete else sample.joined(by_distance.rows, by_distance.odds)
    distances = by_distance.block.nearest(centers).first.astype(np.int32)
    farthest = np.argsort(-distances, kind="stable")[:_FAR_ROWS]
    far = Block.of(sample.space, by_distance.rows.codes[farthest], by_distance.rows.weights[farthest])
    candidates, reach = by_distance.candidates[farthest], distances[farthest]
    climber = _climb(enlarged, centers)
    failed: list[Solution] = []
    misses = 0
    for _ in range(len(centers) + _FAR_FAILURES):
        candidate = candidates[[far.gains(candidates, reach, 1).argmax()]]
        reach = np.minimum(reach, far.distances(candidate)[0]).astype(np.int32)
        for slot in np.argsort(enlarged.block.swap_costs(climber.centers, candidate)[0], kind="stable")[:2]:
            attempt = climber.attempt(slot, candidate[0])
            if attempt.cost < climber.cost:
                climber.accept(attempt)
                break
            if attempt.cost > climber.cost:
                failed.append(Solution(in_value_order(attempt.centers), attempt.cost))
        else:
            misses += 1
        if misses == _FAR_FAILURES:
            break
    return [climber.solution().centers, *(each.centers for each in _best_distinct(failed)[:1])]
