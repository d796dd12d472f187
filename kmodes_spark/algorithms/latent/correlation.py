"""Measurements that go together within a class, such as height and weight. They are jointly normal there.

Without this, classes would be spent on cutting one long cloud into round pieces. A row that lacks one of the
linked numbers is scored as if its others were independent, and plays no part in estimating the correlations.
"""

from __future__ import annotations

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.kernels.latent import Couplings

MOST_LINKED = 24
_RELATED = 0.3  # a correlation over all rows
_MOST_MISSING = 0.1  # of a linked number
_ROWS_FOR_A_LINK = 5
# A free correlation can explain a real group away. So a class's covariance is pulled halfway to that of all
# classes, and only this share of each correlation is kept.
_OWN_SHARE = 0.5
_KEPT = 0.8
_TRACE = 1e-12


def linked_numbers(numbers: Array, weights: Array) -> Array:
    """Choose among (d, n) `numbers` those that are most related to another. Returns their rising places."""
    is_present = np.isfinite(numbers)
    shares = weights / weights.sum()
    usable = np.flatnonzero((is_present * shares).sum(axis=1) >= 1 - _MOST_MISSING)
    if len(usable) < 2:
        return usable[:0]
    filled = np.where(is_present, numbers, 0)[usable]
    gaps = (filled - (filled * shares).sum(axis=1, keepdims=True)) * is_present[usable]
    strengths = np.abs(_as_correlations((gaps * shares) @ gaps.T) - np.eye(len(usable))).max(axis=1).round(6)
    most = min(MOST_LINKED, len(weights) // _ROWS_FOR_A_LINK)
    strongest = np.argsort(-strengths, kind="stable")[:most]
    linked = np.sort(usable[strongest[strengths[strongest] >= _RELATED]])
    return linked if len(linked) > 1 else linked[:0]


def estimated_correlations(products: Array, count: int) -> Array:
    """Estimate each class's (count, count) correlations from the sums of `kernels.latent.class_products`."""
    sums = np.zeros((len(products), count + 1, count + 1))
    first, second = np.triu_indices(count + 1)
    sums[:, first, second] = sums[:, second, first] = products
    rows = np.maximum(sums[:, :1, :1], 0) + _TRACE
    scatter = sums[:, 1:, 1:] - sums[:, 1:, :1] * sums[:, :1, 1:] / rows
    covariances = _OWN_SHARE * scatter / (rows + 1) + (1 - _OWN_SHARE) * scatter.sum(axis=0) / rows.sum()
    # Rounded or corrected sums need not be those of any rows, so negative variances are removed.
    variances, axes = np.linalg.eigh(covariances)
    covariances = (axes * np.maximum(variances, 0)[:, None]) @ axes.swapaxes(1, 2)
    correlations = _KEPT * _as_correlations(covariances + covariances.swapaxes(1, 2))
    correlations[:, np.arange(count), np.arange(count)] = 1
    return correlations


def couplings_of(correlations: Array, linked: Array, weights: Array) -> Couplings:
    """Work out what (k, s, s) `correlations` add to the scores. `weights` are those of the linked numbers."""
    extra = np.linalg.inv(correlations) - np.eye(len(linked))
    return Couplings(
        linked=linked,
        factors=np.triu(extra) + np.triu(extra, 1),
        heights=-weights.mean() * np.linalg.slogdet(correlations)[1] / 2,
    )


def _as_correlations(covariances: Array) -> Array:
    deviations = np.sqrt(np.diagonal(covariances, axis1=-2, axis2=-1) + _TRACE)
    return covariances / (deviations[..., :, None] * deviations[..., None, :])
