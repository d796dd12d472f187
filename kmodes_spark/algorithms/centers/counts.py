"""What a pass over the rows counts for a solution: its cost, and enough to find better centres."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark import kernels
from kmodes_spark.algorithms.centers.offsets import CELLS, Offsets
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.core.engine import Task, together
from kmodes_spark.core.exact_sums import exact_sums

_COUNTS_PER_PASS = 2**22  # centres × levels


@dataclass(frozen=True, eq=False)
class Counted:
    centers: Array
    exact_cost: Any  # an int, or a Fraction where distances are real numbers
    weights: Array  # (k,)
    # (3, k, levels) as `kernels.count_levels` gives them. Outside a plain space, every row counts as alone.
    counts: Array
    offsets: Offsets | None

    @classmethod
    def of(cls, centers: Array, dtype: np.dtype, block: Block) -> Counted:
        k = len(centers)
        if block.space.counts_mismatches:
            near = block.nearest(centers)
            counts = block.count_levels(centers, near, dtype)
            weights = counts[:2, :, : block.space.offsets[1]].sum(axis=(0, 2))
            return cls(centers, int(block.weights @ near.first), weights, counts, None)
        labels, distances = block.assign(centers)
        cost = exact_sums(np.zeros(len(block), np.int32), distances, block.weights, 1)[0]
        counts = block.count_members(labels, k)[None]
        return cls(
            centers, cost, sums_by(labels, block.weights, k), counts, Offsets.of(block, centers, labels)
        )

    def __add__(self, other: Counted) -> Counted:
        offsets = self.offsets + other.offsets if self.offsets and other.offsets else None
        counts = np.add(self.counts, other.counts, out=self.counts)
        return Counted(
            self.centers, self.exact_cost + other.exact_cost, self.weights + other.weights, counts, offsets
        )

    @property
    def cost(self) -> Any:
        return self.exact_cost if self.offsets is None else float(self.exact_cost)

    @property
    def members(self) -> Array:
        """(k, levels) weight of each level in each cluster."""
        return self.counts[:2].sum(axis=0, dtype=self.counts.dtype)

    def empty(self) -> Array:
        return np.flatnonzero(self.weights == 0)


def count_in_one_pass(table: Table, pools: Sequence[Sequence[Array]]) -> list[list[Counted]]:
    """Count every distinct solution of each pool. Very large tables of counts take more passes."""
    distinct = list({centers.tobytes(): centers for pool in pools for centers in pool}.values())
    levels = int(table.space.offsets[-1]) + CELLS * len(table.space.axes)
    cells = max(map(len, distinct)) * levels
    per_pass, dtype = max(1, _COUNTS_PER_PASS // cells), kernels.count_type(cells, table.total_weight)
    counted: dict[bytes, Counted] = {}
    for start in range(0, len(distinct), per_pass):
        some = distinct[start : start + per_pass]
        tasks = [Task(partial(Counted.of, each, dtype), operator.add) for each in some]
        counted |= {each.centers.tobytes(): each for each in table.fastest_engine.run(together(tasks))}
    return [[counted[key] for key in dict.fromkeys(each.tobytes() for each in pool)] for pool in pools]
