"""How much a column differs between the clusters, and whether chance could explain that.

Each function takes (k, cells) weights. An effect size runs from 0, where all clusters are alike, to 1. For a
test, a cluster counts as its (k,) `observations`: its rows, or with survey weights Kish's effective number.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy import ndarray as Array

# That any column is called different by chance. It is strict, as Kish's number is only an approximation.
FALSE_ALARMS = 0.01
_FEWEST_OBSERVATIONS = 5  # in a cluster or a level; with fewer, the chi-square distribution does not hold
_LEAST_EXPECTED = 1


def cramers_v(counts: Array) -> float:
    counts = _occupied(counts)
    if min(counts.shape) < 2:
        return 0.0
    return float(np.sqrt(_chi_square(counts) / counts.sum() / (min(counts.shape) - 1)))


def rank_eta(counts: Array) -> float:
    """Take the root of the share of the variance of the ranks that lies between the clusters."""
    counts = _occupied(counts)
    if min(counts.shape) < 2:
        return 0.0
    shares = counts.sum(axis=0) / counts.sum()
    ranks = np.cumsum(shares) - shares / 2 - 0.5
    between = ((counts * ranks).sum(axis=1) ** 2 / counts.sum(axis=1)).sum() / counts.sum()
    return float(np.sqrt(min(1.0, between / (shares * ranks**2).sum())))


def chance_of_levels(counts: Array, observations: Array) -> float:
    """Give the p-value of Pearson's test. The rarest levels are pooled until they can be tested."""
    counts = _as_observations(counts, observations)
    if min(counts.shape) < 2:
        return 1.0
    totals = counts.sum(axis=0)
    least = max(_FEWEST_OBSERVATIONS, _LEAST_EXPECTED * counts.sum() / counts.sum(axis=1).min())
    is_rare = totals < least
    pooled = counts[:, is_rare].sum(axis=1, keepdims=True)
    counts = np.hstack([counts[:, ~is_rare], pooled]) if pooled.sum() >= least else counts[:, ~is_rare]
    counts = _occupied(counts)
    if min(counts.shape) < 2:
        return 1.0
    return _upper_tail(_chi_square(counts), (len(counts) - 1) * (counts.shape[1] - 1))


def chance_of_ranks(counts: Array, observations: Array) -> float:
    """Give the p-value of Kruskal and Wallis's test. The cells are in rising order."""
    counts = _as_observations(counts, observations)
    if min(counts.shape) < 2:
        return 1.0
    if counts.sum() - counts.sum(axis=0).max() < _FEWEST_OBSERVATIONS * len(counts):  # nearly all are tied
        return chance_of_levels(counts, counts.sum(axis=1))
    return _upper_tail((counts.sum() - 1) * rank_eta(counts) ** 2, len(counts) - 1)


def beyond_chance(chances: Mapping[str, float]) -> set[str]:
    """Pick the columns whose p-values hold up when so many are tested (Holm 1979)."""
    passed = set()
    for rank, name in enumerate(sorted(chances, key=chances.__getitem__)):
        if chances[name] * (len(chances) - rank) > FALSE_ALARMS:
            break
        passed.add(name)
    return passed


def _occupied(counts: Array) -> Array:
    return counts[counts.any(axis=1)][:, counts.any(axis=0)].astype(float)


def _as_observations(counts: Array, observations: Array) -> Array:
    scaled = counts * (observations / np.maximum(counts.sum(axis=1), 1e-300))[:, None]
    return _occupied(scaled[observations >= _FEWEST_OBSERVATIONS])


def _chi_square(counts: Array) -> float:
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return float(((counts - expected) ** 2 / expected).sum())


def _upper_tail(value: float, freedom: int) -> float:
    from scipy.special import chdtrc  # slow to import

    return float(chdtrc(freedom, value))
