"""Two checks by refitting on the sample: is there structure at all, and is each cluster stable?"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers.iterated_search import quick_search
from kmodes_spark.algorithms.measures.observations import Observations
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.algorithms.sampling import DistinctRows, Sample
from kmodes_spark.algorithms.starts import draw_rows
from kmodes_spark.core.blocks import Assignment, Block

_ROWS = 2_000
_CELLS = 2**18
_FEWEST_ROWS = 200
_ROWS_OF_A_CLUSTER = 40  # a small cluster keeps at least these, with weights to match
_SHUFFLES = 7
_STUDENT = 3.71  # the 99.5th percentile of t with 6 degrees of freedom
_LEAST_NOISE = 0.001  # of the cost, as shuffled tables of few levels can all cost the same
_MISSED_A_CLUSTER = 0.01  # a refit that costs this much more than the fit's own centres did not converge
_EFFORTS = (1, 2, 4)  # of a refit, and of the further ones while none has converged
_PRECISION = 64  # resampled weights are integers in this fraction of a row


class Refitted(NamedTuple):
    labels: Array  # of the sample's rows
    cost: float  # at least 0; lower is better


@dataclass(frozen=True)
class Fitted:
    """A result of any algorithm, as the checks see it."""

    k: int
    assign: Callable[[Block], Assignment]
    # From a sample, a random source and a share of the usual work. It never starts from this result.
    refit: Callable[[Sample, np.random.Generator, float], Refitted]
    cost: Callable[[Sample], float]  # of this result's clusters, measured as a refit's

    @classmethod
    def searched(cls, table: Table, k: int) -> Fitted:
        """Find k centres by a short search of some sampled rows."""
        sample = table.sample.thinned(2 * _size(table, k))
        return cls.of_centers(quick_search(sample, k, table.random(9, k), _EFFORTS[-1]).centers)

    @classmethod
    def of_centers(cls, centers: Array) -> Fitted:
        def refit(sample: Sample, random: np.random.Generator, effort: float) -> Refitted:
            solution = quick_search(sample, len(centers), random, effort)
            return Refitted(sample.block.nearest(solution.centers).labels, solution.cost)

        return cls(
            len(centers),
            lambda block: block.assign(centers),
            refit,
            lambda sample: sample.block.cost(centers),
        )


class Structure(NamedTuple):
    score: float  # the share of the shuffled columns' cost that the real rows save
    beats_chance: bool


def _size(table: Table, k: int) -> int:
    return max(min(_ROWS, _CELLS // table.space.features), _FEWEST_ROWS, 4 * k)


def even_draw(sample: Sample, count: int) -> Array:
    """Draw `count` rows in proportion to their weights, at equal steps, so that none repeats without need."""
    return sample.rows.codes[draw_rows(sample.block.weights, (np.arange(count) + 0.5) / count)]


def independent_rows(table: Table, most: int) -> Array:
    """Draw rows that each count once. No observation is drawn twice, however heavy it is."""
    observations = Observations.of(table)
    return even_draw(observations.reweighted(table.sample), min(observations.drawable(table.sample), most))


def shuffled_apart(rows: Array, columns: Sequence[slice], random: np.random.Generator) -> Array:
    """Copy the rows, with each column in an order of its own. `columns` gives the features of each."""
    cells = rows.copy()
    for features in columns:
        cells[:, features] = rows[random.permutation(len(rows)), features]
    return cells


def _as_sample(table: Table, rows: Array, weights: Array) -> Sample:
    numbered = DistinctRows(np.arange(len(rows), dtype=np.uint64), rows, weights)
    return Sample(table.space, numbered, np.ones(len(rows)), complete=True)


def structure(table: Table, columns: Sequence[slice], fitted: Fitted) -> Structure | None:
    """Compare a fit of some rows with fits of the same columns shuffled apart.

    That keeps each column's shares and destroys the groups. If the columns are independent, the real rows
    are one more shuffle, so a t test of their cost against the others' holds its level.
    `columns` gives the features of each. None if shuffling can show nothing.
    """
    if fitted.k < 2 or len(columns) < 2:
        return None
    drawn = independent_rows(table, _size(table, fitted.k))

    def cost(number: int) -> float:
        random = table.random(4, number)
        cells = shuffled_apart(drawn, columns, random) if number else drawn  # number 0 fits the real rows
        return fitted.refit(_as_sample(table, cells, np.ones(len(cells), np.int64)), random, 1).cost

    real, *shuffled = table.on_driver(cost, range(_SHUFFLES + 1))
    if not (usual := float(np.mean(shuffled))):
        return None
    noise = max(float(np.std(shuffled, ddof=1)), _LEAST_NOISE * usual) * (1 + 1 / _SHUFFLES) ** 0.5
    return Structure(max(0.0, 1 - real / usual), usual - real > _STUDENT * noise)


def stability(table: Table, fitted: Fitted, refits: int, effort: float) -> list[float | None]:
    """Average each cluster's Jaccard overlap with its best match in refits on resamples (Hennig 2007)."""
    if fitted.k < 2:
        return [1.0]
    codes, weights, copies, labels = _by_cluster(table, fitted)

    def overlaps(number: int) -> Array:
        random = table.random(5, fitted.k, number)
        resampled = np.ceil(weights * random.poisson(copies) / copies).astype(np.int64)  # a bootstrap
        kept = resampled > 0
        if not kept.any():
            return np.full(fitted.k, np.nan)
        sample = _as_sample(table, codes[kept], resampled[kept])
        refitted = _refit_afresh(fitted, sample, random, effort)
        return _best_jaccard(labels[kept], refitted.labels, resampled[kept], fitted.k)

    by_refit = np.array(table.on_driver(overlaps, range(refits)))
    present = np.count_nonzero(~np.isnan(by_refit), axis=0).tolist()
    return [
        total / count if count else None
        for total, count in zip(np.nansum(by_refit, 0).tolist(), present, strict=True)
    ]


def _refit_afresh(fitted: Fitted, sample: Sample, random: np.random.Generator, effort: float) -> Refitted:
    """Take the cheapest of a few short searches. The result's own cost only tells when to stop."""
    enough = fitted.cost(sample) * (1 + _MISSED_A_CLUSTER)
    refits = []
    for multiple in _EFFORTS:
        refits.append(fitted.refit(sample, random, multiple * effort))
        if refits[-1].cost <= enough:
            break
    return min(refits, key=lambda each: each.cost)


def _by_cluster(table: Table, fitted: Fitted) -> tuple[Array, Array, Array, Array]:
    """Draw a subsample in which no cluster is lost. Returns its rows, weights, copies, and labels."""
    sample = table.sample
    size = _size(table, fitted.k)
    labels = fitted.assign(sample.block).labels
    total = sample.block.weights.sum()
    parts = []
    for cluster in np.unique(labels):
        is_member = labels == cluster
        wanted = max(
            min(_ROWS_OF_A_CLUSTER, 2 * size // fitted.k),
            int(size * (sample.block.weights[is_member].sum() / total)),
        )
        parts.append(
            Sample(table.space, sample.rows[is_member], sample.odds[is_member], complete=False).thinned(
                wanted
            )
        )
    given = np.concatenate([part.rows.weights for part in parts])
    estimates = given / np.concatenate([part.odds for part in parts])
    weights = estimates * min(_PRECISION * len(given), _PRECISION * table.total_weight) / estimates.sum()
    observations = Observations.of(table)
    copies = np.maximum(1, np.concatenate([observations.in_rows(part.rows) for part in parts]))
    drawn_labels = np.repeat(np.unique(labels), list(map(len, parts)))
    return np.concatenate([part.rows.codes for part in parts]), weights, copies, drawn_labels


def _best_jaccard(original: Array, refitted: Array, weights: Array, k: int) -> Array:
    """Find each original cluster's best overlap with a refitted one; NaN if the resample lacks it."""
    shared = np.bincount(original.astype(np.int64) * k + refitted, weights, k * k).reshape(k, k)
    sizes = shared.sum(axis=1)
    overlap = shared / np.maximum(sizes[:, None] + shared.sum(axis=0) - shared, 1)
    return np.where(sizes > 0, overlap.max(axis=1), np.nan)
