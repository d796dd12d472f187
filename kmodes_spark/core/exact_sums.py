"""Sums of floats with no rounding, so that they do not depend on the order of the rows."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.metric import BAND_BITS, LIMB_BITS
from kmodes_spark.kernels.numbers import sum_by_exponent

_SPLITTER = 2.0**27 + 1  # Veltkamp's: it cuts a float into two halves whose products are exact


def _halves(values: Array) -> list[Array]:
    """Split floats into upper and lower halves, and leave out a half that is all zeros."""
    stretched = values * _SPLITTER
    high = stretched - (stretched - values)
    return [each for each in (high, values - high) if each.any()]


def exact_sums(labels: Array, values: Array, weights: Array | None, size: int) -> Array:
    """Sum weight × value for each label. Returns (size,) Fractions."""
    terms = [values.astype(np.float64, copy=False)]
    if weights is not None and (weights != 1).any():
        terms = [one * other for one in _halves(terms[0]) for other in _halves(weights.astype(np.float64))]
    sums = np.full(size, Fraction(0), object)
    for term in terms:
        limbs = sum_by_exponent(term, labels, size)
        if len(bands := np.flatnonzero(limbs.any(axis=(0, 2))).tolist()):
            upper, lower = limbs[:, bands].astype(object).transpose(2, 0, 1)
            powers = np.array([1 << ((band - bands[0]) << BAND_BITS) for band in bands], object)
            unit = Fraction(2) ** ((bands[0] << BAND_BITS) - 1075)
            sums += (upper * 2**LIMB_BITS + lower).dot(powers) * unit
    return sums
