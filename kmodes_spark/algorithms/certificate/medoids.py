"""Half of the Lagrangian bound on the best medoids. It serves small, wide tables with many clusters."""

from __future__ import annotations

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.budget import Budget
from kmodes_spark.algorithms.certificate.features import Feature
from kmodes_spark.algorithms.certificate.search import Search
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.space import Space


def half_of_medoids(table: Table, centers: Array, budget: Budget) -> float:
    """The sample must be complete. The rows become the levels and the options of a single feature."""
    rows, inverse = np.unique(table.sample.rows.codes, axis=0, return_inverse=True)
    weights, numbers = np.bincount(inverse.ravel(), table.sample.rows.weights), np.arange(len(rows))
    feature = Feature(0, numbers, _distances(table.space, rows, rows), ordered=False)
    start = _distances(table.space, centers, rows).argmin(axis=1)
    search = Search([feature], numbers[:, None], weights, start[:, None])
    return (search.bound(budget, budget.search_work, table.space.counts_mismatches) or 0) / 2


def _distances(space: Space, rows: Array, others: Array) -> Array:
    """(rows, others), where a cell that is skipped on either side adds nothing, and unlisted levels agree."""
    total, first = np.zeros((len(rows), len(others))), len(space.levels)
    for j in range(space.features):
        mine, theirs = rows[:, j].astype(float), others[:, j].astype(float)
        skipped = space.skipped[j] if j < first else np.inf
        mine, theirs = np.where(mine == skipped, np.nan, mine), np.where(theirs == skipped, np.nan, theirs)
        gaps = np.fmax(np.abs(np.subtract.outer(mine, theirs)), 0)
        if j < first:
            total += space.feature_weights[j] * (gaps > 0)
        else:
            total += space.axes.weights[j - first] * (gaps * gaps if space.axes.squared[j - first] else gaps)
    return total
