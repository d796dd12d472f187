"""What each output format can hold, and the options it is written and read back with."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql.types import BinaryType

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.output import USUAL_FORMATS, cannot_hold, refuse_repeated_names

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
    java_fields = frame._jdf.schema().fields()
    one_of_each_type = {field.dataType.json(): index for index, field in enumerate(frame.schema.fields)}
    for index in sorted(one_of_each_type.values()):
        field = frame.schema.fields[index]
        # Spark 4 writes bytes to CSV in a form that nothing reads back, and Spark 3.5 refuses them.
        bytes_in_csv = format.lower() == "csv" and isinstance(field.dataType, BinaryType)
        if bytes_in_csv or not file_format.supportDataType(java_fields[index].dataType()):
            raise cannot_hold(format, field.name, field.dataType.simpleString())
    for name in () if format.lower() in USUAL_FORMATS else frame.columns:
        if not file_format.supportFieldName(name):
            raise InputError(f"The format {format} cannot hold a column named {name!r}.")


def _file_format(spark: SparkSession, format: str) -> Any | None:
    """Spark's `FileFormat` of this name, or None for a source of another kind, such as a table format."""
    advice = f"Use {', '.join(USUAL_FORMATS)}, or a source that this Spark has installed."
    if format.lower() in _NOT_TABLES_IN_FOLDERS:
        raise InputError(f"The format {format} cannot hold a table in a folder. {advice}")
    jvm: Any = spark.sparkContext._jvm
    package = "org.apache.spark.sql.execution.datasources"
    try:
        configuration = spark._jsparkSession.sessionState().conf()
        source = getattr(jvm, f"{package}.DataSource").lookupDataSource(format, configuration).newInstance()
    except (Py4JJavaError, PySparkException) as error:
        raise InputError(
            f"Unknown output format {format!r}.{closest(format, USUAL_FORMATS)} {advice}"
        ) from error
    if jvm.java.lang.Class.forName(f"{package}.v2.FileDataSourceV2").isInstance(source):
        return source.fallbackFileFormat().newInstance()
    return source if jvm.java.lang.Class.forName(f"{package}.FileFormat").isInstance(source) else None


def _refuse_repeated_names(frame: DataFrame) -> None:
    case_matters = str(frame.sparkSession.conf.get("spark.sql.caseSensitive")).lower() == "true"
    refuse_repeated_names(name if case_matters else name.lower() for name in frame.columns)
