"""The family of centres."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from kmodes_spark.algorithms.centers.baseline import check_online
from kmodes_spark.cautions import Caution
from kmodes_spark.core.engine import Engine
from kmodes_spark.encoding.advice import column_cautions
from kmodes_spark.encoding.census import Census, SharedTask, take_census
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.families.centers.presentation import CenterPresentation
from kmodes_spark.families.centers.rule import NearestCenter
from kmodes_spark.families.family import Family, Given, Outcome, Problem
from kmodes_spark.options.settings import CENTER_ALGORITHMS, Settings


class CenterFamily(Family):
    algorithms = CENTER_ALGORITHMS
    estimator = "KModes"
    rule = NearestCenter
    presentation = CenterPresentation()

    def learn(
        self, raw: Engine, schema: Schema, settings: Settings, given: Given | None, also: SharedTask | None
    ) -> Census:
        census = take_census(raw, schema, max(settings.ks), given, also, exact=settings.algorithm == "exact")
        if settings.update == "online":
            check_online(census.rows, census.codebook.schema.counts_mismatches)
        return census

    def column_cautions(self, census: Census) -> Iterator[Caution]:
        return column_cautions(census, has_bounds=True)

    def solve(self, problem: Problem) -> Sequence[Outcome]:
        # Only now: the search loads numba, which reading a model and labelling do not need.
        from kmodes_spark.families.centers.fitting import fit_centers

        return fit_centers(problem)
