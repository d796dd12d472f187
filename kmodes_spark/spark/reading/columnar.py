"""Parquet and ORC files as a DataFrame with the columns of all of them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from kmodes_spark.files.columnar import describe_columnar, stored_index
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.in_place import Loaded, is_hidden_from_spark, read_files
from kmodes_spark.spark.reading.staging import Staging

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_FILES_COMPARED = 8


def load_columnar(spark: SparkSession, listing: Listing, source: Source, staging: Staging) -> Loaded:
    kind = str(source.format)
    files = [
        staging.write(f"rows.{kind}", partial(_copy, file)) if is_hidden_from_spark(file) else file
        for file in listing.files
    ]
    frame = read_files(lambda: spark.read.options(mergeSchema=True).options(**source.options), kind, files)
    partial_columns = _not_in_every_file(spark, kind, files, frame.columns) if len(files) > 1 else []
    index = stored_index(listing.files[0], frame.columns)
    return Loaded(frame, describe_columnar(kind, len(files), partial_columns, index), listing.roots, index)


def _not_in_every_file(
    spark: SparkSession, kind: str, files: Sequence[DataFile], names: Sequence[str]
) -> list[str]:
    """Each look at a file costs a Spark job, so this compares a few, and one file of each Spark write."""
    by_write = {
        file.name[len("part-00000") :][:37] if file.name.startswith("part-") else str(file): file
        for file in files
    }
    compared = list(by_write.values())
    common = set(names)
    for file in compared[:: -(-len(compared) // _FILES_COMPARED)] if len(compared) > 1 else []:
        common &= set(read_files(lambda: spark.read, kind, [file]).columns)
    return [name for name in names if name not in common]


def _copy(file: DataFile, path: Path) -> None:
    with path.open("wb") as copy:
        copy.writelines(file.blocks())
