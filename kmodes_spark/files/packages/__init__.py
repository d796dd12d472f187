"""The files of spreadsheets and statistics packages. Each is read whole, and its columns keep their types."""

from collections.abc import Sequence
from importlib import import_module

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.errors import InputError
from kmodes_spark.files.conversion import Rows, with_folder_columns
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.header import column_names
from kmodes_spark.files.source import Source
from kmodes_spark.naming import listed

_BATCH_ROWS = 1 << 16
_MODULES = {"excel": "workbooks", "spss": "labelled", "stata": "labelled", "sas": "labelled", "arff": "arff"}


def read_packaged(files: Sequence[DataFile], source: Source) -> Rows:
    reader = import_module(f"{__name__}.{_MODULES[str(source.format)]}")
    parts: list[Rows] = [reader.read_file(file, source) for file in files]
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
    table = pa.table([_joined([batch.column(name) for batch in batches]) for name in names], names)
    notices = dict.fromkeys(notice for part in parts for notice in part.notices)
    return Rows(names, table.to_batches(_BATCH_ROWS), list(notices), first.bookkeeping)


def _joined(pieces: list[pa.Array]) -> pa.ChunkedArray:
    """Pieces of different types are text. These formats store whole numbers as floats; they are integers."""
    kinds = {piece.type for piece in pieces if piece.null_count < len(piece)}
    if len(kinds) > 1 and all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in kinds):
        kinds = {pa.float64()}
    kind = kinds.pop() if len(kinds) == 1 else pa.string()
    column = pa.chunked_array(
        [each.cast(kind) if each.null_count < len(each) else pa.nulls(len(each), kind) for each in pieces]
    )
    if pa.types.is_floating(kind):
        is_whole = pc.and_(pc.equal(column, pc.floor(column)), pc.less(pc.abs(column), 2.0**53))
        return column.cast(pa.int64()) if pc.all(is_whole).as_py() else column
    return column
