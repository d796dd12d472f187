"""What each output format can hold, and the options it is written and read back with."""

from __future__ import annotations

from typing import TYPE_CHECKING

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql.types import BinaryType

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.output import USUAL_FORMATS, cannot_hold, refuse_repeated_names
from kmodes_spark.spark.internals import SparkFileFormat

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_NOT_TABLES_IN_FOLDERS = {
    "binaryfile",
    "console",
    "hive",
    "image",
    "jdbc",
    "kafka",
    "libsvm",
    "noop",
    "rate",
    "socket",
    "text",
}
MICROSECONDS = {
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
        **MICROSECONDS,
    },
    "json": {"ignoreNullFields": "false", **MICROSECONDS},
    "xml": {"rowTag": "row"},
}


def format_options(format: str) -> dict[str, str]:
    return dict(_OPTIONS.get(format.lower(), {}))


def check_format(frame: DataFrame, format: str) -> None:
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
    for name in () if format.lower() in USUAL_FORMATS else frame.columns:
        if not file_format.holds_name(name):
            raise InputError(f"The format {format} cannot hold a column named {name!r}.")


def _file_format(spark: SparkSession, format: str) -> SparkFileFormat | None:
    """Spark's `FileFormat` of this name, or None for a source of another kind, such as a table format."""
    advice = f"Use {', '.join(USUAL_FORMATS)}, or a source that this Spark has installed."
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
