"""The family of centres."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from kmodes_spark.algorithms.centers.baseline import check_online
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.cautions import Caution
from kmodes_spark.core.engine import Engine
from kmodes_spark.encoding.advice import column_cautions
from kmodes_spark.encoding.census import Census, SharedTask, take_census
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.errors import InputError
from kmodes_spark.families.centers.presentation import CenterPresentation
from kmodes_spark.families.centers.rule import NearestCenter
from kmodes_spark.families.family import Family, Given, Outcome, Problem, Start
from kmodes_spark.model.model import Model
from kmodes_spark.options.settings import CENTER_ALGORITHMS, DISTANCE_OPTIONS, LATENT_OPTIONS, Settings

if TYPE_CHECKING:
    from kmodes_spark.algorithms.measures.resampling import Fitted


class CenterFamily(Family):
    algorithms = CENTER_ALGORITHMS
    estimator = "KModes"
    rule = NearestCenter
    presentation = CenterPresentation()

    def prepare(self, schema: Schema, settings: Settings, start: Start | None) -> Schema:
        for name in LATENT_OPTIONS:
            if getattr(schema, name) and not isinstance(start, Model):
                raise InputError(f"{DISTANCE_OPTIONS[name].flag} belongs to --algorithm latent-class.")
        return replace(schema, ordered_scales=False, correlated_numbers=False)

    def learn(
        self, raw: Engine, schema: Schema, settings: Settings, given: Given | None, also: SharedTask | None
    ) -> Census:
        census = take_census(raw, schema, max(settings.ks), given, also, exact=settings.algorithm == "exact")
        if settings.update == "online":
            check_online(census.rows, census.codebook.schema.counts_mismatches)
        return census

    def column_cautions(self, census: Census) -> Iterator[Caution]:
        return column_cautions(census, has_bounds=True)

    def quick_fit(self, table: Table, k: int) -> Fitted:
        from kmodes_spark.algorithms.measures.resampling import Fitted

        return Fitted.searched(table, k)

    def solve(self, problem: Problem) -> Sequence[Outcome]:
        # Only now: the search loads numba, which reading a model and labelling do not need.
        from kmodes_spark.families.centers.fitting import fit_centers

        return fit_centers(problem)
