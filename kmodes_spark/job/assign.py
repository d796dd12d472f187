"""Label a table with a saved model, and publish the rows with a report of their drift."""

from __future__ import annotations

from kmodes_spark.core.engine import NO_NUMBA
from kmodes_spark.core.report import AssignReport
from kmodes_spark.encoding.selection import stored_weight
from kmodes_spark.errors import InputError
from kmodes_spark.files.backend import OpenTable
from kmodes_spark.files.secrets import without_secrets
from kmodes_spark.job.steps import Job, write_report
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model
from kmodes_spark.progress import Progress
from kmodes_spark.report.drift import drift_report


def assign(job: Job, model_path: str) -> AssignReport:
    """Run the job, and return its report."""
    model = job.read_model(model_path)
    with job.staging(also_read=[model_path]) as staging, job.open(staging) as rows:
        labeller = _labeller(model, rows, job.progress)
        totals = job.label(rows, labeller, staging)
        if totals is None:
            raise InputError("The table has no rows.")
        if totals.numba_missing:
            job.progress.warn(NO_NUMBA)
        drift = drift_report(model, totals, job.progress, labeller.schema.weight_name)
        report: AssignReport = {**drift, **job.provenance(), "model": without_secrets(model_path)}
        if staging is not None:
            write_report(staging, report)
    return report


def _labeller(model: Model, rows: OpenTable, progress: Progress) -> Labeller:
    """Fit the model to the rows, which are weighted as in training if they have the same weight column."""
    weight = stored_weight(model.schema, rows.fields, progress)
    return Labeller.of(model, rows.fields, weighted=weight is not None)
