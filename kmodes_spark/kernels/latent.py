"""The two halves of a step of a mixture model. Only `add_couplings` modifies an argument.

`codes` (n, m) uint32 holds each row's places in one table of all levels. `numbers` (d, n) float64 has +inf
for a missing cell. The kernels only add, multiply and round, in a fixed order, so the twins agree exactly.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.dispatch import LOOKUP_COST, kernel

FARTHEST = 1e12  # a squared difference counts for at most this, so that every score is finite
_NEGLIGIBLE = 2.0**-24  # a membership that is not counted


class Terms(NamedTuple):
    """A row's score in a class: the base, plus a term for each level, and one for each number it has.

    That of a number x is `height - ((x - mean) × steepness)²`.
    """

    bases: Array  # (k,)
    levels: Array  # (levels, k)
    means: Array  # (k, d)
    steepness: Array  # (k, d)
    heights: Array  # (k, d)


class Couplings(NamedTuple):
    """What correlations add to a row's score: the height, less `factor × u × v` for each pair of numbers.

    Here u and v are `(x - mean) × steepness` of two linked numbers, or of one twice.
    """

    linked: Array  # (s,) places among the numbers
    factors: Array  # (k, s, s) with zeros below the diagonal
    heights: Array  # (k,)


def _for(codes: Array, numbers: Array, k: int, name: str) -> Callable[..., Any]:
    return kernel(f"latent.{name}", (codes.size + numbers.size) * k * LOOKUP_COST)


def class_scores(codes: Array, numbers: Array, terms: Terms) -> Array:
    """Score every row in every class. Returns (k, n)."""
    out = np.empty((len(terms.bases), len(codes)))
    _for(codes, numbers, len(out), "class_scores")(codes, numbers, *terms, FARTHEST, out)
    return out


def class_sums(
    codes: Array, numbers: Array, weights: Array, memberships: Array, levels: int, one: int
) -> Array:
    """Sum the rows by weight × membership (k, n), in fixed point. Returns (k, levels + 1 + 3 d) int64.

    The sums count each level; then the rows; then the numbers present, their values, and their squares.
    A row's terms are rounded before its weight multiplies them, so neither order nor copies matter.
    Numbers must lie between -1 and 1, and `one` × the total weight must fit an int64.
    """
    out = np.zeros((len(memberships), levels + 1 + 3 * len(numbers)), np.int64)
    add = _for(codes, numbers, len(out), "class_sums")
    add(codes, numbers, weights, memberships, levels, float(one), _NEGLIGIBLE, out)
    return out


def add_couplings(numbers: Array, terms: Terms, couplings: Couplings, scores: Array) -> None:
    """Add to the (k, n) `scores` what the correlations say about each row that has all linked numbers."""
    linked = couplings.linked
    means = np.ascontiguousarray(terms.means[:, linked])
    steepness = np.ascontiguousarray(terms.steepness[:, linked])
    add = kernel("latent.add_couplings", couplings.factors.size * scores.shape[1] * LOOKUP_COST // 2)
    add(numbers[linked], means, steepness, couplings.factors, couplings.heights, FARTHEST**0.5, scores)


def class_products(numbers: Array, weights: Array, memberships: Array, one: int) -> Array:
    """Sum the products of each pair among 1 and the (s, n) `numbers`, over the rows that have them all.

    The sums are as in `class_sums`. Returns (k, pairs) int64, in the order of `np.triu_indices(s + 1)`.
    """
    is_whole = (numbers != np.inf).all(axis=0)
    values = np.ones((numbers.shape[1], len(numbers) + 1))
    values[:, 1:] = numbers.T
    out = np.zeros((len(memberships), values.shape[1] * (values.shape[1] + 1) // 2), np.int64)
    add = kernel("latent.class_products", out.size * len(values) * LOOKUP_COST)
    add(values, weights, memberships * is_whole, float(one), _NEGLIGIBLE, out)
    return out
