"""The sufficient statistics of the classes, as whole numbers, so that the order of the rows cannot matter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.features import Features, Rows
from kmodes_spark.kernels.latent import class_sums

_MEMBERSHIP_BITS = 40  # or as many as the total weight leaves of 62
_FRACTION_BITS = 28  # of a row's log-likelihood
_LARGEST = 2.0**34
_LIMB = 16  # the total weight leaves an int64 this many bits


@dataclass(frozen=True, eq=False)
class Sums:
    table: Array  # as `kernels.latent.class_sums` gives it
    log_likelihood: int = 0

    @classmethod
    def of(
        cls, features: Features, rows: Rows, memberships: Array, weight: int, log_likelihood: int = 0
    ) -> Sums:
        """`weight` is that of all the rows whose sums will be added up."""
        levels = features.level_count + 1
        table = class_sums(rows.codes, rows.standardised, rows.weights, memberships, levels, _one(weight))
        return cls(table, log_likelihood)

    def __add__(self, other: Sums) -> Sums:
        return Sums(self.table + other.table, self.log_likelihood + other.log_likelihood)

    def statistics(self, weight: int, unit: float) -> Array:
        """The table, counted in rows."""
        return self.table / (_one(weight) * unit)


def _one(weight: int) -> int:
    return 1 << min(_MEMBERSHIP_BITS, 62 - weight.bit_length())


def fixed_sum(values: Array, weights: Array) -> int:
    """Σ weight × value, in fixed point."""
    whole = np.rint(np.clip(values, -_LARGEST, _LARGEST) * 2.0**_FRACTION_BITS).astype(np.int64)
    if int(np.abs(whole).max(initial=0)) * int(weights.sum()) < 2**63:
        return int(weights @ whole)
    low = sum(int(weights @ (whole >> shift & 2**_LIMB - 1)) << shift for shift in range(0, 3 * _LIMB, _LIMB))
    return low + (int(weights @ (whole >> 3 * _LIMB)) << 3 * _LIMB)


def from_fixed(total: int, unit: float) -> float:
    """The value of a `fixed_sum`, where a weight of `unit` counts once."""
    return total / 2**_FRACTION_BITS / unit
