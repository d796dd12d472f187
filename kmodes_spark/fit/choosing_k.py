"""--k auto. It works on the sample, so only the k that it picks is fitted to all rows.

The lowest BIC rises with the rows, since a large table can pay for classes that only mend the model's faults.
So this asks what each bit of a row's label buys. That alone would merge many sharp groups, or miss a small
one. So a k at which the gains clearly end comes first.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.ladder import Ladder, Rung
from kmodes_spark.algorithms.latent.refitting import as_fitted
from kmodes_spark.algorithms.measures.resampling import independent_rows, shuffled_apart, stability
from kmodes_spark.algorithms.measures.splits import splits
from kmodes_spark.cautions import Caution
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.report import STABLE, KChoiceFigures
from kmodes_spark.families.family import Family, Problem
from kmodes_spark.families.latent.fitting import solver_for

_ROWS = 3_000
_ROWS_OF_A_CLASS = 30  # for a range that goes beyond 100
_CELLS = 2**19
_FEWEST_ROWS = 500
_PRICE_OF_BITS = 0.7  # a power of log k. From 0.6 to 0.8 did equally well on tables with known classes
_CLEAR_END = 0.25  # all further classes together gain less than this share of what the last one did
_SMALLEST_SHARE = 0.15  # of an average class. A smaller one is a few odd rows
_SHARE_OF_A_SEGMENT = 0.03  # of all rows. That is enough however few the classes are
_ABOUT_AS_GOOD = 0.85
_REFITS = 5
_LEAST_GAIN = 0.04  # with less, most rows could be in any class
_MISFIT_OF_SHAPES = 0.3  # classes gain up to this by fitting numbers that are not bell-shaped
_BEYOND_SHUFFLED = 1.25


def choose_k(problem: Problem, family: Family) -> KChoiceFigures:
    table = problem.table
    solver = solver_for(problem)
    most = problem.settings.ks[-1]
    size = max(min(_ROWS, _CELLS // table.space.features), _FEWEST_ROWS, _ROWS_OF_A_CLASS * most)
    drawn = independent_rows(table, size)

    def ladder_on(rows: Array) -> Ladder:
        return Ladder(solver.features.rows(Block.of(table.space, rows)), solver.prior, table.random(7))

    # One k more than is allowed shows whether the gains end at the last.
    rungs = dict(enumerate(ladder_on(drawn).rungs(min(most + 1, len(table.sample), len(drawn))), 1))
    allowed = [k for k in problem.settings.ks if k in rungs] or [max(rungs)]
    worths = {k: rungs[k].gain / math.log(max(k, 2)) ** _PRICE_OF_BITS for k in allowed}
    ranked = sorted(allowed, key=lambda k: -worths[k])
    stabilities: dict[int, list[float]] = {}

    def stability_of(k: int) -> list[float]:
        if k not in stabilities:
            fitted = family.quick_fit(table, k) or as_fitted(solver, rungs[k].mixture)
            stabilities[k] = [overlap or 0.0 for overlap in stability(table, fitted, _REFITS, 1)]
        return stabilities[k]

    def shuffled_gain(k: int) -> float:
        return ladder_on(shuffled_apart(drawn, problem.codebook.places, table.random(8))).jump(k).gain

    best = max(allowed, key=lambda k: rungs[k].gain)
    gain = rungs[best].gain
    may_be_shapes = len(problem.codebook.kinds) > 1 and len(solver.features.gaussian) > 0
    if gain < _LEAST_GAIN or (
        may_be_shapes and gain < _MISFIT_OF_SHAPES and gain < _BEYOND_SHUFFLED * shuffled_gain(best)
    ):
        k = allowed[0]
        why = f"The rows form no groups: no k explains them much better than chance. So k is the lowest, {k}."
        if len(rungs) > 1:
            table.progress.warn(Caution("no-groups", why))
    else:
        k, why = _pick(rungs, worths, ranked, stability_of)
    rows = ladder_on(drawn).rows
    labellings = [rungs[each].mixture.posterior(rows).labels for each in allowed]
    by_k = dict(zip(allowed, splits(labellings, allowed, rows.weights), strict=True))
    runner_up = next((other for other in ranked if other != k), None)
    return {
        "k": k,
        "runner_up": runner_up,
        "why": why if runner_up is None else f"{why} The runner-up is k = {runner_up}.",
        "rows": len(drawn),
        "tried": [
            {
                "k": k,
                **by_k[k],
                "gain": rungs[k].gain,
                "worth": worths[k],
                "least_stability": min(stabilities.get(k, ()), default=None),
            }
            for k in allowed
        ],
    }


def _pick(
    rungs: Mapping[int, Rung],
    worths: Mapping[int, float],
    ranked: Sequence[int],
    stability_of: Callable[[int], list[float]],
) -> tuple[int, str]:
    """Pick among the `ranked` values of k, of which the first is worth most, and say why."""
    first = ranked[0]
    ends = [k for k in ranked if k >= first and _is_a_clear_end(rungs, k)]
    # A quick refit often misses one small group among many, so here the mean stability counts.
    if ends and (max(ends) == first or fmean(stability_of(max(ends))) >= STABLE):
        return max(
            ends
        ), f"k = {max(ends)} was chosen because the gains end there: further groups add little."
    # Where the worth falls slowly, one of many larger values would seem stable by luck.
    close = [k for k in ranked if worths[k] >= _ABOUT_AS_GOOD * worths[first] and k <= first + 1]
    holding = (k for k in close if min(stability_of(k)) >= STABLE)
    stable = next(holding, first) if len(close) > 1 else first
    if stable != first:
        return stable, (
            f"k = {stable} was chosen because its groups hold when the rows are resampled. "
            f"Those of k = {first} explain a little more, but do not."
        )
    return first, f"k = {first} was chosen because it explains the most for the number of its groups."


def _is_a_clear_end(rungs: Mapping[int, Rung], k: int) -> bool:
    if k < 2 or k + 1 not in rungs or rungs[k].gain <= rungs[k - 1].gain:
        return False
    last_step = rungs[k].beyond_chance - rungs[k - 1].beyond_chance
    further = max(rung.beyond_chance for more, rung in rungs.items() if more > k) - rungs[k].beyond_chance
    least_share = min(_SMALLEST_SHARE / k, _SHARE_OF_A_SEGMENT)
    return further < _CLEAR_END * last_step and rungs[k].mixture.shares.min() >= least_share
