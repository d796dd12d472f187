"""From the options of each command to its job, and back to its summary."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

from kmodes_spark.cli.backends import backend_for
from kmodes_spark.cli.console import Console, showing_logged_warnings
from kmodes_spark.cli.options import selection_of, settings_of, source_of
from kmodes_spark.cli.signals import stopping_on_signals
from kmodes_spark.errors import InputError
from kmodes_spark.job.steps import Job, Output


def run_cluster(options: argparse.Namespace, command_line: str) -> str:
    from kmodes_spark.job.cluster import cluster
    from kmodes_spark.report.summary import fit_summary

    settings, selection = settings_of(options), selection_of(options)
    report = _run(
        "cluster",
        options,
        lambda job: cluster(job, selection, settings, options.init_model, options.k is None),
    )
    return fit_summary(report, options.output, command=command_line)


def run_assign(options: argparse.Namespace) -> str:
    from kmodes_spark.job.assign import assign
    from kmodes_spark.report.drift import drift_summary

    if options.model is None:
        raise InputError("Give the model with --model, such as the folder model in the output of cluster.")
    return drift_summary(_run("assign", options, lambda job: assign(job, options.model)), options.output)


def _run(command: str, options: argparse.Namespace, work: Callable[[Job], dict[str, Any]]) -> dict[str, Any]:
    source, output = source_of(options), None
    if options.output is not None:
        output = Output(options.output, options.output_format, options.overwrite, options.escape_formulas)
    with backend_for(command, options, source) as backend:
        progress = Console(backend.describe)
        with stopping_on_signals(backend.cancel), showing_logged_warnings(progress):
            return work(Job(backend, source, output, progress))
