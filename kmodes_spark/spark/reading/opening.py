"""From the input options to the reader that suits them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from pyspark.sql import SparkSession

from kmodes_spark.errors import InputError
from kmodes_spark.files.conversion import write_copy
from kmodes_spark.files.listing import input_paths
from kmodes_spark.files.opening import find_files, ignored_options, is_our_format, read_rows
from kmodes_spark.files.source import Source
from kmodes_spark.spark.internals import locator
from kmodes_spark.spark.reading.catalog import load_other_source, load_table
from kmodes_spark.spark.reading.columnar import load_columnar
from kmodes_spark.spark.reading.conditions import meeting, pruned
from kmodes_spark.spark.reading.copies import Copier
from kmodes_spark.spark.reading.csv_frame import load_csv
from kmodes_spark.spark.reading.failures import explain_opening_failure
from kmodes_spark.spark.reading.in_place import Loaded, read_files
from kmodes_spark.spark.reading.json_frame import load_json

_LOADERS = {"csv": load_csv, "json": load_json, "parquet": load_columnar, "orc": load_columnar}


@contextmanager
def open_source(spark: SparkSession, source: Source) -> Iterator[Loaded]:
    """Open a table until the block ends, when any temporary copy is removed. Raises `InputError`."""
    with ExitStack() as cleanup:
        try:
            loaded = _load(spark, source, cleanup)
        except InputError:
            raise
        except Exception as error:
            explained = explain_opening_failure(error, source.name)
            if explained is None:
                raise
            raise explained from None
        yield loaded


def source_paths(spark: SparkSession, source: Source) -> Sequence[str]:
    """List the files and folders that `open_source` would read. Raises as it does for a bad path."""
    if source.paths and is_our_format(source):
        return input_paths(locator(spark), source.paths)
    with open_source(spark, source) as loaded:
        return loaded.facts.paths


def _load(spark: SparkSession, source: Source, cleanup: ExitStack) -> Loaded:
    if source.table is not None and source.paths:
        raise InputError("Give either --input or --table, not both.")
    if not is_our_format(source):
        if source.table is None:
            other = load_other_source(spark, str(source.format), source)
        else:
            other = load_table(spark, source.table, source)
        ignored = ignored_options(replace(source, format=None))
        return Loaded(meeting(other.frame, source.where), other.facts.with_notices(ignored))
    source, listing = find_files(locator(spark), source)
    listing = pruned(spark, listing, source)
    copier = Copier(spark, listing.roots[0], source.option("tempDir"), cleanup)
    in_place = _LOADERS.get(str(source.format))
    loaded = in_place(spark, listing, source, copier) if in_place else None
    if loaded is None:
        rows = read_rows(source, listing)
        copy = copier.write("rows.parquet", partial(write_copy, rows))
        frame = read_files(lambda: spark.read, "parquet", [copy]).toDF(*rows.names)
        loaded = Loaded(frame, rows.facts)
    return Loaded(meeting(loaded.frame, source.where), listing.added_to(loaded.facts))
