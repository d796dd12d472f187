"""From the options of each command to its job, and back to its summary."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

from kmodes_spark.cautions import Caution
from kmodes_spark.cli.backends import backend_for
from kmodes_spark.cli.console import Console, showing_logged_warnings
from kmodes_spark.cli.options import (
    continuity_of,
    output_of,
    parse_options,
    secrets_of,
    selection_of,
    settings_of,
    source_of,
)
from kmodes_spark.cli.signals import stopping_on_signals
from kmodes_spark.errors import InputError
from kmodes_spark.files.backend import is_submitted
from kmodes_spark.files.secrets import without_secrets
from kmodes_spark.files.temporary import remove_abandoned
from kmodes_spark.job.steps import Job
from kmodes_spark.report.terminal_text import printable

Result = TypeVar("Result")


def run_cluster(command: str, options: argparse.Namespace, arguments: Sequence[str]) -> str:
    """Run `cluster` or `segment`, and word its summary. `arguments` are those that `options` came from."""
    from kmodes_spark.job.cluster import cluster
    from kmodes_spark.report.summary import fit_summary

    settings = settings_of(options)
    selection = selection_of(options)
    continuity = continuity_of(options)
    report = _run(
        command,
        options,
        lambda job: cluster(job, selection, settings, continuity, options.init_model, options.k is None),
    )
    return fit_summary(
        report, _shown_output(options), _with_auto(command, options, arguments)
    ) + _shown_table(options)


def _with_auto(command: str, options: argparse.Namespace, arguments: Sequence[str]) -> str:
    """Say how to run this again with --auto. A command that uses a secret is not repeated."""
    added = ["--overwrite", "--auto"] if options.output and not options.overwrite else ["--auto"]
    if secrets_of(options):
        return f"the same command, with {' '.join(added)} added"
    return _command_line(command, [*arguments, *added])


def run_assign(options: argparse.Namespace) -> str:
    """Run the job, and word its summary."""
    from kmodes_spark.job.assign import assign
    from kmodes_spark.report.assigned import assign_summary

    _check_has_model(options)
    continuity = continuity_of(options)
    report = _run("assign", options, lambda job: assign(job, options.model, continuity))
    return assign_summary(report, _shown_output(options)) + _shown_table(options)


def run_export(options: argparse.Namespace) -> str:
    """Write the model in another language."""
    from kmodes_spark.export.python import to_python
    from kmodes_spark.export.sql import to_sql
    from kmodes_spark.job.models import model_in

    _check_has_model(options)
    if options.to is None:
        raise InputError("Give the language: --to sql or --to python.")
    if options.to == "sql" and None in (options.dialect, options.table):
        raise InputError("--to sql needs --dialect and --table.")
    if options.to == "python" and (options.dialect or options.table):
        raise InputError("--dialect and --table are for --to sql.")
    # It only reads a model, so it leaves every option of a job as it is by default.
    reading = parse_options(
        "assign", [f"--model={options.model}", *(["--verbose"] if options.verbose else [])]
    )
    model = _run("export", reading, lambda job: model_in(job, options.model)[1])
    return to_sql(model, options.table, options.dialect) if options.to == "sql" else to_python(model)


def _check_has_model(options: argparse.Namespace) -> None:
    if options.model is None:
        raise InputError("Give the model with --model, such as the folder model in the output of cluster.")


def _shown_table(options: argparse.Namespace) -> str:
    return f"\n\nThe rows are in the table {printable(options.output_table)}." if options.output_table else ""


def _shown_output(options: argparse.Namespace) -> str | None:
    return options.output and without_secrets(options.output)


def _run(command: str, options: argparse.Namespace, work: Callable[[Job], Result]) -> Result:
    source = source_of(options)
    output = output_of(options)
    secrets = secrets_of(options)
    remove_abandoned()
    with backend_for(command, options, source) as backend:
        progress = Console(backend.describe, secrets)
        for warning in options.warnings:
            progress.warn(Caution("repeated-option", warning))
        if options.verbose and secrets and backend.name == "spark":
            progress.show("--verbose does not turn on Spark's log, which could show a secret in the options.")
        with stopping_on_signals(backend.cancel), showing_logged_warnings(progress):
            return work(Job(backend, source, output, progress))


def _command_line(command: str, arguments: Sequence[str]) -> str:
    """Spell a command as this one was started. Options given to spark-submit itself are not known here."""
    program = sys.argv[0]
    if program.endswith(f"{command}.py"):
        start = ["spark-submit" if is_submitted() else sys.executable, program]
    else:
        start = ["kmodes-spark", command]
    return " ".join(map(_quoted, [*start, *arguments]))


def _quoted(word: str) -> str:
    """Quote a word. What the terminal cannot show is spelled as bytes, in the $'...' of bash and zsh."""
    if _can_be_shown(word):
        return shlex.quote(word)
    pieces = []
    for character in word:
        if _can_be_shown(character) and character not in "\\'!":
            pieces.append(character)
        else:
            pieces += [f"\\{byte:03o}" for byte in os.fsencode(character)]
    return "$'" + "".join(pieces) + "'"


def _can_be_shown(text: str) -> bool:
    encoding = sys.stdout.encoding or "utf-8"
    return printable(text).encode(encoding, "replace").decode(encoding) == text
