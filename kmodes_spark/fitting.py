"""One fit, from raw blocks on any engine to a model and its report."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy import ndarray as Array

from kmodes_spark.algorithms.baseline import check_online_size
from kmodes_spark.algorithms.certificate import lower_bounds
from kmodes_spark.algorithms.measures import Silhouette, Tally, tally
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.algorithms.sampling import draw_sample
from kmodes_spark.algorithms.solver import solve
from kmodes_spark.blocks import Block
from kmodes_spark.encoding.advice import column_warnings
from kmodes_spark.encoding.census import Census, take_census
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.weights import WeightScale
from kmodes_spark.engine import NO_NUMBA, Engine, Task, together
from kmodes_spark.errors import SourceChangedError
from kmodes_spark.model.model import Centers, Model
from kmodes_spark.progress import Progress
from kmodes_spark.report.contents import Outcome, build_report
from kmodes_spark.settings import Settings

_WEAK_SILHOUETTE = 0.1
_STRAY_SHARE = 0.005
_STRAY_ROWS = 3


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    report: dict[str, Any]
    codebook: Codebook
    centers: Array  # in the codebook's codes
    tally: Tally
    engine: Engine  # over the encoded blocks, for as long as the raw ones live


def fit(
    raw: Engine,
    schema: Schema,
    settings: Settings,
    progress: Progress,
    threads: int,
    given: Centers | None = None,
) -> Fit:
    """`given` centres are refined in place and keep their numbers."""
    if given is not None:
        settings.check_given_centers(len(given))
    with progress.phase("encode", "Reading and encoding the rows"):
        census = take_census(raw, schema, max(settings.ks), given or ())
    _advise(census, raw, settings, progress)
    codebook, seed = census.codebook, int(settings.seed) % 2**64
    with progress.phase("sample", f"Sampling {census.rows:,} rows of {len(schema.columns):,} columns"):
        engine = raw.transformed(codebook.encode)
        sample = draw_sample(engine, codebook.space, census.rows, max(settings.ks), seed)
    listed = all(column.complete for column in codebook.schema.columns)
    table = Table(engine, codebook.space, sample, census.level_weights, listed, seed, threads, progress)

    with progress.phase("search", f"Searching for centres ({settings.algorithm})"):
        clusterings = solve(table, settings, None if given is None else codebook.encode_centers(given))
    bounds: Sequence[int | None] = [None] * len(clusterings)
    if settings.certify != "off":
        with progress.phase("certify", "Proving a lower bound"):
            scale, proved = (
                codebook.scale or WeightScale(),
                lower_bounds(table, clusterings, settings.certify == "thorough"),
            )
            bounds = [scale.safe_bound(bound, codebook.space.diameter) for bound in proved]
    with progress.phase("measure", "Measuring the clusters"):
        outcomes = _measure(engine, codebook, clusterings, bounds)
    for each in outcomes:
        cost = each.clustering.cost
        if (each.tally.sizes.sum(), each.tally.costs.sum()) != (census.rows, cost) or (
            each.lower_bound or 0
        ) > cost:
            raise SourceChangedError(
                "Two passes of the fit disagree about the rows. Did the input change meanwhile?"
            )

    chosen = _choose(outcomes, progress) if len(settings.ks) > 1 else outcomes[0]
    if not chosen.clustering.converged:
        progress.warn("The centres were still moving at the iteration limit. Raise it with --max-iter.")
    report = build_report(codebook, settings, chosen, outcomes, given)
    report |= {"passes": raw.usage.passes, "warnings": progress.warnings, "notices": progress.notices}
    centers = chosen.clustering.centers
    model = Model(replace(codebook.schema, label=None), codebook.decode_centers(centers), report)
    return Fit(
        model, report | {"input": None, "seconds": progress.seconds}, codebook, centers, chosen.tally, engine
    )


def _advise(census: Census, raw: Engine, settings: Settings, progress: Progress) -> None:
    if settings.update == "online":
        check_online_size(census.rows)
    if raw.usage.numba_missing:
        progress.warn(NO_NUMBA)
    for warning in column_warnings(census):
        progress.warn(warning)
    if (scale := census.codebook.scale) and scale.rounded_rows:
        progress.notice(f"Row weights are rounded to multiples of {1 / scale.units_per_copy:g}.")


def _measure(
    engine: Engine, codebook: Codebook, clusterings: Sequence[Clustering], bounds: Sequence[int | None]
) -> list[Outcome]:
    """One pass over the real rows for the sizes, costs, classes and silhouette at every k."""
    unit, classes = (codebook.scale or WeightScale()).units_per_copy, codebook.class_codes
    silhouettes = [Silhouette(codebook.space, each.counts, unit) for each in clusterings]

    def task(centers: Array, silhouette: Silhouette) -> Task[list[Any]]:
        def apply(block: Block) -> list[Any]:
            near = block.nearest(centers)
            return [tally(block, near, len(centers), classes), silhouette.total(block, near.labels)]

        return Task(apply, lambda one, other: list(map(operator.add, one, other)))

    measured = engine.run(together(list(map(task, (each.centers for each in clusterings), silhouettes))))
    return [
        Outcome(clustering, counted, bound, silhouette.mean(total))
        for clustering, bound, silhouette, (counted, total) in zip(
            clusterings, bounds, silhouettes, measured, strict=True
        )
    ]


def _choose(outcomes: Sequence[Outcome], progress: Progress) -> Outcome:
    """The best silhouette; the smallest k on a tie."""
    chosen = max(outcomes, key=lambda each: -2 if each.silhouette is None else each.silhouette)
    k, sizes = len(chosen.clustering.centers), chosen.tally.sizes
    if (chosen.silhouette or 0) < _WEAK_SILHOUETTE:
        progress.warn(
            f"No k shows real structure: the best silhouette is {chosen.silhouette or 0:.3f}, at k = {k}. "
            "The rows may form no clusters."
        )
    if sizes.min() <= max(_STRAY_ROWS, _STRAY_SHARE * sizes.sum() / k):
        progress.warn(
            f"At the chosen k = {k}, cluster {sizes.argmin()} has only {sizes.min():,} of "
            f"{sizes.sum():,} rows. "
            "They may be a few stray rows rather than a group."
        )
    return chosen
