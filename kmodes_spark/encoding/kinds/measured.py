"""What numeric and ordinal columns share: one feature that is a number, and a scale for its differences."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block
from kmodes_spark.core.exact_sums import exact_sums
from kmodes_spark.core.report import Profile
from kmodes_spark.core.space import MISSING_NUMBER, Axis
from kmodes_spark.encoding.bands import Bands, Total, band_ends, limits_after, outer_limits
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.findings import Distribution, Findings, Labelling, Statements, Tally
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.roots import rooted
from kmodes_spark.encoding.scales import Scale
from kmodes_spark.errors import InputError
from kmodes_spark.kernels.numbers import count_below

LARGEST_NUMBER = 1e100  # squares and sums of these stay finite
_COUNTS_OF_A_NUMBER = 256  # the search counts a number in this many buckets


class Measured(Kind):
    """Unless it is skipped, a missing value stands at the median. That keeps the triangle inequality."""

    is_measured = True

    @abstractmethod
    def numbers(self, raw: RawBlock) -> Array:
        """Read the (n,) float64 values before clipping, with NaN for missing."""

    @property
    def scale(self) -> Scale:
        assert self.column.scale is not None
        return self.column.scale

    @property
    def is_squared(self) -> bool:
        return False

    @property
    def limits(self) -> tuple[float, float]:
        """The values are clipped to these."""
        return self.scale.limits

    @property
    def span(self) -> float | None:
        """The range of all possible values, if it is known without the rows."""
        return None

    # The census

    def tally(self, raw: RawBlock, weights: Array | None, limit: int) -> Tally:
        return Tally(numbers=Histogram.of(self.numbers(raw), weights))

    def missing_rows(self, raw: RawBlock) -> Array:
        return np.isnan(self.numbers(raw))

    def counted_cells(self, findings: Findings) -> int:
        return _COUNTS_OF_A_NUMBER

    def learnt(self, findings: Findings, required: Sequence[Any], most_levels: int) -> Column:
        """Fit the scale. A refit keeps its model's, unless the column did not vary then."""
        column = self.column
        assert findings.numbers is not None
        if column.scale is not None and column.scale.spread:
            return replace(column, scale=column.scale.covering(findings.numbers))
        scale = Scale.fitting(self.schema.scale, findings.numbers, self.span, column.is_skewed)
        if scale.least != scale.most and scale.spread < 1 / LARGEST_NUMBER:
            raise InputError(
                f"The numbers in column {column.name!r} typically differ by less than "
                f"{1 / LARGEST_NUMBER:g}, which is too little to measure. "
                "Give them in a smaller unit, or as logarithms."
            )
        return replace(column, scale=scale)

    def code_weights(self, findings: Findings, total: int) -> list[int]:
        return []

    # Rows and centres

    def as_feature(self, numbers: Any) -> Any:
        """Clip a number or an array, and take any roots."""
        return rooted(np.clip(numbers, *self.limits), self.roots)

    def features(self) -> list[Axis]:
        scale = self.scale
        power = 2 if self.is_squared else 1
        low, high = self.as_feature(np.array(scale.extent)).tolist()
        axis = Axis(
            weight=self.column.weight / scale.unit**power,
            squared=self.is_squared,
            median=float(self.as_feature(scale.median)),
            spread=scale.spread or 1.0,
            low=low,
            high=high,
            skips=self.skips,
        )
        return [axis]

    def encode(self, raw: RawBlock) -> list[Array]:
        numbers = self.as_feature(self.numbers(raw))
        numbers += 0.0  # -0.0 becomes 0.0
        numbers[np.isnan(numbers)] = MISSING_NUMBER if self.skips else self.as_feature(self.scale.median)
        return [numbers]

    def stand_ins(self, profile: Profile) -> list[float]:
        scale = self.scale
        low, high = self.limits
        stand_ins = [MISSING_NUMBER]
        if (scale.least or 0) < low:
            stand_ins.append(self.as_feature(low))
        if (scale.most or 0) > high:
            stand_ins.append(self.as_feature(high))
        if profile["missing"] > 0 and not self.skips:
            stand_ins.append(self.as_feature(scale.median))
        return stand_ins

    # Profiles

    def distributions(
        self, block: Block, labellings: Sequence[Labelling], cuts: Array | None, with_mean: bool
    ) -> list[Distribution]:
        assert cuts is not None
        values = self.numbers(block.source)
        cells = count_below(cuts, values)
        distributions = []
        for labelling in labellings:
            counted = Distribution.of_cells(cells, len(cuts) + 1, block, labelling)
            sums: Any = 0
            if with_mean:
                sums = exact_sums(labelling.labels, np.nan_to_num(values), block.weights, labelling.k)
            distributions.append(replace(counted, cuts=cuts, sums=sums))
        return distributions

    def _thresholds(
        self, distribution: Distribution, places: Array, values: Sequence[Any], upper_relation: str
    ) -> Statements:
        """State that a row lies up to each of the cuts at `places`, and then that it lies beyond each."""
        cumulative = np.cumsum(distribution.counts[:, :-1], axis=1)
        up_to = cumulative[:, places]
        beyond = cumulative[:, -1:] - up_to
        relations = ["at most"] * len(places) + [upper_relation] * len(places)
        return Statements(np.hstack([up_to, beyond]), values, relations)

    # Drift

    def bands(self, findings: Findings, distribution: Distribution | None, total: Total) -> Bands:
        """Add a band below the range of training and one above it. The last band is for missing."""
        assert distribution is not None and distribution.cuts is not None
        weights = distribution.counts.sum(axis=0)
        ends = band_ends(distribution.cuts, weights[:-1])
        limits = self._band_limits(distribution.cuts, ends, findings)
        places = np.append(1 + np.searchsorted(ends, np.arange(len(distribution.cuts))), len(limits) + 1)
        rows = distribution.rows.sum(axis=0)
        return Bands.of_counts(limits, np.bincount(places, weights)[None], np.bincount(places, rows)[None])

    def _band_limits(self, cuts: Array, ends: Array, findings: Findings) -> Array:
        """Place a limit below all `cuts`, one after the cut at each of `ends`, and one above all."""
        assert findings.numbers is not None
        below, above = outer_limits(self.scale.least or 0, self.scale.most or 0)
        return np.array([below, *limits_after(cuts[ends], findings.numbers), above])

    def count_bands(self, raw: RawBlock, bands: Bands) -> Array:
        numbers = self.numbers(raw)
        places = count_below(np.append(bands.limits, np.inf), numbers)
        return np.bincount(places, raw.weights, len(bands.limits) + 2)[None]

    def fits_bands(self, bands: Bands) -> bool:
        are_rising = bands.limits.dtype.kind in "if" and (np.diff(bands.limits) >= 0).all()
        return bool(are_rising) and bands.by_weight.shape == (1, len(bands.limits) + 2)
