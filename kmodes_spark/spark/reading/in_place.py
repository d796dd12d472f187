"""Has Spark read listed files where they lie: exactly those files, with their partition columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from pyspark.sql import Column, DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as F

from kmodes_spark.files.data_file import DataFile, Partition
from kmodes_spark.files.globs import escaped, is_hidden
from kmodes_spark.files.listing import partition_value


class Loaded(NamedTuple):
    """A table under the user's column names, what was detected or skipped, and the paths it comes from.

    `not_data` is pandas' stored index, and `bookkeeping` what a survey tool added to the answers.
    """

    frame: DataFrame
    notices: tuple[str, ...]
    paths: tuple[str, ...] = ()
    not_data: tuple[str, ...] = ()
    bookkeeping: tuple[str, ...] = ()


def is_hidden_from_spark(file: DataFile) -> bool:
    return file.name.startswith(("_", ".")) or ":" in file.name


def spark_sees_the_text(file: DataFile) -> bool:
    """Spark tells compression by the name, and reads xz never and Zstandard only with a native library."""
    by_name = (
        suffix for suffix in (".gz", ".bz2", ".deflate", ".lz4", ".snappy") if file.name.endswith(suffix)
    )
    return not is_hidden_from_spark(file) and file.compression() == next(by_name, None)


def read_files(reader: Callable[[], DataFrameReader], kind: str, files: Sequence[DataFile]) -> DataFrame:
    """Spark makes columns of one run of name=value folders under one base, so each base is read apart."""
    groups: dict[tuple[str, Partition], list[DataFile]] = {}
    for file in files:
        groups.setdefault(_base(file), []).append(file)
    frames = []
    for (base, above), group in groups.items():
        options = {"basePath": base} if base else {"recursiveFileLookup": "true"}
        try:
            frame = reader().options(**options).load([escaped(file.location.uri) for file in group], kind)
        except Exception:
            for file in group:
                file.compression()  # Raises if the file has vanished since it was listed.
            raise
        for name, value in above:
            frame = frame.withColumn(name, F.lit(value).cast("string"))
        frames.append(frame)
    return reduce(lambda left, right: left.unionByName(right, allowMissingColumns=True), frames)


def _base(file: DataFile) -> tuple[str, Partition]:
    """The folder above that run, or nothing if there is none; and the values that Spark does not see."""
    base, above = "", file.partition
    for folder in file.location.parents if above else ():
        if above and "=" in folder.name and partition_value(folder.name) == above[-1]:
            base, above = folder.parent.uri, above[:-1]
        elif base or "=" in folder.name or is_hidden(folder.name):
            break
    return base, above


def read_lines(spark: SparkSession, files: Sequence[DataFile]) -> DataFrame:
    """One column, `value`, which keeps the bytes of each line even where they are not UTF-8."""
    return read_files(lambda: spark.read, "text", [DataFile(file.location, file.size) for file in files])


def is_valid_utf8(spark: SparkSession, line: Column) -> Column:
    if spark.version.startswith("3."):
        # Decoding replaces bad bytes, so only a valid line comes back unchanged.
        return F.decode(line.cast("binary"), "UTF-8") == line
    return F.call_function("is_valid_utf8", line)
