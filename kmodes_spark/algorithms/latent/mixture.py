"""The parameters of a latent class model, and what they say about a row."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.correlation import couplings_of
from kmodes_spark.algorithms.latent.features import Features, LatentRows
from kmodes_spark.core.blocks import Assignment, Block
from kmodes_spark.core.space import Space
from kmodes_spark.kernels.latent import Couplings, Terms, add_couplings, class_scores

_LEAST_LOG_ODDS = -600.0  # against a row's best class; much lower, and the probability would underflow
# Of two classes with this Bhattacharyya coefficient, even the best rule mistakes about 40% of the rows.
_TWIN_OVERLAP = 0.97


class Posterior(NamedTuple):
    memberships: Array  # (k, n) each row's probability of being in each class
    log_likelihoods: Array  # (n,)

    @property
    def labels(self) -> Array:
        """The lowest-numbered of each row's most probable classes."""
        return self.memberships.argmax(axis=0).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Mixture:
    features: Features
    shares: Array  # (k,)
    probabilities: Array  # (k, levels)
    means: Array  # (k, Gaussian features) in the user's units
    deviations: Array  # the standard deviations, likewise
    correlations: Array | None = None  # (k, linked, linked), if any numbers are linked

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "log_terms"}

    def __len__(self) -> int:
        return len(self.shares)

    def __getitem__(self, classes: Array) -> Mixture:
        return Mixture(self.features, *(each[classes] for each in self.parameters))

    @property
    def parameters(self) -> tuple[Array, ...]:
        independent = self.shares, self.probabilities, self.means, self.deviations
        return independent if self.correlations is None else (*independent, self.correlations)

    @property
    def free_parameters(self) -> int:
        """The number of parameters, less one for each set of shares or probabilities that adds up to one."""
        features = self.features
        shared = int((features.scales.sizes - 2).sum())  # a further class adds only a slope to a scale
        of_levels = features.level_count - len(features.discrete) - shared
        of_numbers = 2 * len(features.gaussian) + math.comb(len(features.linked), 2)
        return len(self) * (1 + of_levels + of_numbers) + shared - 1

    def linking(self, features: Features) -> Mixture:
        """Give the same model as one of these features, whose linked numbers start out independent."""
        if not len(features.linked):
            return self
        correlations = np.tile(np.eye(len(features.linked)), (len(self), 1, 1))
        return replace(self, features=features, correlations=correlations)

    @cached_property
    def log_terms(self) -> Terms:
        weights = self.features.weights[self.features.gaussian]
        return Terms(
            bases=np.log(self.shares),
            levels=with_skipped_level(self.features.level_weights * np.log(self.probabilities)),
            means=self.means,
            steepness=np.sqrt(weights / 2) / self.deviations,
            heights=-weights * np.log(math.sqrt(2 * math.pi) * self.deviations),
        )

    @cached_property
    def couplings(self) -> Couplings | None:
        features = self.features
        if self.correlations is None:
            return None
        return couplings_of(
            self.correlations, features.linked, features.weights[features.gaussian[features.linked]]
        )

    def posterior(self, rows: LatentRows) -> Posterior:
        """Apply Bayes' rule, in logarithms, so that no product of many probabilities underflows."""
        odds = class_scores(rows.codes, rows.numbers, self.log_terms)
        if self.couplings is not None:
            add_couplings(rows.numbers, self.log_terms, self.couplings, odds)
        best = odds.max(axis=0)
        odds -= best
        np.exp(np.maximum(odds, _LEAST_LOG_ODDS, out=odds), out=odds)
        total = functools.reduce(np.add, odds)  # `sum` would add in another order for a single row
        return Posterior(odds / total, best + np.log(total))

    def classify(self, block: Block) -> Posterior:
        parts = zip(*map(self.posterior, self.features.rows(block).parts(len(self))), strict=True)
        return Posterior(*(np.concatenate(each, axis=-1) for each in parts))

    def assign(self, block: Block) -> Assignment:
        """Label the rows. A row's distance is minus its log-likelihood, so less usual rows are farther."""
        posterior = self.classify(block)
        return Assignment(posterior.labels, -posterior.log_likelihoods)

    def centers(self, space: Space) -> Array:
        """Describe each class by one row: the likeliest levels, the medians of few values, and the means."""
        unknown = np.concatenate([space.levels, space.axes.medians])
        centers = np.tile(unknown, (len(self), 1))
        centers[:, self.features.gaussian] = self.means
        for feature, levels, places in self.features.with_levels():
            probabilities = self.probabilities[:, places]
            ranked = probabilities if feature < len(space.levels) else probabilities.cumsum(axis=1) >= 0.5
            centers[:, feature] = levels[ranked.argmax(axis=1)]
        return space.as_centers(centers)


def with_skipped_level(terms: Array) -> Array:
    """Turn (k, levels) into (levels + 1, k), where a skipped cell adds nothing to any class."""
    table = np.zeros((terms.shape[1] + 1, len(terms)))
    table[:-1] = terms.T
    return table


def twins(mixture: Mixture) -> list[tuple[int, int]]:
    """Find classes that the rows cannot tell apart, as pairs of a class's lowest twin and the class."""
    features = mixture.features
    roots = np.sqrt(mixture.probabilities)
    pairs = []
    for c in range(1, len(mixture)):
        ratios = mixture.deviations[:c] / mixture.deviations[c]
        gaps = (mixture.means[:c] - mixture.means[c]) / mixture.deviations[c]
        by_number = np.sqrt(2 * ratios / (1 + ratios**2)) * np.exp(-(gaps**2) / (4 * (1 + ratios**2)))
        overlaps = features.by_feature(roots[:c] * roots[c]).prod(axis=1) * by_number.prod(axis=1)
        pairs += [(first, c) for first in np.flatnonzero(overlaps > _TWIN_OVERLAP)[:1].tolist()]
    return pairs
