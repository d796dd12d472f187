"""The Lagrangian bound on choosing k centres, shared by the certificate and the exact search.

Give each row any multiplier. A centre gains Σ weight × max(0, multiplier − distance) from the rows. Then
every choice of k centres costs at least Σ weight × multiplier, less the k largest gains of allowed centres.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block

_FRACTION_BITS = 14  # of a multiplier, where the sums leave room

# From the rows' multipliers: the k allowed centres of largest gain, and the sum of their gains.
BestCenters = Callable[[Array], tuple[Array, float]]


class CoveredRows(Protocol):
    @property
    def weights(self) -> Array:
        """The (n,) weights of the rows."""

    def coverage(self, centers: Array, multipliers: Array) -> Array:
        """Count, for each row, the centres that are strictly closer than its multiplier."""


@dataclass(frozen=True)
class Schedule:
    """Step lengths, in units of distance, fall geometrically from `first` to `last`."""

    steps: int
    first: float
    last: float
    momentum: float = 0.7


def fixed_point_resolution(block: Block) -> int:
    """Choose the integer that stands for one unit of distance when multipliers are in fixed point.

    A distance then fits int32, and its weighted sum over the rows fits int64. No multiplier passes the
    largest distance, so no gain passes that sum. A power of two multiplies a float without rounding it.
    """
    diameter = block.space.diameter
    largest_cost = int(block.weights.sum()) * diameter
    bits = min(_FRACTION_BITS, 30 - diameter.bit_length(), 62 - largest_cost.bit_length())
    if bits < 0:  # the limits on row and column weights rule this out
        raise OverflowError(f"A cost of up to {largest_cost:,} units is too large for an exact bound.")
    return 2**bits


def to_fixed_point(multipliers: Array, resolution: int) -> Array:
    return np.rint(multipliers * resolution).astype(np.int32)


def proved(fixed_bound: int, resolution: int) -> int:
    """Round an exact bound in fixed point up, since costs are whole numbers."""
    return max(0, -(-fixed_bound // resolution))


def ascend(
    rows: CoveredRows,
    multipliers: Array,
    ceiling: Array | float,
    best_centers: BestCenters,
    schedule: Schedule,
    enough: float,
) -> tuple[Array, float]:
    """Raise the bound by subgradient steps. Returns the best multipliers seen and its approximate bound.

    A row's multiplier rises if none of the best centres is closer than it, and falls if several are.
    This only steers: the caller evaluates the result exactly. It stops once the bound passes `enough`.
    """
    weights = rows.weights.astype(np.float32)
    multipliers = np.minimum(multipliers, ceiling).astype(np.float32)
    direction = np.zeros_like(multipliers)
    best = multipliers
    best_bound = -np.inf
    for length in np.geomspace(schedule.first, schedule.last, schedule.steps).tolist():
        centers, gain = best_centers(multipliers)
        bound = float((weights * multipliers).sum()) - gain
        if bound > best_bound:
            best = multipliers
            best_bound = bound
            if bound > enough:
                break
        direction *= schedule.momentum
        direction += (1 - rows.coverage(centers, multipliers)) * np.float32(1 - schedule.momentum)
        multipliers = np.minimum(np.maximum(multipliers + length * direction, 0), ceiling, dtype=np.float32)
    return np.minimum(best, ceiling), best_bound  # float32 may have rounded a wider ceiling up
