"""The best k distinct rows as medoids, by branch and bound with the Lagrangian bound.

Every subset is either priced or excluded by a bound that was evaluated in integers. Work is counted, and
the tree is cut into the same tasks on every engine, so the result does not depend on the cluster.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.lagrangian import Schedule, ascend, fixed_point_resolution, to_fixed_point
from kmodes_spark.algorithms.problem import Medoids, Solution, Table, in_value_order
from kmodes_spark.cautions import Caution
from kmodes_spark.core.blocks import Block
from kmodes_spark.errors import InputError

# Work is in cell comparisons; a core does roughly 5e10 a second.
WORK_LIMIT = 2e13
_ROOT_SCANS = 500  # an estimate of the n × n scans that the first bound takes
_TASKS = 16
_ROUNDS = 25  # a round gives each task WORK_LIMIT / (_TASKS × _ROUNDS)
_ROOT_STEPS = 40
_ROOT_REPEATS = 8
_NODE_STEPS = 24
_CALL_WORK = 3e6  # the fixed price of one step, in cell comparisons


@dataclass(frozen=True, eq=False)
class _Turn:
    """What a task has reached after one turn's work."""

    best: Solution
    unfinished: list[Node]
    work: float


def check_size(table: Table, k: int, effort: float) -> None:
    """Refuse a table on which even the first bound would use up the work limit."""
    rows = len(table.sample)
    scans = 1 if k == 1 else _ROOT_SCANS
    first_work = scans * rows**2 * table.space.pair_work
    if table.sample.complete and table.all_levels_listed and first_work <= WORK_LIMIT * effort:
        return
    digits = (math.lgamma(rows + 1) - math.lgamma(k + 1) - math.lgamma(rows - k + 1)) / math.log(10)
    raise InputError(
        "The exact search is hopeless here: "
        f"{'' if table.sample.complete else 'over '}{rows:,} distinct rows "
        f"have about 10^{digits:.0f} subsets of {k}. Use the algorithm local-search, which "
        "also proves a bound."
    )


def best_medoids(table: Table, start: Medoids, effort: float) -> Medoids:
    """Improve on `start` or prove it best. The guarantee becomes 2 only if the search finishes."""
    block = table.sample.block
    k = len(start.centers)
    limit = WORK_LIMIT * effort
    best = Solution(start.centers, start.cost)
    multipliers = block.nearest(start.centers).first + np.float32(block.space.steps.min() / 2)
    root = Brancher(block, k, best)
    all_subsets = Node(chosen=(), free=np.arange(len(block), dtype=np.int32), multipliers=multipliers)
    nodes = root.expand(all_subsets, _ROOT_STEPS, _ROOT_REPEATS)
    best = root.best
    work = root.work
    while nodes and work < limit:
        table.progress.show(
            f"Exact search: {len(nodes):,} open branches, {work / limit:.0%} of the work limit"
        )
        shares = [nodes[i::_TASKS] for i in range(min(_TASKS, len(nodes)))]
        # A few branches get short turns, after which there are enough to keep every task busy.
        allowance = limit / (_TASKS * _ROUNDS) / (1 if len(nodes) >= _TASKS else 16)
        turns = table.engine.spread(partial(_search, block, k, best, allowance), shares)
        best = min((done.best for done in turns), key=Solution.order)
        nodes = [node for done in turns for node in done.unfinished]
        work += sum(done.work for done in turns)
    if nodes:
        table.progress.warn(
            Caution(
                "work-limit",
                f"The exact search reached its work limit at k = {k}. The result is the best that it found, "
                "and has not earned factor 2. A higher effort raises the limit.",
            )
        )
    # Better medoids than those of a complete scan keep its factor.
    return Medoids(in_value_order(best.centers), best.cost, start.guarantee if nodes else 2)


def _search(block: Block, k: int, best: Solution, allowance: float, nodes: list[Node]) -> _Turn:
    """Go depth first through `nodes` for one turn's work. This runs in a task."""
    brancher = Brancher(block, k, best)
    stack = list(nodes)
    while stack and brancher.work < allowance:
        stack += brancher.expand(stack.pop(), _NODE_STEPS, 1)
    return _Turn(brancher.best, stack, brancher.work)


@dataclass(frozen=True, eq=False)
class Node:
    """The subsets that hold all of `chosen`, and otherwise only rows of `free`."""

    chosen: tuple[int, ...]
    free: Array
    multipliers: Array  # where this node's subgradient steps start


class Brancher:
    """Bounds and splits nodes. It keeps the cheapest subset that it meets, and counts its work."""

    def __init__(self, block: Block, k: int, best: Solution) -> None:
        self.block = block
        self.k = k
        self.best = best
        self.rows = block.rows()
        self.resolution = fixed_point_resolution(block)
        self.work = 0.0

    def expand(self, node: Node, steps: int, repeats: int) -> list[Node]:
        """Find the parts of `node` that may hold a cheaper subset, the most promising last."""
        block = self.block
        wanted = self.k - len(node.chosen)
        free = node.free
        multipliers = node.multipliers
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
            schedule = Schedule(steps, length, length / 8)
            multipliers, _ = ascend(
                block, multipliers, ceiling, best_centers, schedule, self.best.cost - 0.99
            )
            gains = self._gains(free, multipliers)
            order = np.argsort(-gains, kind="stable")
            free = free[order]
            gains = gains[order]
            # A subset is cheaper than the best only if its free rows gain at least `needed` together.
            offered = int(block.weights @ to_fixed_point(multipliers, self.resolution))
            needed = offered - (self.best.cost - 1) * self.resolution
            viable = _viable(gains, wanted, needed)
            free = free[:viable]
            gains = gains[:viable]
            if not viable:
                return []
        return self._branch(Node(node.chosen, free, multipliers), gains, wanted, needed)

    def _branch(self, node: Node, gains: Array, wanted: int, needed: int) -> list[Node]:
        """Make a child for each of the best free rows as the next medoid, and one for subsets with none."""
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
        fixed = to_fixed_point(multipliers, self.resolution)
        return self.block.gains(self.rows[candidates], fixed, self.resolution)

    def _best_centers(
        self, chosen: tuple[int, ...], free: Array, wanted: int, multipliers: Array
    ) -> tuple[Array, float]:
        gains = self._gains(free, multipliers)
        top = np.argsort(-gains, kind="stable")[:wanted]
        self._offer(chosen, free[top])
        return self.rows[free[top]], sum(gains[top].tolist()) / self.resolution

    def _offer(self, chosen: tuple[int, ...], others: Array) -> None:
        medoids = self.rows[[*chosen, *others.tolist()]]
        if (cost := self.block.cost(medoids)) < self.best.cost:
            self.best = Solution(medoids, cost)


def _viable(gains: Array, wanted: int, needed: int) -> int:
    """Count the descending `gains` that can be among `wanted` that add up to `needed`; 0 if none can."""
    if len(gains) < wanted:
        return 0
    least = max(0, needed - sum(gains[: wanted - 1].tolist()))
    count = int(np.count_nonzero(gains >= least))
    return count if count >= wanted else 0
