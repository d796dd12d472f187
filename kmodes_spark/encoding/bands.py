"""The few bands into which a column's values are sorted, so that new rows can be compared with training."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.encoding.histogram import Histogram

# The first two bands of a category.
MISSING_BAND = 0
RARE_BAND = 1  # also holds the levels that training did not see

_OWN_BANDS = 20  # so many levels, or distinct numbers, get a band each
_SHARED_BANDS = 10  # for any others
NEGLIGIBLE_SHARE = 0.01
_BEYOND_ROUNDING = 1e-6  # relative; a float32 and its text differ by less


class Total(NamedTuple):
    """Of all training rows that have a weight."""

    weight: int  # in units
    rows: int


@dataclass(frozen=True, eq=False)
class Bands:
    """A column has one part, or one for each of its choices. The shares of a part add up to 1."""

    limits: Array  # of numbers, where each band but the last two ends; otherwise the band of each code
    by_weight: Array  # (parts, bands) shares of the training weight
    by_rows: Array | None  # the same with each row counted once, if that is known

    @classmethod
    def of_counts(cls, limits: Array, weights: Array, rows: Array) -> Bands:
        """Turn (parts, bands) counts into shares."""
        by_weight = weights / weights.sum(axis=1, keepdims=True)
        by_rows = rows / rows.sum(axis=1, keepdims=True)
        return cls(limits, by_weight, by_rows)

    def sorts_codes(self, codes: int) -> bool:
        """Whether the limits give each of so many codes one of the bands."""
        are_bands = np.isin(self.limits, np.arange(self.by_weight.shape[1])).all()
        return len(self.limits) == codes and self.limits.dtype.kind == "i" and bool(are_bands)


def bands_of_levels(rows: Sequence[int], total_rows: int) -> Array:
    """Choose a band for each level, from how many `rows` have it. Returns (levels,).

    Levels that share a band are neighbours in the list. Grouped by their counts, they would seem to drift as
    those counts return to the mean.
    """
    counts = np.array(rows, np.int64)
    bands = np.full(len(counts), RARE_BAND)
    common = np.flatnonzero(counts > _most_rows_of_a_rare_level(rows, total_rows))
    if len(common) <= _OWN_BANDS:
        own = common
    else:
        heaviest = common[np.argsort(-counts[common], kind="stable")[:_OWN_BANDS]]
        own = heaviest[counts[heaviest] >= NEGLIGIBLE_SHARE * total_rows]
    first_shared = RARE_BAND + 1 + len(own)
    bands[own] = np.arange(RARE_BAND + 1, first_shared)

    others = np.setdiff1d(common, own)
    rows_before = np.cumsum(counts[others]) - counts[others]
    bands[others] = first_shared + rows_before * _SHARED_BANDS // max(1, counts[others].sum())
    return bands


def _most_rows_of_a_rare_level(rows: Sequence[int], total_rows: int) -> int:
    """Find a count up to which levels can share the band of the unseen ones, with no drift on healthy rows.

    In new rows, the levels with at most r training rows gain the share that those with r + 1 had in training
    (Good and Turing). So r is raised until that share is negligible.
    """
    levels_by_count = Counter(rows)
    most = 0
    while (most + 1) * levels_by_count[most + 1] > NEGLIGIBLE_SHARE * total_rows:
        most += 1
    return most


def band_ends(cuts: Array, weights: Array) -> Array:
    """Choose the places of the `cuts` at which a band of numbers ends: each of a few, or else the deciles."""
    if len(cuts) <= _OWN_BANDS:
        return np.arange(len(cuts) - 1)
    cumulative = np.cumsum(weights)
    deciles = np.searchsorted(cumulative * _SHARED_BANDS, cumulative[-1] * np.arange(1, _SHARED_BANDS))
    return np.unique(np.minimum(deciles, len(cuts) - 2))


def limits_after(ends: Array, numbers: Histogram) -> Array:
    """Put a limit halfway from each of `ends` to the next of the `numbers`, where no rounding crosses it."""
    following = numbers.tops[np.searchsorted(numbers.tops, ends, "right")]
    return ends / 2 + following / 2


def outer_limits(least: float, most: float) -> tuple[float, float]:
    """Give the limits of the two bands for numbers outside the range of training."""
    below = np.nextafter(least - _BEYOND_ROUNDING * abs(least), -np.inf)
    return float(below), most + _BEYOND_ROUNDING * abs(most)
