"""One node of the exact search: its Lagrangian bound, the rows that this excludes, and its children."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.lagrangian import Schedule, ascend, fixed_point_scale, to_fixed_point
from kmodes_spark.algorithms.problem import Solution
from kmodes_spark.core.blocks import Block

_CALL_WORK = 3e6  # the fixed price of one step, in cell comparisons


@dataclass(frozen=True, eq=False)
class Node:
    """The subsets that hold all of `chosen`, and otherwise only rows of `free`."""

    chosen: tuple[int, ...]
    free: Array
    multipliers: Array  # where this node's subgradient steps start


class Brancher:
    """Bounds and splits nodes. It keeps the cheapest subset that it meets, and counts its work."""

    def __init__(self, block: Block, k: int, best: Solution) -> None:
        self.block, self.k, self.best = block, k, best
        self.rows, self.scale, self.work = block.rows(), fixed_point_scale(block), 0.0

    def expand(self, node: Node, steps: int, repeats: int) -> list[Node]:
        """The parts of `node` that may hold a cheaper subset, the most promising last."""
        block, wanted, free, multipliers = self.block, self.k - len(node.chosen), node.free, node.multipliers
        # No row pays more than its distance to a chosen medoid. float32 could round that up.
        ceiling = np.full(len(block), block.space.diameter, np.float64)
        if node.chosen:
            ceiling = block.nearest(self.rows[list(node.chosen)]).first.astype(np.float64)
        if wanted == 1 or len(free) == wanted:
            self._offer(node.chosen, free[np.argsort(-self._gains(free, ceiling), kind="stable")[:wanted]])
            return []
        for repeat in range(repeats):
            length = 0.3 * 0.6**repeat * float(block.space.steps.mean())
            best_centers = partial(self._best_centers, node.chosen, free, wanted)
            multipliers, _ = ascend(
                block,
                multipliers,
                ceiling,
                best_centers,
                Schedule(steps, length, length / 8),
                self.best.cost - 0.99,
            )
            gains = self._gains(free, multipliers)
            order = np.argsort(-gains, kind="stable")
            free, gains = free[order], gains[order]
            # A subset is cheaper than the best only if its free rows gain at least `needed` together.
            needed = (
                int(block.weights @ to_fixed_point(multipliers, self.scale))
                - (self.best.cost - 1) * self.scale
            )
            viable = _viable(gains, wanted, needed)
            free, gains = free[:viable], gains[:viable]
            if not viable:
                return []
        return self._branch(Node(node.chosen, free, multipliers), gains, wanted, needed)

    def _branch(self, node: Node, gains: Array, wanted: int, needed: int) -> list[Node]:
        """One child for each of the best free rows as the next medoid, and one for the subsets with none."""
        children = []
        leaders = max(1, len(node.free) // 16)
        for place in range(leaders):
            if viable := _viable(gains[place + 1 :], wanted - 1, needed - int(gains[place])):
                chosen = (*node.chosen, int(node.free[place]))
                children.append(Node(chosen, node.free[place + 1 :][:viable], node.multipliers))
        if viable := _viable(gains[leaders:], wanted, needed):
            children.append(Node(node.chosen, node.free[leaders:][:viable], node.multipliers))
        return children[::-1]

    def _gains(self, candidates: Array, multipliers: Array) -> Array:
        self.work += _CALL_WORK + (len(candidates) + 64) * len(self.block) * self.block.space.pair_work
        return self.block.gains(self.rows[candidates], to_fixed_point(multipliers, self.scale), self.scale)

    def _best_centers(
        self, chosen: tuple[int, ...], free: Array, wanted: int, multipliers: Array
    ) -> tuple[Array, float]:
        gains = self._gains(free, multipliers)
        top = np.argsort(-gains, kind="stable")[:wanted]
        self._offer(chosen, free[top])
        return self.rows[free[top]], sum(gains[top].tolist()) / self.scale

    def _offer(self, chosen: tuple[int, ...], others: Array) -> None:
        medoids = self.rows[[*chosen, *others.tolist()]]
        if (cost := self.block.cost(medoids)) < self.best.cost:
            self.best = Solution(medoids, cost)


def _viable(gains: Array, wanted: int, needed: int) -> int:
    """How many of the descending `gains` can be among `wanted` that add up to `needed`; 0 if none can."""
    if len(gains) < wanted:
        return 0
    least = max(0, needed - sum(gains[: wanted - 1].tolist()))
    count = int(np.count_nonzero(gains >= least))
    return count if count >= wanted else 0
