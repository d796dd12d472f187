"""The part of a fit that is particular to latent classes: from the encoded table to the report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers.solver import possible_ks
from kmodes_spark.algorithms.latent.features import are_few
from kmodes_spark.algorithms.latent.refitting import as_fitted
from kmodes_spark.algorithms.latent.solver import Classes, Solver
from kmodes_spark.algorithms.measures.measuring import Measuring
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.core.blocks import Block
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.selection import MOST_TOTAL_COLUMN_WEIGHT
from kmodes_spark.encoding.weights import WeightScale
from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.model.latent import columns_by_feature, feature_weights
from kmodes_spark.model.model import Model
from kmodes_spark.options.settings import Settings
from kmodes_spark.report.contents import Outcome, Solved, build_report
from kmodes_spark.report.latent import add_classes, class_warnings


def for_classes(schema: Schema, settings: Settings, start: Model | RawBlock | None) -> Schema:
    """Missing cells are always skipped. Plain maximum likelihood takes the numbers unclipped."""
    if sum(column.weight for column in schema.columns) > MOST_TOTAL_COLUMN_WEIGHT:
        raise InputError(f"The column weights add up to more than the limit of {MOST_TOTAL_COLUMN_WEIGHT:,}.")
    unclipped = settings.smoothing == 0 and schema.scale == "spread" and not isinstance(start, Model)
    return replace(schema, skip_missing=True, scale="range" if unclipped else schema.scale)


def with_few_values_whole(census: Census) -> Census:
    """A number with few values gets a probability for each. Clipping would only merge or misname them."""
    codebook = census.codebook
    copy = (codebook.scale or WeightScale()).units_per_copy

    def whole(column: Column) -> Column:
        values = census.histograms.get(column.name)
        if column.scale and values is not None and are_few(len(values.tops), values.weights.sum() / copy):
            return replace(column, scale=replace(column.scale, clipped=False))
        return column

    schema = replace(codebook.schema, columns=tuple(map(whole, codebook.schema.columns)))
    return replace(census, codebook=replace(codebook, schema=schema))


def solve_classes(
    census: Census, table: Table, settings: Settings, schema: Schema, start: Model | RawBlock | None
) -> Solved:
    """`schema` is the one before the census: that of `start`, if it is a model, fit for these rows."""
    codebook = census.codebook
    ranks = np.array([column.kind == "ordinal" for column in columns_by_feature(codebook)])
    copy = (codebook.scale or WeightScale()).units_per_copy
    solver = Solver(table, settings, feature_weights(codebook), ranks, copy)
    with table.progress.phase("search", "Fitting latent classes"):
        if start is None:
            found = solver.solve(possible_ks(table, settings.ks))
        else:
            found = solver.resume(_first_memberships(census, schema, start))
    solutions = [as_fitted(solver, each.mixture) for each in found]
    clusterings = [_as_clustering(table, each) for each in found]
    with table.progress.phase("measure", "Measuring the classes"):
        measured = Measuring(table, census, clusterings, [each.mixture.assign for each in found]).results()
    if any(each.totals.rows != census.rows for each in measured):
        raise SourceChangedError(
            "Two passes of the fit disagree about the rows. Did the input change meanwhile?"
        )

    best = min(range(len(found)), key=lambda number: found[number].bic)  # the smallest k on a tie
    outcomes = [Outcome(*each, None, None) for each in zip(clusterings, measured, strict=True)]
    report = build_report(codebook, settings, outcomes[best], outcomes, census.given)
    add_classes(report, codebook, found[best], found, solver.prior.smoothing)
    for warning in class_warnings(report, codebook, found[best]):
        table.progress.warn(warning)
    return Solved(report, outcomes[best], solutions, solutions[best], found[best].mixture)


def _first_memberships(census: Census, schema: Schema, start: Model | RawBlock) -> Callable[[Block], Array]:
    """Earlier classes read the rows in their own codes. Centres give each row wholly to the nearest."""
    if isinstance(start, Model) and (mixture := start.mixture) is not None:
        earlier = Codebook(replace(schema.for_model(), weight_name=None))
        return lambda block: mixture.classify(earlier.encode(block.source)).memberships
    assert census.given is not None
    centers = census.codebook.space.within_range(census.codebook.encode_centers(census.given))
    return lambda block: (block.assign(centers).labels == np.arange(len(centers))[:, None]).astype(float)


def _as_clustering(table: Table, classes: Classes) -> Clustering:
    members = classes.evaluation
    return Clustering(
        classes.mixture.centers(table.space),
        None,
        members.counts,
        classes.iterations,
        classes.converged,
        weights=members.weights,
    )
