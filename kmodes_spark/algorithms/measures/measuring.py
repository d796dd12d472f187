"""The last pass of a fit: the figures of each solution, from the real rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.silhouette import Score, Silhouette, rows_to_score, sample_silhouette
from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.algorithms.problem import Grouping, Table
from kmodes_spark.core.blocks import Assignment, Block
from kmodes_spark.core.engine import Task
from kmodes_spark.core.exact_sums import exact_sums
from kmodes_spark.core.space import Space
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.findings import Distribution, Labelling
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.errors import SourceChangedError
from kmodes_spark.kernels.numbers import sum_gaps

Assign = Callable[[Block], Assignment]

PASSES_DISAGREE = "Two passes of the fit disagree about the rows. Did the input change meanwhile?"

_MOST_CUTS = 4096  # quartiles are exact for up to this many distinct values
_CUTS_IN_A_LARGE_TABLE = 512
_FEWEST_CUTS = 64
_LARGE_TABLE = 2**17
_MOST_CELLS = 2**22


@dataclass(frozen=True, eq=False)
class Measurement:
    totals: Totals
    silhouette: Score
    squared_weights: Array  # (k,) the exact sums of the squares of the row weights
    axis_costs: Array  # (k, measured features) that each adds to each cluster's cost, in units
    measured: dict[str, Distribution]  # of each clustered column that is measured
    described: dict[str, Distribution]


class _Profiled(NamedTuple):
    """A column whose distribution is counted."""

    column: Column
    is_described: bool
    cuts: Array | None
    sums_values: bool  # for a mean that the counts between the cuts do not give


class Measuring:
    """Each of `rules` gives the rows their clusters in one of the `groupings`."""

    def __init__(
        self,
        table: Table,
        census: Census,
        groupings: Sequence[Grouping],
        rules: Sequence[Assign],
        all_means: bool = False,
    ) -> None:
        self._table = table
        self._census = census
        self._groupings = groupings
        self._rules = rules
        self._profiled = _profiled_columns(census, sum(len(each.centers) for each in groupings), all_means)
        # Counts give the exact silhouette only where the distance counts mismatches.
        self._scorers: list[Silhouette | None] = [None] * len(groupings)
        if table.space.counts_mismatches:
            self._scorers = [
                Silhouette(table.space, grouping.counts, table.units.units_per_copy) for grouping in groupings
            ]

    def run(self) -> list[Measurement]:
        """Measure in a pass of its own."""
        return self.results(self._table.engine.run(self.task()))

    def task(self) -> Task[list[Any]]:
        """Make the task whose sums `results` takes, so that other work can share its pass."""
        codebook = self._census.codebook
        profiled = self._profiled
        all_centers = [grouping.centers for grouping in self._groupings]
        solutions = list(zip(all_centers, self._rules, self._scorers, strict=True))

        def apply(block: Block) -> list[Any]:
            figures = []
            labellings = []
            for centers, assign, scorer in solutions:
                assignment = assign(block)
                labellings.append(Labelling(assignment.labels, len(centers)))
                totals = Totals.of(codebook, block, assignment, len(centers))
                scores = scorer.total(block, assignment.labels) if scorer else 0
                given = block.source.weights
                squares = (
                    totals.sizes
                    if given is None
                    else exact_sums(assignment.labels, given, given, len(centers))
                )
                figures.append([totals, scores, squares, _axis_costs(block, centers, assignment.labels)])
            distributions = [
                kind_of(column, codebook.schema).distributions(block, labellings, cuts, with_mean=sums_values)
                for column, _, cuts, sums_values in profiled
            ]
            return [figures, distributions]

        return Task(apply, add_nested)

    def results(self, sums: list[Any]) -> list[Measurement]:
        figures, distributions = sums
        measurements = []
        for number, (totals, scores, squares, axis_costs) in enumerate(figures):
            if totals.rows != self._census.rows:
                raise SourceChangedError(PASSES_DISAGREE)
            measured: dict[str, Distribution] = {}
            described: dict[str, Distribution] = {}
            for profiled, by_solution in zip(self._profiled, distributions, strict=True):
                section = described if profiled.is_described else measured
                section[profiled.column.name] = by_solution[number]
            silhouette = self._silhouette(number, scores)
            measurements.append(
                Measurement(
                    totals=totals,
                    silhouette=silhouette,
                    squared_weights=squares,
                    axis_costs=axis_costs,
                    measured=measured,
                    described=described,
                )
            )
        return measurements

    def _silhouette(self, number: int, scores: Any) -> Score:
        if scorer := self._scorers[number]:
            return Score(scorer.mean(scores))
        sample = rows_to_score(self._table.sample, len(self._groupings[number].centers))
        labels = self._rules[number](sample.block).labels
        return sample_silhouette(sample, labels, self._table.units.units_per_copy)


def add_nested(one: Any, other: Any) -> Any:
    """Add up the leaves of two nested lists."""
    return list(map(add_nested, one, other)) if isinstance(one, list) else one + other


def column_costs(codebook: Codebook, grouping: Grouping, measurement: Measurement) -> Array:
    """Find what each column adds to each cluster's distance from its centre. Returns (k, columns)."""
    space = codebook.space
    agreeing, present = _agreeing(space, grouping)
    of_categories = (present - agreeing) * space.feature_weights
    by_feature = np.hstack([of_categories, measurement.axis_costs * space.unit])
    if by_feature.shape[1] == len(codebook.places):
        return by_feature[:, [place.start for place in codebook.places]]
    return np.stack([by_feature[:, place].sum(axis=1) for place in codebook.places], axis=1)


def agreement(codebook: Codebook, grouping: Grouping, measurement: Measurement) -> Array:
    """Find one less the mean distance in each cluster and column. Returns (k, columns).

    For a category that is the share of the centre's level, among the cells that are not skipped.
    """
    column_weights = np.array([column.weight or 1 for column in codebook.schema.columns], float)
    costs = column_costs(codebook, grouping, measurement)
    shares = np.maximum(0, 1 - costs / column_weights / np.maximum(grouping.weights, 1)[:, None])
    agreeing, present = _agreeing(codebook.space, grouping)
    categories = [number for number, kind in enumerate(codebook.kinds) if kind.is_category]
    features = [codebook.places[number].start for number in categories]
    shares[:, categories] = (agreeing / np.maximum(present, 1))[:, features]
    return shares


def _agreeing(space: Space, grouping: Grouping) -> tuple[Array, Array]:
    """Weigh the rows with the centre's level, and those not skipped. Both are (k, categorical features)."""
    counts = space.without_skipped(grouping.counts)
    present = np.add.reduceat(counts, space.offsets[:-1], axis=1) if len(space.levels) else counts
    return np.take_along_axis(counts, space.cells_of(grouping.centers), axis=1), present


def _profiled_columns(census: Census, clusters: int, all_means: bool) -> list[_Profiled]:
    """List the measured and the described columns. `clusters` counts those of all solutions in the pass."""
    schema = census.codebook.schema
    wanted = [(kind, False) for kind in census.codebook.kinds if kind.is_measured]
    wanted += [(kind_of(column, schema), True) for column in schema.described]
    most = _MOST_CUTS if census.rows <= _LARGE_TABLE else _CUTS_IN_A_LARGE_TABLE
    most = max(_FEWEST_CUTS, min(most, _MOST_CELLS // max(1, clusters * len(wanted))))
    profiled = []
    for kind, is_described in wanted:
        numbers = census.histograms.get(kind.column.name)
        is_cut = numbers is not None and len(numbers.tops) > most
        sums_values = is_described or (is_cut and (all_means or census.rows <= _LARGE_TABLE))
        profiled.append(_Profiled(kind.column, is_described, kind.cuts(numbers, most), sums_values))
    return profiled


def _axis_costs(block: Block, centers: Array, labels: Array) -> Array:
    """Sum what each measured feature adds to each cluster's cost. Returns (k, axes), in units."""
    space = block.space
    costs = np.zeros((len(centers), len(space.axes)), np.int64)
    for axis, weight in enumerate(space.axes.weights / space.unit):
        numbers = centers[:, len(space.levels) + axis].copy()
        is_squared = bool(space.axes.squared[axis])
        costs[:, axis] = sum_gaps(block.numbers_of(axis), block.weights, labels, numbers, weight, is_squared)
    return costs
