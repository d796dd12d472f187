"""Skewed amounts are compared by their square, fourth or eighth roots.

Like a logarithm, a root makes ratios count rather than differences. Unlike one, it takes zero, and it needs
no constant that depends on the unit. A square root is also rounded alike on every machine and database.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy import ndarray as Array

MOST_ROOTS = 3
_SKEWED = 1.0
_EVEN_ENOUGH = 0.5
_TRIMMED = 0.002  # of the weight at each end, so that one wild value makes no column skewed
_MOST_NEGATIVE = 0.01  # of the weight. A root would tear values on both sides of zero apart


def rooted(numbers: Any, roots: int) -> Any:
    """Take the square root `roots` times, and keep the sign."""
    if not roots:
        return numbers
    sizes = np.abs(numbers)
    for _ in range(roots):
        sizes = np.sqrt(sizes)
    return np.copysign(sizes, numbers)


def unrooted(numbers: Any, roots: int) -> Any:
    """Undo `rooted`, so that it gives exactly these numbers again."""
    for _ in range(roots):
        numbers = numbers * np.abs(numbers)
    return numbers


def shortest_unrooted(root: float, roots: int) -> float:
    """Of the numbers that have this root, find the one with the fewest digits: 12, and not 11.999...98."""
    number = float(unrooted(root, roots))
    candidates = (float(f"{number:.{digits}g}") for digits in range(1, 17)) if roots else ()
    return next((each for each in candidates if rooted(each, roots) == root), number)


def is_skewed(ascending: Array, weights: Array) -> bool:
    """Whether these are amounts with a long upper tail, which a root shortens."""
    if weights[ascending < 0].sum() > _MOST_NEGATIVE * weights.sum():
        return False
    before = _skewness(ascending, weights)
    return before > _SKEWED and _skewness(rooted(ascending, MOST_ROOTS), weights) < before - _EVEN_ENOUGH / 2


def fewest_roots(ascending: Array, weights: Array) -> int:
    """Count the square roots that leave the amounts about even: one at least."""
    for roots in range(1, MOST_ROOTS):
        if _skewness(rooted(ascending, roots), weights) <= _EVEN_ENOUGH:
            return roots
    return MOST_ROOTS


def _skewness(ascending: Array, weights: Array) -> float:
    shares = weights / weights.sum()
    ends = np.searchsorted(np.cumsum(shares), [_TRIMMED, 1 - _TRIMMED])
    values = np.clip(ascending, *ascending[ends])
    if values[0] == values[-1]:
        return 0.0
    values = (values - values[0]) / (values[-1] - values[0])
    gaps = values - (shares * values).sum()
    return float((shares * gaps**3).sum() / (shares * gaps**2).sum() ** 1.5)
