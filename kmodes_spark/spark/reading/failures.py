"""Spark's failures to read, as short messages. Only those that no retry can mend are `InputError`s."""

import re
from urllib.parse import unquote

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException

from kmodes_spark.errors import InputError, SetupError, SourceChangedError, shortened
from kmodes_spark.privacy import without_contact_details
from kmodes_spark.spark.internals import java_trace

_VANISHED = re.compile(
    r"FILE_NOT_EXIST|SparkFileNotFoundException|RemoteFileChangedException|Input path does not exist"
    r"|FileNotFoundException: (File .*does not exist|No such file or directory: )"
)
# These come first: Spark blames a file's footer, or a table's name, when it cannot reach them.
_OUT_OF_ORDER = re.compile(
    r"\b(\w*(Connect|Socket|Timeout|Transport|Interrupted\w*|Transient\w*|Throttled|NoHttpResponse)"
    r"|UnknownHost|NoRouteToHost|BlockMissing|SafeMode|Standby|Retriable|SdkClient|AWS(ClientIO|Status500)"
    r"|AWSServiceUnavailable|JDO\w*DataStore|Meta|Communications)Exception\b"
    r"|Status Code: (429|5\d\d)|Input/output error|Stale file handle|Too many open files|No space left"
    r"|OutOfMemoryError|Unable to instantiate \S*MetaStoreClient"
)
_REFUSED = re.compile(
    r"ClassNotFound|FileNotFound|UnsupportedFileSystem|Access(Denied|Control)|No suitable driver"
)
_REFUSED_BY_A_DATABASE = re.compile(
    r"SQL\w*Exception: .*(authentication failed|[Dd]enied|does ?n.t exist|violates|but expression is of type)"
)
_CAUSES = {
    r"Illegal Parquet type.*NANOS|PARQUET_TYPE_ILLEGAL.*NANOS": (
        "Spark cannot read timestamps in nanoseconds. In pandas, save with coerce_timestamps='us'"
    ),
    r"CANNOT_MERGE_|Failed to merge|SchemaColumnConvertNotSupported|PARQUET_COLUMN_DATA_TYPE_MISMATCH": (
        "a column has different types in different files. Save the files with the same types"
    ),
    r"is not a Parquet file|CANNOT_READ_FILE_FOOTER|Could not read footer|ParquetDecodingException"
    r"|Malformed ORC|FileFormatException|can not read class org\.apache\.parquet": (
        "it is damaged, cut short, or not of the format that its name or --format says"
    ),
    r"MALFORMED_RECORD_IN_PARSING|Malformed records are detected|JsonParseException": (
        "it holds a broken record. Correct or remove it"
    ),
    r"ChecksumException": "it has changed since the hidden .crc file beside it was written. Delete that file",
    r"Unexpected end of input stream|ZipException|[Nn]ot a gzip file|incorrect header check": (
        "its compressed data is damaged or cut short"
    ),
}
_FILE = re.compile(r"(?:reading file|for file:?|in file|path=|File) ?(\w+:/[^\s;]*[^\s;.,])")


def explain_failure(error: BaseException, name: str = "the input") -> Exception | None:
    """Say what went wrong with the input, or None if the failure has another cause."""
    if isinstance(error, InputError | SetupError | SourceChangedError):
        return error
    text = _messages(error)
    file = _FILE.search(text)
    attempt = f"Cannot read {unquote(file[1]) if file else name}"
    if file and _VANISHED.search(text) and "/_temporary/" not in file[1]:
        return SourceChangedError(f"{attempt}: it was moved, changed or deleted during the run.")
    if _OUT_OF_ORDER.search(text):
        return None
    for pattern, cause in _CAUSES.items():
        if re.search(pattern, text):
            return InputError(f"{attempt}: {cause}.")
    return InputError(f"{attempt}: {_root_cause(text)}.") if file and "FAILED_READ_FILE" in text else None


def explain_opening_failure(error: Exception, name: str) -> Exception | None:
    """Explain a failure to open. Whatever Spark itself refuses is down to a path, a table or an option."""
    explained = explain_failure(error, name)
    if explained or not isinstance(error, Py4JJavaError | PySparkException):
        return explained
    return explain_refusal(error, f"Cannot read {name}")


def explain_refusal(error: Exception, attempt: str) -> InputError | SetupError:
    """Explain one of Spark's errors about a table: as an `InputError` unless a retry may cure it."""
    text = _messages(error)
    is_from_a_task = "Job aborted" in text or "scheduler.Task.run" in java_trace(error)
    is_refusal = _REFUSED.search(text) or (isinstance(error, PySparkException) and not is_from_a_task)
    if _REFUSED_BY_A_DATABASE.search(text):
        return InputError(f"{attempt}: {without_contact_details(_root_cause(text))}.")
    if _OUT_OF_ORDER.search(text) or not is_refusal:
        source = "the metastore is busy or out of reach: " if "MetaStoreClient" in text else ""
        return SetupError(f"{attempt}: {source}{without_contact_details(_root_cause(text))}.")
    if "No suitable driver" in text:
        return InputError(f"{attempt}: Spark has no driver for that URL. Give its jar to spark-submit.")
    return InputError(f"{attempt}: {first_line(error)}.")


def first_line(error: Exception) -> str:
    return _without_codes(str(getattr(error, "java_exception", error)).strip().partition("\n")[0])


def _messages(error: BaseException) -> str:
    """Join the messages of an error and of its Java causes, which PySpark's own exceptions keep apart."""
    return re.sub(r"(?m)^\s+at .*\n?", "", f"{error}\n{java_trace(error)}")


def _root_cause(messages: str) -> str:
    causes = re.findall(r"(?m)^(?:Caused by)?: (.+)", messages)
    return _without_codes(causes[-1] if causes else messages.partition("\n")[0])


def _without_codes(message: str) -> str:
    return shortened(re.sub(r"^([\w.$]+: )*(\[[A-Z_.]+\] )?| SQLSTATE.*", "", message), 300).rstrip(".")
