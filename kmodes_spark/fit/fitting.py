"""One fit: prepare, encode, sample, solve, pick k, check and report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.algorithms.sampling import draw_sample
from kmodes_spark.core.engine import NO_NUMBA, Engine
from kmodes_spark.core.report import Crosstab, MapFigures, Report, ShortFormFigures
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.preparation import prepared
from kmodes_spark.families.family import Family, Given, Outcome, Problem, Start
from kmodes_spark.families.table import family_of_algorithm
from kmodes_spark.fit.artefacts import artefact_cautions
from kmodes_spark.fit.checks import run_checks
from kmodes_spark.fit.contents import build_report
from kmodes_spark.fit.crosstab import Tabulator
from kmodes_spark.fit.examples import draw_map
from kmodes_spark.fit.profiles import Profiler
from kmodes_spark.fit.succession import Succession, moves
from kmodes_spark.kernels.jit import announcing
from kmodes_spark.model.baseline import Baseline
from kmodes_spark.model.drift import check_drift
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model, centers_of
from kmodes_spark.model.predecessor import Predecessor
from kmodes_spark.options.settings import Settings
from kmodes_spark.progress import Progress


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    report: Report  # the model's `training`
    labeller: Labeller  # for the rows that were fitted: their totals have the fingerprint of `totals`
    totals: Totals
    engine: Engine  # over the encoded blocks, for as long as the raw ones live
    # Models store none of these, so only whoever needs one makes it.
    draw_map: Callable[[], MapFigures | None]
    tabulate: Callable[[], Crosstab]
    shorten: Callable[[int], tuple[Model, list[ShortFormFigures]]]  # to so many columns


def fit(
    raw: Engine,
    schema: Schema,
    settings: Settings,
    progress: Progress,
    threads: int,
    start: Start | None = None,
    succession: Succession | None = None,
) -> Fit:
    """Fit the raw blocks. The clusters of `start` are refined in place, and keep their numbers."""
    succession = succession or Succession()
    if start is not None and settings.chooses_k:  # a refit keeps the k that it starts from
        settings = replace(settings, ks=[len(start.centers) if isinstance(start, Model) else len(start)])
    succession.check(start, settings, progress)
    earlier = succession.earlier(start)
    predecessor = Predecessor.of(earlier, schema) if earlier else None
    matched = predecessor if succession.matched else None
    family = family_of_algorithm(settings.algorithm)
    schema = family.prepare(replace(schema, earlier=None), settings, start)

    if schema.auto and settings.effort <= 1 and settings.n_init is None:
        settings = replace(settings, stops_early=True)

    census = _learnt(family, raw, schema, settings, start, predecessor, progress)
    drift = None
    if predecessor is not None:
        drift = predecessor.drift(census.extra)
        check_drift(drift, succession.max_drift, progress)
    table = _sampled(raw, census, settings, progress, threads)

    with announcing(progress.show):
        problem = Problem(census, table, settings, start, start_schema=schema, matched=matched)
        outcomes = family.solve(_with_chosen_k(problem, family) if settings.chooses_k else problem)
    chosen = max(outcomes, key=lambda outcome: outcome.merit)  # the smallest k on a tie
    for caution in (*artefact_cautions(chosen), *chosen.cautions([outcome.k for outcome in outcomes])):
        progress.warn(caution)
    checks = run_checks(chosen, outcomes)
    moved = moves(matched, chosen) if matched else None
    for caution in (*checks.cautions(chosen.numbers), *succession.cautions(chosen.numbers, moved)):
        progress.warn(caution)

    model = _model_of(chosen, succession.given_names(start, chosen.numbers))
    profiler = Profiler(chosen)
    report: Report = {
        **build_report(model, chosen, outcomes, checks, earlier, profiler),
        "drift": drift,
        "moved": moved,
    }
    model = replace(model, training=report)
    personal = report["withheld"]["columns"]
    codebook = census.codebook
    without_described = replace(codebook, schema=replace(codebook.schema, described=()))
    return Fit(
        model=model,
        report=report,
        labeller=Labeller(without_described, chosen.grouping.centers, chosen.rule, model.numbers),
        totals=chosen.measurement.totals,
        engine=table.engine,
        draw_map=partial(draw_map, chosen),
        tabulate=lambda: Tabulator(chosen, profiler).table(personal),
        shorten=partial(_shortened, chosen, model, personal),
    )


def _learnt(
    family: Family,
    raw: Engine,
    schema: Schema,
    settings: Settings,
    start: Start | None,
    predecessor: Predecessor | None,
    progress: Progress,
) -> Census:
    """Learn the columns. The `extra` of the census is the totals of the rows under any earlier model."""
    given = _given_centers(start, settings)
    also = None if predecessor is None else lambda *_: predecessor.totalling()
    with progress.phase("encode", "Reading and encoding the rows"):
        census = family.learn(raw, prepared(raw, schema, progress), settings, given, also)
    if raw.usage.numba_missing:
        progress.warn(NO_NUMBA)
    for caution in family.column_cautions(census):
        progress.warn(caution)
    return census


def _with_chosen_k(problem: Problem, family: Family) -> Problem:
    """Settle --k auto."""
    from kmodes_spark.fit.choosing_k import choose_k  # only now, as it loads numba

    with problem.table.progress.phase("choose", "Choosing k"):
        choice = choose_k(problem, family)
    k = max(choice["k"], problem.settings.ks[0])  # with too few rows, the fit says so
    return replace(problem, settings=replace(problem.settings, ks=[k]), k_choice=choice)


def _shortened(
    chosen: Outcome, model: Model, personal: list[str], most: int
) -> tuple[Model, list[ShortFormFigures]]:
    from kmodes_spark.fit.short_form import short_form  # only now, as it loads scikit-learn

    with chosen.problem.table.progress.phase("shorten", "Choosing the columns of the short form"):
        return short_form(chosen, model, most, personal)


def _model_of(chosen: Outcome, given_names: dict[int, str] | None) -> Model:
    """Make the model, which lacks only the report of its fit."""
    codebook = chosen.problem.codebook
    has_gaps = chosen.numbers[-1] >= chosen.k
    return Model(
        schema=codebook.schema.for_model(),
        centers=codebook.decode_centers(chosen.grouping.centers),
        rule=chosen.rule,
        numbers=tuple(chosen.numbers) if has_gaps else None,
        given_names=given_names,
        baseline=Baseline.of_fit(chosen.problem.census, chosen.measurement.measured),
    )


def _given_centers(start: Start | None, settings: Settings) -> Given | None:
    """Make the function that spells the centres of `start` as a schema does, once its bins are known."""
    if start is None:
        return None
    if isinstance(start, Model):
        settings.check_given_centers(len(start.centers))
        return start.centers_in
    settings.check_given_centers(len(start))
    return partial(centers_of, start)


def _sampled(raw: Engine, census: Census, settings: Settings, progress: Progress, threads: int) -> Table:
    """Encode the rows, and draw the sample that the driver works on."""
    codebook = census.codebook
    columns = codebook.schema.columns
    seed = int(settings.seed) % 2**64
    with progress.phase("sample", f"Sampling {census.rows:,} rows of {len(columns):,} columns"):
        engine = raw.transformed(codebook.encode)
        sample = draw_sample(engine, codebook.space, census.rows, max(settings.ks), seed)
    return Table(
        engine=engine,
        space=codebook.space,
        sample=sample,
        level_weights=census.level_weights,
        all_levels_listed=all(column.complete for column in columns),
        seed=seed,
        threads=threads,
        progress=progress,
        total_weight=census.weight,
        units=codebook.units,
    )
