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
        """From the codes of the rows and the centres, in all features."""
        return cls._distinct(features, levels_of(features, codes), weights, options_of(features, centers))

    @classmethod
    def _distinct(
        cls, features: Sequence[Feature], levels: Array, weights: Array, centers: Array
    ) -> SearchGroup:
        keys, size = np.zeros(len(levels), np.int64), 1
        for each, column in zip(features, levels.T, strict=True):
            if size > 2**48:
                keys, size = np.unique(keys, return_inverse=True)[1], len(keys)
            keys, size = keys * len(each.costs) + column, size * len(each.costs)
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
    """All features that leave a centre a choice, but those with too many levels."""
    buckets = {j: cuts.buckets(_INTERVALS) for j, cuts in coder.cuts.items()}
    for j, levels in enumerate(table.space.levels.tolist()):
        few = levels <= _FEW_LEVELS
        if (
            each := heaviest_levels(table, j, levels + 1) if few else merged_levels(table, clustering, j)
        ) is not None:
            buckets[j] = each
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
        self._features, self._centers, self._alone, self._budget = list(features), centers, alone, budget
        self._codes, self._weights = coder.codes(table.sample.rows.codes), table.sample.rows.weights
        trial = table.sample.thinned(budget.trial_rows)
        self._trial_codes = coder.codes(trial.rows.codes)
        self._trial_weights = trial.block.weights * (
            self._weights.sum() / trial.block.weights.sum(dtype=float)
        )

    def best(self) -> Split:
        """One group of all features, or the more promising of two splits. Empty if none is affordable."""
        work = self._budget.search_work
        options = sum(each.costs.shape[1] for each in self._features)
        if not 2 <= len(self._features) <= _MOST_FEATURES or options > _MOST_OPTIONS:
            return []
        if not (split := self._affordable([self._features], work)):
            worth = self._worth(self._features)
            splits = [each for each in (self._dealt(worth), self._filled(worth)) if each]
            split = max(splits, key=lambda each: self.promise(numbers_in(each)), default=[])
            split = self._improved(split) if len(split) > 1 and self._budget.split_moves else split
        spare = work - sum(needed for _, needed in split)
        return [(group, needed + spare / len(split)) for group, needed in split]

    def promise(self, groups: Sequence[Sequence[int]]) -> float:
        """About how much these groups of features can add to the bounds of their features alone."""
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
            split.append((group, self._trial(features).expected_work(self._budget, len(group.weights))))
            if (work := work - split[-1][1]) < 0:
                return []
        return split

    def _dealt(self, worth: dict[Feature, float]) -> Split:
        """As few groups as possible, alike in size and worth. It suits features that repeat each other."""
        ranked = sorted(self._features, key=lambda each: -worth[each])
        for count in range(2, min(_MOST_GROUPS, len(ranked) // 2) + 1):
            if split := self._affordable([ranked[n::count] for n in range(count)], self._budget.search_work):
                return split
        return []

    def _filled(self, worth: dict[Feature, float]) -> Split:
        """One large group and the rest. It suits a few features that matter among many that do not."""
        ordered = self._in_order(self._features, worth)
        found: Split = []
        low, high = len(ordered) // 2, len(ordered) - 1
        while 2 <= low <= high:
            size = (low + high) // 2 if found else low
            parts = [part for part in (ordered[:size], ordered[size:]) if len(part) > 1]
            if split := self._affordable(parts, self._budget.search_work):
                found, low = split, size + 1
            else:
                high = size - 1
        return found

    def _improved(self, split: Split) -> Split:
        """Move or exchange random features between groups, as long as that promises more."""
        random, best = np.random.default_rng(0), self.promise(numbers_in(split))
        for _ in range(self._budget.split_moves):
            parts = [list(group.features) for group, _ in split]
            one, other = (parts[n] for n in random.permutation(len(parts))[:2])
            moved = one.pop(random.integers(len(one)))
            if len(one) < 2 or random.random() < 0.5:
                one.append(other.pop(random.integers(len(other))))
            other.append(moved)
            if (promise := self.promise([[each.number for each in part] for part in parts])) > best and (
                changed := self._affordable(parts, self._budget.search_work)
            ):
                split, best = changed, promise
        return split

    def _worth(self, features: Sequence[Feature]) -> dict[Feature, float]:
        """The most that each feature can add by joining a group: its cost now, less its cost alone."""
        levels, options = levels_of(features, self._trial_codes), options_of(features, self._centers)
        nearest = options[distances_to(features, levels, options).argmin(axis=1)]
        paid = np.array([each.costs[levels[:, j], nearest[:, j]] for j, each in enumerate(features)])
        totals = (paid * self._trial_weights).sum(axis=1)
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


def numbers_in(split: Split) -> list[list[int]]:
    return [[each.number for each in group.features] for group, _ in split]
