"""The `cluster` command."""

from __future__ import annotations

import argparse
from dataclasses import fields, replace
from typing import Any

from pyspark.sql import DataFrame

from kmodes_spark.cli import tables
from kmodes_spark.cli.console import Console
from kmodes_spark.encoding.columns import Cleaning
from kmodes_spark.engine import available_threads
from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.files.hadoop import Location
from kmodes_spark.fitting import Fit, fit
from kmodes_spark.progress import Progress
from kmodes_spark.report.summary import fit_summary
from kmodes_spark.settings import Settings
from kmodes_spark.spark.frames import Selection, choose_schema, engine_for
from kmodes_spark.spark.models import read_model, write_model
from kmodes_spark.spark.session import spark_session


def run(options: argparse.Namespace) -> None:
    settings, source = _settings(options), tables.source_of(options)
    with spark_session("kmodes-spark cluster", options.master, options.verbose, bool(options.table)) as spark:
        progress = Console(spark.sparkContext)
        with tables.staging_for(spark, options, source) as staging:
            # Only now: the model may lie in the output, which has just been recovered from any crash.
            start = read_model(spark, options.init_model) if options.init_model else None
            if start is not None:
                settings = replace(settings, ks=options.k or [len(start.centers)])
                settings.check_given_centers(len(start.centers))
            with tables.open_input(spark, options, source, progress) as frame:
                schema, given = choose_schema(frame, _selection(options), start, progress)
                with engine_for(frame, schema, progress) as engine:
                    result = fit(engine, schema, settings, progress, available_threads(), given)
                report = result.report | {"input": options.input or options.table}
                if staging is not None:
                    _write(frame, result, report, options, staging, progress)
        print(fit_summary(report, options.output), flush=True)


def _settings(options: argparse.Namespace) -> Settings:
    if options.k is None and options.init_model is None:
        raise InputError(
            "Give the number of clusters, as in --k 5, or a range to choose from, as in --k 2..10."
        )
    given = {field.name: getattr(options, field.name, None) for field in fields(Settings)}
    ks = [1] if options.k is None else options.k
    return Settings(ks, **{name: value for name, value in given.items() if value is not None})


def _selection(options: argparse.Namespace) -> Selection:
    return Selection(
        columns=options.columns,
        exclude=options.exclude or (),
        label=options.label_col,
        weight=options.weight_col,
        cleaning=Cleaning.of(options.missing, options.ignore_case),
        column_weights=dict(options.column_weight or ()),
        bins=dict(options.bin or ()),
    )


def _write(
    frame: DataFrame,
    result: Fit,
    report: dict[str, Any],
    options: argparse.Namespace,
    staging: Location,
    progress: Progress,
) -> None:
    from kmodes_spark.report.page import render_page  # the plotting library is slow to import

    labelled = tables.label_rows(frame, result.codebook, result.centers, options, staging, progress)
    if labelled is None or labelled.tally.fingerprint != result.tally.fingerprint:
        now = int(labelled.tally.sizes.sum()) if labelled else 0
        raise SourceChangedError(
            f"The input changed between the fit ({report['rows']:,} rows) and the labelling ({now:,} rows), "
            "so the figures would not describe the rows. Nothing was published."
        )
    report["passes"] += 1
    write_model(frame.sparkSession, str(staging / "model"), result.model)
    tables.write_report(staging, report)
    (staging / "report.html").write_text(render_page(report))
