"""Fit a model to a table, and publish it with the labelled rows and the reports."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.engine import available_threads
from kmodes_spark.core.report import Report
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.selection import choose_schema, declared_kinds, with_stored_weight
from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.families.table import family_of_algorithm
from kmodes_spark.files.backend import OpenTable
from kmodes_spark.files.locations import Location
from kmodes_spark.files.models import write_model
from kmodes_spark.files.temporary import temporary_folder
from kmodes_spark.fit.fitting import Fit, fit
from kmodes_spark.fit.succession import Succession
from kmodes_spark.fit.withheld import privacy_caution
from kmodes_spark.job.models import earlier_model
from kmodes_spark.job.steps import Job, write_report
from kmodes_spark.model.model import Model
from kmodes_spark.options.settings import Continuity, Selection, Settings
from kmodes_spark.progress import Progress
from kmodes_spark.report.page import render_page

_MOST_CLUSTERS_TABULATED = 30  # unless there is to be a workbook
_MOST_CELLS_TABULATED = 10_000


def cluster(
    job: Job,
    selection: Selection,
    settings: Settings,
    continuity: Continuity,
    init_model: str | None = None,
    k_of_model: bool = False,
) -> Report:
    """Run the job, and return its report. With `k_of_model`, the model to start from gives k."""
    settings = replace(settings, all_means=job.output.workbook)
    with job.staging() as staging:
        # Only now: a model may lie in the output, which has just been recovered from any crash.
        start = earlier_model(job, init_model) if init_model else None
        succession = Succession.of(continuity, partial(earlier_model, job))
        if k_of_model:
            if start is None:
                raise InputError(f"There is no model in {init_model} yet, so give --k for the first fit.")
            settings = replace(settings, ks=[len(start.centers)])
        if start is not None:
            settings.check_given_centers(len(start.centers))

        earlier = succession.earlier(start)
        with (
            job.open([*selection.named_columns, *(earlier.columns_read if earlier else ())]) as rows,
            ExitStack() as cache,
        ):
            schema = _choose_columns(rows, selection, start, job.progress)
            schema = succession.reading(schema, rows.fields, job.progress)
            has_probabilities = family_of_algorithm(settings.algorithm).rule.has_probabilities
            destination = job.destination(rows, staging, has_probabilities, succession.has_names(start))
            kept = destination.layout.kept if destination else None
            engine = cache.enter_context(rows.engine(schema, job.progress, kept))
            result = fit(engine, schema, settings, job.progress, available_threads(), start, succession)
            if kept is None:  # the labelling reads the input again, and its writer needs the room
                cache.close()
            if staging is None:
                return {**result.report, **job.provenance()}
            with job.labelling(rows, result.labeller, result.model, destination, result.totals) as totals:
                _check_same_rows(result.totals, totals)
                return _write(job, result, staging)


def _choose_columns(rows: OpenTable, selection: Selection, start: Model | None, progress: Progress) -> Schema:
    """Choose the columns. An index, and with `auto` a survey tool's own, must be named to count."""
    metadata = rows.facts.metadata
    if start is not None:
        selection = with_stored_weight(rows.fields, selection, start.schema, progress)
        return choose_schema(rows.fields, selection, start.schema, progress, metadata)
    if selection.columns is not None:
        return choose_schema(rows.fields, selection, None, progress, metadata)
    chosen = selection.resolved([field.name for field in rows.fields])
    named = {
        *declared_kinds(chosen),
        *chosen.column_weights,
        *chosen.exclude,
        *chosen.describe,
        chosen.label,
        chosen.weight,
    }
    index = [name for name in rows.facts.not_data if name not in named]
    bookkeeping = [name for name in rows.facts.bookkeeping if chosen.auto and name not in named]
    schema = choose_schema(
        rows.fields,
        replace(chosen, exclude=[*chosen.exclude, *index, *bookkeeping]),
        None,
        progress,
        metadata,
    )
    return replace(schema, left_out=(*schema.left_out, *((name, "bookkeeping") for name in bookkeeping)))


def _check_same_rows(fitted: Totals, labelled: Totals | None) -> None:
    if labelled is None or labelled.fingerprint != fitted.fingerprint:
        raise SourceChangedError(
            f"The input changed between the fit ({fitted.rows:,} rows) and the labelling "
            f"({labelled.rows if labelled else 0:,} rows), so the figures would not describe the rows. "
            "Nothing was published."
        )


def _write(job: Job, result: Fit, staging: Location) -> Report:
    """Write the models and the reports."""
    output = job.output
    drawn = result.draw_map()
    cells = result.report["k"] * len(result.report["columns"])
    is_readable = result.report["k"] <= _MOST_CLUSTERS_TABULATED and cells <= _MOST_CELLS_TABULATED
    table = result.tabulate() if is_readable or output.workbook else None
    short, lengths = result.shorten(output.short_form) if output.short_form else (None, None)
    if caution := privacy_caution(result.report):
        job.progress.warn(caution)
    training: Report = {**result.report, **job.progress.messages()}
    report: Report = {
        **training,
        **job.provenance(),
        "passes": training["passes"] + 1,
        "map": drawn,
        "crosstab": table,
        "short_form": lengths,
    }
    write_model(staging / "model", replace(result.model, training=training))
    if short is not None:
        write_model(staging / "short-form", short)
    write_report(staging, report)
    (staging / "report.html").write_text(render_page(report))
    if output.workbook:
        from kmodes_spark.workbook.tables import render_workbook

        with temporary_folder() as folder:
            (folder / "report.xlsx").write_bytes(render_workbook(report, short))
            (staging / "report.xlsx").take(folder / "report.xlsx")
    return report
