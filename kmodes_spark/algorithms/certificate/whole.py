"""The Lagrangian bound with all columns as one group, for tables with few distinct rows.

Steps run against a pool of promising centres. Branch and bound then finds the true largest gains among
all combinations, which both proves a bound and supplies the centres that the pool lacked.
"""

from __future__ import annotations

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.lagrangian import Schedule, ascend, fixed_point_scale, proved, to_fixed_point
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.kernels import lattice

_MOST_ROWS = 10_000
_SEARCH_WORK = 3e9  # rows visited by one branch and bound: a few seconds
_TOTAL_WORK = 4e10
_ROUNDS = 60
_NEW_CENTERS = 100
_POOL = 1500
_STEPS = 300


def applies_to(table: Table) -> bool:
    """The search needs every row, and must be free to choose every level."""
    return table.sample.complete and table.all_levels_listed and len(table.sample) <= _MOST_ROWS


def whole_table_bound(table: Table, clustering: Clustering) -> int:
    """A proved bound, or zero if no search finishes."""
    block, space, k = table.sample.block, table.space, len(clustering.centers)
    scale = fixed_point_scale(block)
    # Columns that split the rows most come first, so that branches die early.
    order = np.argsort([part.max() for part in space.by_column(table.level_weights)], kind="stable")
    rows, steps = (
        np.ascontiguousarray(table.sample.rows.codes[:, order]),
        space.column_weights[order].astype(np.int64),
    )
    pool = np.unique(np.concatenate([clustering.centers, table.sample.candidates[: _POOL // 2]]), axis=0)

    def best_in_pool(reach: Array) -> tuple[Array, float]:
        gains = block.gains(pool, to_fixed_point(reach, scale), scale)
        top = np.argsort(gains, kind="stable")[-k:]
        return pool[top], sum(gains[top].tolist()) / scale

    unit = float(steps.mean())
    reach = block.nearest(clustering.centers).first + np.float32(unit / 2)
    best, work, length = 0, 0.0, 0.2 * unit
    for number in range(1, _ROUNDS + 1):
        schedule = Schedule(_STEPS, length, length / 100, momentum=0.85)
        reach, _ = ascend(block, reach, space.diameter, best_in_pool, schedule, clustering.cost - 0.2)
        whole = to_fixed_point(reach, scale)
        gains = block.gains(pool, whole, scale)
        floor = int(np.sort(gains)[-k:][0]) if len(pool) >= k else 0
        values, found, done = lattice.search_largest(
            rows, block.weights, whole.astype(np.int64), space.levels[order], steps * scale,
            k + _NEW_CENTERS, floor, _SEARCH_WORK,
        )  # fmt: skip
        work += done + _STEPS * len(pool) * len(block)
        if done > _SEARCH_WORK:
            break
        best = max(best, proved(int(block.weights @ whole) - sum(values[:k].tolist()), scale))
        table.progress.show(f"Whole-table bound, round {number}: {best / clustering.cost:.2%} of the cost")
        if best >= clustering.cost or work > _TOTAL_WORK:
            break
        kept = pool[np.argsort(gains, kind="stable")[-_POOL:]]
        pool = np.unique(np.concatenate([kept, found[values > floor][:, np.argsort(order)]]), axis=0)
        if len(pool) - len(kept) < _NEW_CENTERS // 4:  # the pool is nearly right: refine the steps
            length *= 0.7
    return best
