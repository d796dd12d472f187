"""First parameters for EM: from k-means on one-hot levels and z-scores, or from a few random rows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.em import maximisation
from kmodes_spark.algorithms.latent.features import Rows
from kmodes_spark.algorithms.latent.mixture import Mixture, with_skipped_level
from kmodes_spark.algorithms.latent.prior import DEFAULT_SMOOTHING, Prior
from kmodes_spark.algorithms.latent.sums import Sums
from kmodes_spark.algorithms.starts import draw_rows
from kmodes_spark.kernels.latent import Terms, class_scores

_KMEANS_ITERATIONS = 10
_RANDOM_ROWS = 3  # in each class of a random start


def softened(prior: Prior) -> Prior:
    """For a first step from whole memberships: EM never raises a probability that starts at zero."""
    return replace(prior, smoothing=max(prior.smoothing, DEFAULT_SMOOTHING))


def from_labels(rows: Rows, labels: Array, k: int, prior: Prior) -> Mixture:
    memberships = (labels == np.arange(k)[:, None]).astype(float)
    sums = Sums.of(prior.features, rows, memberships, rows.weight)
    return maximisation(sums.statistics(rows.weight, rows.unit), prior)


def random_start(rows: Rows, k: int, prior: Prior, random: np.random.Generator) -> Mixture:
    drawn = _single(rows, draw_rows(rows.weights, random.random(k * _RANDOM_ROWS)))
    mixture = from_labels(drawn, np.arange(len(drawn)) % k, k, softened(prior))
    return replace(mixture, deviations=np.tile(np.sqrt(prior.variances) * prior.radii, (k, 1)))


def kmeans_start(rows: Rows, k: int, prior: Prior, random: np.random.Generator) -> Mixture:
    plain = replace(prior, smoothing=0.0)
    labels = _seed_labels(rows, k, plain, random)
    for _ in range(_KMEANS_ITERATIONS):
        before, labels = labels, _distances(rows, from_labels(rows, labels, k, plain), prior).argmin(axis=0)
        if np.array_equal(before, labels):
            break
    return from_labels(rows, labels, k, softened(prior))


def _seed_labels(rows: Rows, k: int, plain: Prior, random: np.random.Generator) -> Array:
    """Each row's nearest seed, by greedy k-means++ (Arthur and Vassilvitskii 2007)."""
    labels, nearest, odds = np.zeros(len(rows), np.intp), np.full(len(rows), np.inf), rows.weights
    for seed in range(k):
        trials = 2 + int(math.log(k)) if seed else 1
        drawn = _single(rows, draw_rows(odds, random.random(trials)))
        distances = _distances(rows, from_labels(drawn, np.arange(trials), trials, plain), plain)
        found = distances[(np.minimum(distances, nearest) * rows.weights).sum(axis=1).argmin()]
        labels[found < nearest], nearest = seed, np.minimum(found, nearest)
        costs = np.maximum(nearest, 0) * rows.weights
        odds = np.rint(costs * (2.0**40 / (costs.sum() or 1))).astype(np.int64)
    return labels


def _single(rows: Rows, indices: Array) -> Rows:
    return replace(rows[indices], weights=np.ones(len(indices), np.int64), unit=1.0)


def _distances(rows: Rows, centroids: Mixture, prior: Prior) -> Array:
    """(k, n) squared distances over the cells present. A level l is at 1 - 2 p[l] + Σ p² from shares p."""
    features, shares = prior.features, centroids.probabilities
    by_level = features.level_weights * (2 * shares - 1 - features.to_levels(features.by_feature(shares**2)))
    steepness = np.sqrt(features.weights[features.gaussian] / prior.variances) / prior.radii
    terms = Terms(
        np.zeros(len(shares)),
        with_skipped_level(by_level),
        centroids.means,
        np.tile(steepness, (len(shares), 1)),
        np.zeros_like(centroids.means),
    )
    return -class_scores(rows.codes, rows.numbers, terms)
