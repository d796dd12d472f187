"""Expectation-maximisation (Dempster, Laird and Rubin 1977) for latent classes (Goodman 1974)."""

from __future__ import annotations

import functools
import math
import operator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.correlation import estimated_correlations
from kmodes_spark.algorithms.latent.features import Features, LatentRows
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.prior import TRACE, Prior
from kmodes_spark.core.engine import in_threads
from kmodes_spark.kernels.latent import class_products, class_sums

_MEMBERSHIP_BITS = 40  # or as many as the total weight leaves of 62
_FRACTION_BITS = 28  # of a row's log-likelihood
_LARGEST = 2.0**34
_LIMB = 16  # the total weight leaves an int64 this many bits


class EmRun(NamedTuple):
    mixture: Mixture
    log_likelihood: float  # of the mixture, for each row
    gain: float  # by how much the last iteration changed it
    iterations: int


def run_em(
    mixture: Mixture,
    rows: LatentRows,
    prior: Prior,
    most_iterations: int,
    tolerance: float,
    correction: Array | float = 0.0,
    threads: int = 1,
) -> EmRun:
    """Iterate until the log-likelihood changes by no more than `tolerance` for each row.

    `correction` is added to the statistics, where the rows are a sample whose error is known.
    """
    statistics, log_likelihood = expectation(mixture, rows, threads)
    gain = math.inf
    iterations = 0
    while gain > tolerance and iterations < most_iterations:
        mixture = maximisation(statistics + correction, prior)
        before = log_likelihood
        statistics, log_likelihood = expectation(mixture, rows, threads)
        gain = abs(log_likelihood - before)
        iterations = iterations + 1
    return EmRun(mixture, log_likelihood, gain, iterations)


def expectation(mixture: Mixture, rows: LatentRows, threads: int = 1) -> tuple[Array, float]:
    """Share each row among the classes. Returns their statistics, and the log-likelihood for each row."""

    def sums_of(part: LatentRows) -> Sums:
        memberships, log_likelihoods = mixture.posterior(part)
        log_likelihood = fixed_sum(log_likelihoods, part.weights)
        return Sums.of(mixture.features, part, memberships, rows.weight, log_likelihood)

    sums = functools.reduce(operator.add, in_threads(sums_of, list(rows.parts(len(mixture))), threads))
    return sums.statistics(rows.weight, rows.unit), from_fixed(sums.log_likelihood, rows.weight)


def maximisation(statistics: Array, prior: Prior, orders_scales: bool = True) -> Mixture:
    """Estimate each class's shares, means and variances among its rows, with the prior's rows added."""
    features = prior.features
    levels = prior.features.level_count
    d = len(prior.means)
    counts = np.maximum(statistics[:, :levels], 0)
    sizes = np.maximum(statistics[:, levels + 1], 0)
    moments, products = np.split(statistics[:, levels + 2 :], [3 * d], axis=1)
    present, values, squares = moments.reshape(len(statistics), 3, d).transpose(1, 0, 2)

    shares = (sizes + prior.rows_for_shares) / (sizes + prior.rows_for_shares).sum()

    answered = features.by_feature(counts)
    added = prior.rows_for_levels(counts, answered)
    smoothed = counts + features.to_levels(added) * prior.overall
    probabilities = smoothed / features.to_levels(answered + added)
    if features.ordered and orders_scales:
        places = features.scales.places
        rows = (answered + added)[:, features.are_ordered]
        probabilities[:, places] = features.scales.fitted(probabilities[:, places], rows)

    present = np.maximum(present, 0) + TRACE
    means = np.clip((values + TRACE * prior.means) / present, -1, 1)
    scatter = np.maximum(squares - means * values, 0)
    pooled = scatter.sum(axis=0) / present.sum(axis=0)
    variances = (scatter + prior.rows_for_variances * pooled) / (present + prior.rows_for_variances)
    deviations = np.sqrt(np.clip(variances, prior.least_variances, 1))

    return Mixture(
        features=features,
        shares=shares,
        probabilities=probabilities,
        means=prior.middles + means * prior.radii,
        deviations=deviations * prior.radii,
        correlations=estimated_correlations(products, len(features.linked)) if products.size else None,
    )


@dataclass(frozen=True, eq=False)
class Sums:
    """The sufficient statistics of the classes, as whole numbers, so that the order of rows cannot matter."""

    table: Array  # as `kernels.latent.class_sums` gives it, and then any `class_products`
    log_likelihood: int = 0

    @classmethod
    def of(
        cls, features: Features, rows: LatentRows, memberships: Array, weight: int, log_likelihood: int = 0
    ) -> Sums:
        """Sum the rows by their memberships. `weight` is that of all rows whose sums will be added up."""
        levels = features.level_count + 1
        table = class_sums(rows.codes, rows.standardised, rows.weights, memberships, levels, _one(weight))
        if len(features.linked):
            products = class_products(
                rows.standardised[features.linked], rows.weights, memberships, _one(weight)
            )
            table = np.hstack([table, products])
        return cls(table, log_likelihood)

    def __add__(self, other: Sums) -> Sums:
        return Sums(self.table + other.table, self.log_likelihood + other.log_likelihood)

    def statistics(self, weight: int, unit: float) -> Array:
        """Convert the table from fixed point to counts of rows."""
        return self.table / (_one(weight) * unit)


def _one(weight: int) -> int:
    """Choose the integer that stands for a membership of 1."""
    return 1 << min(_MEMBERSHIP_BITS, 62 - weight.bit_length())


def fixed_sum(values: Array, weights: Array) -> int:
    """Sum weight × value, in fixed point."""
    whole = np.rint(np.clip(values, -_LARGEST, _LARGEST) * 2.0**_FRACTION_BITS).astype(np.int64)
    if int(np.abs(whole).max(initial=0)) * int(weights.sum()) < 2**63:
        return int(weights @ whole)
    low = sum(int(weights @ (whole >> shift & 2**_LIMB - 1)) << shift for shift in range(0, 3 * _LIMB, _LIMB))
    return low + (int(weights @ (whole >> 3 * _LIMB)) << 3 * _LIMB)


def from_fixed(total: int, unit: float) -> float:
    """Convert a `fixed_sum` to a float, where a weight of `unit` counts once."""
    return total / 2**_FRACTION_BITS / unit
