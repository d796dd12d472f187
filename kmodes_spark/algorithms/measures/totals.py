"""What labelled rows add up to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Assignment, Block, scramble, sums_by
from kmodes_spark.core.exact_sums import exact_sums
from kmodes_spark.encoding.codebook import Codebook


@dataclass(frozen=True, eq=False)
class Totals:
    """Weights and costs are exact, as ints or Fractions, and use the row weights as they were given."""

    sizes: Array  # (k,) rows
    weights: Array  # (k,)
    costs: Array  # (k,)
    confusion: Array  # (k, classes) in units of row weight
    fingerprint: int  # changes when any row's values, weight or class does
    unseen: Any = 0  # (columns,) rows with a value that training did not see, where that was counted
    bands: Sequence[Array] = ()  # the weight in the bands of each column of a baseline, likewise
    squared_weights: float = 0.0  # their sum, likewise
    numba_missing: bool = False

    @classmethod
    def of(cls, codebook: Codebook, block: Block, assignment: Assignment, k: int) -> Totals:
        labels = assignment.labels
        weights = block.weights
        classes = codebook.class_codes
        known = np.zeros(len(block), np.int64) if block.classes is None else block.classes.astype(np.int64)
        marks = scramble(scramble(block.hashes(0) + weights.view(np.uint64), 1) + known.view(np.uint64), 2)
        return cls(
            sizes=np.bincount(labels, minlength=k),
            weights=weighted_sums(codebook, block, labels, np.ones(len(block), np.uint8), k),
            costs=weighted_sums(codebook, block, labels, assignment.distances, k),
            confusion=sums_by(labels * np.int64(classes) + known, weights, k * classes).reshape(k, classes),
            fingerprint=int(marks.sum()),
        )

    def __add__(self, other: Totals) -> Totals:
        return Totals(
            sizes=self.sizes + other.sizes,
            weights=self.weights + other.weights,
            costs=self.costs + other.costs,
            confusion=self.confusion + other.confusion,
            fingerprint=(self.fingerprint + other.fingerprint) % 2**64,
            unseen=self.unseen + other.unseen,
            bands=list(map(np.add, self.bands, other.bands)),
            squared_weights=self.squared_weights + other.squared_weights,
            numba_missing=self.numba_missing or other.numba_missing,
        )

    @property
    def rows(self) -> int:
        return int(self.sizes.sum())

    @property
    def weight(self) -> Any:
        return self.weights.sum()

    @property
    def effective_rows(self) -> float:
        """How many unweighted rows would tell as much (Kish)."""
        return float(self.weight) ** 2 / self.squared_weights if self.squared_weights else self.rows

    @property
    def cost(self) -> Any:
        return self.costs.sum()


def weighted_sums(codebook: Codebook, block: Block, labels: Array, values: Array, k: int) -> Array:
    """Sum row weight × value for each label, exactly. Returns (k,)."""
    units = codebook.weighting
    given = block.source.weights
    if given is not None and (units is None or units.rounded_rows):
        return exact_sums(labels, values, given, k)
    if values.dtype.kind == "f":
        sums = exact_sums(labels, values, block.weights, k)
    else:
        sums = sums_by(labels, block.weights * values, k).astype(object)
    return sums * units.from_units(1) if units and units.decimals else sums
