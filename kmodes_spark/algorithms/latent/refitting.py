"""A quick fit of other rows, for the checks of structure and stability."""

from __future__ import annotations

import math

import numpy as np

from kmodes_spark.algorithms.latent.em import run_em
from kmodes_spark.algorithms.latent.features import LatentRows
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.search import best_of, kmeans_start, rearranged, sample_rows
from kmodes_spark.algorithms.latent.solver import Solver
from kmodes_spark.algorithms.measures.resampling import Fitted, Refitted
from kmodes_spark.algorithms.sampling import Sample
from kmodes_spark.core.blocks import Assignment, Block

_STARTS = 3
_LINKED_ITERATIONS = 30
_TOLERANCE = 1e-4
_MOST_ROWS = 2_000  # that a resample counts as, against the prior


def as_fitted(solver: Solver, mixture: Mixture) -> Fitted:
    """Wrap a mixture for the checks.

    The cost of a refit is the perplexity of a cell: one over the geometric mean of its probability.
    """
    prior = solver.prior.unlinked
    count = min(solver.table.total_weight / solver.unit, _MOST_ROWS)

    def rows_of(sample: Sample) -> LatentRows:
        return sample_rows(sample, prior.features, 1).counting_as(count)

    def perplexity(log_likelihood: float) -> float:
        return math.exp(-log_likelihood / prior.features.weights.sum())

    def refit(sample: Sample, random: np.random.Generator, effort: float) -> Refitted:
        rows = rows_of(sample)
        start_count = math.ceil(_STARTS * min(1, effort))
        starts = [kmeans_start(rows, len(mixture), prior, random) for _ in range(start_count)]
        run = best_of(starts, rows, prior, _TOLERANCE)
        # With many classes every start misses one, so further effort goes into merging and splitting them.
        for _ in range(math.ceil(effort) - 1):
            run = best_of(
                [run.mixture, *rearranged(run.mixture, rows, prior, random)], rows, prior, _TOLERANCE
            )
        if mixture.correlations is not None:
            run = run_em(
                run.mixture.linking(mixture.features), rows, solver.prior, _LINKED_ITERATIONS, _TOLERANCE
            )
        return Refitted(run.mixture.posterior(rows).labels, perplexity(run.log_likelihood))

    def cost(sample: Sample) -> float:
        """Estimate the classes on these rows first: a refit gains from that too, whatever it finds."""
        return perplexity(run_em(mixture, rows_of(sample), solver.prior, 1, _TOLERANCE).log_likelihood)

    def assign(block: Block) -> Assignment:
        """Label the rows, those with fewer blanks nearest: a blank costs nothing, but is not typical."""
        rows = mixture.features.rows(block)
        labels, distances = mixture.assign(block)
        blanks = (rows.codes == mixture.features.level_count).sum(axis=1) + np.isinf(rows.numbers).sum(axis=0)
        return Assignment(labels, distances + blanks * (np.ptp(distances) + 1))

    return Fitted(len(mixture), assign, refit, cost)
