"""Splitting the features of a small table into the largest groups that the search can afford.

Any split gives a valid bound. The choices here only make it tight.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.budget import Budget
from kmodes_spark.algorithms.certificate.features import Coder, Feature, heaviest_levels, levels_of
from kmodes_spark.algorithms.certificate.groups import entropy, merged_levels
from kmodes_spark.algorithms.certificate.intervals import Histogram
from kmodes_spark.algorithms.certificate.search import Search
from kmodes_spark.algorithms.problem import Clustering, Table

_MOST_GROUPS = 5
_MOST_FEATURES = 128
_TRIAL_ROWS = 512
_TRIALS = 4
_FEW_LEVELS = 24  # up to this many, none are merged
_INTERVALS = 48
_COARSE_LEVELS = 4  # of a measured feature, in judging what it tells
_FEATURES_COMPARED = 12
_LEAST_WORK = 3e6  # of the smallest group. From there its logarithm grows about evenly with the features


@dataclass(frozen=True, eq=False)
class SearchGroup:
    features: Sequence[Feature]
    levels: Array  # (n, features) distinct rows
    weights: Array
    centers: Array  # (k, features) options

    @classmethod
    def of(cls, features: Sequence[Feature], codes: Array, weights: Array, centers: Array) -> SearchGroup:
        """From the codes of the rows and the centres, in all features."""
        levels, keys, size = levels_of(features, codes), np.zeros(len(codes), np.int64), 1
        for each, column in zip(features, levels.T, strict=True):
            if size > 2**48:
                keys, size = np.unique(keys, return_inverse=True)[1], len(keys)
            keys, size = keys * len(each.costs) + column, size * len(each.costs)
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        return cls(features, levels[first], np.bincount(inverse, weights), options_of(features, centers))

    def search(self) -> Search:
        return Search(self.features, self.levels, self.weights, self.centers)


def options_of(features: Sequence[Feature], codes: Array) -> Array:
    return np.array([each.options(codes[:, each.number]) for each in features]).T


def search_features(
    table: Table, clustering: Clustering, coder: Coder, histograms: dict[int, Histogram]
) -> list[Feature]:
    """All features that leave a centre a choice, but those with too many levels."""
    buckets = {j: cuts.buckets(_INTERVALS) for j, cuts in coder.cuts.items()}
    for j, levels in enumerate(table.space.levels.tolist()):
        few = levels <= _FEW_LEVELS
        if (
            each := heaviest_levels(table, j, levels + 1) if few else merged_levels(table, clustering, j)
        ) is not None:
            buckets[j] = each
    features = [coder.feature(j, buckets[j], histograms) for j in sorted(buckets)]
    return [each for each in features if each.costs.any()]


class Splitter:
    """`alone` is each feature's bound on its own. `centers` are the solution's, in codes."""

    def __init__(self, table: Table, coder: Coder, centers: Array, alone: Array, budget: Budget) -> None:
        self._centers, self._alone, self._budget = centers, alone, budget
        self._codes, self._weights = coder.codes(table.sample.rows.codes), table.sample.rows.weights
        trial = table.sample.thinned(_TRIAL_ROWS)
        self._trial_codes, self._trial_weights = coder.codes(trial.rows.codes), trial.block.weights

    def groups(self, features: Sequence[Feature], fewest: int) -> list[tuple[SearchGroup, float]]:
        """Groups, each with its share of the work; none unless the first has `fewest` features or more."""
        if not max(2, fewest) <= len(features) <= _MOST_FEATURES:
            return []
        worth, left, work = self._worth(features), list(features), self._budget.search_work
        fewest = max(2, fewest, len(features) // _MOST_GROUPS)
        planned: list[tuple[SearchGroup, float]] = []
        while len(left) > 1 and len(planned) < _MOST_GROUPS:
            if not (found := self._longest(self._in_order(left, worth), work, 2 if planned else fewest)):
                break
            planned.append(found)
            left, work = [each for each in left if each not in found[0].features], work - found[1]
        spare = work / max(1, len(planned))
        return [(group, needed + spare) for group, needed in planned]

    def _worth(self, features: Sequence[Feature]) -> dict[Feature, float]:
        """The most that each feature can add by joining a group: its cost now, less its cost alone."""
        levels, options = levels_of(features, self._trial_codes), options_of(features, self._centers)
        costs = np.array([each.costs[:, options[:, j]][levels[:, j]] for j, each in enumerate(features)])
        paid = costs[:, np.arange(len(levels)), costs.sum(axis=0).argmin(axis=1)]
        totals = (paid * self._trial_weights).sum(axis=1) * (self._weights.sum() / self._trial_weights.sum())
        gains = np.maximum(totals - self._alone[[each.number for each in features]], 0)
        return dict(zip(features, (gains + gains.mean() / 20).tolist(), strict=True))

    def _in_order(self, features: Sequence[Feature], worth: dict[Feature, float]) -> list[Feature]:
        """Each next feature has the most worth, discounted by what those before it already tell of it."""
        shares, columns = self._trial_weights / self._trial_weights.sum(), {}
        for each, levels in zip(features, levels_of(features, self._trial_codes).T, strict=True):
            columns[each] = levels * _COARSE_LEVELS // len(each.costs) if each.ordered else levels
        own = {each: entropy(columns[each], shares) + 1e-9 for each in features}
        left, ordered = sorted(features, key=lambda each: -worth[each]), []
        joint, known = np.zeros(len(shares), np.int64), 0.0
        while left:
            keys = {each: joint * len(each.costs) + columns[each] for each in left[:_FEATURES_COMPARED]}
            new = {each: entropy(key, shares) - known for each, key in keys.items()}
            best = max(new, key=lambda each: worth[each] * (new[each] / own[each] + 0.1))
            joint, known = np.unique(keys[best], return_inverse=True)[1], known + new[best]
            ordered.append(best)
            left.remove(best)
        return ordered

    def _longest(self, ordered: list[Feature], work: float, fewest: int) -> tuple[SearchGroup, float] | None:
        """The longest affordable start of `ordered` that a few trials find, and the work that it needs."""
        found, low, high, size = None, fewest, len(ordered), len(ordered)
        for _ in range(_TRIALS):
            group = SearchGroup.of(ordered[:size], self._codes, self._weights, self._centers)
            trial = SearchGroup.of(ordered[:size], self._trial_codes, self._trial_weights, self._centers)
            needed = trial.search().expected_work(self._budget, len(group.weights))
            allowed = work * (size / len(ordered)) ** 1.5
            if needed <= allowed:
                found, low = (group, needed), size + 1
            else:
                high = size - 1
            allowed = max(allowed * (0.5 if needed > allowed else 1), 2 * _LEAST_WORK)
            guess = int(size * math.log(allowed / _LEAST_WORK) / math.log(needed / _LEAST_WORK))
            if low > high or (found and guess < low) or guess < 0.6 * fewest:
                break
            size = min(max(guess, low), high)
        return found
