"""Quantiles of a column's numbers from one pass, the same for any partitioning.

The numbers are summed by their leading bits, keeping as many bits as leave at most 65,536 sums.
Up to that many distinct numbers the quantiles are exact. Every quantile is a value of the column.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.numbers import sum_by_leading_bits

_MOST_SUMS = 2**16


@dataclass(frozen=True, eq=False)
class Histogram:
    """Sorting is the dear part, so it waits until the result is read."""

    _numbers: Array  # in any order
    _weights: Array
    _dropped_bits: int  # no fewer will do
    least: float

    @classmethod
    def of(cls, numbers: Array, weights: Array | None = None) -> Histogram:
        """Count the (n,) `numbers`, by any whole `weights`. NaN is left out."""
        counted = ~np.isnan(numbers) if weights is None else ~np.isnan(numbers) & (weights > 0)
        weights = np.ones(len(numbers), np.int64) if weights is None else weights.astype(np.int64)
        if not counted.all():
            numbers = numbers[counted]
            weights = weights[counted]
        numbers = numbers + 0.0  # -0.0 becomes 0.0
        return cls(numbers, weights, 0, float(numbers.min(initial=np.inf)))

    def __add__(self, other: Histogram) -> Histogram:
        return Histogram(
            np.append(self._numbers, other._numbers),
            np.append(self._weights, other._weights),
            max(self._dropped_bits, other._dropped_bits),
            min(self.least, other.least),
        )._summed()

    def _summed(self) -> Histogram:
        @cache
        def summed(bits: int) -> tuple[Array, Array] | None:
            return sum_by_leading_bits(self._numbers, self._weights, bits, _MOST_SUMS)

        bits = self._dropped_bits
        if summed(bits) is None:
            bits = bisect_left(range(64), True, bits + 1, key=lambda each: summed(each) is not None)
        sums = summed(bits)
        assert sums is not None
        return Histogram(*sums, bits, self.least)

    @cached_property
    def _ascending(self) -> tuple[Array, Array]:
        summed = self._summed()
        order = np.argsort(summed._numbers)
        return summed._numbers[order], summed._weights[order]

    @property
    def tops(self) -> Array:
        """The largest number of each run that shares its leading bits, ascending."""
        return self._ascending[0]

    @property
    def weights(self) -> Array:
        return self._ascending[1]

    def edges(self, bins: int) -> tuple[float, ...]:
        """Find the least numbers with 1/bins, 2/bins, ... of the weight at or below them, each once."""
        if len(self.tops) < 2:
            return ()
        cumulative = np.cumsum(self.weights)
        places = np.searchsorted(cumulative * bins, cumulative[-1] * np.arange(1, bins))
        edges = self.tops[np.unique(np.minimum(places, len(self.tops) - 2))]  # the last bin is never empty
        return tuple(edges[np.isfinite(edges)].tolist())

    def cuts(self, most: int) -> Array:
        """Pick at most `most` ascending values, the largest among them: all of them if they are that few."""
        return self.tops if len(self.tops) <= most else np.append(self.edges(most), self.tops[-1])


def quantile(ascending: Array, weights: Array, share: float) -> float:
    """Find the smallest value with at least `share` of the weight at or below it."""
    cumulative = np.cumsum(weights)
    return float(ascending[np.searchsorted(cumulative, share * cumulative[-1])])
