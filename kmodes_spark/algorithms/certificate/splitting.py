"""Splitting the features of a small table into the largest groups that the search can afford.

Any split gives a valid bound. The choices here only make it tight.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.budget import Budget
from kmodes_spark.algorithms.certificate.features import (
    Coder,
    Feature,
    Intervals,
    distances_to,
    heaviest_levels,
    levels_of,
)
from kmodes_spark.algorithms.certificate.grid import entropy, merged_levels
from kmodes_spark.algorithms.certificate.search import ColumnGeneration
from kmodes_spark.algorithms.problem import Clustering, Table

_MOST_GROUPS = 6
_MOST_FEATURES = 128
_MOST_OPTIONS = 3000
_FEW_LEVELS = 6  # up to this many, none are merged
_INTERVALS = 48
_COARSE_LEVELS = 4  # of a measured feature, in judging what it tells
_FEATURES_COMPARED = 12


@dataclass(frozen=True, eq=False)
class SearchGroup:
    features: Sequence[Feature]
    levels: Array  # (n, features) distinct rows
    weights: Array
    centers: Array  # (k, features) options

    @classmethod
    def of(cls, features: Sequence[Feature], codes: Array, weights: Array, centers: Array) -> SearchGroup:
        """Make a group from the codes of the rows and the centres, in all features."""
        return cls._distinct(features, levels_of(features, codes), weights, options_of(features, centers))

    @classmethod
    def _distinct(
        cls, features: Sequence[Feature], levels: Array, weights: Array, centers: Array
    ) -> SearchGroup:
        keys = np.zeros(len(levels), np.int64)
        size = 1
        for feature, column in zip(features, levels.T, strict=True):
            if size > 2**48:
                keys = np.unique(keys, return_inverse=True)[1]
                size = len(keys)
            keys = keys * len(feature.costs) + column
            size = size * len(feature.costs)
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        return cls(features, levels[first], np.bincount(inverse, weights), centers)

    def halves(self) -> list[SearchGroup]:
        return [
            self._distinct(self.features[n::2], self.levels[:, n::2], self.weights, self.centers[:, n::2])
            for n in range(2)
        ]

    def search(self) -> ColumnGeneration:
        return ColumnGeneration(self.features, self.levels, self.weights, self.centers)


def options_of(features: Sequence[Feature], codes: Array) -> Array:
    return np.array([each.options(codes[:, each.number]) for each in features]).T


def search_features(
    table: Table, clustering: Clustering, coder: Coder, intervals: dict[int, Intervals]
) -> list[Feature]:
    """List the features that leave a centre a choice, but those with too many levels."""
    buckets = {j: cuts.buckets(_INTERVALS) for j, cuts in coder.cuts.items()}
    for j, levels in enumerate(table.space.levels.tolist()):
        if levels <= _FEW_LEVELS:
            buckets[j] = heaviest_levels(table, j, levels + 1)
        elif (merged := merged_levels(table, clustering, j)) is not None:
            buckets[j] = merged
    features = [coder.feature(j, buckets[j], intervals) for j in sorted(buckets)]
    return [each for each in features if each.costs.any()]


Split = list[tuple[SearchGroup, float]]  # each group with the work that it needs, or may take


class Splitter:
    """Tries splits on a few rows. `centers` are the solution's codes; `alone`, each feature's own bound."""

    def __init__(
        self,
        table: Table,
        coder: Coder,
        features: Sequence[Feature],
        centers: Array,
        alone: Array,
        budget: Budget,
    ) -> None:
        self._features = list(features)
        self._centers = centers
        self._alone = alone
        self._budget = budget
        self._codes = coder.codes(table.sample.rows.codes)
        self._weights = table.sample.rows.weights
        trial = table.sample.thinned(budget.trial_rows)
        self._trial_codes = coder.codes(trial.rows.codes)
        self._trial_weights = trial.block.weights * (
            self._weights.sum() / trial.block.weights.sum(dtype=float)
        )

    def best(self) -> Split:
        """Choose one group of all features, or the better of two splits. Empty if none is affordable."""
        work = self._budget.search_work
        options = sum(each.costs.shape[1] for each in self._features)
        if not 2 <= len(self._features) <= _MOST_FEATURES or options > _MOST_OPTIONS:
            return []
        if not (split := self._affordable([self._features], work)):
            worth = self._worth(self._features)
            splits = [each for each in (self._dealt(worth), self._filled(worth)) if each]
            split = max(splits, key=lambda each: self.promise(numbers_in(each)), default=[])
            if len(split) > 1 and self._budget.split_moves:
                split = self._improved(split)
        spare = work - sum(needed for _, needed in split)
        return [(group, needed + spare / len(split)) for group, needed in split]

    def promise(self, groups: Sequence[Sequence[int]]) -> float:
        """Estimate how much these groups of features can add to the bounds of their features alone."""
        total = 0.0
        for numbers in groups:
            if features := [each for each in self._features if each.number in numbers]:
                total += max(0, self._trial(features).expected_bound() - self._alone[list(numbers)].sum())
        return total

    def _trial(self, features: Sequence[Feature]) -> ColumnGeneration:
        return SearchGroup.of(features, self._trial_codes, self._trial_weights, self._centers).search()

    def _affordable(self, parts: Sequence[Sequence[Feature]], work: float) -> Split:
        split = []
        for features in parts:
            group = SearchGroup.of(features, self._codes, self._weights, self._centers)
            needed = self._trial(features).expected_work(self._budget, len(group.weights))
            split.append((group, needed))
            work -= needed
            if work < 0:
                return []
        return split

    def _dealt(self, worth: dict[Feature, float]) -> Split:
        """Deal out the fewest groups, alike in size and worth. It suits features that repeat each other."""
        ranked = sorted(self._features, key=lambda each: -worth[each])
        for count in range(2, min(_MOST_GROUPS, len(ranked) // 2) + 1):
            if split := self._affordable([ranked[n::count] for n in range(count)], self._budget.search_work):
                return split
        return []

    def _filled(self, worth: dict[Feature, float]) -> Split:
        """Fill one large group, and leave the rest. It suits a few features that matter among many."""
        ordered = self._in_order(self._features, worth)
        largest: Split = []
        low = len(ordered) // 2
        high = len(ordered) - 1
        while 2 <= low <= high:
            size = (low + high) // 2 if largest else low
            parts = [part for part in (ordered[:size], ordered[size:]) if len(part) > 1]
            if split := self._affordable(parts, self._budget.search_work):
                largest = split
                low = size + 1
            else:
                high = size - 1
        return largest

    def _improved(self, split: Split) -> Split:
        """Move or exchange random features between groups, as long as that promises more."""
        random = np.random.default_rng(0)
        best = self.promise(numbers_in(split))
        for _ in range(self._budget.split_moves):
            parts = [list(group.features) for group, _ in split]
            one, other = (parts[n] for n in random.permutation(len(parts))[:2])
            moved = one.pop(random.integers(len(one)))
            if len(one) < 2 or random.random() < 0.5:
                one.append(other.pop(random.integers(len(other))))
            other.append(moved)
            promise = self.promise([[feature.number for feature in part] for part in parts])
            if promise > best and (changed := self._affordable(parts, self._budget.search_work)):
                split = changed
                best = promise
        return split

    def _worth(self, features: Sequence[Feature]) -> dict[Feature, float]:
        """Find the most that each feature can add by joining a group: its cost now, less its cost alone."""
        levels = levels_of(features, self._trial_codes)
        options = options_of(features, self._centers)
        nearest = options[distances_to(features, levels, options).argmin(axis=1)]
        paid = np.array([each.costs[levels[:, j], nearest[:, j]] for j, each in enumerate(features)])
        totals = (paid * self._trial_weights).sum(axis=1)
        gains = np.maximum(totals - self._alone[[each.number for each in features]], 0)
        return dict(zip(features, (gains + gains.mean() / 20).tolist(), strict=True))

    def _in_order(self, features: Sequence[Feature], worth: dict[Feature, float]) -> list[Feature]:
        """Order features by their worth, discounted by what those before already tell of each."""
        shares = self._trial_weights / self._trial_weights.sum()
        columns = {}
        for feature, levels in zip(features, levels_of(features, self._trial_codes).T, strict=True):
            columns[feature] = levels * _COARSE_LEVELS // len(feature.costs) if feature.ordered else levels
        alone = {each: entropy(columns[each], shares) + 1e-9 for each in features}
        left = sorted(features, key=lambda each: -worth[each])
        ordered = []
        joint = np.zeros(len(shares), np.int64)
        known = 0.0
        while left:
            keys = {each: joint * len(each.costs) + columns[each] for each in left[:_FEATURES_COMPARED]}
            new = {each: entropy(key, shares) - known for each, key in keys.items()}
            best = max(new, key=lambda each: worth[each] * (new[each] / alone[each] + 0.1))
            joint = np.unique(keys[best], return_inverse=True)[1]
            known = known + new[best]
            ordered.append(best)
            left.remove(best)
        return ordered


def numbers_in(split: Split) -> list[list[int]]:
    return [[each.number for each in group.features] for group, _ in split]
