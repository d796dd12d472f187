"""A quick mixture for every k up to a limit, on a few rows, and how much each explains.

The rows are as many for a table of any size, and each counts once. So the figures do not grow with the table,
nor with the scale of its weights.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kmodes_spark.algorithms.latent.em import EmRun, run_em
from kmodes_spark.algorithms.latent.features import LatentRows
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.prior import Prior
from kmodes_spark.algorithms.latent.search import QUICK_TOLERANCE, best_of, climb, kmeans_start, one_class

_STARTS = 2
_LINKED_ITERATIONS = 15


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

    def rungs(self, most: int) -> list[Rung]:
        """Fit each k from 1 to `most`."""
        runs = [self._linked(run) for run in climb(self.rows, self.prior.unlinked, most, self.random)]
        return [self._rung(run, runs[0]) for run in runs]

    def jump(self, k: int) -> Rung:
        """Fit one k alone."""
        prior = self.prior.unlinked
        starts = [kmeans_start(self.rows, k, prior, self.random) for _ in range(_STARTS)]
        run = best_of(starts, self.rows, prior, QUICK_TOLERANCE)
        return self._rung(self._linked(run), self._linked(one_class(self.rows, prior)))

    def _linked(self, run: EmRun) -> EmRun:
        if self.prior is self.prior.unlinked:
            return run
        return run_em(
            run.mixture.linking(self.prior.features),
            self.rows,
            self.prior,
            _LINKED_ITERATIONS,
            QUICK_TOLERANCE,
        )

    def _rung(self, run: EmRun, base: EmRun) -> Rung:
        count = len(self.rows)
        charge = (len(run.mixture) - 1) * self._parameters_of_a_class() / count
        explained = run.log_likelihood - base.log_likelihood
        return Rung(run.mixture, explained - charge, explained - charge * math.log(count) / 2)

    def _parameters_of_a_class(self) -> float:
        """Count each as often as its column counts. Correlations are mostly shared, and are left out."""
        features = self.prior.features
        occurs = np.bincount(self.rows.codes.ravel(), minlength=features.level_count + 1)[:-1] > 0
        free_levels = np.maximum(features.by_feature(occurs.astype(int)) - 1, 0)
        of_levels = features.weights[features.discrete] * np.where(features.are_ordered, 1, free_levels)
        return float(1 + of_levels.sum() + 2 * features.weights[features.gaussian].sum())
