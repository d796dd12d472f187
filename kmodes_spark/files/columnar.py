"""What both backends say about Parquet and ORC files."""

import json
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.source import counted, listed

_PANDAS_INDEX = "__index_level_"
_MOST_REMOTE_BYTES = 16 << 20  # To see the footer of a remote file, all of it is fetched.


def stored_index(file: DataFile, names: Sequence[str]) -> tuple[str, ...]:
    """The columns in which pandas keeps a frame's index. Only a Parquet footer tells those with a name."""
    index = []
    if file.local_path or file.size < _MOST_REMOTE_BYTES:
        try:
            with file.on_disk() as path:
                index = json.loads(pq.read_metadata(path).metadata[b"pandas"])["index_columns"]
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError):
            index = []
    return tuple(name for name in names if name in index or name.startswith(_PANDAS_INDEX))


def describe_columnar(kind: str, files: int, partial: Sequence[str], index: Sequence[str]) -> tuple[str, ...]:
    """`partial` are the columns that not every file has."""
    notices = [f"Read {counted(files, 'ORC file' if kind == 'orc' else 'Parquet file')}."]
    if partial:
        notices.append(f"Some files lack the columns {listed(partial)}, which are missing in their rows.")
    if index:
        notices.append(
            f"The index that pandas stored, {listed(index)}, is clustered only if --columns names it."
        )
    return tuple(notices)
