"""Writes the labelled rows, and counts what reached the files."""

from __future__ import annotations

import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from py4j.protocol import Py4JError
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import functions

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import Location
from kmodes_spark.files.output import USUAL_FORMATS
from kmodes_spark.files.publishing.shielding import shielded
from kmodes_spark.spark.internals import count_rows, has_running_tasks
from kmodes_spark.spark.writing.csv_cells import csv_cells
from kmodes_spark.spark.writing.formats import check_format, format_options

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import DataFrame

_DRAIN_SECONDS = 5.0
# What a retry would not mend, unlike a full disk or a lost executor.
_REFUSAL = re.compile(
    r"(?:Analysis|UnsupportedOperation|IllegalArgument|ClassNotFound|BadConfiguration|NoClassDefFound)"
    r"(?:Exception|Error): (.+)"
)


def check_writable(frame: DataFrame, format: str) -> None:
    """Raise `InputError` for an unknown format, or a column that it cannot hold. Runs no Spark job."""
    check_format(_as_written(frame, format, escape_formulas=False), format)


def try_writing(frame: DataFrame, folder: Location, format: str) -> None:
    """Write a row of nulls like those of `frame`, read it back and delete it.

    Only this shows a source that cannot write, or a codec that is not installed.
    """
    nulls = (functions.lit(None).cast(field.dataType) for field in frame.schema.fields)
    row = frame.sparkSession.range(0, 1, 1, 1).select(*nulls, functions.lit(0))  # as a cluster would be
    try:
        written = write_rows(row.toDF(*frame.columns, f"c{uuid.uuid4().hex}"), folder, format)
    except (Py4JError, PySparkException) as error:
        text = f"{type(error).__name__}: {error}"
        if not (refusal := _REFUSAL.search(text)):
            raise
        raise InputError(f"Cannot write the format {format}: {refusal[1][:300].rstrip('.')}.") from error
    folder.delete()
    if written != 1:
        raise InputError(f"The format {format} does not give back the rows that it is given. Choose another.")


def write_rows(frame: DataFrame, folder: Location, format: str, *, escape_formulas: bool = True) -> int:
    """Write `frame` into the new `folder` and return the number of rows read back from the files.

    `frame` is evaluated once, and nothing is shuffled.
    """
    written = _as_written(frame, format, escape_formulas)
    with _no_stray_tasks(frame.sparkSession.sparkContext):
        written.write.format(format).options(**format_options(format)).save(folder.uri)
    return _count_written(written, folder, format)


def _as_written(frame: DataFrame, format: str, escape_formulas: bool) -> DataFrame:
    if format.lower() != "csv":
        return frame
    try:
        return csv_cells(frame, escape_formulas=escape_formulas)
    except AnalysisException as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"The format csv cannot hold a nested column: {cause}.") from error


def _count_written(written: DataFrame, folder: Location, format: str) -> int:
    options = format_options(format) | {"__globPaths__": "false", "maxColumns": str(len(written.columns) + 1)}
    reader = written.sparkSession.read.format(format).options(**options)
    if format.lower() in USUAL_FORMATS:
        # Any schema spares a pass to infer one, and counting needs no column. Table formats refuse one.
        reader = reader.schema("unread string")
    return count_rows(reader.load(folder.uri))


@contextmanager
def _no_stray_tasks(context: SparkContext) -> Iterator[None]:
    """After a failure, wait for the tasks to stop: a late one would bring the deleted staging folder back."""
    tag = f"kmodes-write-{uuid.uuid4().hex}"
    context.addJobTag(tag)
    try:
        yield
    except BaseException as error:
        shielded(lambda: _cancel_and_drain(context, tag))
        if isinstance(error, Exception):  # After an interruption this thread's connection may be unusable.
            with suppress(Py4JError, OSError):
                context.removeJobTag(tag)
        raise
    context.removeJobTag(tag)


def _cancel_and_drain(context: SparkContext, tag: str) -> None:
    deadline = time.monotonic() + _DRAIN_SECONDS
    with suppress(Py4JError, OSError, AttributeError):  # The JVM or the context may be gone already.
        while time.monotonic() < deadline:
            context.cancelJobsWithTag(tag)
            time.sleep(0.25)  # Spark's status lags behind its tasks.
            if not has_running_tasks(context):
                return
