"""Several files of one package as one table. A format's library is imported only when it is needed."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

import pyarrow as pa

from kmodes_spark.errors import InputError
from kmodes_spark.files.conversion import ParsedRows, with_folder_columns
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.header.detection import column_names
from kmodes_spark.files.packages.cells import has_long_numbers, joined
from kmodes_spark.files.source import Source
from kmodes_spark.text.names import listed

_BATCH_ROWS = 1 << 16
_MODULES = {"excel": "workbooks", "spss": "labelled", "stata": "labelled", "sas": "labelled", "arff": "arff"}


def read_packaged(files: Sequence[DataFile], source: Source) -> ParsedRows:
    reader = import_module(f"{__package__}.{_MODULES[str(source.format)]}")
    parts: list[ParsedRows] = [reader.read_file(file, source) for file in files]
    first = parts[0]
    names = column_names([*first.names, *dict(files[0].partition)])
    batches = []
    for file, part in zip(files, parts, strict=True):
        if differing := sorted(set(part.names) ^ set(first.names)):
            raise InputError(
                f"{file} and {files[0]} have different columns: only one has {listed(differing)}. "
                "Give --input the files of one table."
            )
        filled = [batch for batch in part.batches if len(batch)]
        batches += [with_folder_columns(each.select(first.names).columns, file, names) for each in filled]
    if not batches:
        raise InputError(f"{files[0]} has columns but no rows.")
    table = pa.table([joined([batch.column(name) for batch in batches]) for name in names], names)
    notices = list(dict.fromkeys(notice for part in parts for notice in part.facts.notices))
    stores_floats = source.format != "arff"
    if stores_floats and (rounded := [name for name in names if _has_long_integers(table[name])]):
        notices.append(
            f"Some whole numbers in {listed(rounded)} are too long for this format, which may have rounded "
            "their last digits. Long IDs are safe only as text."
        )
    return ParsedRows(names, table.to_batches(_BATCH_ROWS), replace(first.facts, notices=notices))


def _has_long_integers(column: pa.ChunkedArray) -> bool:
    is_whole = pa.types.is_integer(column.type) or pa.types.is_decimal(column.type)
    return is_whole and has_long_numbers(column)
