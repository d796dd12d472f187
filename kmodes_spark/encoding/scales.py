"""How a difference of numbers weighs against a mismatch."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from kmodes_spark.encoding.histogram import Histogram, quantile
from kmodes_spark.encoding.roots import fewest_roots, rooted, unrooted

_SPREADS_IN_A_UNIT = 2  # two normal values then differ by 0.7 on average, much as two categories do
_CLIPPED_AT = 4  # spreads from the median
# A deviation counts for at most this many upper quartiles of the deviations: 23 sigma, if they are normal.
_LARGEST_DEVIATION = 20


@dataclass(frozen=True)
class Scale:
    """A column's distance is the difference of two values, clipped to `limits`, divided by `unit`."""

    median: float
    spread: float  # the mean absolute deviation from the median
    unit: float
    clipped: bool
    least: float | None  # of the training values; None if there were none
    most: float | None
    roots: int = 0  # square roots that are taken before any difference. `spread` and `unit` are of the result

    @classmethod
    def fitting(
        cls, rule: str, values: Histogram, span: float | None = None, is_skewed: bool = False
    ) -> Scale:
        """Fit a scale by `rule`. `span` replaces the range, for levels of which some may not occur."""
        if not len(values.tops):
            return cls(0.0, 0.0, 1.0, True, None, None)
        median = quantile(values.tops, values.weights, 0.5)
        most = float(values.tops[-1])
        roots = fewest_roots(values.tops, values.weights) if is_skewed else 0
        spread = _spread(np.abs(rooted(values.tops, roots) - rooted(median, roots)), values.weights)
        span_of_values = float(rooted(most, roots) - rooted(values.least, roots))
        units = {"spread": _SPREADS_IN_A_UNIT * spread, "range": span or span_of_values, "none": 1.0}
        if span:  # ranks are not clipped, so a lopsided scale is kept to the width of a clipped number
            units["spread"] = max(units["spread"], span * _SPREADS_IN_A_UNIT / (2 * _CLIPPED_AT))
        return cls(median, spread, units[rule] or 1.0, rule == "spread", values.least, most, roots)

    def covering(self, values: Histogram) -> Scale:
        """Keep the same scale, for a new fit on these values."""
        if not len(values.tops):
            return self
        return replace(self, least=values.least, most=float(values.tops[-1]))

    @property
    def limits(self) -> tuple[float, float]:
        reach = _CLIPPED_AT * self.spread if self.clipped else math.inf
        middle = rooted(self.median, self.roots)
        return float(unrooted(middle - reach, self.roots)), float(unrooted(middle + reach, self.roots))

    @property
    def extent(self) -> tuple[float, float]:
        """Where the training values lie once they are clipped, with the median that stands for missing."""
        low, high = self.limits
        ends = [min(max(each, low), high) for each in (self.least, self.most) if each is not None]
        return min([self.median, *ends]), max([self.median, *ends])


def _spread(deviations: np.ndarray, weights: np.ndarray) -> float:
    """Average the deviations. A wild one is capped, or it alone would set the scale."""
    order = np.argsort(deviations, kind="stable")
    order = order[deviations[order] > 0]
    if not len(order):
        return 0.0
    cap = _LARGEST_DEVIATION * quantile(deviations[order], weights[order], 0.75)
    return math.fsum((np.minimum(deviations, cap) * weights).tolist()) / int(weights.sum())
