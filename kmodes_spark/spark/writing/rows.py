"""Writes the labelled rows, and counts what reached the files."""

from __future__ import annotations

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from py4j.protocol import Py4JError
from pyspark.errors import AnalysisException

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import Location
from kmodes_spark.files.publishing.shielding import shielded
from kmodes_spark.spark.writing.csv_cells import csv_cells
from kmodes_spark.spark.writing.formats import check_format, format_options

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import DataFrame

_DRAIN_SECONDS = 5.0


def check_writable(frame: DataFrame, format: str) -> None:
    """Raise `InputError` for an unknown format, or a column that it cannot hold. Runs no Spark job."""
    check_format(_as_written(frame, format, escape_formulas=False), format)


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
    if format.lower() in ("parquet", "orc", "json", "csv"):
        # Any schema spares a pass to infer one, and counting needs no column. Table formats refuse one.
        reader = reader.schema("unread string")
    # DataFrame.count() shuffles its partial counts. The RDD underneath sends them to the driver.
    return int(reader.load(folder.uri).select()._jdf.queryExecution().toRdd().count())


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
        java_context: Any = context._jsc
        tracker = java_context.sc().statusTracker()
        while time.monotonic() < deadline:
            context.cancelJobsWithTag(tag)
            time.sleep(0.25)  # Spark's status lags behind its tasks.
            if not any(executor.numRunningTasks() for executor in tracker.getExecutorInfos()):
                return
