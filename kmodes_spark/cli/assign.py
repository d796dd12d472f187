"""The `assign` command."""

from __future__ import annotations

import argparse

from pyspark.sql import DataFrame

from kmodes_spark.cli import tables
from kmodes_spark.cli.console import Console
from kmodes_spark.cli.options import source_of
from kmodes_spark.engine import NO_NUMBA
from kmodes_spark.errors import InputError
from kmodes_spark.labelling import Labeller
from kmodes_spark.model.model import Model
from kmodes_spark.progress import Progress
from kmodes_spark.report.drift import drift_report, drift_summary
from kmodes_spark.spark.joined import fields_of
from kmodes_spark.spark.models import read_model
from kmodes_spark.spark.session import spark_session


def run(options: argparse.Namespace) -> None:
    if options.model is None:
        raise InputError("Give the model with --model, such as the folder model in the output of cluster.")
    source = source_of(options)
    with spark_session("kmodes-spark assign", options.master, options.verbose, bool(options.table)) as spark:
        progress, model = Console(spark.sparkContext), read_model(spark, options.model)
        with (
            tables.staging_for(spark, options, source, [options.model]) as staging,
            tables.open_input(spark, options, source, progress) as frame,
        ):
            labelled = tables.label_rows(frame, _labeller(model, frame, progress), options, staging, progress)
            if labelled is None:
                raise InputError("The table has no rows.")
            if labelled.numba_missing:
                progress.warn(NO_NUMBA)
            report = drift_report(model, labelled, progress)
            report |= {"input": options.input or options.table, "model": options.model}
            if staging is not None:
                tables.write_report(staging, report)
        print(drift_summary(report, options.output), flush=True)


def _labeller(model: Model, frame: DataFrame, progress: Progress) -> Labeller:
    """Rows are weighted as in training if they have the same weight column."""
    if (name := model.schema.weight_name) not in (None, *frame.columns):
        progress.notice(
            f"The input lacks the weight column {name!r} of the training run, so each row counts once."
        )
    return Labeller.of(model, fields_of(frame), weighted=name in frame.columns)
