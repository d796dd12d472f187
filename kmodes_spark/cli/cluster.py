"""The `cluster` command."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame

from kmodes_spark.cli import tables
from kmodes_spark.cli.console import Console
from kmodes_spark.cli.options import selection_of, settings_of, source_of
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.engine import available_threads
from kmodes_spark.errors import SourceChangedError
from kmodes_spark.files.locations import Location
from kmodes_spark.fitting import Fit, fit
from kmodes_spark.progress import Progress
from kmodes_spark.report.summary import fit_summary
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.joined import fields_of
from kmodes_spark.spark.models import read_model, write_model
from kmodes_spark.spark.session import spark_session


def run(options: argparse.Namespace) -> None:
    settings, source = settings_of(options), source_of(options)
    with spark_session("kmodes-spark cluster", options.master, options.verbose, bool(options.table)) as spark:
        progress = Console(spark.sparkContext)
        with tables.staging_for(spark, options, source) as staging:
            # Only now: the model may lie in the output, which has just been recovered from any crash.
            start = read_model(spark, options.init_model) if options.init_model else None
            if start is not None:
                settings = replace(settings, ks=options.k or [len(start.centers)])
                settings.check_given_centers(len(start.centers))
            with tables.open_input(spark, options, source, progress) as frame:
                schema = choose_schema(
                    fields_of(frame), selection_of(options), start.schema if start else None, progress
                )
                with engine_for(frame, schema, progress) as engine:
                    result = fit(engine, schema, settings, progress, available_threads(), start)
                report = result.report | {"input": options.input or options.table}
                if staging is not None:
                    _write(frame, result, report, options, staging, progress)
        print(fit_summary(report, options.output), flush=True)


def _write(
    frame: DataFrame,
    result: Fit,
    report: dict[str, Any],
    options: argparse.Namespace,
    staging: Location,
    progress: Progress,
) -> None:
    from kmodes_spark.report.page import render_page  # the plotting library is slow to import

    labelled = tables.label_rows(frame, result.labeller, options, staging, progress)
    if labelled is None or labelled.fingerprint != result.totals.fingerprint:
        now = labelled.rows if labelled else 0
        raise SourceChangedError(
            f"The input changed between the fit ({report['rows']:,} rows) and the labelling ({now:,} rows), "
            "so the figures would not describe the rows. Nothing was published."
        )
    report["passes"] += 1
    write_model(frame.sparkSession, (staging / "model").uri, result.model)
    tables.write_report(staging, report)
    (staging / "report.html").write_text(render_page(report))
