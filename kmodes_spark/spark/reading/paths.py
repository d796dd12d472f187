"""Where an input lies, found without reading its rows."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException

from kmodes_spark.files.formats import ALIASES, FILE_FORMATS
from kmodes_spark.files.hadoop import Location
from kmodes_spark.files.listing import matches
from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.opening import open_source

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def source_paths(spark: SparkSession, source: Source) -> tuple[str, ...]:
    """The files and folders that `open_source` would read. Raises InputError as it does for a bad path."""
    kind = (source.format or FILE_FORMATS[0]).lower()
    if source.path and ALIASES.get(kind, kind) in FILE_FORMATS:
        with suppress(Py4JJavaError, PySparkException):
            if found := matches(Location.of(spark, source.path)):
                return tuple(str(status.getPath().toString()) for status in found)
    with open_source(spark, source) as loaded:
        return loaded.paths
