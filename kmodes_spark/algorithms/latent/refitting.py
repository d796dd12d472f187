"""A quick fit of other rows, for the checks of structure and stability."""

from __future__ import annotations

import math

import numpy as np

from kmodes_spark.algorithms.latent.em import run_em
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.search import sample_rows
from kmodes_spark.algorithms.latent.solver import Solver
from kmodes_spark.algorithms.latent.starts import kmeans_start
from kmodes_spark.algorithms.resampling import Fitted, Refitted
from kmodes_spark.algorithms.sampling import Sample
from kmodes_spark.blocks import Assignment, Block

_STARTS = 3
_SHORT_ITERATIONS, _LONG_ITERATIONS = 3, 30
_TOLERANCE = 1e-4
_MOST_ROWS = 2_000  # that a resample counts as, against the prior


def as_fitted(solver: Solver, mixture: Mixture) -> Fitted:
    """The cost of a refit is the perplexity of a cell: one over the geometric mean of its probability."""
    prior, count = solver.prior, min(solver.table.total_weight / solver.unit, _MOST_ROWS)

    def refit(sample: Sample, random: np.random.Generator, effort: float, warm: bool) -> Refitted:
        rows, start = sample_rows(sample, prior.features, 1).counting_as(count), mixture
        if not warm:
            starts = (
                kmeans_start(rows, len(mixture), prior, random) for _ in range(math.ceil(_STARTS * effort))
            )
            runs = (run_em(each, rows, prior, _SHORT_ITERATIONS, _TOLERANCE) for each in starts)
            start = max(runs, key=lambda each: each.log_likelihood).mixture
        run = run_em(start, rows, prior, _LONG_ITERATIONS, _TOLERANCE)
        cost = math.exp(-run.log_likelihood / prior.features.weights.sum())
        return Refitted(run.mixture.posterior(rows).labels, cost)

    def assign(block: Block) -> Assignment:
        """A blank costs no likelihood, but makes no row typical: rows with fewer blanks come first."""
        rows, (labels, distances) = mixture.features.rows(block), mixture.assign(block)
        blanks = (rows.codes == mixture.features.level_count).sum(axis=1) + np.isinf(rows.numbers).sum(axis=0)
        return Assignment(labels, distances + blanks * (np.ptp(distances) + 1))

    return Fitted(len(mixture), assign, refit)
