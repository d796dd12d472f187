"""On sampled rows: which classes are mistaken for which, and what they leave unexplained."""

from __future__ import annotations

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.measures.resampling import independent_rows
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.report import DependenceFigures
from kmodes_spark.encoding.relations import Cells, decoded
from kmodes_spark.families.family import Problem

_ROWS_FOR_ERRORS = 12_000
_ROWS_FOR_PAIRS = 2_000
_MOST_COLUMNS = 60
_MOST_CLASSES = 60
_PAIRS_LISTED = 5
_NOTABLE = 3.84  # chi-square's 95th percentile at one degree of freedom, the customary limit


def classification_errors(problem: Problem, mixture: Mixture) -> list[list[float]] | None:
    """Give for each class the share of its members that get each label."""
    if len(mixture) > _MOST_CLASSES:
        return None
    block = problem.table.sample.thinned(_ROWS_FOR_ERRORS).block
    posterior = mixture.classify(block)
    table = np.array(
        [np.bincount(posterior.labels, each * block.weights, len(mixture)) for each in posterior.memberships]
    )
    return (table / table.sum(axis=1, keepdims=True)).tolist()


def dependent_pairs(problem: Problem, mixture: Mixture) -> list[DependenceFigures]:
    """List the pairs of columns that still go together within the classes, by their bivariate residual.

    That is chi-square of the pair's table against what the classes expect, for each degree of freedom.
    """
    rows = independent_rows(problem.table, _ROWS_FOR_PAIRS)
    columns = [cells for cells in decoded(problem.codebook, rows, _MOST_COLUMNS) if cells.distinct > 1]
    if len(columns) < 2 or len(mixture) > _MOST_CLASSES:
        return []
    residuals = _residuals(columns, mixture.classify(Block.of(problem.table.space, rows)).memberships)
    kinds = problem.codebook.kinds_by_feature
    linked = {kinds[feature].column.name for feature in mixture.features.gaussian[mixture.features.linked]}
    pairs: list[DependenceFigures] = [
        {
            "columns": [columns[one].name, columns[other].name],
            "residual": round(float(residuals[one, other]), 4),
        }
        for one, other in np.argwhere(np.triu(residuals, 1) > _NOTABLE).tolist()
        if not {columns[one].name, columns[other].name} <= linked
    ]
    return sorted(pairs, key=lambda pair: -pair["residual"])[:_PAIRS_LISTED]


def _residuals(columns: list[Cells], memberships: Array) -> Array:
    """Compute the (columns, columns) residuals. Numbers count in a few bands."""
    blocks = [cells.bands[:, None] == np.unique(cells.bands[cells.bands >= 0]) for cells in columns]
    sizes = np.array([block.shape[1] for block in blocks])
    owners = np.repeat(np.arange(len(columns)), sizes)
    has_band = np.hstack(blocks).astype(float)
    is_present = np.stack([cells.codes >= 0 for cells in columns], axis=1).astype(float)
    expected = np.full((len(owners), len(owners)), 1e-9)
    for in_class in memberships:
        answered = (is_present.T * in_class) @ is_present
        shares = (in_class @ has_band) / np.maximum(answered.diagonal(), 1e-300)[owners]
        expected += np.outer(shares, shares) * answered[owners][:, owners]
    by_cell = (has_band.T @ has_band - expected) ** 2 / np.maximum(expected, 1)  # or one odd row would decide
    starts = np.cumsum(sizes) - sizes
    chi_squares = np.add.reduceat(np.add.reduceat(by_cell, starts, axis=0), starts, axis=1)
    return chi_squares / np.maximum(np.outer(sizes - 1, sizes - 1), 1)
