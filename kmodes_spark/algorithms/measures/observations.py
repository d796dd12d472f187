"""How many independent observations weighted rows stand for, which the checks must know.

A count of 100 is 100 observations. A survey weight of 100 is one observation that matters more. Taken for
copies, the heavy rows of a survey would be tight groups even in pure noise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.problem import Table
from kmodes_spark.algorithms.sampling import DistinctRows, Sample

_MOST_ROWS_OF_NO_SURVEY = 16
_REPEATS_EXPECTED = 5  # where this many are expected, chance gives none in under 1% of tables
_DOMINANT = 0.1  # of the table's weight


@dataclass(frozen=True)
class Observations:
    unit: float  # the weight of one observation
    capped: bool  # whether a row of the table counts once at most
    total_weight: int

    @classmethod
    def of(cls, table: Table) -> Observations:
        units = table.units
        if units.cap is None or _are_counts(table):
            return cls(units.units_per_copy, capped=False, total_weight=table.total_weight)
        return cls(units.cap, capped=True, total_weight=table.total_weight)

    def in_rows(self, rows: DistinctRows) -> Array:
        """Count the observations that each distinct row stands for, which may be under one. Returns (n,)."""
        return self._weights(rows) / self.unit

    def reweighted(self, sample: Sample) -> Sample:
        """Weight the sample's rows in proportion to their observations."""
        return replace(sample, rows=replace(sample.rows, weights=self._weights(sample.rows)))

    def drawable(self, sample: Sample) -> int:
        """Count the rows that an even draw from `reweighted(sample)` can take with no observation twice."""
        observed = self.in_rows(sample.rows)
        in_table = math.fsum((observed / sample.odds).tolist())
        most_for_one = float((np.minimum(observed, 1) / sample.odds).max())
        return max(1, round(in_table / max(1, most_for_one)))

    def _weights(self, rows: DistinctRows) -> Array:
        if not self.capped:
            return rows.weights
        assert rows.capped_weights is not None
        # A dominant row sets the medians and scales. It then stands out in every column, so it is left out.
        is_dominant = rows.weights - rows.capped_weights > _DOMINANT * self.total_weight
        return np.where(is_dominant, rows.capped_weights - int(self.unit), rows.capped_weights)


def _are_counts(table: Table) -> bool:
    """Whether the rows are a table of counts. Whole weights alone do not show it: surveys have them too.

    The rows must also be too few for a survey, or all differ although some would be equal by chance.
    """
    units = table.units
    sample = table.sample
    if not units.is_whole or not sample.complete:
        return False
    if units.rows <= _MOST_ROWS_OF_NO_SURVEY:
        return True
    return len(sample) == units.rows and _expected_repeats(sample.rows.codes) >= _REPEATS_EXPECTED


def _expected_repeats(rows: Array) -> float:
    """Estimate the pairs of (n, features) `rows` that would be equal if each feature were shuffled alone."""
    pairs = len(rows) * (len(rows) - 1) / 2
    expected = pairs
    for feature in rows.T:
        counts = np.unique(feature, return_counts=True)[1]
        agreeing_pairs = int(counts @ (counts - 1)) / 2
        expected *= agreeing_pairs / pairs
    return expected
