"""From settings to one clustering for each k, and the worst-case factor that it has earned."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers import exact, policy
from kmodes_spark.algorithms.centers.alternation import Rules, alternate, with_far_rows
from kmodes_spark.algorithms.centers.baseline import run_baseline
from kmodes_spark.algorithms.centers.iterated_search import Effort
from kmodes_spark.algorithms.centers.local_search import priced
from kmodes_spark.algorithms.centers.medoids_to_modes import find_medoids, find_modes
from kmodes_spark.algorithms.problem import Clustering, Medoids, Table, in_value_order
from kmodes_spark.algorithms.starts import DETERMINISTIC, choose_start
from kmodes_spark.cautions import Caution
from kmodes_spark.errors import InputError
from kmodes_spark.options.settings import Settings

REFINEMENT_PASSES = 20
_ROUNDS_ON_THE_DRIVER = 300  # numbers settle more slowly than modes, and there a round costs no pass
_BASELINE_ITERATIONS = 100
_BASELINE_STARTS = 10
_NEGLIGIBLE_GAIN = 5e-4  # of the cost, for one k
_FLOAT_ERROR = 1e-9  # far above the relative error of a distance and of the margin of a tie


def solve(table: Table, settings: Settings, given: Array | None = None) -> list[Clustering]:
    """Find a clustering for each k, in order. `given` centres are refined in place and keep their numbers."""
    on_driver = table.sample.complete and len(table.space.axes) > 0
    usual_passes = _ROUNDS_ON_THE_DRIVER if on_driver else REFINEMENT_PASSES
    passes = settings.max_iter or usual_passes
    if given is not None and len(given) > (rows := len(table.sample)):
        raise InputError(f"There are {len(given)} centres to start from, but only {rows} distinct rows.")
    ks = possible_ks(table, settings.ks)

    if settings.algorithm == "kmodes":
        starts = [[given]] if given is not None else [_starts(table, settings, k) for k in ks]
        limit = settings.max_iter or max(passes, _BASELINE_ITERATIONS)
        results = run_baseline(table, starts, settings.update == "online", limit)
    elif given is not None:
        results = alternate(table, [[given]], Rules(passes + 1, keep_numbers=True))
    elif settings.refine:
        work = settings.effort * min(1, 1.5 / len(ks))
        negligible = _NEGLIGIBLE_GAIN * min(len(ks), 4) if settings.stops_early else 0.0
        effort = Effort(
            patience=settings.effort, work=work, restarts=settings.n_init or 1, negligible=negligible
        )
        results = find_modes(table, _medoids(table, settings, ks), effort, passes)
    else:
        medoids = _medoids(table, settings, ks)
        counted = alternate(table, [[each.centers] for each in medoids], Rules(1))
        results = [
            replace(result, medoids=its_medoids, converged=True)
            for result, its_medoids in zip(counted, medoids, strict=True)
        ]
    results = _never_rising(table, results, Rules(passes if settings.refine else 1))
    if not policy.may_leave_clusters_empty(table.space):
        return results
    if given is not None and (filled := np.count_nonzero(results[0].weights)) < len(given):
        # Dropping one would change the numbers of the others.
        raise InputError(f"There are {len(given)} centres to start from, but the rows fill only {filled}.")
    by_k: dict[int, Clustering] = {}
    for result in results:
        filled_result = without_empty_clusters(table, result)
        by_k.setdefault(len(filled_result.centers), filled_result)
    return list(by_k.values())


def without_empty_clusters(table: Table, result: Clustering) -> Clustering:
    """Drop any empty clusters, with a warning."""
    used = result.weights > 0
    if used.all():
        return result
    text = f"{used.sum()} centres already fit every row, so k is not {len(used)}."
    table.progress.warn(Caution("fewer-clusters", text))
    return replace(
        result, centers=result.centers[used], counts=result.counts[used], weights=result.weights[used]
    )


def reordered(table: Table, results: Sequence[Clustering], orders: Sequence[Array]) -> list[Clustering]:
    """Put the centres of each result in another order, and count again: a tied row goes to the first."""
    pools = [[result.centers[order]] for result, order in zip(results, orders, strict=True)]
    recounted = alternate(table, pools, Rules(1, keep_numbers=True))
    return [
        replace(old, centers=new.centers, counts=new.counts, weights=new.weights, cost=new.cost)
        for old, new in zip(results, recounted, strict=True)
    ]


def possible_ks(table: Table, asked: Sequence[int]) -> list[int]:
    """Limit each k to the number of distinct rows, with a warning if more were asked for."""
    ks = sorted({min(int(k), len(table.sample)) for k in asked})
    if ks[-1] < max(asked):
        table.progress.warn(
            Caution(
                "fewer-clusters",
                f"The table has only {ks[-1]} distinct rows, so k is at most {ks[-1]}, not {max(asked)}.",
            )
        )
    return ks


def _starts(table: Table, settings: Settings, k: int) -> list[Array]:
    count = 1 if settings.init in DETERMINISTIC else settings.n_init or _BASELINE_STARTS
    return [choose_start(settings.init, table, table.sample, k, table.random(3, k, n)) for n in range(count)]


def _medoids(table: Table, settings: Settings, ks: Sequence[int]) -> list[Medoids]:
    if settings.algorithm == "exact":
        exact.check_size(table, ks[-1], settings.effort)
    if not table.all_levels_listed and (not settings.refine or settings.candidates == "all"):
        raise InputError(
            "A column has too many levels for every row to be a medoid, as no-refine and "
            "candidates=all need. Exclude it or bin it."
        )
    # Without the triangle inequality a complete scan earns no factor, and the medoids are only a start.
    only_a_start = settings.stops_early and settings.refine and not table.space.is_metric
    candidates = "some" if only_a_start and settings.candidates != "all" else settings.candidates
    medoids = find_medoids(table, ks, settings.init, candidates)
    if settings.algorithm == "exact":
        return [exact.best_medoids(table, each, settings.effort) for each in medoids]
    return medoids


def _never_rising(table: Table, results: list[Clustering], rules: Rules) -> list[Clustering]:
    """Grow the solution of the smaller k wherever a larger k came out dearer. Modifies `results`."""
    only_counts = rules.max_passes == 1
    for number in range(1, len(results)):
        smaller = results[number - 1]
        larger = results[number]
        if larger.cost > smaller.cost:
            slots = range(len(smaller.centers), len(larger.centers))
            grown = with_far_rows(table, np.resize(smaller.centers, larger.centers.shape), slots)
            better = alternate(table, [[grown]], rules)[0]
            medoids = larger.medoids
            if medoids and only_counts and np.array_equal(larger.centers, in_value_order(medoids.centers)):
                cost = priced(table.fastest_engine, better.centers).cost
                medoids = replace(medoids, centers=better.centers, cost=cost)
            results[number] = replace(better, medoids=medoids, converged=better.converged or only_counts)
    return results


def earned_factor(table: Table, clustering: Clustering, bound: float | None) -> int | None:
    """Find the worst-case factor that a run has earned, if any. `docs/guarantees.md` has the arguments.

    `bound` is the certificate's, in the units of the clustering's cost.
    """
    space = table.space
    medoids = clustering.medoids
    if medoids is None or medoids.guarantee is None:
        return None
    if space.has_exact_costs:
        return medoids.guarantee
    if not space.is_metric:
        return None
    # The search compared rounded distances, so its medoids are best or stable only up to that rounding.
    weights = table.sample.rows.weights
    k = len(medoids.centers)
    total = table.total_weight
    lightest = int(weights.min()) if table.sample.complete else 1
    rounding = Fraction(total, 2) + Fraction(_FLOAT_ERROR) * medoids.cost
    if medoids.guarantee == 2:
        best_medoids = medoids.cost - rounding
    else:
        best_medoids = (medoids.cost - (2 * k + 1) * rounding) / 5
    ratio = 2 * (1 - Fraction(lightest, total)) or 1  # of the best medoids to the optimum, at most
    optimum = max(best_medoids * Fraction(space.unit) / ratio, Fraction(bound or 0))
    return medoids.guarantee if clustering.cost <= medoids.guarantee * optimum else None
