"""A way out of EM's usual local optimum, where two classes share one group and one class holds two.

The class that is missed least is dropped, and another is split, after Ueda, Nakano, Ghahramani and
Hinton (2000).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kmodes_spark.algorithms.latent.em import run_em
from kmodes_spark.algorithms.latent.features import Rows
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.prior import TRACE, Prior
from kmodes_spark.algorithms.latent.starts import from_labels, kmeans_start

_SPLITS_TRIED = 2
_SPLIT_ITERATIONS = 4


def rearranged(mixture: Mixture, rows: Rows, prior: Prior, random: np.random.Generator) -> Iterator[Mixture]:
    """Starts made from `mixture`, the most promising first."""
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
