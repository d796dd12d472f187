"""Fitting centres: search, prove a lower bound, measure, and keep only the claims that the run earned."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from kmodes_spark.algorithms.centers.solver import earned_factor, reordered, solve, without_empty_clusters
from kmodes_spark.algorithms.certificate.proof import lower_bounds
from kmodes_spark.algorithms.measures.measuring import (
    PASSES_DISAGREE,
    Measurement,
    Measuring,
    add_nested,
    column_costs,
)
from kmodes_spark.algorithms.measures.resampling import Fitted
from kmodes_spark.algorithms.measures.totals import weighted_sums
from kmodes_spark.algorithms.problem import Clustering, Medoids
from kmodes_spark.cautions import Caution
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.engine import Task, Waiting, together
from kmodes_spark.core.report import FamilyFigures
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.errors import SourceChangedError
from kmodes_spark.families.centers.cautions import doubts_about_k, sparse_ticks
from kmodes_spark.families.centers.rule import NearestCenter
from kmodes_spark.families.family import Outcome, Problem

_FLOAT_ERROR = Fraction(1, 10**9)  # relative; a real distance is computed far more exactly
_WORST_SILHOUETTE = -2.0  # below any that a result has


@dataclass(frozen=True, eq=False)
class CenterOutcome(Outcome):
    """Costs and bounds are exact, with the row weights as they were given."""

    grouping: Clustering
    medoid_cost: Any  # None without medoids
    lower_bound: Fraction | None
    guarantee: int | None

    @property
    def merit(self) -> float:
        silhouette = self.measurement.silhouette.mean
        return _WORST_SILHOUETTE if silhouette is None else silhouette

    def sweep_figures(self) -> FamilyFigures:
        return {"lower_bound": self.problem.codebook.cost_figure(self.lower_bound)}

    def figures(self) -> FamilyFigures:
        codebook = self.problem.codebook
        cost = self.measurement.totals.cost
        bound = self.lower_bound
        by_column = column_costs(codebook, self.grouping, self.measurement)
        shares = by_column.sum(axis=0) / (by_column.sum() or 1)
        earlier_costs = map(codebook.units.from_units, self.grouping.history[:-1])
        ratio = float(cost / bound) if bound else None
        return {
            "cost_shares": dict(zip(codebook.schema.names, shares.tolist(), strict=True)),
            "medoid_cost": codebook.cost_figure(self.medoid_cost),
            "guarantee": self.guarantee,
            "lower_bound": codebook.cost_figure(bound),
            "certified_ratio": 1.0 if bound == cost else ratio,
            "optimal": bound == cost,
            "epoch_costs": list(map(codebook.cost_figure, [*earlier_costs, cost])),
        }

    def cautions(self, tried: Sequence[int]) -> Iterator[Caution]:
        codebook = self.problem.codebook
        if len(self.problem.settings.ks) > 1:
            yield from doubts_about_k(self.measurement, self.numbers)
        if not self.grouping.converged:
            yield Caution(
                "not-converged",
                "The centres were still moving at the iteration limit. Raise it with --max-iter.",
            )
        if self.k > 1:
            yield from sparse_ticks(codebook, self.grouping)


def fit_centers(problem: Problem) -> list[CenterOutcome]:
    table = problem.table
    settings = problem.settings
    with table.progress.phase("search", f"Searching for centres ({settings.algorithm})"):
        clusterings = solve(table, settings, problem.given_centers())
        clusterings, numbers = _in_order_of_numbers(problem, clusterings)

    # The measures, the certificate and the medoids' exact costs share one pass.
    rules = [Fitted.of_centers(clustering.centers).assign for clustering in clusterings]
    measuring = Measuring(table, problem.census, clusterings, rules, settings.all_means)
    waiting = Waiting(table.engine, together([measuring.task(), _pricing(problem, clusterings)]))
    bounds: Sequence[float | None] = [None] * len(clusterings)
    if settings.certify != "off":
        with table.progress.phase("certify", "Proving a lower bound"):
            bounds = lower_bounds(table, clusterings, settings.certify == "thorough", waiting.run)
    with table.progress.phase("measure", "Measuring the clusters"):
        sums, medoid_costs = waiting.result()
        measurements = measuring.results(sums)
    return list(map(partial(_outcome, problem), clusterings, numbers, measurements, medoid_costs, bounds))


def _in_order_of_numbers(
    problem: Problem, clusterings: list[Clustering]
) -> tuple[list[Clustering], list[list[int]]]:
    """Number the clusters, and sort them by their numbers. Returns the clusterings and those numbers."""
    rules = [Fitted.of_centers(clustering.centers).assign for clustering in clusterings]
    numbers = problem.numbers(rules, [len(clustering.centers) for clustering in clusterings])
    if problem.matched is None:
        return clusterings, [each.tolist() for each in numbers]
    recounted = reordered(problem.table, clusterings, list(map(np.argsort, numbers)))
    kept = [np.sort(own)[each.weights > 0].tolist() for own, each in zip(numbers, recounted, strict=True)]
    return [without_empty_clusters(problem.table, each) for each in recounted], kept


def _needs_pricing(problem: Problem) -> bool:
    """Whether the search rounded distances or weights, and so knows its medoids' cost only roughly."""
    return not problem.table.space.has_exact_costs or bool(problem.codebook.units.rounded_rows)


def _pricing(problem: Problem, clusterings: Sequence[Clustering]) -> Task[list[Any]]:
    """Make the task that prices each clustering's medoids exactly. It gives 0 where that is not needed."""
    codebook = problem.codebook
    all_medoids = [each.medoids if _needs_pricing(problem) else None for each in clusterings]

    def price(block: Block, medoids: Medoids | None) -> Any:
        if medoids is None:
            return 0
        distances = block.assign(medoids.centers).distances
        return weighted_sums(codebook, block, np.zeros(len(block), np.int32), distances, 1)[0]

    return Task(lambda block: [price(block, medoids) for medoids in all_medoids], add_nested)


def _outcome(
    problem: Problem,
    clustering: Clustering,
    numbers: list[int],
    measurement: Measurement,
    medoid_cost: Any,
    bound: float | None,
) -> CenterOutcome:
    """Check the passes against each other, and keep only the claims that hold for the rows as given."""
    units = problem.codebook.units
    cost = measurement.totals.cost
    searched_cost = units.from_units(clustering.cost)
    slack = 0 if problem.table.space.has_exact_costs else _FLOAT_ERROR * searched_cost
    if not units.rounded_rows and abs(cost - searched_cost) > slack:
        raise SourceChangedError(PASSES_DISAGREE)

    if clustering.medoids is None:
        medoid_cost = None
    elif not _needs_pricing(problem):
        medoid_cost = units.from_units(clustering.medoids.cost)

    proved = None if bound is None else _for_the_given_weights(problem.codebook, bound)
    if proved is not None and proved > cost + slack:
        raise RuntimeError(
            f"The lower bound {float(proved):g} came out above the cost {float(cost):g}. This is a "
            "bug in kmodes-spark, not in your table: please report it. Meanwhile, run with --certify off."
        )
    return CenterOutcome(
        problem=problem,
        grouping=clustering,
        measurement=measurement,
        rule=NearestCenter(),
        fitted=Fitted.of_centers(clustering.centers),
        numbers=numbers,
        medoid_cost=medoid_cost,
        lower_bound=None if proved is None else min(proved, cost),
        guarantee=None if units.rounded_rows else earned_factor(problem.table, clustering, bound),
    )


def _for_the_given_weights(codebook: Codebook, bound: float) -> Fraction:
    """Lower a bound under rounded row weights by as much as the rounding can have raised it."""
    if codebook.schema.has_whole_distances:
        bound = math.ceil(bound)
    largest_distance = codebook.space.diameter * codebook.space.unit
    return codebook.units.safe_bound(bound, largest_distance)
