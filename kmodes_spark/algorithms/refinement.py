"""The alternation over all rows: assign rows, count levels in the partitions, move centres to modes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.climber import in_value_order
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.blocks import Block, Space
from kmodes_spark.engine import Task, together

_COUNTS_PER_PASS = 2**22  # centres × levels
_KEPT = 2  # solutions of one race that go on to the next pass


@dataclass(frozen=True)
class Rules:
    max_passes: int  # 1 only counts
    keep_numbers: bool = False  # otherwise centres are numbered in order of their values
    use_ties: bool = True  # also try changes that move tied rows


@dataclass(frozen=True, eq=False)
class _Counted:
    centers: Array
    cost: int
    counts: Array  # as returned by `kernels.count_levels`

    @property
    def members(self) -> Array:
        return self.counts[0] + self.counts[1]

    def empty(self) -> Array:
        return np.flatnonzero(~self.counts[:2].any(axis=(0, 2)))


def refine(table: Table, races: Sequence[Sequence[Array]], rules: Rules) -> list[Clustering]:
    """The best solution that each race of starts leads to. All races share their passes."""
    pending = [list(starts) for starts in races]
    results: dict[int, Clustering] = {}
    leaders: list[_Counted | None] = [None] * len(races)
    passes = 0
    while any(pending):
        passes += 1
        for race, counted in enumerate(_count_all(table, pending, rules)):
            if not counted:
                continue
            earlier = leaders[race]
            ranked = sorted(counted, key=lambda each: each.cost)
            if earlier is None or ranked[0].cost < earlier.cost or len(earlier.empty()):
                leaders[race] = leader = ranked[0]
            else:
                leader = earlier
            successors = [_successors(table, each, rules) for each in ranked[:_KEPT]]
            converged = leader is not ranked[0] or not successors[0]
            results[race] = Clustering(leader.centers, leader.cost, leader.members, passes, converged)
            if passes < rules.max_passes:
                pending[race] = [centers for each in successors for centers in each]
            else:  # past the limit, only to fill an empty cluster
                pending[race] = successors[0] if len(leader.empty()) else []
    return [results[race] for race in range(len(races))]


def _count_task(centers: Array) -> Task[_Counted]:
    def apply(block: Block) -> _Counted:
        near = block.nearest(centers)
        return _Counted(centers, int(block.weights @ near.first), block.count_levels(centers, near))

    return Task(
        apply, lambda a, b: _Counted(centers, a.cost + b.cost, np.add(a.counts, b.counts, out=a.counts))
    )


def _count_all(table: Table, races: Sequence[Sequence[Array]], rules: Rules) -> list[list[_Counted]]:
    """Count every distinct solution, in one pass unless the tables are very large."""
    numbered = [[each if rules.keep_numbers else in_value_order(each) for each in race] for race in races]
    distinct = list({centers.tobytes(): centers for race in numbered for centers in race}.values())
    per_pass = max(1, _COUNTS_PER_PASS // (max(map(len, distinct)) * int(table.space.offsets[-1])))
    counted = {}
    for start in range(0, len(distinct), per_pass):
        for result in table.fastest_engine.run(
            together(list(map(_count_task, distinct[start : start + per_pass])))
        ):
            counted[result.centers.tobytes()] = result
    return [[counted[key] for key in dict.fromkeys(each.tobytes() for each in race)] for race in numbered]


def _successors(table: Table, counted: _Counted, rules: Rules) -> list[Array]:
    """Solutions to count next. The first is sure to cost less."""
    centers, space = counted.centers, table.space
    if len(empty := counted.empty()):
        filled = with_far_rows(table, centers, empty)
        return [] if np.array_equal(filled, centers) else [filled]
    modes, savings = _most_frequent(space, centers, counted.members, counted.members)
    if savings.any():
        return [np.where(savings > 0, modes, centers)]
    if not rules.use_ties:
        return []
    # A tied row loses nothing when one of its centres moves away, and gains when any moves closer.
    levels, savings = _most_frequent(space, centers, counted.counts.sum(axis=0), counted.counts[0])
    if not savings.any():
        return []
    best = np.zeros(savings.shape, bool)
    best[np.arange(len(centers)), savings.argmax(axis=1)] = True
    single = np.arange(savings.size).reshape(savings.shape) == savings.argmax()
    return [np.where(single, levels, centers), np.where(best & (savings > 0), levels, centers)]


def _most_frequent(space: Space, centers: Array, gaining: Array, losing: Array) -> tuple[Array, Array]:
    """For each centre and column, the other level with most in `gaining`, and what a change to it saves."""
    own = np.arange(len(centers))[:, None], space.offsets[:-1] + centers
    others = gaining.copy()
    others[own] = -1
    levels = np.stack([part.argmax(axis=1) for part in space.by_column(others)], axis=1)
    savings = np.maximum(others[own[0], space.offsets[:-1] + levels] - losing[own], 0)
    return levels.astype(centers.dtype), savings * space.column_weights.astype(np.int64)


def with_far_rows(table: Table, centers: Array, slots: Sequence[int] | Array) -> Array:
    """`centers` with each of `slots` replaced by the sampled row that gains most from being a centre."""
    sample, centers = table.sample, centers.copy()
    own = (sample.rows.codes != sample.candidates) @ table.space.column_weights.astype(np.int64)
    nearest = sample.block.nearest(centers).first
    for slot in slots:
        gains = (nearest - own) * sample.rows.weights
        if gains.max() > 0:
            centers[slot] = sample.candidates[gains.argmax()]
            nearest = np.minimum(nearest, sample.block.distances(centers[[slot]])[0])
    return centers
