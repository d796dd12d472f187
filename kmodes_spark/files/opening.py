"""From the input options to the files, their format and their reader. Both backends start here."""

from __future__ import annotations

from dataclasses import replace

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.conversion import ParsedRows
from kmodes_spark.files.csv.layout import CsvOptions, detect_layouts
from kmodes_spark.files.csv.rows import read_csv
from kmodes_spark.files.formats import choose_format, file_format
from kmodes_spark.files.json_rows import json_texts, read_json
from kmodes_spark.files.listing import Listing, check_partitions, joined, list_files
from kmodes_spark.files.locations import Locate
from kmodes_spark.files.packages.reading import read_packaged
from kmodes_spark.files.source import Source

_LISTING_OPTIONS = ("pathGlobFilter", "recursiveFileLookup", "tempDir")
# The other formats pass what they do not know on to Spark.
_READ_OPTIONS = {
    "csv": (
        *("sep", "delimiter", "header", "encoding", "charset", "quote", "escape", "comment", "nullValue"),
        *("skipRows", "keepFooter", "multiLine"),
    ),
    "excel": ("header", "skipRows", "keepFooter"),
    "arff": (),
    **dict.fromkeys(("spss", "stata", "sas"), ("valueLabels",)),
}


def is_our_format(source: Source) -> bool:
    """Whether `find_files` applies, and not a catalog or another source of Spark's."""
    return source.table is None and (not source.format or file_format(source.format) is not None)


def find_files(locate: Locate, source: Source) -> tuple[Source, Listing]:
    """Return the source with its format settled, and its files."""
    if not source.paths:
        raise InputError("Name a file, folder or glob with --input, or a table with --table.")
    kind, listing = _list_each(locate, source)
    check_partitions(listing)
    known = (*_READ_OPTIONS.get(kind, source.options), *_LISTING_OPTIONS)
    for key in source.options:
        if key.lower() not in map(str.lower, known):
            advice = closest(key, known) or f" Such files take {', '.join(known)}."
            raise InputError(f"Unknown --read-option {key!r} for {kind.upper()}.{advice}")
    source = replace(source, format=kind)
    return source, replace(listing, notices=listing.notices + ignored_options(source))


def _list_each(locate: Locate, source: Source) -> tuple[str, Listing]:
    """Find the format and the files of each path by itself, so that none is skipped as a stray of another."""
    listings = []
    path_by_kind: dict[str, str] = {}
    for path in source.paths:
        listing = list_files(locate, path, source.option("pathGlobFilter") or "*", source.outer_columns)
        kind, listing = choose_format(listing, file_format(source.format or ""))
        listings.append(listing)
        path_by_kind.setdefault(kind, path)
    if len(path_by_kind) > 1:
        formats = " and ".join(f"{path} is {kind}" for kind, path in path_by_kind.items())
        raise InputError(f"The inputs have different formats: {formats}. Save them in one format.")
    return kind, joined(listings)


def read_rows(source: Source, listing: Listing) -> ParsedRows:
    """Parse files of any of our formats but Parquet and ORC."""
    if source.format == "csv":
        options = CsvOptions.of(source)
        return read_csv(detect_layouts(listing.files, options), options)
    if source.format == "json":
        return read_json(json_texts(listing.files, source))
    return read_packaged(listing.files, source)


def ignored_options(source: Source) -> tuple[str, ...]:
    """Return a notice, if options were given that mean nothing for this format."""
    uses = {
        "--header" if source.header else "--no-header": (source.header, "csv", "excel"),
        "--header-rows": (source.header_rows, "csv", "excel"),
        "--delimiter": (source.delimiter, "csv"),
        "--encoding": (source.encoding, "csv", "json", "arff", "spss", "stata", "sas"),
        "--sheet": (source.sheet, "excel"),
    }
    unused = [
        flag for flag, (value, *kinds) in uses.items() if value is not None and source.format not in kinds
    ]
    reason = "not a workbook" if unused == ["--sheet"] else "not CSV"
    return (f"Ignored {', '.join(unused)}: the input is {reason}.",) if unused else ()
