"""Warnings about a result that is valid, but may not mean what the user thinks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.report.contents import Outcome
from kmodes_spark.text.names import first_few

STABLE = 0.75  # the least mean Jaccard overlap of a cluster that holds (Hennig 2007)
_WEAK_SILHOUETTE = 0.1
_STRAY_SHARE = 0.005
_STRAY_ROWS = 3
_COUNTS_AT_ONCE = 2**18
_MOSTLY_BLANK = 0.5  # how much more often a cluster's cells are blank than the other rows'


def choice_warnings(report: Mapping[str, Any]) -> Iterator[str]:
    """About the k that was picked from a range."""
    k, sizes, silhouette = (
        report["k"],
        np.array([each["size"] for each in report["clusters"]]),
        report["silhouette"],
    )
    if (silhouette or 0) < _WEAK_SILHOUETTE:
        yield (
            f"No k shows real structure: the best silhouette is {silhouette or 0:.3f}, at k = {k}. "
            "The rows may form no clusters."
        )
    if sizes.min() <= max(_STRAY_ROWS, _STRAY_SHARE * sizes.sum() / k):
        yield (
            f"At the chosen k = {k}, cluster {sizes.argmin()} has only {sizes.min():,} of "
            f"{sizes.sum():,} rows. They may be a few stray rows rather than a group."
        )


def check_warnings(report: Mapping[str, Any]) -> Iterator[str]:
    """From the comparison with shuffled columns, and the refits."""
    if report["beats_chance"] is False:
        yield (
            "The clusters are no better than chance: the same columns, shuffled apart, cluster as well. "
            "The rows may form no real groups."
        )
    elif unstable := [str(each["id"]) for each in report["clusters"] if is_unstable(each)]:
        listed = first_few(unstable, 10)
        one = len(unstable) == 1
        yield (
            f"{'Cluster' if one else 'Clusters'} {listed} {'is' if one else 'are'} unstable, and can "
            "dissolve when the rows are resampled. A smaller --k may hold better."
        )


def is_unstable(cluster: Mapping[str, Any]) -> bool:
    return (overlap := cluster.get("stability")) is not None and overlap < STABLE


def result_warnings(codebook: Codebook, outcome: Outcome) -> Iterator[str]:
    if not outcome.clustering.converged:
        yield "The centres were still moving at the iteration limit. Raise it with --max-iter."
    if not codebook.schema.skip_missing and len(outcome.clustering.centers) > 1:
        yield from _blank_clusters(codebook, outcome)


def _blank_clusters(codebook: Codebook, outcome: Outcome) -> Iterator[str]:
    """A cluster is made by blanks if they set it apart in two columns, and in a third of those that do."""
    space, weights = codebook.space, outcome.clustering.weights[:, None]

    def excess(counts: Array) -> Array:
        """Each cluster's shares, less those of the other rows."""
        others = (counts.sum(axis=0) - counts) / np.maximum(weights.sum() - weights, 1)
        return counts / np.maximum(weights, 1) - others

    blanks = [
        space.offsets[place.start]
        for kind, place in zip(codebook.kinds, codebook.places, strict=True)
        if kind.column.kind == "categorical"
        and kind.column.levels[0] is None
        and not kind.column.blank_is_answer
    ]
    counts = outcome.clustering.counts
    parts = np.array_split(counts, 1 + counts.size // _COUNTS_AT_ONCE, axis=1)
    stands_out = np.hstack([excess(part) > _MOSTLY_BLANK for part in parts])
    blank, apart = stands_out[:, blanks].sum(axis=1), stands_out.sum(axis=1)
    for column, distribution in outcome.measurement.distributions:
        if not column.described:  # blanks that stand at the medians are near each other too
            shares = excess(distribution.counts)
            blank += shares[:, -1] > _MOSTLY_BLANK
            apart += np.abs(shares.cumsum(axis=1)).max(axis=1) > _MOSTLY_BLANK
    if len(found := np.flatnonzero((blank >= 2) & (3 * blank >= apart))):
        yield (
            f"Cluster {found[0]} stands out by its missing values, in {blank[found[0]]} columns, so it may "
            "hold rows that only skipped the same questions. With --skip-missing, blanks make no group."
        )
