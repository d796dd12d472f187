"""Sums over all rows that describe a solution: the tally of its clusters, and its silhouette."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark import kernels
from kmodes_spark.blocks import Block, Space, scramble, sums_by

_SCORE_BITS = 45  # silhouettes are summed as integers of this precision, in three parts
_CELLS_AT_ONCE = 2**20  # rows × clusters


@dataclass(frozen=True, eq=False)
class Tally:
    sizes: Array  # (k,) rows
    weights: Array  # (k,)
    costs: Array  # (k,)
    confusion: Array  # (k, classes) weights
    unlisted: Array  # (m,) rows whose level is not listed
    fingerprint: int  # changes when any row's codes, weight or class does

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.sizes + other.sizes,
            self.weights + other.weights,
            self.costs + other.costs,
            self.confusion + other.confusion,
            self.unlisted + other.unlisted,
            (self.fingerprint + other.fingerprint) % 2**64,
        )


def tally(block: Block, near: kernels.Nearest, k: int, classes: int) -> Tally:
    """`classes` counts the codes of known classes, with the one for those not listed."""
    space, labels, weights = block.space, near.labels, block.weights
    known = np.zeros(len(block), np.int64) if block.classes is None else block.classes.astype(np.int64)
    marks = scramble(scramble(block.hashes(0) + weights.view(np.uint64), 1) + known.view(np.uint64), 2)
    # Padding is code 0, which is unlisted only in a column with no levels at all.
    unlisted = (block.tiles == space.levels.astype(space.code_type)[:, None]).sum(axis=2, dtype=np.uint16)
    return Tally(
        sizes=np.bincount(labels, minlength=k),
        weights=sums_by(labels, weights, k),
        costs=sums_by(labels, weights * near.first, k),
        confusion=sums_by(labels * np.int64(classes) + known, weights, k * classes).reshape(k, classes),
        unlisted=unlisted.sum(axis=0, dtype=np.int64),
        fingerprint=int(marks.sum()),
    )


class Silhouette:
    """The exact mean silhouette in one pass, from each cluster's level counts.

    A row's total distance to a cluster is the cluster's weight × diameter, less the counts of its own levels.
    """

    def __init__(self, space: Space, counts: Array, unit: float) -> None:
        """`counts` is (k, levels). `unit` is the weight of one copy of a row."""
        self._space, self._unit = space, unit
        self._weights = counts[:, : space.offsets[1]].sum(axis=1)
        self._agreement = np.ascontiguousarray((counts * np.repeat(space.column_weights, space.levels + 1)).T)
        self._agreement[space.offsets[1:] - 1] = 0  # an unlisted level is taken to differ from all others

    def mean(self, total: int) -> float | None:
        """From the merged results of `total`. One cluster has no silhouette."""
        return (
            total / (int(self._weights.sum()) << _SCORE_BITS) if np.count_nonzero(self._weights) > 1 else None
        )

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
            parts = scores >> 30, scores >> 15 & 0x7FFF, scores & 0x7FFF
            total += sum(
                int(part.weights @ each) << shift for each, shift in zip(parts, (30, 15, 0), strict=True)
            )
        return total

    def _scores(self, block: Block, labels: Array) -> Array:
        space, sizes, own = self._space, self._weights, (np.arange(len(block)), labels)
        sums = sizes * space.diameter - kernels.sum_table_rows(
            block.tiles, len(block), space.offsets, self._agreement
        )
        unlisted = np.zeros(space.offsets[-1], np.uint64)
        unlisted[space.offsets[1:] - 1] = space.column_weights
        to_itself = block.sum_lookups(unlisted, np.arange(len(space.levels))) * block.weights.astype(float)
        peers = sizes[labels] - np.minimum(block.weights, self._unit)
        with np.errstate(divide="ignore", invalid="ignore"):
            inside = (sums[own] - to_itself) / peers
            means = sums / sizes
            means[own] = means[:, sizes == 0] = np.inf
            outside = np.minimum.reduce(np.ascontiguousarray(means.T))
            scores = (outside - inside) / np.maximum(inside, outside)
        return np.where((peers > 0) & np.isfinite(scores), scores, 0)
