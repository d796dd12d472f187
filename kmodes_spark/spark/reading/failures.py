"""Spark failures that bad input causes, as short messages."""

import re
from urllib.parse import unquote

from kmodes_spark.errors import InputError

_CAUSES = (
    (
        r"Illegal Parquet type.*NANOS|PARQUET_TYPE_ILLEGAL.*NANOS",
        "Spark cannot read timestamps in nanoseconds. In pandas, save with coerce_timestamps='us'",
    ),
    (
        r"CANNOT_MERGE_SCHEMAS|CANNOT_MERGE_INCOMPATIBLE|Failed to merge|SchemaColumnConvertNotSupported"
        r"|PARQUET_COLUMN_DATA_TYPE_MISMATCH",
        "a column has different types in different files. Save the files with the same types",
    ),
    (
        r"is not a Parquet file|CANNOT_READ_FILE_FOOTER|Could not read footer|ParquetDecodingException"
        r"|Malformed ORC|FileFormatException|can not read class org\.apache\.parquet",
        "it is damaged, cut short, or not of the format that its name or --format says",
    ),
    (
        r"MALFORMED_RECORD_IN_PARSING|Malformed records are detected|JsonParseException",
        "it holds a broken record. Correct or remove it",
    ),
    (
        r"ChecksumException",
        "it has changed since the hidden .crc file beside it was written. Delete that file",
    ),
    (
        r"Unexpected end of input stream|ZipException|[Nn]ot a gzip file|incorrect header check",
        "its compressed data is damaged or cut short",
    ),
    (
        r"FAILED_READ_FILE\.FILE_NOT_EXIST|SparkFileNotFoundException",
        "it was moved or deleted during the run",
    ),
)
_FILE = re.compile(r"(?:reading file|for file:?|in file|path=|File) ?(\w+:/[^\s;]*[^\s;.,])")


def explain_failure(error: BaseException) -> InputError | None:
    """The input's fault behind a Spark failure, or None if the failure has another cause."""
    if isinstance(error, InputError):
        return error
    text = _full_text(error)
    for pattern, cause in _CAUSES:
        if re.search(pattern, text):
            file = _FILE.search(text)
            return InputError(f"Cannot read {unquote(file[1]) if file else 'the input'}: {cause}.")
    if "FAILED_READ_FILE" in text and "OutOfMemoryError" not in text and (file := _FILE.search(text)):
        reasons = re.findall(r"Caused by: [\w.$]+: (.*)", text) or ["it may be damaged"]
        return InputError(f"Cannot read {unquote(file[1])}: {reasons[-1][:200].rstrip('.')}.")
    return None


def explain_opening_failure(error: Exception, name: str) -> InputError | None:
    """While the input is being opened, whatever Spark refuses is down to a path, a table or an option."""
    from py4j.protocol import Py4JJavaError
    from pyspark.errors import PySparkException

    if explained := explain_failure(error):
        return InputError(str(explained).replace("Cannot read the input:", f"Cannot read {name}:"))
    if isinstance(error, Py4JJavaError):
        message = str(error.java_exception.getMessage() or error.java_exception.toString())
    elif isinstance(error, PySparkException):
        message = str(error)
    else:
        return None
    if "Job aborted" in message or "OutOfMemoryError" in _full_text(error):
        return None
    first_line = re.sub(r"^\[[A-Z_.]+\] | SQLSTATE.*", "", message.strip().partition("\n")[0])
    return InputError(f"Cannot read {name}: {first_line[:300]}")


def _full_text(error: BaseException) -> str:
    """The message with the Java causes, which PySpark's own exceptions keep apart."""
    trace = getattr(error, "_stackTrace", None) or getattr(error, "stackTrace", None)
    return f"{error}\n{trace or ''}"
