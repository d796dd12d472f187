"""The Lagrangian bound on choosing k centres, shared by the certificate and the exact search.

Give each row any `reach`. A centre gains Σ weight × max(0, reach − distance) from the rows. Then every
choice of k centres costs at least Σ weight × reach, less the k largest gains of any allowed centres.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.blocks import Block

# From each row's reach: the k allowed centres of largest gain, and the sum of their gains.
BestCenters = Callable[[Array], tuple[Array, float]]


@dataclass(frozen=True)
class Schedule:
    """Step lengths, in units of distance, fall geometrically from `first` to `last`."""

    steps: int
    first: float
    last: float
    momentum: float = 0.7


def fixed_point_scale(block: Block) -> int:
    """Units per unit of distance when reach is an integer.

    A scaled distance fits int32, and a power of two scales a float without rounding it.
    """
    return 2 ** min(14, 30 - block.space.diameter.bit_length())


def to_fixed_point(reach: Array, scale: int) -> Array:
    return np.rint(reach * scale).astype(np.int32)


def proved(scaled_bound: int, scale: int) -> int:
    """Costs are whole numbers, so an exact fractional bound rounds up."""
    return max(0, -(-scaled_bound // scale))


def ascend(
    block: Block,
    reach: Array,
    ceiling: Array | int,
    best_centers: BestCenters,
    schedule: Schedule,
    enough: float,
) -> tuple[Array, float]:
    """Raise the bound by subgradient steps. Returns the best reach seen and its approximate bound.

    A row that none of the best centres reaches gets more reach, and one that several reach gets less.
    This only steers: the caller evaluates the result exactly. It stops once the bound passes `enough`.
    """
    weights = block.weights.astype(np.float32)
    reach = np.minimum(reach, ceiling).astype(np.float32)
    direction = np.zeros_like(reach)
    best, best_bound = reach, -np.inf
    for length in np.geomspace(schedule.first, schedule.last, schedule.steps).tolist():
        centers, gain = best_centers(reach)
        bound = float((weights * reach).sum()) - gain
        if bound > best_bound:
            best, best_bound = reach, bound
            if bound > enough:
                break
        direction *= schedule.momentum
        direction += (1 - block.coverage(centers, reach)) * np.float32(1 - schedule.momentum)
        reach = np.minimum(np.maximum(reach + length * direction, 0), ceiling, dtype=np.float32)
    return best, best_bound
