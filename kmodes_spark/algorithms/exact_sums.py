"""Sums of floats with no rounding, so that they do not depend on the order of the rows."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy import ndarray as Array

_BAND = 8  # exponents that share one sum
_LIMB = 31  # bits in each half of a shifted mantissa
_SPLITTER = 2.0**27 + 1  # Veltkamp's: it cuts a float into two halves whose products are exact


def _halves(values: Array) -> list[Array]:
    scaled = values * _SPLITTER
    high = scaled - (scaled - values)
    return [each for each in (high, values - high) if each.any()]


def exact_sums(labels: Array, values: Array, weights: Array | None, size: int) -> Array:
    """(size,) Fractions: the sum of weight × value for each label."""
    terms = [values.astype(np.float64, copy=False)]
    if weights is not None and (weights != 1).any():
        terms = [one * other for one in _halves(terms[0]) for other in _halves(weights.astype(np.float64))]
    sums = np.full(size, Fraction(0), object)
    for term in terms:
        mantissas, exponents = np.frexp(term)
        bands, shifts = np.divmod(exponents, _BAND)
        whole = np.ldexp(mantissas, 53 + shifts).astype(np.int64)
        lowest, count = int(bands.min()), int(np.ptp(bands)) + 1
        cells = labels.astype(np.int64) * count + (bands - lowest)
        limbs = np.zeros((2, size * count), np.int64)
        np.add.at(limbs[0], cells, whole >> _LIMB)
        np.add.at(limbs[1], cells, whole & (2**_LIMB - 1))
        by_band = (limbs[0].astype(object) * 2**_LIMB + limbs[1].astype(object)).reshape(size, count)
        powers = np.array([1 << _BAND * band for band in range(count)], object)
        sums += by_band.dot(powers) * Fraction(2) ** (_BAND * lowest - 53)
    return sums
