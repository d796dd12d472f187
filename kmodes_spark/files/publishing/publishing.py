"""Safe publishing of an output folder: the entry point. docs/publishing.md describes the life cycle."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException

from kmodes_spark.errors import InputError
from kmodes_spark.files.hadoop import Location
from kmodes_spark.files.publishing.overlap import refuse_overlap
from kmodes_spark.files.publishing.places import LocalPlace, Place, cause
from kmodes_spark.files.publishing.transaction import transaction, work_folder

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@contextmanager
def publishing(
    spark: SparkSession, output: str, *, inputs: Sequence[str], overwrite: bool
) -> Iterator[Location]:
    """Yield an empty staging folder, and publish what it holds at `output` on a clean exit.

    Entering refuses an unsafe output with `InputError`, takes the lock and recovers from any earlier crash.
    An exception leaves the old result whole, and nothing else. `inputs` are the files and folders read.
    """
    place = _locate(spark, output)
    refuse_overlap(spark, output, _uri(work_folder(place)), inputs)
    with transaction(place, overwrite=overwrite) as staging:
        yield Location.of(spark, _uri(staging))


def _locate(spark: SparkSession, output: str) -> Place:
    try:
        location = Location.of(spark, output)
        if location.local_path is None:
            location.exists()  # Shows now whether the file system can be reached.
            return location
    except (Py4JJavaError, PySparkException) as error:
        raise InputError(f"Cannot use {output!r} as the output: {cause(error)}.") from error
    return LocalPlace(Path(os.path.realpath(location.local_path)))


def _uri(place: Place) -> str:
    return f"file:{place}" if isinstance(place, LocalPlace) else str(place)
