"""Finding and reading the stored models that a job names."""

from __future__ import annotations

from dataclasses import replace

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.columns import Column
from kmodes_spark.errors import InputError
from kmodes_spark.files.decoding import ordinary_spaces
from kmodes_spark.files.globs import is_glob
from kmodes_spark.files.models import find_model, newest_model, read_parts
from kmodes_spark.job.steps import Job
from kmodes_spark.model.model import Model


def model_in(job: Job, path: str) -> tuple[str, Model]:
    """Read the model at a path, or the newest that it matches as a glob. Returns its own path too."""
    found = _model_path(job, path)
    if found is None:
        raise InputError(f"There is no model in {path}.")
    return found, _read_model(job, found)


def earlier_model(job: Job, path: str) -> Model | None:
    """Read the model that a fit follows. On a schedule's first night, a glob matches none."""
    if (found := _model_path(job, path)) is not None:
        return _read_model(job, found)
    text = f"There is no earlier model in {path}, so the clusters are found and numbered afresh."
    job.progress.warn(Caution("no-earlier-model", text))
    return None


def _model_path(job: Job, path: str) -> str | None:
    if not is_glob(job.backend.locate, path):
        return path
    newest = newest_model(job.backend.locate, path, job.output.path)
    if newest is None:
        return None
    job.progress.notice(f"The newest model in {path} is {newest}.")
    return str(newest)


def _read_model(job: Job, path: str) -> Model:
    folder = job.backend.locate(path)
    model = find_model(path, lambda name: read_parts(folder / name))
    columns = tuple(map(_matching_ordinary_spaces, model.schema.columns))
    return replace(model, schema=replace(model.schema, columns=columns))


def _matching_ordinary_spaces(column: Column) -> Column:
    """Let a level with a non-breaking space match text files, which are read with ordinary spaces."""
    spaced = [level for level in column.levels if level and ordinary_spaces(level) != level]
    aliases = {ordinary_spaces(level).strip(" "): level for level in spaced}
    return replace(
        column, aliases=tuple((text, aliases[text]) for text in sorted(aliases.keys() - set(column.levels)))
    )
