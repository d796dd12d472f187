"""The few Spark settings that a command changes while its input is open, and when it may.

A Hive metastore spells names in lower case whatever its files do, so with `spark.sql.caseSensitive` such a
table reads as null. A table or another source therefore keeps the session's own settings, unless it has
columns that only their case tells apart.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import TypeVar

from pyspark.sql import SparkSession

from kmodes_spark.errors import InputError
from kmodes_spark.files.opening import is_our_format
from kmodes_spark.files.source import Source

Result = TypeVar("Result")

_TIMESTAMPS = "spark.sql.parquet.outputTimestampType"


def with_settings(
    stack: ExitStack, spark: SparkSession, source: Source, read: Callable[[], Result]
) -> Result:
    """Call `read` under the settings that suit `source`. They last until `stack` closes."""
    if is_our_format(source):
        stack.enter_context(for_files(spark))
        return read()
    try:
        return read()
    except InputError as error:
        if "already exists" not in str(error):  # how Spark refuses a beside A
            raise
    stack.enter_context(telling_case_apart(spark))
    return read()


@contextmanager
def for_files(spark: SparkSession) -> Iterator[None]:
    """Work as in memory: a file may have both a and A, and an instant keeps its zone, unlike in INT96."""
    timestamps = spark.conf.get(_TIMESTAMPS, None) or "TIMESTAMP_MICROS"
    with telling_case_apart(spark), set_for_now(spark, _TIMESTAMPS, timestamps):
        yield


def telling_case_apart(spark: SparkSession) -> AbstractContextManager[None]:
    return set_for_now(spark, "spark.sql.caseSensitive", "true")


@contextmanager
def set_for_now(spark: SparkSession, key: str, value: str) -> Iterator[None]:
    before = spark.conf.get(key, None)
    spark.conf.set(key, value)
    try:
        yield
    finally:
        with suppress(Exception):  # the JVM may be gone already
            if before is None:
                spark.conf.unset(key)
            else:
                spark.conf.set(key, before)
