"""Quantiles of a column's numbers from one pass, the same for any partitioning.

The numbers are summed by their leading bits, keeping as many bits as leave at most 65,536 sums.
Up to that many distinct numbers the quantiles are exact. Every quantile is a value of the column.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

_MOST_SUMS = 2**16


@dataclass(frozen=True, eq=False)
class Histogram:
    dropped_bits: int
    tops: Array  # the largest number of each run that shares its leading bits, ascending
    weights: Array
    least: float

    @classmethod
    def of(cls, numbers: Array, weights: Array | None = None) -> Histogram:
        """NaN is left out."""
        counted = ~np.isnan(numbers) if weights is None else ~np.isnan(numbers) & (weights > 0)
        numbers = numbers[counted] + 0.0  # -0.0 becomes 0.0
        if weights is None:
            numbers.sort()
            weights = np.ones(len(numbers), np.int64)
        else:
            order = np.argsort(numbers)
            numbers, weights = numbers[order], weights[counted][order]
        return cls._of_sorted(numbers, weights, 0, float(numbers.min(initial=np.inf)))

    @classmethod
    def _of_sorted(cls, numbers: Array, weights: Array, dropped_bits: int, least: float) -> Histogram:
        if not len(numbers):
            return cls(dropped_bits, numbers, weights, least)
        bits = numbers.view(np.uint64)
        changes = bits[1:] ^ bits[:-1]  # two neighbours stay apart while a bit of this is kept
        if np.count_nonzero(changes >> np.uint64(dropped_bits)) >= _MOST_SUMS:
            dropped_bits = int(np.partition(changes, -_MOST_SUMS)[-_MOST_SUMS]).bit_length()
        ends = np.append(np.flatnonzero(changes >> np.uint64(dropped_bits)), -1)
        return cls(dropped_bits, numbers[ends], np.diff(np.cumsum(weights)[ends], prepend=0), least)

    def __add__(self, other: Histogram) -> Histogram:
        tops, weights = np.append(self.tops, other.tops), np.append(self.weights, other.weights)
        order = np.argsort(tops, kind="stable")  # merges the two runs in linear time
        dropped_bits = max(self.dropped_bits, other.dropped_bits)
        return Histogram._of_sorted(tops[order], weights[order], dropped_bits, min(self.least, other.least))

    def edges(self, bins: int) -> tuple[float, ...]:
        """The smallest numbers with 1/bins, 2/bins, ... of the weight at or below them, without repeats."""
        if len(self.tops) < 2:
            return ()
        cumulative = np.cumsum(self.weights)
        places = np.searchsorted(cumulative * bins, cumulative[-1] * np.arange(1, bins))
        edges = self.tops[np.unique(np.minimum(places, len(self.tops) - 2))]  # the last bin is never empty
        return tuple(edges[np.isfinite(edges)].tolist())

    def cuts(self, most: int) -> Array:
        """At most `most` ascending values, the largest among them: all of them if they are that few."""
        return self.tops if len(self.tops) <= most else np.append(self.edges(most), self.tops[-1])


def quantile(ascending: Array, weights: Array, share: float) -> float:
    """The smallest value with at least `share` of the weight at or below it."""
    cumulative = np.cumsum(weights)
    return float(ascending[np.searchsorted(cumulative, share * cumulative[-1])])
