"""The last pass of a fit: the figures of each solution, from the real rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.distributions import (
    Distribution,
    Profiled,
    axis_costs,
    profiled_columns,
)
from kmodes_spark.algorithms.measures.silhouette import Score, Silhouette, rows_to_score, sample_silhouette
from kmodes_spark.algorithms.measures.totals import Totals, weighted_sums
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.core.blocks import Assignment, Block
from kmodes_spark.core.engine import Task, Waiting
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.weights import WeightScale

Assign = Callable[[Block], Assignment]


@dataclass(frozen=True, eq=False)
class Measurement:
    totals: Totals
    medoid_cost: Any  # exact, with the row weights as given; None without medoids
    silhouette: Score
    axis_costs: Array  # as `distributions.axis_costs` gives them
    distributions: list[tuple[Profiled, Distribution]]


def add_nested(one: Any, other: Any) -> Any:
    """Sums of the leaves of two nested lists."""
    return list(map(add_nested, one, other)) if isinstance(one, list) else one + other


class Measuring:
    """Each of `rules` gives the rows their clusters in one of the `clusterings`.

    The pass waits until the results are asked for, so that other work can share it.
    """

    def __init__(
        self, table: Table, census: Census, clusterings: Sequence[Clustering], rules: Sequence[Assign]
    ) -> None:
        self._table, self._clusterings, self._rules = table, clusterings, rules
        self._scale = scale = census.codebook.scale or WeightScale()
        self._profiled = profiled_columns(census, sum(len(each.centers) for each in clusterings))
        self._scorers = [
            Silhouette(table.space, each.counts, scale.units_per_copy) if table.space.is_plain else None
            for each in clusterings
        ]
        # Otherwise the search priced the medoids only roughly.
        self._exact = table.space.is_plain and not scale.rounded_rows
        self.waiting = Waiting(table.engine, self._task(census.codebook))

    def _task(self, codebook: Codebook) -> Task[list[Any]]:
        rules, scorers, profiled = self._rules, self._scorers, self._profiled
        solutions = [
            (each.centers, None if self._exact or not each.medoids else each.medoids.centers)
            for each in self._clusterings
        ]

        def apply(block: Block) -> list[Any]:
            figures, labellings, zeros = [], [], np.zeros(len(block), np.int32)
            for (centers, medoids), assign, scorer in zip(solutions, rules, scorers, strict=True):
                assignment = assign(block)
                labellings.append((labels := assignment.labels, len(centers)))
                figures.append(
                    [
                        Totals.of(codebook, block, assignment, len(centers)),
                        0
                        if medoids is None
                        else weighted_sums(codebook, block, zeros, block.assign(medoids)[1], 1)[0],
                        scorer.total(block, labels) if scorer else 0,
                        axis_costs(block, centers, labels),
                    ]
                )
            return [figures, [each.count(block, labellings) for each in profiled]]

        return Task(apply, add_nested)

    def results(self) -> list[Measurement]:
        (figures, distributions), results = self.waiting.result(), []
        for number, (each, scorer) in enumerate(zip(self._clusterings, self._scorers, strict=True)):
            totals, medoid_cost, scores, costs = figures[number]
            if each.medoids is None or self._exact:
                medoid_cost = self._scale.from_units(each.medoids.cost) if each.medoids else None
            silhouette = (
                Score(scorer.mean(scores))
                if scorer
                else _on_the_sample(self._table, len(each.centers), self._rules[number], self._scale)
            )
            counted = [(one, found[number]) for one, found in zip(self._profiled, distributions, strict=True)]
            results.append(Measurement(totals, medoid_cost, silhouette, costs, counted))
        return results


def _on_the_sample(table: Table, k: int, assign: Assign, scale: WeightScale) -> Score:
    sample = rows_to_score(table.sample, k)
    return sample_silhouette(sample, assign(sample.block).labels, scale.units_per_copy)
