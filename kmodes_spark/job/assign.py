"""Label a table with a saved model, and publish the rows with a report of their drift."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from kmodes_spark.core.engine import NO_NUMBA
from kmodes_spark.core.report import AssignReport
from kmodes_spark.encoding.selection import stored_weight
from kmodes_spark.errors import NoRowsError
from kmodes_spark.files.backend import OpenTable
from kmodes_spark.files.secrets import without_secrets
from kmodes_spark.job.models import model_in
from kmodes_spark.job.steps import Job, write_report
from kmodes_spark.model.drift import check_can_drift, check_drift
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model, check_named
from kmodes_spark.options.settings import Continuity
from kmodes_spark.progress import Progress
from kmodes_spark.report.assigned import assign_report


def assign(job: Job, model_path: str, continuity: Continuity) -> AssignReport:
    """Run the job, and return its report."""
    path, stored = model_in(job, model_path)
    model = _named(stored, continuity.names)
    check_can_drift(model, continuity.max_drift)
    with job.staging(also_read=[path]) as staging, job.open(model.columns_read) as rows:
        labeller = _labeller(model, rows, job.progress)
        destination = job.destination(
            rows, staging, labeller.has_probabilities, model.given_names is not None
        )
        with job.labelling(rows, labeller, model, destination) as totals:
            if totals is None:
                raise NoRowsError
            if totals.numba_missing:
                job.progress.warn(NO_NUMBA)
            figures = assign_report(model, totals, job.progress, labeller.schema.weight_name)
            check_drift(figures["drift"], continuity.max_drift, job.progress)
            report: AssignReport = {**figures, **job.provenance(), "model": without_secrets(path)}
            if staging is not None:
                write_report(staging, report)
    return report


def _named(model: Model, names: Mapping[int, str]) -> Model:
    """Give the clusters these names, for this run alone."""
    check_named(names, model.cluster_numbers)
    return replace(model, given_names={**(model.given_names or {}), **names}) if names else model


def _labeller(model: Model, rows: OpenTable, progress: Progress) -> Labeller:
    """Fit the model to the rows, which are weighted as in training if they have the same weight column."""
    weight = stored_weight(model.schema, rows.fields, progress)
    return Labeller.of(model, rows.fields, weighted=weight is not None)
