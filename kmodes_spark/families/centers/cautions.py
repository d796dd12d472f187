"""Warnings about centres that are valid, but may not mean what the user thinks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.measuring import Measurement
from kmodes_spark.algorithms.problem import Grouping
from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.codebook import Codebook

_WEAK_SILHOUETTE = 0.1
_STRAY_SHARE = 0.005  # of an average cluster's rows
_STRAY_ROWS = 3
_COUNTS_AT_ONCE = 2**18
_MOSTLY_BLANK = 0.5  # how much more often a cluster's cells are blank than the other rows'


def doubts_about_k(measurement: Measurement, numbers: Sequence[int]) -> Iterator[Caution]:
    """Warn about the k that was picked from a range."""
    sizes = measurement.totals.sizes
    k = len(sizes)
    silhouette = measurement.silhouette.mean or 0
    if silhouette < _WEAK_SILHOUETTE:
        yield Caution(
            "no-groups",
            f"No k shows real structure: the best silhouette is {silhouette:.3f}, at k = {k}. "
            "The rows may form no clusters.",
        )
    if sizes.min() <= max(_STRAY_ROWS, _STRAY_SHARE * sizes.sum() / k):
        yield Caution(
            "tiny-cluster",
            f"At the chosen k = {k}, cluster {numbers[int(sizes.argmin())]} has only {sizes.min():,} "
            f"of {sizes.sum():,} rows. They may be a few stray rows rather than a group.",
        )


def blank_clusters(
    codebook: Codebook, grouping: Grouping, measurement: Measurement, numbers: Sequence[int]
) -> Iterator[Caution]:
    """Warn of a cluster that blanks set apart in two columns, and in a third of those that set it apart."""
    weights = grouping.weights[:, None]

    def excess(counts: Array) -> Array:
        """Subtract the other rows' shares from each cluster's."""
        others = (counts.sum(axis=0) - counts) / np.maximum(weights.sum() - weights, 1)
        return counts / np.maximum(weights, 1) - others

    blank_codes = [
        codebook.space.offsets[place.start]
        for kind, place in zip(codebook.kinds, codebook.places, strict=True)
        if kind.is_category and kind.column.levels[0] is None and not kind.column.blank_is_answer
    ]
    parts = np.array_split(grouping.counts, 1 + grouping.counts.size // _COUNTS_AT_ONCE, axis=1)
    stands_out = np.hstack([excess(part) > _MOSTLY_BLANK for part in parts])
    by_blanks = stands_out[:, blank_codes].sum(axis=1)
    by_anything = stands_out.sum(axis=1)
    for distribution in measurement.measured.values():  # blanks that stand at the median are alike too
        shares = excess(distribution.counts)
        by_blanks += shares[:, -1] > _MOSTLY_BLANK
        by_anything += np.abs(shares.cumsum(axis=1)).max(axis=1) > _MOSTLY_BLANK
    for cluster in np.flatnonzero((by_blanks >= 2) & (3 * by_blanks >= by_anything))[:1]:
        yield Caution(
            "blank-cluster",
            f"Cluster {numbers[cluster]} stands out by its missing values, in {by_blanks[cluster]} columns, "
            "so it may hold rows that only skipped the same questions. "
            "With --skip-missing, blanks make no group.",
        )
