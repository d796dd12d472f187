"""Quantile bins from one pass, the same for any partitioning.

A column's numbers are summed by their leading bits, keeping as many bits as leave at most 65,536 sums.
Up to that many distinct numbers the quantiles are exact. Every edge is a value of the column.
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

    @classmethod
    def of(cls, numbers: Array, weights: Array, dropped_bits: int = 0) -> Histogram:
        counted = ~np.isnan(numbers) & (weights > 0)
        order = np.argsort(numbers[counted])
        numbers, weights = numbers[counted][order] + 0.0, weights[counted][order]  # -0.0 becomes 0.0
        if not len(numbers):
            return cls(dropped_bits, numbers, weights)
        while len(ends := np.flatnonzero(np.diff(numbers.view(np.int64) >> dropped_bits))) >= _MOST_SUMS:
            dropped_bits += 1
        return cls(
            dropped_bits, numbers[np.append(ends, -1)], np.add.reduceat(weights, np.append(0, ends + 1))
        )

    def __add__(self, other: Histogram) -> Histogram:
        tops, weights = np.append(self.tops, other.tops), np.append(self.weights, other.weights)
        return Histogram.of(tops, weights, max(self.dropped_bits, other.dropped_bits))

    def edges(self, bins: int) -> tuple[float, ...]:
        """The smallest numbers with 1/bins, 2/bins, ... of the weight at or below them, without repeats."""
        if len(self.tops) < 2:
            return ()
        cumulative = np.cumsum(self.weights)
        places = np.searchsorted(cumulative * bins, cumulative[-1] * np.arange(1, bins))
        edges = self.tops[np.unique(np.minimum(places, len(self.tops) - 2))]  # the last bin is never empty
        return tuple(edges[np.isfinite(edges)].tolist())
