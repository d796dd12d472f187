"""What the failure of a Spark job says of its input: that it is wrong, is damaged or has changed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.sql import DataFrame

from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.spark.internals import ScannedFiles
from kmodes_spark.spark.reading.failures import explain_failure

_RAISED_IN_A_TASK = re.compile(r"^\s*kmodes_spark\.errors\.(Input|SourceChanged)Error: (.+)$", re.MULTILINE)


def input_error_in(error: BaseException) -> InputError | SourceChangedError | None:
    """Find the error about the input that `error` is, or that a task raised inside it."""
    if isinstance(error, InputError | SourceChangedError):
        return error
    if not (raised := _RAISED_IN_A_TASK.search(str(error))):
        return None
    kind, message = raised.groups()
    return InputError(message) if kind == "Input" else SourceChangedError(message)


@contextmanager
def unwrapping_input_errors() -> Iterator[None]:
    """Raise a task's error about the input as itself."""
    try:
        yield
    except Exception as error:
        if (inner := input_error_in(error)) and inner is not error:
            raise inner from None
        raise


def changed(path: str) -> SourceChangedError:
    return SourceChangedError(f"The input changed during the run: {path} was replaced or removed.")


@contextmanager
def noticing_changes(frame: DataFrame) -> Iterator[None]:
    """Raise `SourceChangedError` if Spark fails on a file that has gone or changed."""
    try:
        yield
    except Exception as error:
        explained = explain_failure(error)
        if explained is not error and isinstance(explained, SourceChangedError):
            raise explained from None
        if explained is not error and isinstance(explained, InputError):
            files = ScannedFiles.of(frame)
            if path := files and files.first_changed():
                raise changed(path) from None
        raise


@contextmanager
def naming_damage() -> Iterator[None]:
    """Blame the files if Spark fails on them too, after Arrow could not read them."""
    try:
        yield
    except Exception as error:
        if (explained := explain_failure(error)) and explained is not error:
            raise explained from None
        raise
