"""A quick mixture for every k up to a limit, on a few rows, and how much each explains.

The rows are as many for a table of any size, and each counts once. So the figures do not grow with the table,
nor with the scale of its weights.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kmodes_spark.algorithms.latent.em import EmRun, run_em
from kmodes_spark.algorithms.latent.features import LatentRows
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.prior import Prior
from kmodes_spark.algorithms.latent.refitting import best_run
from kmodes_spark.algorithms.latent.search import from_labels, grown, kmeans_start

_FRESH_STARTS = 2
_LINKED_ITERATIONS = 15
_TOLERANCE = 3e-4


class Rung(NamedTuple):
    mixture: Mixture
    # What the classes add to the log-likelihood of a row, over one class, less a charge for their parameters.
    beyond_chance: float  # Akaike's charge, which is about what noise gives
    gain: float  # the BIC's


@dataclass(frozen=True, eq=False)
class Ladder:
    rows: LatentRows
    prior: Prior
    random: np.random.Generator

    def climb(self, most: int) -> Iterator[Rung]:
        """Yield a rung for each k from 1 to `most`. Each may grow out of the one before it."""
        prior = self.prior.unlinked
        run = self._one_class()
        base = self._linked(run).log_likelihood
        yield self._rung(run, base)
        for k in range(2, most + 1):
            starts = [*grown(run.mixture, self.rows, prior, self.random), *self._fresh(k)]
            run = best_run(starts, self.rows, prior, _TOLERANCE)
            yield self._rung(run, base)

    def jump(self, k: int) -> Rung:
        """Fit one k alone."""
        run = best_run(self._fresh(k), self.rows, self.prior.unlinked, _TOLERANCE)
        return self._rung(run, self._linked(self._one_class()).log_likelihood)

    def _one_class(self) -> EmRun:
        prior = self.prior.unlinked
        return run_em(
            from_labels(self.rows, np.zeros(len(self.rows), np.intp), 1, prior), self.rows, prior, 0, 0
        )

    def _fresh(self, k: int) -> list[Mixture]:
        return [kmeans_start(self.rows, k, self.prior.unlinked, self.random) for _ in range(_FRESH_STARTS)]

    def _linked(self, run: EmRun) -> EmRun:
        if self.prior is self.prior.unlinked:
            return run
        return run_em(
            run.mixture.linking(self.prior.features), self.rows, self.prior, _LINKED_ITERATIONS, _TOLERANCE
        )

    def _rung(self, run: EmRun, base: float) -> Rung:
        run = self._linked(run)
        count = len(self.rows)
        charge = (len(run.mixture) - 1) * self._parameters_of_a_class() / count
        explained = run.log_likelihood - base
        return Rung(run.mixture, explained - charge, explained - charge * math.log(count) / 2)

    def _parameters_of_a_class(self) -> float:
        """Count each as often as its column counts. Correlations are mostly shared, and are left out."""
        features = self.prior.features
        occurs = np.bincount(self.rows.codes.ravel(), minlength=features.level_count + 1)[:-1] > 0
        free_levels = np.maximum(features.by_feature(occurs.astype(int)) - 1, 0)
        of_levels = features.weights[features.discrete] * np.where(features.are_ordered, 1, free_levels)
        return float(1 + of_levels.sum() + 2 * features.weights[features.gaussian].sum())
