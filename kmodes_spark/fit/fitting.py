"""One fit, from raw blocks on any engine to a model and its report."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from kmodes_spark.algorithms.centers.baseline import check_online
from kmodes_spark.algorithms.centers.factors import earned_factor
from kmodes_spark.algorithms.centers.solver import solve
from kmodes_spark.algorithms.certificate import lower_bounds
from kmodes_spark.algorithms.measures.measuring import Measurement, Measuring
from kmodes_spark.algorithms.measures.resampling import Fitted
from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.algorithms.sampling import draw_sample
from kmodes_spark.core.engine import NO_NUMBA, Engine
from kmodes_spark.encoding.advice import column_warnings
from kmodes_spark.encoding.census import Census, take_census
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.preparation import prepared
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.weights import WeightScale
from kmodes_spark.errors import SourceChangedError
from kmodes_spark.fit.insights import add_insights
from kmodes_spark.fit.latent import for_classes, solve_classes, with_few_values_whole
from kmodes_spark.kernels.jit import announcing
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model, centers_of
from kmodes_spark.options.settings import LATENT_CLASS, Settings
from kmodes_spark.progress import Progress
from kmodes_spark.report.contents import Outcome, Solved, build_report
from kmodes_spark.report.warnings import choice_warnings, result_warnings

_FLOAT_ERROR = Fraction(1, 10**9)  # relative; a real distance is computed far more exactly


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    report: dict[str, Any]
    labeller: Labeller  # for the rows that were fitted: their totals have the fingerprint of `totals`
    totals: Totals
    engine: Engine  # over the encoded blocks, for as long as the raw ones live
    draw_map: Callable[[], dict[str, Any] | None]  # from the sample; models do not store it


def fit(
    raw: Engine,
    schema: Schema,
    settings: Settings,
    progress: Progress,
    threads: int,
    start: Model | RawBlock | None = None,
) -> Fit:
    """The centres of `start`, a model or one row for each, are refined in place and keep their numbers."""
    if latent := settings.algorithm == LATENT_CLASS:
        schema = for_classes(schema, settings, start)
    census, table = _encode(raw, schema, settings, progress, threads, start)
    with announcing(progress.show):
        solved = (
            solve_classes(census, table, settings, schema, start)
            if latent
            else _solve_centers(census, table, settings)
        )
    report, chosen, mixture = solved.report, solved.outcome, solved.mixture
    distributions = chosen.measurement.distributions
    draw_map = add_insights(report, census, table, settings, solved.solutions, solved.solution, distributions)
    report |= {"passes": raw.usage.passes, "warnings": progress.warnings, "notices": progress.notices}
    codebook, centers = census.codebook, chosen.clustering.centers
    model = Model(codebook.schema.for_model(), codebook.decode_centers(centers), report, mixture)
    labeller = Labeller(replace(codebook, schema=replace(codebook.schema, described=())), centers, mixture)
    report = report | {"input": None, "seconds": progress.seconds}
    return Fit(model, report, labeller, chosen.measurement.totals, table.engine, draw_map)


def _solve_centers(census: Census, table: Table, settings: Settings) -> Solved:
    codebook, progress = census.codebook, table.progress
    given = None if census.given is None else codebook.encode_centers(census.given)
    with progress.phase("search", f"Searching for centres ({settings.algorithm})"):
        clusterings = solve(table, settings, None if given is None else table.space.within_range(given))
    bounds: Sequence[float | None] = [None] * len(clusterings)
    solutions = [Fitted.of_centers(each.centers) for each in clusterings]
    measuring = Measuring(table, census, clusterings, [each.assign for each in solutions])
    if settings.certify != "off":
        with progress.phase("certify", "Proving a lower bound"):
            bounds = lower_bounds(table, clusterings, settings.certify == "thorough", measuring.waiting.run)
    with progress.phase("measure", "Measuring the clusters"):
        measured = measuring.results()
    outcomes = list(map(partial(_outcome, table, census), clusterings, measured, bounds))

    # The best silhouette; the smallest k on a tie.
    chosen = max(outcomes, key=lambda each: -2 if each.silhouette is None else each.silhouette)
    report = build_report(codebook, settings, chosen, outcomes, census.given)
    for warning in (
        *(choice_warnings(report) if len(settings.ks) > 1 else ()),
        *result_warnings(codebook, chosen),
    ):
        progress.warn(warning)
    return Solved(report, chosen, solutions, solutions[outcomes.index(chosen)])


def _encode(
    raw: Engine,
    schema: Schema,
    settings: Settings,
    progress: Progress,
    threads: int,
    start: Model | RawBlock | None,
) -> tuple[Census, Table]:
    """Learn the columns, and draw the sample."""
    if start is not None:
        settings.check_given_centers(len(start.centers if isinstance(start, Model) else start))
    given = (
        None
        if start is None
        else start.centers_in
        if isinstance(start, Model)
        else partial(centers_of, start)
    )
    k, seed = max(settings.ks), int(settings.seed) % 2**64
    with progress.phase("encode", "Reading and encoding the rows"):
        census = take_census(
            raw, prepared(raw, schema, progress), k, given, exact=settings.algorithm == "exact"
        )
    if settings.algorithm == LATENT_CLASS:
        census = with_few_values_whole(census)
    codebook = census.codebook
    if settings.update == "online":
        check_online(census.rows, codebook.schema.is_plain)
    for warning in (
        *[NO_NUMBA] * raw.usage.numba_missing,
        *column_warnings(census, settings.algorithm != LATENT_CLASS),
    ):
        progress.warn(warning)
    columns = codebook.schema.columns
    with progress.phase("sample", f"Sampling {census.rows:,} rows of {len(columns):,} columns"):
        engine = raw.transformed(codebook.encode)
        sample = draw_sample(engine, codebook.space, census.rows, k, seed)
    return census, Table(
        engine=engine,
        space=codebook.space,
        sample=sample,
        level_weights=census.level_weights,
        all_levels_listed=all(column.complete for column in columns),
        seed=seed,
        threads=threads,
        progress=progress,
        total_weight=census.weight,
        weight_scale=codebook.scale or WeightScale(),
    )


def _outcome(
    table: Table, census: Census, clustering: Clustering, measurement: Measurement, bound: float | None
) -> Outcome:
    """Checks the passes against each other, and keeps only the claims that hold for the rows as given."""
    totals, scale = measurement.totals, census.codebook.scale or WeightScale()
    counted = scale.from_units(clustering.cost)
    slack = 0 if table.space.is_plain else _FLOAT_ERROR * counted
    if totals.rows != census.rows or (not scale.rounded_rows and abs(totals.cost - counted) > slack):
        raise SourceChangedError(
            "Two passes of the fit disagree about the rows. Did the input change meanwhile?"
        )
    factor = None if scale.rounded_rows else earned_factor(table, clustering, bound)
    proved = None if bound is None else _for_the_given_weights(census.codebook, bound)
    if proved is not None and proved > totals.cost + slack:
        raise RuntimeError(
            f"The lower bound {float(proved):g} came out above the cost {float(totals.cost):g}. This is a "
            "bug in kmodes-spark, not in your table: please report it. Meanwhile, run with --certify off."
        )
    return Outcome(clustering, measurement, None if proved is None else min(proved, totals.cost), factor)


def _for_the_given_weights(codebook: Codebook, bound: float) -> Fraction:
    whole, space = codebook.schema.has_whole_distances, codebook.space
    return (codebook.scale or WeightScale()).safe_bound(
        math.ceil(bound) if whole else bound, space.diameter * space.unit
    )
