"""The files that a DataFrame scans, and whether they are still as Spark listed them.

The plan is internal to classic Spark. Whatever cannot be found out here is taken to be unknown.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.sql import DataFrame

from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.spark.internals import ScannedFiles
from kmodes_spark.spark.reading.failures import explain_failure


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
