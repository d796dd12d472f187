"""What both backends say about Parquet and ORC files."""

from collections.abc import Sequence
from contextlib import suppress
from io import SEEK_END
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import orc

from kmodes_spark.encoding.metadata import Metadata
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.text.names import counted, listed

_PANDAS_INDEX = "__index_level_"
_TRAILER_BYTES = 8  # of a Parquet file: the footer's length, and PAR1


def footer_of(file: DataFile, kind: str) -> pa.Schema:
    """Read the schema from the end of a file. It is empty if pyarrow cannot make sense of it."""
    with file.open() as stream:
        try:
            return orc.ORCFile(stream).schema if kind == "orc" else pq.read_schema(_parquet_footer(stream))
        except (pa.ArrowException, OSError) as error:
            if getattr(error, "errno", None):
                raise
            return pa.schema([])


def _parquet_footer(stream: BinaryIO) -> pa.BufferReader:
    """Fetch the footer alone. pyarrow would ask for the last 64 KB, which is slow through Hadoop."""
    size = stream.seek(0, SEEK_END)
    stream.seek(max(0, size - _TRAILER_BYTES))
    length = int.from_bytes(stream.read(4), "little") + _TRAILER_BYTES
    if length > size:  # damaged, which pyarrow will say
        return pa.BufferReader(b"")
    stream.seek(size - length)
    return pa.BufferReader(stream.read(length))


def stored_index(file: DataFile, names: Sequence[str]) -> tuple[str, ...]:
    """Name the columns in which pandas keeps a frame's index.

    Only a Parquet footer tells those with a name.
    """
    try:
        index = footer_of(file, "parquet").pandas_metadata["index_columns"]
    except (ValueError, LookupError, TypeError):
        index = []
    return tuple(name for name in names if name in index or name.startswith(_PANDAS_INDEX))


def stored_categories(file: DataFile) -> dict[str, Metadata]:
    """Describe the categorical columns that pandas or Arrow wrote to a Parquet file."""
    schema = footer_of(file, "parquet")
    ordered = [field.name for field in schema if pa.types.is_dictionary(field.type) and field.type.ordered]
    by_name = {}
    with suppress(ValueError, LookupError, TypeError):  # pandas keeps categories of numbers as plain numbers
        for column in schema.pandas_metadata["columns"]:
            if column["pandas_type"] == "categorical" and not column["metadata"]["ordered"]:
                by_name[column["name"]] = Metadata(measure="nominal")
    if ordered:
        with file.open() as stream, suppress(pa.ArrowException, StopIteration):
            first = next(pq.ParquetFile(stream).iter_batches(1, columns=ordered))
            by_name |= {name: Metadata.of_dictionary(first.column(name)) for name in ordered}
    return by_name


def describe_columnar(kind: str, files: int, partial: Sequence[str], index: Sequence[str]) -> tuple[str, ...]:
    """Word the notices about a table. `partial` are the columns that not every file has."""
    notices = [f"Read {counted(files, 'ORC file' if kind == 'orc' else 'Parquet file')}."]
    if partial:
        notices.append(f"Some files lack the columns {listed(partial)}, which are missing in their rows.")
    if index:
        notices.append(
            f"The index that pandas stored, {listed(index)}, is clustered only if --columns names it."
        )
    return tuple(notices)
