"""Writing labelled rows with Spark: what each format can hold, and counting what reached the files."""

from __future__ import annotations

import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from py4j.protocol import Py4JError, Py4JJavaError
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import Column, DataFrame, functions
from pyspark.sql.types import BinaryType, DataType, NullType, StringType

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.locations import Location
from kmodes_spark.files.output import (
    FORMULA_START,
    HARMLESS,
    USUAL_FORMATS,
    Output,
    cannot_hold,
    refuse_repeated_names,
    without_formula,
)
from kmodes_spark.files.publishing.shielding import shielded
from kmodes_spark.spark.internals import SparkFileFormat, count_rows, has_running_tasks

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import DataFrame, SparkSession

_DRAIN_SECONDS = 5.0
# What a retry would not mend, unlike a full disk or a lost executor.
_REFUSAL = re.compile(
    r"(?:Analysis|UnsupportedOperation|IllegalArgument|ClassNotFound|BadConfiguration|NoClassDefFound)"
    r"(?:Exception|Error): (.+)"
)
_ONLY_TABLES = {"hive", "iceberg", "jdbc"}
_NOT_TABLES_IN_FOLDERS = {
    "binaryfile",
    "console",
    "image",
    "kafka",
    "libsvm",
    "noop",
    "rate",
    "socket",
    "text",
}
_MICROSECONDS = {
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
}
_OPTIONS = {
    "csv": {
        "header": "true",
        "escape": '"',
        "ignoreLeadingWhiteSpace": "false",
        "ignoreTrailingWhiteSpace": "false",
        "lineSep": "\n",  # With CRLF, Spark also rewrites the line breaks inside values.
        "multiLine": "true",
        **_MICROSECONDS,
    },
    "json": {"ignoreNullFields": "false", **_MICROSECONDS},
    "xml": {"rowTag": "row"},
}
_BEFORE_FORMULA = rf"\A(?!{HARMLESS}\z)(?={FORMULA_START})"  # the empty start of such a cell
_NESTED = {"array", "map", "struct", "variant"}


def check_writable(frame: DataFrame, format: str) -> None:
    """Raise `InputError` for an unknown format, or a column that it cannot hold. Runs no Spark job."""
    _check_format(_as_written(frame, Output(format=format, escape_formulas=False)), format)


def try_writing(row: DataFrame, folder: Location, output: Output) -> None:
    """Write one `row`, read it back and delete it.

    Only this shows a source that cannot write, a wrong option, or a codec that is not installed.
    """
    format = output.format
    try:
        written = write_rows(row, folder, output)
    except (Py4JError, PySparkException) as error:
        text = f"{type(error).__name__}: {error}"
        if not (refusal := _REFUSAL.search(text)):
            raise
        raise InputError(f"Cannot write the format {format}: {refusal[1][:300].rstrip('.')}.") from error
    folder.delete()
    if written != 1:
        raise InputError(f"The format {format} does not give back the rows that it is given. Choose another.")


def write_rows(frame: DataFrame, folder: Location, output: Output) -> int:
    """Write `frame` into the new `folder` and return the number of rows read back from the files.

    `frame` is evaluated once, and nothing is shuffled.
    """
    written = _as_written(frame, output)
    writer = written.write.format(output.format).options(**_format_options(output))
    with no_stray_tasks(frame.sparkSession.sparkContext):
        writer.save(folder.uri, partitionBy=list(output.partition_by) or None)
    return _count_written(written, folder, output)


def _as_written(frame: DataFrame, output: Output) -> DataFrame:
    if output.format.lower() != "csv":
        return frame
    try:
        return _csv_cells(frame, output)
    except AnalysisException as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"The format csv cannot hold a nested column: {cause}.") from error


def _count_written(written: DataFrame, folder: Location, output: Output) -> int:
    format = output.format
    options = _format_options(output) | {
        "__globPaths__": "false",
        "maxColumns": str(len(written.columns) + 1),
    }
    reader = written.sparkSession.read.format(format).options(**options)
    if format.lower() in USUAL_FORMATS:
        # Any schema spares a pass to infer one, and counting needs no column. Table formats refuse one.
        reader = reader.schema("unread string")
    return count_rows(reader.load(folder.uri))


@contextmanager
def no_stray_tasks(context: SparkContext) -> Iterator[None]:
    """Wait for the tasks to stop after a failure: a late one would bring the deleted staging folder back."""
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


def _format_options(output: Output) -> dict[str, str]:
    return {**_OPTIONS.get(output.format.lower(), {}), **output.options}


def _check_format(frame: DataFrame, format: str) -> None:
    """Ask the format itself about each column. Runs no Spark job."""
    file_format = _file_format(frame.sparkSession, format)
    _refuse_repeated_names(frame)
    if file_format is None:
        return
    one_of_each_type = {field.dataType.json(): index for index, field in enumerate(frame.schema.fields)}
    for index in sorted(one_of_each_type.values()):
        field = frame.schema.fields[index]
        # Spark 4 writes bytes to CSV in a form that nothing reads back, and Spark 3.5 refuses them.
        bytes_in_csv = format.lower() == "csv" and isinstance(field.dataType, BinaryType)
        if bytes_in_csv or not file_format.holds_type(frame, index):
            raise cannot_hold(format, field.name, field.dataType.simpleString())
    if format.lower() in USUAL_FORMATS:
        return
    for name in frame.columns:
        if not file_format.holds_name(name):
            raise InputError(f"The format {format} cannot hold a column named {name!r}.")


def _file_format(spark: SparkSession, format: str) -> SparkFileFormat | None:
    """Look the format up, or refuse it. None for a source of another kind, such as a table format."""
    advice = f"Use {', '.join(USUAL_FORMATS)}, or a source that this Spark has installed."
    if format.lower() in _ONLY_TABLES:
        raise InputError(f"The format {format} writes a table, not a folder. Name one with --output-table.")
    if format.lower() in _NOT_TABLES_IN_FOLDERS:
        raise InputError(f"The format {format} cannot hold a table in a folder. {advice}")
    try:
        return SparkFileFormat.named(spark, format)
    except (Py4JJavaError, PySparkException) as error:
        raise InputError(
            f"Unknown output format {format!r}.{closest(format, USUAL_FORMATS)} {advice}"
        ) from error


def _refuse_repeated_names(frame: DataFrame) -> None:
    case_matters = str(frame.sparkSession.conf.get("spark.sql.caseSensitive")).lower() == "true"
    refuse_repeated_names(name if case_matters else name.lower() for name in frame.columns)


def _csv_cells(frame: DataFrame, output: Output) -> DataFrame:
    """Turn nested columns into JSON text, and put any `'` before a formula. A folder's name is no cell."""
    positions = [f"c{index}" for index in range(len(frame.columns))]  # These need no quoting.
    cells = []
    names = []
    for position, field in zip(positions, frame.schema.fields, strict=True):
        escapes = output.escape_formulas and field.name not in output.partition_by
        cells.append(_cell(functions.col(position), field.dataType, escapes))
        names.append(without_formula(field.name) if escapes else field.name)
    return frame.toDF(*positions).select(*cells).toDF(*names)


def _cell(column: Column, kind: DataType, escape_formulas: bool) -> Column:
    if kind.typeName() in _NESTED:
        return functions.to_json(column, _MICROSECONDS)
    if isinstance(kind, NullType):
        return column.cast("string")
    if isinstance(kind, StringType) and escape_formulas:
        return functions.regexp_replace(column, _BEFORE_FORMULA, "'")
    return column
