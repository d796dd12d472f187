"""What keeps the estimates sane: each class is pulled toward the table, and no variance falls to nothing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.features import Features, LatentRows
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.space import MISSING_NUMBER

DEFAULT_SMOOTHING = 2.0
TRACE = 1e-12  # rows. Even with no smoothing, a class with no rows needs parameters, and no logarithm is of 0
_LEVELS_FOR_A_ROW = 4  # with more levels the prior grows, or each row of an ID would vouch for its own class
_TELLING = 0.15  # Cramér's V² of a feature that clearly tells the classes apart
_VARIANCE_ROWS = 30  # for each row of smoothing: a variance is far harder to estimate than a share
_LEAST_VARIANCE = 1e-3  # as a share of the table's


@dataclass(frozen=True, eq=False)
class Prior:
    """The rows that each class is pulled toward. The means and variances are of standardised numbers."""

    features: Features
    smoothing: float
    overall: Array  # (levels,) each level's share of the table
    middles: Array  # (Gaussian features,) a standardised z stands for middle + z × radius
    radii: Array
    means: Array
    variances: Array
    least_variances: Array

    @classmethod
    def of(cls, table: Table, features: Features, sample: LatentRows, smoothing: float) -> Prior:
        """Take the table's shares, means and variances, and set a floor under the variances of a class.

        A class could gain without limit by shrinking onto a value that many rows share. So a variance is at
        least the table's, times the chance that two rows have the same value.
        """
        space = table.space
        counts = np.zeros(features.level_count)
        for codes, (feature, levels, places) in zip(sample.codes.T, features.with_levels(), strict=True):
            if feature < len(space.levels):
                counts[places] = table.level_weights[space.offsets[feature] + levels]
            else:
                counts[places] = np.bincount(codes, sample.weights, places.stop)[places] + TRACE
        figures = [_moments(numbers, sample.weights) for numbers in sample.standardised]
        means, variances, ties = np.reshape(figures, (-1, 3)).T
        overall = counts / features.to_levels(features.by_feature(counts))
        floors = variances * np.maximum(ties, _LEAST_VARIANCE)
        middles, radii = features.extents(space)
        return cls(
            features=features,
            smoothing=smoothing,
            overall=overall,
            middles=middles,
            radii=radii,
            means=means,
            variances=variances,
            least_variances=floors,
        )

    @cached_property
    def unlinked(self) -> Prior:
        """The same for independent numbers. Searches use it, as correlations could hide a group from them."""
        if not len(self.features.linked):
            return self
        return replace(self, features=replace(self.features, linked=self.features.linked[:0]))

    @property
    def rows_for_shares(self) -> float:
        return self.smoothing + TRACE

    @property
    def rows_for_variances(self) -> float:
        return _VARIANCE_ROWS * self.smoothing + TRACE

    def rows_for_levels(self, counts: Array, answered: Array) -> Array:
        """Weigh the prior in rows, as (k, discrete features), from the counts of levels and of features.

        Many features that barely differ between the classes can outvote the few that do, on noise or on a
        faint common trend. So a feature's prior grows as its association with the classes falls short of a
        telling one (or of the strongest, if none is), until it is half of the estimate.
        """
        features = self.features
        usual = self.smoothing * np.maximum(1, features.sizes / _LEVELS_FOR_A_ROW)
        if not self.smoothing:
            return np.broadcast_to(usual + TRACE, answered.shape)
        expected = features.to_levels(answered) * self.overall
        chi_squared = features.by_feature(((counts - expected) ** 2 / (expected + TRACE)).sum(axis=0))
        freedom = np.maximum(np.minimum(features.sizes, len(counts)) - 1, 1)
        association = chi_squared / ((answered.sum(axis=0) + TRACE) * freedom) + TRACE
        shortfall = np.maximum(min(association.max(initial=0), _TELLING) / association, 1)
        return usual + TRACE + np.minimum(self.smoothing * (shortfall**2 - 1), answered)


def _moments(numbers: Array, weights: Array) -> tuple[float, float, float]:
    """Compute the mean, the variance, and the chance that two rows have the same value."""
    present = numbers != MISSING_NUMBER
    values, places = np.unique(numbers[present], return_inverse=True)
    shares = np.bincount(places, weights[present]) / weights[present].sum()
    mean = (shares * values).sum()
    return mean, max((shares * (values - mean) ** 2).sum(), TRACE**2), (shares**2).sum()
