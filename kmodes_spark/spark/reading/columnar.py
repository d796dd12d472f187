"""Parquet and ORC files as a DataFrame with the columns of all of them."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from pyspark.sql import SparkSession

from kmodes_spark.files.backend import Facts
from kmodes_spark.files.columnar import describe_columnar, footer_of, stored_categories, stored_index
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.copies import Copier
from kmodes_spark.spark.reading.in_place import Loaded, is_hidden_from_spark, read_files

_FOOTERS_COMPARED = 32  # For a notice, by the driver alone.


def load_columnar(spark: SparkSession, listing: Listing, source: Source, copier: Copier) -> Loaded:
    kind = str(source.format)
    first = listing.files[0]
    files = [
        replace(copier.write(f"rows.{kind}", partial(_copy, file)), partition=file.partition)
        if is_hidden_from_spark(file)
        else file
        for file in listing.files
    ]
    frame = read_files(lambda: spark.read.options(mergeSchema=True).options(**source.options), kind, files)
    step = len(files) // _FOOTERS_COMPARED + 1
    footers = [footer_of(file, kind) for file in (*files[:-1:step], files[-1])]
    held = [{*footer.names, *dict(first.partition)} for footer in footers if footer]
    partial_columns = [name for name in frame.columns if not all(name in names for names in held)]
    index = stored_index(first, frame.columns)
    notices = describe_columnar(kind, len(files), partial_columns, index)
    return Loaded(frame, Facts(notices, not_data=index, metadata=stored_categories(first)))


def _copy(file: DataFile, path: Path) -> None:
    with path.open("wb") as copy:
        copy.writelines(file.blocks())
