"""From the input options to the reader that suits them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from kmodes_spark.errors import InputError
from kmodes_spark.files.formats import ALIASES, FILE_FORMATS, choose_format
from kmodes_spark.files.hadoop import locator
from kmodes_spark.files.listing import check_partitions, input_paths, list_files
from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.catalog import load_other_source, load_table
from kmodes_spark.spark.reading.columnar import load_columnar
from kmodes_spark.spark.reading.csv_frame import load_csv
from kmodes_spark.spark.reading.failures import explain_opening_failure
from kmodes_spark.spark.reading.in_place import Loaded
from kmodes_spark.spark.reading.json_frame import load_json
from kmodes_spark.spark.reading.staging import Staging

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_LOADERS = {"csv": load_csv, "json": load_json, "parquet": load_columnar, "orc": load_columnar}


@contextmanager
def open_source(spark: SparkSession, source: Source) -> Iterator[Loaded]:
    """The table, readable until the block ends and any temporary copy is removed. Raises InputError."""
    with ExitStack() as cleanup:
        try:
            loaded = _load(spark, source, cleanup)
        except InputError:
            raise
        except Exception as error:
            explained = explain_opening_failure(error, source.table or source.path or "the input")
            if explained is None:
                raise
            raise explained from None
        yield loaded


def source_paths(spark: SparkSession, source: Source) -> tuple[str, ...]:
    """The files and folders that `open_source` would read. Raises as it does for a bad path."""
    kind = (source.format or "csv").lower()
    if source.path and ALIASES.get(kind, kind) in FILE_FORMATS:
        return input_paths(locator(spark), source.path)
    with open_source(spark, source) as loaded:
        return loaded.paths


def _load(spark: SparkSession, source: Source, cleanup: ExitStack) -> Loaded:
    if source.table is not None:
        if source.path is not None:
            raise InputError("Give either --input or --table, not both.")
        return _noting_unused(load_table(spark, source.table, source), source, "table")
    given = ALIASES.get(source.format.lower(), source.format.lower()) if source.format else None
    if source.format and given not in FILE_FORMATS:
        return _noting_unused(load_other_source(spark, source.format, source), source, source.format)
    if not source.path:
        raise InputError("Name a file, folder or glob with --input, or a table with --table.")
    options = {key.lower(): value for key, value in source.options.items()}
    kind, listing = choose_format(
        list_files(locator(spark), source.path, options.get("pathglobfilter", "*")), given
    )
    check_partitions(listing)
    staging = Staging(spark, listing.roots[0], options.get("tempdir"), cleanup)
    loaded = _LOADERS[kind](spark, listing, replace(source, format=kind), staging)
    return _noting_unused(loaded._replace(notices=loaded.notices + listing.notices), source, kind)


def _noting_unused(loaded: Loaded, source: Source, kind: str) -> Loaded:
    given = {
        "--header" if source.header else "--no-header": source.header,
        "--delimiter": source.delimiter,
        "--encoding": None if kind == "json" else source.encoding,
    }
    unused = [option for option, value in given.items() if value is not None]
    if kind == "csv" or not unused:
        return loaded
    return loaded._replace(notices=(*loaded.notices, f"Ignored {', '.join(unused)}: the input is not CSV."))
