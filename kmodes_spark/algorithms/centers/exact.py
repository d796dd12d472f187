"""The best k distinct rows as medoids, by branch and bound with the Lagrangian bound.

Every subset is either priced or excluded by a bound that was evaluated in integers. Work is counted, and
the tree is cut into the same tasks on every engine, so the result does not depend on the cluster.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from kmodes_spark.algorithms.centers.branching import Brancher, Node
from kmodes_spark.algorithms.problem import Medoids, Solution, Table, in_value_order
from kmodes_spark.cautions import Caution
from kmodes_spark.core.blocks import Block
from kmodes_spark.errors import InputError

# Work is in cell comparisons; a core does roughly 5e10 a second.
WORK_LIMIT = 2e13
_ROOT_SWEEPS = 500  # an estimate of the n × n sweeps that the first bound takes
_TASKS = 16
_ROUNDS = 25  # a round gives each task WORK_LIMIT / (_TASKS × _ROUNDS)
_ROOT_STEPS = 40
_ROOT_REPEATS = 8
_NODE_STEPS = 24


@dataclass(frozen=True, eq=False)
class _Outcome:
    best: Solution
    unfinished: list[Node]
    work: float


def check_size(table: Table, k: int, effort: float) -> None:
    """Refuse a table on which even the first bound would use up the work limit."""
    rows = len(table.sample)
    sweeps = 1 if k == 1 else _ROOT_SWEEPS
    if (
        table.sample.complete
        and table.all_levels_listed
        and sweeps * rows**2 * table.space.pair_work <= WORK_LIMIT * effort
    ):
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
    block, k, limit = table.sample.block, len(start.centers), WORK_LIMIT * effort
    best = Solution(start.centers, start.cost)
    multipliers = block.nearest(start.centers).first + np.float32(block.space.steps.min() / 2)
    root = Brancher(block, k, best)
    nodes = root.expand(
        Node((), np.arange(len(block), dtype=np.int32), multipliers), _ROOT_STEPS, _ROOT_REPEATS
    )
    best, work = root.best, root.work
    while nodes and work < limit:
        table.progress.show(
            f"Exact search: {len(nodes):,} open branches, {work / limit:.0%} of the work limit"
        )
        shares = [nodes[i::_TASKS] for i in range(min(_TASKS, len(nodes)))]
        # A few branches get short turns, after which there are enough to keep every task busy.
        turn = limit / (_TASKS * _ROUNDS) / (1 if len(nodes) >= _TASKS else 16)
        outcomes = table.engine.spread(partial(_search, block, k, best, turn), shares)
        best = min((outcome.best for outcome in outcomes), key=Solution.order)
        nodes = [node for outcome in outcomes for node in outcome.unfinished]
        work += sum(outcome.work for outcome in outcomes)
    if nodes:
        table.progress.warn(
            Caution(
                "work-limit",
                f"The exact search reached its work limit at k = {k}. The result is the best that it found, "
                "and has not earned factor 2. A higher effort raises the limit.",
            )
        )
    # Better medoids than those of a complete sweep keep its factor.
    return Medoids(in_value_order(best.centers), best.cost, start.guarantee if nodes else 2)


def _search(block: Block, k: int, best: Solution, turn: float, nodes: list[Node]) -> _Outcome:
    """Go depth first through `nodes` for one turn's work. This runs in a task."""
    search, stack = Brancher(block, k, best), list(nodes)
    while stack and search.work < turn:
        stack += search.expand(stack.pop(), _NODE_STEPS, 1)
    return _Outcome(search.best, stack, search.work)
