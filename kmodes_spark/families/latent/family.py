"""The family of latent classes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from kmodes_spark.algorithms.latent.features import are_few
from kmodes_spark.core.engine import Engine
from kmodes_spark.encoding.census import Census, SharedTask
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.selection import check_total_column_weight
from kmodes_spark.families.family import Family, Given, Outcome, Problem, Start
from kmodes_spark.families.latent.presentation import LatentPresentation
from kmodes_spark.families.latent.rule import MostProbableClass
from kmodes_spark.model.model import Model
from kmodes_spark.options.settings import LATENT_CLASS, LATENT_OPTIONS, Settings


class LatentFamily(Family):
    algorithms = (LATENT_CLASS,)
    estimator = "LatentClasses"
    rule = MostProbableClass
    presentation = LatentPresentation()

    def prepare(self, schema: Schema, settings: Settings, start: Start | None) -> Schema:
        """Skip missing cells, and settle what --auto may. For plain maximum likelihood, clip no numbers."""
        check_total_column_weight(schema)
        if settings.smoothing == 0 and schema.scale == "spread" and not isinstance(start, Model):
            schema = replace(schema, scale="range")
        switched_on: dict[str, Any] = {name: True for name in LATENT_OPTIONS if name in schema.open_options}
        return replace(schema, skip_missing=True, open_options=(), **switched_on)

    def learn(
        self, raw: Engine, schema: Schema, settings: Settings, given: Given | None, also: SharedTask | None
    ) -> Census:
        census = super().learn(raw, schema, settings, given, also)
        learnt = census.codebook.schema
        columns = tuple(_unclipped_if_few(column, census) for column in learnt.columns)
        learnt = replace(learnt, columns=columns)
        if not len(census.codebook.space.axes):  # then earlier releases can read the model
            learnt = replace(learnt, ordered_scales=False, correlated_numbers=False)
        return replace(census, codebook=replace(census.codebook, schema=learnt))

    def solve(self, problem: Problem) -> Sequence[Outcome]:
        # Only now: the search loads numba, which reading a model and labelling do not need.
        from kmodes_spark.families.latent.fitting import fit_classes

        return fit_classes(problem)


def _unclipped_if_few(column: Column, census: Census) -> Column:
    """Stop clipping a number with few values. Each gets a probability, and clipping would merge them."""
    values = census.histograms.get(column.name)
    if column.scale is None or values is None:
        return column
    rows = values.weights.sum() / census.codebook.units.units_per_copy
    if not are_few(len(values.tops), rows, census.codebook.schema.ordered_scales):
        return column
    return replace(column, scale=replace(column.scale, clipped=False))
