"""Ways out of a local optimum of EM. Each makes new starts from the best mixture so far."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kmodes_spark.algorithms.latent.em import expectation, maximisation, run_em
from kmodes_spark.algorithms.latent.features import Rows
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.prior import TRACE, Prior
from kmodes_spark.algorithms.latent.starts import from_labels, kmeans_start, softened

_SPLITS_TRIED = 2
_SPLIT_ITERATIONS = 4
_FEATURES_FOR_A_CLASS, _MOST_FEATURES = 1 / 16, 1 / 2  # the shares that a shake keeps


def shaken(mixture: Mixture, rows: Rows, prior: Prior, random: np.random.Generator) -> Mixture:
    """One step that sees only a few features, so that a whole block of like rows can change class."""
    weights = mixture.features.weights
    kept = math.ceil(len(weights) * min(_MOST_FEATURES, _FEATURES_FOR_A_CLASS * len(mixture)))
    features = replace(mixture.features, weights=weights * (random.permutation(len(weights)) < kept))
    return maximisation(expectation(replace(mixture, features=features), rows)[0], softened(prior))


def rearranged(mixture: Mixture, rows: Rows, prior: Prior, random: np.random.Generator) -> Iterator[Mixture]:
    """Drop the class that is missed least, and split another (after Ueda and others, 2000).

    That mends the usual fault, where two classes share one group and one class holds two.
    """
    k, posterior = len(mixture), mixture.posterior(rows)
    labels = posterior.labels
    # Without class c, a row's likelihood is (1 - its membership) / (1 - the share of c) times as large.
    kept = np.log(
        np.maximum(1 - posterior.memberships, TRACE) / np.maximum(1 - mixture.shares, TRACE)[:, None]
    )
    least_missed = np.argsort(-(kept * rows.weights).sum(axis=1), kind="stable").tolist()
    splits = {
        number: _split(rows[members], prior, random)
        for number in range(k)
        if len(members := np.flatnonzero(labels == number)) > 1
    }
    for number in sorted(splits, key=lambda each: -splits[each][0])[:_SPLITS_TRIED]:
        dropped = next(each for each in least_missed if each != number)
        halves = splits[number][1]
        halves = replace(halves, shares=halves.shares * mixture.shares[number])
        changed = mixture[np.arange(k)]  # a copy
        for old, new in zip(changed.parameters, halves.parameters, strict=True):
            old[[number, dropped]] = new
        yield replace(changed, shares=changed.shares / changed.shares.sum())


def _split(rows: Rows, prior: Prior, random: np.random.Generator) -> tuple[float, Mixture]:
    """Two classes for these rows, and how much likelier they make them than one."""
    one = run_em(from_labels(rows, np.zeros(len(rows), np.intp), 1, prior), rows, prior, 0, 0)
    two = run_em(kmeans_start(rows, 2, prior, random), rows, prior, _SPLIT_ITERATIONS, 0)
    return (two.log_likelihood - one.log_likelihood) * rows.weight, two.mixture
