"""Warnings about centres that are valid, but may not mean what the user thinks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from kmodes_spark.algorithms.measures.measuring import Measurement
from kmodes_spark.algorithms.problem import Grouping
from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.text.numbers import percent

_WEAK_SILHOUETTE = 0.1
_STRAY_SHARE = 0.005  # of an average cluster's rows
_STRAY_ROWS = 3
_RARE_TICK = 0.4  # the share of the rows that have it, at most
_FEWEST_TICK_COLUMNS = 6
_MOST_FEATURES = 0.7
_TICKS_IN_CENTERS = 0.25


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


def sparse_ticks(codebook: Codebook, grouping: Grouping) -> Iterator[Caution]:
    """Warn where ticks are so rare that the centres, which have only a cluster's majorities, lack most."""
    space = codebook.space
    counts = space.without_skipped(grouping.counts)
    rare_cells: dict[int, int] = {}
    for feature, by_level in enumerate(space.by_column(counts.sum(axis=0))):
        used = np.flatnonzero(by_level)
        if len(used) == 2 and by_level[used].min() <= _RARE_TICK * by_level.sum():
            rare_cells[feature] = space.offsets[feature] + used[by_level[used].argmin()]
    if len(rare_cells) < max(_FEWEST_TICK_COLUMNS, _MOST_FEATURES * space.features):
        return
    ticks = counts[:, list(rare_cells.values())]
    in_centers = ticks[2 * ticks > grouping.weights[:, None]].sum() / ticks.sum()
    if in_centers < _TICKS_IN_CENTERS:
        kinds = [codebook.kinds_by_feature[feature] for feature in rare_cells]
        names = {kind.column.name for kind in kinds}
        ticks_are = f"the ticks in the one set {names.pop()!r} are" if len(names) == 1 else "ticks are"
        yield Caution(
            "sparse-ticks",
            f"The clusters miss most of what was ticked: {ticks_are} so sparse that the centres hold only "
            f"{percent(in_centers)} of them. Use --algorithm latent-class, which compares their rates.",
        )
