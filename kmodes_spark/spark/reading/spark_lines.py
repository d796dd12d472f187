"""Files as raw lines on the executors, for checks that run in parallel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from kmodes_spark.files.data_file import DataFile, spark_paths

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame, SparkSession


def read_lines(spark: SparkSession, files: Sequence[DataFile]) -> DataFrame:
    """One column, `value`, which keeps the bytes of each line even where they are not UTF-8."""
    return spark.read.option("recursiveFileLookup", "true").text(spark_paths(files))


def is_valid_utf8(spark: SparkSession, line: Column) -> Column:
    from pyspark.sql import functions as F

    if spark.version.startswith("3."):
        # Decoding replaces bad bytes, so only a valid line comes back unchanged.
        return F.decode(line.cast("binary"), "UTF-8") == line
    return F.call_function("is_valid_utf8", line)
