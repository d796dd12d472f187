"""The mean silhouette (Rousseeuw 1987) under the fit's own distance, with no rows × rows matrix."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.sampling import Sample
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import MISSING_NUMBER, Space
from kmodes_spark.kernels.levels import count_type, sum_table_rows

_SCORE_BITS = 45  # silhouettes are summed as integers of this precision, in three parts
_CELLS_AT_ONCE = 2**17  # rows × clusters
_MOST_CELLS = 2**22  # the same, for the rows of a sample
_ROWS_FOR_AN_ESTIMATE = 16_384


class Score(NamedTuple):
    mean: float | None  # one cluster has no silhouette
    estimated: bool = False


class Silhouette:
    """The exact mean where mismatches are counted, in one pass, from each cluster's level counts.

    A row's total distance to a cluster is the cluster's weight × diameter, less the counts of its own levels.
    """

    def __init__(self, space: Space, counts: Array, unit: float) -> None:
        """Prepare from the (k, levels) `counts`. `unit` is the weight of one copy of a row."""
        self._space = space
        self._unit = unit
        self._weights = counts[:, : space.offsets[1]].sum(axis=1)
        dtype = count_type(counts.size, int(self._weights.max()) * int(space.column_weights.max()))
        self._agreement = counts.T.astype(dtype, order="C")
        self._agreement *= np.repeat(space.column_weights, space.levels + 1).astype(dtype)[:, None]
        self._agreement[space.offsets[1:] - 1] = 0  # an unlisted level is taken to differ from all others
        self._with_unlisted = np.flatnonzero(counts[:, space.offsets[1:] - 1].any(axis=0))

    def mean(self, total: int) -> float | None:
        """Compute the mean from the merged results of `total`. One cluster has no silhouette."""
        if np.count_nonzero(self._weights) < 2:
            return None
        return total / (int(self._weights.sum()) << _SCORE_BITS)

    def total(self, block: Block, labels: Array) -> int:
        if np.count_nonzero(self._weights) < 2:
            return 0
        width = block.tiles.shape[2]
        step = max(1, _CELLS_AT_ONCE // (width * len(self._weights)))
        total = 0
        for tile in range(0, -(-len(block) // width), step):
            rows = slice(tile * width, (tile + step) * width)
            part = Block(block.space, block.tiles[tile : tile + step], block.weights[rows])
            scores = np.rint(self._scores(part, labels[rows]) * 2.0**_SCORE_BITS).astype(np.int64)
            total += int(part.weights @ (scores >> 30)) << 30
            total += int(part.weights @ (scores >> 15 & 0x7FFF)) << 15
            total += int(part.weights @ (scores & 0x7FFF))
        return total

    def _scores(self, block: Block, labels: Array) -> Array:
        space = self._space
        sizes = self._weights
        own_cluster = (labels, np.arange(len(block)))
        sums = sum_table_rows(block.tiles, len(block), space.offsets, self._agreement)
        np.subtract(sizes[:, None] * space.diameter, sums, out=sums)
        unlisted = np.zeros(space.offsets[-1], np.uint64)
        unlisted[space.offsets[1:] - 1] = space.column_weights
        to_itself = block.sum_lookups(unlisted, self._with_unlisted) * block.weights.astype(float)
        peers = sizes[labels] - np.minimum(block.weights, self._unit)
        return _scores(sums, sums[own_cluster] - to_itself, labels, sizes, peers)


def _scores(sums: Array, own_sums: Array, labels: Array, sizes: Array, peers: Array) -> Array:
    """Score each row from its total distance to each cluster (k, n), and to the `peers` in its own."""
    with np.errstate(divide="ignore", invalid="ignore"):
        inside = own_sums / peers
        means = sums / sizes[:, None].astype(float)
        means[labels, np.arange(len(labels))] = means[sizes == 0] = np.inf
        outside = means.min(axis=0)
        scores = (outside - inside) / np.maximum(inside, outside)
    return np.where((peers > 0) & np.isfinite(scores), scores, 0)


def rows_to_score(sample: Sample, k: int) -> Sample:
    """Choose the rows to score: all, where the sample holds them and k allows, so that the mean is exact."""
    most = max(_MOST_CELLS // k, 2 * k)
    return sample.thinned(most if sample.complete else min(most, _ROWS_FOR_AN_ESTIMATE))


def sample_silhouette(sample: Sample, labels: Array, unit: float) -> Score:
    """Compute the mean on a sample, in any space. `unit` is the weight of one copy of a row."""
    block = sample.block
    space = sample.space
    k = int(labels.max()) + 1
    sizes = np.bincount(labels, block.weights, k)
    if np.count_nonzero(sizes) < 2:
        return Score(None)
    sums = np.zeros((len(block), k))
    to_itself = np.zeros(len(block))
    counts = block.count_members(labels, k)
    for j, weight in enumerate(space.feature_weights):
        codes = block.codes_of(j)
        by_level = counts[:, space.offsets[j] : space.offsets[j + 1]].T
        present = np.arange(len(by_level)) != space.skipped[j]
        differing = by_level[present].sum(axis=0) - by_level
        differing[-1] += by_level[-1]  # an unlisted level is taken to differ from all others
        sums += np.where(present[:, None], weight * differing, 0)[codes]
        to_itself += np.where(codes == space.levels[j], weight * block.weights, 0)
    for axis, weight in enumerate(space.axes.weights):
        present = np.flatnonzero(block.numbers_of(axis) != MISSING_NUMBER)
        values = block.numbers_of(axis)[present] - space.axes.medians[axis]
        total = _squared_sums if space.axes.squared[axis] else _absolute_sums
        sums[present] += weight * total(values, block.weights[present], labels[present], k)
    peers = sizes[labels] - block.weights * np.minimum(1, unit / sample.rows.weights)
    scores = _scores(sums.T, sums[np.arange(len(block)), labels] - to_itself, labels, sizes, peers)
    return Score(math.fsum((scores * block.weights).tolist()) / sizes.sum(), not sample.complete)


def _absolute_sums(values: Array, weights: Array, labels: Array, k: int) -> Array:
    """Sum weight × |value − other| over each cluster, by running sums in order of value. Returns (n, k)."""
    order = np.argsort(values, kind="stable")
    ordered = values[order, None]
    mass = np.zeros((len(values), k))
    mass[np.arange(len(values)), labels[order]] = weights[order]
    below = np.cumsum(mass, axis=0)
    below_sum = np.cumsum(mass * ordered, axis=0)
    mass[order] = ordered * (2 * below - below[-1:]) + below_sum[-1:] - 2 * below_sum
    return np.maximum(mass, 0)


def _squared_sums(values: Array, weights: Array, labels: Array, k: int) -> Array:
    sizes = np.bincount(labels, weights, k)
    means = np.bincount(labels, weights * values, k) / np.maximum(sizes, 1)
    scatter = np.bincount(labels, weights * (values - means[labels]) ** 2, k)
    return sizes * (values[:, None] - means) ** 2 + scatter
