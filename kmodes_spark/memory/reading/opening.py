"""From the input options to the reader that suits them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from kmodes_spark.files.conversion import write_copy
from kmodes_spark.files.json_rows import parser_options
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.locations import failure, local, scheme_of
from kmodes_spark.files.opening import find_files, is_our_format, read_rows
from kmodes_spark.files.source import Source
from kmodes_spark.files.temporary import temporary_folder
from kmodes_spark.memory.reading.table import ArrowTable, NeedsSpark, open_columnar, open_copy

_HARMLESS_OPTIONS = ("pathglobfilter", "tempdir")


def needs_spark(source: Source) -> str | None:
    """Say what only Spark can read in `source`, if anything. Converts nothing, and raises for a bad input."""
    try:
        source, listing = _find_files(source)
        with ExitStack() as cleanup:
            if source.format in ("parquet", "orc"):
                open_columnar(source.format, listing.files, cleanup)
    except NeedsSpark as error:
        return error.reason
    return None


@contextmanager
def open_source(source: Source) -> Iterator[ArrowTable]:
    """Open a table until the block ends, when any temporary copy is removed. Raises `InputError`."""
    source, listing = _find_files(source)
    with ExitStack() as cleanup:
        if source.format in ("parquet", "orc"):
            table = open_columnar(source.format, listing.files, cleanup)
        else:
            table = _open_converted(source, listing, cleanup)
        yield replace(table, facts=listing.added_to(table.facts))


def _open_converted(source: Source, listing: Listing, cleanup: ExitStack) -> ArrowTable:
    """Parse the files into a temporary Parquet copy, and open that."""
    rows = read_rows(source, listing)
    parent = source.option("tempDir")
    try:
        folder = cleanup.enter_context(temporary_folder(local(parent).local_path if parent else None))
        path = folder / "rows.parquet"
        write_copy(rows, path)
    except OSError as error:
        advice = "name a folder with more room with --read-option tempDir=FOLDER"
        raise failure(f"The input needs a temporary copy, which failed ({advice})", error) from None
    return open_copy(path, rows.names, rows.facts)


def _find_files(source: Source) -> tuple[Source, Listing]:
    if not is_our_format(source):
        raise NeedsSpark(f"--table {source.table}" if source.table else f"--format {source.format}")
    for path in source.paths:
        if scheme_of(path) not in (None, "file"):
            raise NeedsSpark(path)
    source, listing = find_files(local, source)
    unknown = list(parser_options(source)) if source.format == "json" else []
    if source.format in ("parquet", "orc"):
        as_usual = {"mergeschema": "true", "recursivefilelookup": str(not listing.files[0].partition).lower()}
        unknown = [
            key
            for key, value in source.options.items()
            if key.lower() not in _HARMLESS_OPTIONS and as_usual.get(key.lower()) != value.lower()
        ]
    if unknown:
        raise NeedsSpark(f"--read-option {unknown[0]}")
    return source, listing
