"""The Lagrangian bound of one group, with the gain of every combination from the column recurrence."""

from __future__ import annotations

import math
from collections.abc import Sequence
from types import ModuleType

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.certificate.layers import farther_layers, most_layers, possible_distances
from kmodes_spark.algorithms.lagrangian import Schedule, ascend, fixed_point_scale, proved, to_fixed_point
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space
from kmodes_spark.kernels.compiled import lattice
from kmodes_spark.kernels.plain import lattice as exact_lattice


class Grid:
    """A group's table of counts. The rows are its occupied cells; a centre may be any cell.

    Where `skips` says so, a column's last level is that of skipped cells. No centre may take it, so it costs
    the same whatever the centres, and the bound leaves that out.
    """

    def __init__(self, counts: Array, column_weights: Array, k: int, skips: Sequence[bool] = ()) -> None:
        self.k, self.shape, self.cells = k, counts.shape, counts.size
        self._occupied = np.flatnonzero(counts).astype(np.uint32)
        rows = np.stack(np.unravel_index(self._occupied, self.shape), axis=1)
        self.block = Block.of(Space.of(self.shape, column_weights), rows, counts.ravel()[self._occupied])
        self._steps = tuple(column_weights.tolist())
        # Columns are folded in two halves with a transposition between, so that all loops are long.
        leading = np.cumprod(self.shape)
        self._half = int(np.abs(np.log(leading) - math.log(self.cells) / 2).argmin()) + 1
        self._leading = int(leading[self._half - 1])
        self._sizes = np.array(self.shape)
        self._distances = possible_distances(self._steps)
        self.ceiling = int(self._distances[: most_layers(self.cells)][-1])
        self._buffers = np.empty((2, 0, self.cells), np.float32)
        self._skipped_cost, self._allowed = 0, None
        if any(skips):
            skipped = (rows == self._sizes - 1) & np.array(skips)
            self._skipped_cost = int(self.block.weights @ (skipped @ column_weights.astype(np.int64)))
            allowed = np.zeros(self.shape, bool)
            allowed[tuple(map(slice, self._sizes - np.array(skips)))] = True
            self._allowed = allowed.reshape(self._leading, -1).T.ravel()

    def gains(self, weights: Array, multipliers: Array, scale: int) -> Array:
        """The gain of every cell, in the type of `multipliers`, with the halves of the columns exchanged."""
        layers = max(1, int(np.searchsorted(self._distances * scale, multipliers.max())))
        if layers > self._buffers.shape[1] or self._buffers.dtype != multipliers.dtype:
            self._buffers = np.empty((2, layers, self.cells), multipliers.dtype)
        farther, half = farther_layers(self._steps, layers), self._half
        first = self._buffers[0, :layers]
        second = self._buffers[1, : max(0, int(farther[half:].max(initial=0))) + 1]
        distances = (self._distances[:layers] * scale).astype(multipliers.dtype)
        kernels: ModuleType = lattice if multipliers.dtype.kind == "f" else exact_lattice
        kernels.seed_layers(self._occupied, weights, multipliers, distances, first)
        kernels.fold_columns(first, self._sizes[:half], farther[:half], second[0])
        kernels.transpose_layers(
            first.reshape(layers, self._leading, -1), second.reshape(len(second), -1, self._leading)
        )
        kernels.fold_columns(second, self._sizes[half:], farther[half:], first[0])
        return second[0] if self._allowed is None else second[0] * self._allowed

    def step_work(self, centers: Array) -> float:
        """The work of one subgradient step, in units of about a processor cycle."""
        layers = np.searchsorted(self._distances, self._first_multipliers(centers).max())
        columns = len(self.shape)
        return (
            2e5
            + self.cells * layers * (2 + columns / 4)
            + len(self.block) * (10 + layers + self.k * columns / 16)
        )

    def _first_multipliers(self, centers: Array) -> Array:
        near = self.block.nearest(centers.astype(self.block.space.code_type))
        return np.minimum(near.first + np.float32(min(self._steps) / 2), self.ceiling)

    def bound(self, centers: Array, steps: int) -> int:
        """A proved lower bound on the group's optimum, starting from a good solution's `centers`."""
        block, weights = self.block, self.block.weights.astype(np.float32)
        if len(block) <= self.k:
            return 0
        strides = self.cells // np.cumprod(self.shape)

        def best_centers(multipliers: Array) -> tuple[Array, float]:
            values, positions = np.zeros(self.k, multipliers.dtype), np.zeros(self.k, np.int64)
            lattice.largest(self.gains(weights, multipliers, 1), values, positions)
            trailing, leading = np.divmod(positions[values > 0], self._leading)
            cells = leading * (self.cells // self._leading) + trailing
            return (cells[:, None] // strides % self._sizes).astype(block.space.code_type), float(
                values.sum()
            )

        unit = float(np.mean(self._steps))
        schedule = Schedule(
            steps, 0.3 * unit, min(0.02, 1 / steps) * unit, momentum=0.5 if steps < 60 else 0.8
        )
        enough = block.cost(centers.astype(block.space.code_type)) - 0.9
        multipliers, _ = ascend(
            block, self._first_multipliers(centers), self.ceiling, best_centers, schedule, enough
        )
        return self.exact_bound(multipliers)

    def exact_bound(self, multipliers: Array) -> int:
        """The bound for `multipliers`, evaluated in integers."""
        scale, weights = fixed_point_scale(self.block), self.block.weights
        whole = to_fixed_point(multipliers, scale).astype(np.int64)
        gains = self.gains(weights, whole, scale)
        values = np.partition(gains, -min(self.k, len(gains)))[-self.k :]
        self._buffers = np.empty((2, 0, self.cells), np.float32)
        return proved(int(weights @ whole) - sum(values.tolist()), scale) - self._skipped_cost
