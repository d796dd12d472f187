"""Row weights as whole numbers of a decimal unit, so that every sum is exact in any order."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.spelling import as_numbers, is_text
from kmodes_spark.errors import InputError

# The largest possible cost, in units. The kernels need 16 more bits for their fixed-point sums.
MOST_COST = 2**46
_MOST_DECIMALS = 12
_OUTLIERS = 10  # in finding the cap, so many of the heaviest rows count as the lightest of them


@dataclass(frozen=True)
class WeightSummary:
    rows: int
    total: float
    positive: Histogram  # of those above zero
    decimals: float  # needed to write every weight exactly; infinite if there are too many

    @classmethod
    def of(cls, weights: Array) -> WeightSummary:
        exact = (
            d for d in range(_MOST_DECIMALS + 1) if (np.rint(weights * 10.0**d) / 10.0**d == weights).all()
        )
        return cls(len(weights), weights.sum(), Histogram.of(weights[weights > 0]), next(exact, math.inf))

    def __add__(self, other: WeightSummary) -> WeightSummary:
        return WeightSummary(
            self.rows + other.rows,
            self.total + other.total,
            self.positive + other.positive,
            max(self.decimals, other.decimals),
        )


@dataclass(frozen=True)
class WeightUnits:
    decimals: int = 0
    rounded_rows: int = 0  # how many weights may be off, by less than a unit each
    smallest: int = 1  # the smallest weight above zero, in units
    # For the checks; see `algorithms/observations.py`. Without row weights, there is no cap.
    cap: int | None = None  # the survey weight that counts as one full observation, in units
    rows: int = 0  # with a weight above zero
    is_whole: bool = True  # whether the weights are whole numbers

    @classmethod
    def fitting(cls, summary: WeightSummary, diameter: int) -> WeightUnits:
        if summary.total == 0:
            raise InputError("All row weights are zero: at least one must be above zero.")
        if not 1e-200 < summary.total < 1e200:
            raise InputError(f"The row weights add up to {summary.total:g}. Rescale them.")
        room = math.floor(math.log10(MOST_COST / (summary.total * diameter)))
        if summary.decimals <= room:
            units = cls(int(summary.decimals))
        else:
            units = cls(room, summary.rows, max(1, round(summary.positive.least * 10.0**room)))
        counts = summary.positive.weights
        cap = _cap(units.to_units(summary.positive.tops), counts)
        return replace(units, cap=cap, rows=int(counts.sum()), is_whole=summary.decimals == 0)

    @property
    def units_per_copy(self) -> float:
        return 10.0**self.decimals

    def to_units(self, weights: Array) -> Array:
        return np.maximum(np.rint(weights * self.units_per_copy), weights > 0).astype(np.int64)

    def from_units(self, units: float | np.integer) -> Fraction:
        return Fraction(units if isinstance(units, float) else int(units)) / Fraction(10) ** self.decimals

    def safe_bound(self, bound: float, diameter: float) -> Fraction:
        """Lower a bound for the rounded weights by the most that rounding can have added to any cost."""
        if not self.rounded_rows:
            return self.from_units(bound)
        allowance = min(math.ceil(self.rounded_rows * diameter), math.ceil(Fraction(bound) / self.smallest))
        return max(Fraction(0), self.from_units(bound) - self.from_units(allowance))


def _cap(weights: Array, counts: Array) -> int:
    """Divide the total weight by Kish's effective number of rows, (Σ w)² / Σ w².

    `counts` rows have each of the ascending `weights`. The heaviest are trimmed first, or a single row could
    make that number 1.
    """
    rows_from_here = np.cumsum(counts[::-1])[::-1]
    ceiling = weights[rows_from_here >= _OUTLIERS].max(initial=weights[0])
    trimmed = np.minimum(weights, ceiling).astype(float)
    return round(math.fsum((counts * trimmed**2).tolist()) / math.fsum((counts * trimmed).tolist()))


def check_weights(weights: Array, name: str) -> Array:
    """Refuse missing, negative or infinite `weights`: float64, with NaN for what is no number."""
    if np.isnan(weights).any():
        raise InputError(f"The row weights in {name!r} include one that is missing or not a number.")
    if (wrong := weights[(weights < 0) | np.isinf(weights)]).size:
        raise InputError(
            f"The row weights in {name!r} must be finite and not negative, but one is {wrong[0]:g}."
        )
    return weights


def read_weights(values: pa.Array, name: str) -> Array:
    """Read and check weights, from numbers or from their text."""
    values = values.dictionary_decode() if pa.types.is_dictionary(values.type) else values
    try:
        weights = as_numbers(pc.utf8_trim_whitespace(values) if is_text(values) else values)
    except pa.ArrowInvalid:
        weights = np.array([np.nan])
    return check_weights(weights, name)
