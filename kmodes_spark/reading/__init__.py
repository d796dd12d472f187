"""Files and catalog tables as a DataFrame. The rest of the package knows nothing about file formats."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from kmodes_spark.errors import InputError
from kmodes_spark.reading.source import Loaded, Source

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

__all__ = ["Loaded", "Source", "explain_failure", "open_source"]


@contextmanager
def open_source(spark: SparkSession, source: Source) -> Iterator[Loaded]:
    if source.table is not None:
        yield Loaded(spark.table(source.table), (), ())
        return
    path = source.path or ""
    reader = spark.read.options(header=source.header is not False, escape='"', sep=source.delimiter or ",")
    is_text = any(suffix in path for suffix in (".csv", ".data"))
    frame = reader.options(**source.options).load(path, source.format or ("csv" if is_text else "parquet"))
    yield Loaded(frame, (), tuple(frame.inputFiles()))


def explain_failure(error: BaseException) -> InputError | None:
    return None
