"""What the pass counts besides the grids: intervals, pairs of features, and small groups of measured ones."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.budget import Budget
from kmodes_spark.algorithms.certificate.features import Coder, Intervals, heaviest_levels
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.engine import Task
from kmodes_spark.kernels.levels import count_members, recode

_SET_LEVELS = 800  # in one spectral bound, whose work grows with the cube of this
_CATEGORY_LEVELS = 12
_SET_INTERVALS = 32
_GROUP_INTERVALS = {2: 64, 3: 20}

Buckets = dict[int, Array]  # for some features by number, the level of each code


@dataclass(frozen=True, eq=False)
class Counts:
    """Weights are whole numbers in float64, so their sums are exact."""

    intervals: dict[int, Intervals]
    sets: Sequence[Buckets]
    pairs: list[Array]  # for each set, the weight of each two levels, in the upper triangle
    groups: Sequence[Buckets]
    cells: list[Array]  # for each group, the weight of each combination

    def __add__(self, other: Counts) -> Counts:
        return Counts(
            intervals={j: each + other.intervals[j] for j, each in self.intervals.items()},
            sets=self.sets,
            pairs=list(map(operator.add, self.pairs, other.pairs)),
            groups=self.groups,
            cells=list(map(operator.add, self.cells, other.cells)),
        )


def plan_sets(table: Table, coder: Coder, budget: Budget) -> list[Buckets]:
    """Choose sets of features for the spectral bound. Categorical ones join only if their pairs are cheap."""
    space = table.space
    sample = table.sample
    cheap = sample.complete and len(sample) * space.features**2 / 2 <= budget.pair_work
    most = _SET_INTERVALS if len(coder.cuts) * _SET_INTERVALS <= _SET_LEVELS else _SET_INTERVALS * 2 // 3
    buckets = {j: cuts.buckets(most) for j, cuts in coder.cuts.items()}
    if cheap or budget.exhaustive:
        buckets |= {j: heaviest_levels(table, j, _CATEGORY_LEVELS) for j in range(len(space.levels))}
    heaviest = [j for j in np.argsort(-space.steps.astype(float), kind="stable").tolist() if j in buckets]
    levels = np.cumsum([buckets[j].max() + 1 for j in heaviest])
    chosen = heaviest[: np.searchsorted(levels, budget.spectral_sets * _SET_LEVELS, "right")]
    count = -(-levels[len(chosen) - 1] // _SET_LEVELS) if len(chosen) > 1 else 0
    return [{j: buckets[j] for j in chosen[start::count]} for start in range(count)]


def plan_measured_groups(table: Table, coder: Coder, budget: Budget) -> list[Buckets]:
    """Choose groups of two or three measured features, if that takes them all and the sample cannot serve."""
    numbers = list(coder.cuts)
    count = -(-len(coder.cuts) // max(_GROUP_INTERVALS))
    if len(numbers) < 2 or count > budget.measured_groups or is_searchable(table, budget):
        return []
    groups = [numbers[start::count] for start in range(count)]
    return [{j: coder.cuts[j].buckets(_GROUP_INTERVALS[len(group)]) for j in group} for group in groups]


def is_searchable(table: Table, budget: Budget) -> bool:
    return table.sample.complete and len(table.sample) <= budget.search_rows


def counting_task(coder: Coder, sets: Sequence[Buckets], groups: Sequence[Buckets]) -> Task[Counts]:
    numbers = set(coder.cuts).union(*sets)

    def apply(block: Block) -> Counts:
        weights = block.weights.astype(np.float64)
        first = len(coder.space.levels)
        codes = {j: coder.codes_in(block, j) for j in numbers}
        intervals = {}
        for j, cuts in coder.cuts.items():
            values = block.numbers_of(j - first)
            intervals[j] = Intervals.of(codes[j], len(cuts.points) + 1, weights, values, values)
        return Counts(
            intervals=intervals,
            sets=sets,
            pairs=[_pairs(each, codes, block.weights) for each in sets],
            groups=groups,
            cells=[_cells(each, codes, weights) for each in groups],
        )

    return Task(apply, operator.add)


def _pairs(buckets: Buckets, codes: dict[int, Array], weights: Array) -> Array:
    """Weigh every two levels. Each feature's levels serve in turn as labels for counting the later ones."""
    table = np.concatenate(list(buckets.values())).astype(np.uint8)
    tables = map(len, buckets.values())
    tiles = recode(np.array([codes[j] for j in buckets], np.int32), np.cumsum([0, *tables]), table)
    starts = np.cumsum([0, *_shape(buckets)])
    pairs = np.zeros((starts[-1], starts[-1]))
    for a, (low, high) in enumerate(pairwise(starts.tolist())):
        labels = tiles[:, a].reshape(-1)[: len(weights)]
        pairs[low:high, low:] = count_members(tiles, weights, labels, high - low, starts[a:] - low)
    return pairs


def _cells(buckets: Buckets, codes: dict[int, Array], weights: Array) -> Array:
    shape = _shape(buckets)
    cells = np.ravel_multi_index([each[codes[j]] for j, each in buckets.items()], shape)
    return np.bincount(cells, weights, math.prod(shape)).reshape(shape)


def _shape(buckets: Buckets) -> list[int]:
    return [int(each.max()) + 1 for each in buckets.values()]
