"""Folders whose files are not their table, because a log says which of them count."""

import json
import re
from collections.abc import Callable, Sequence
from urllib.parse import unquote

from kmodes_spark.errors import InputError
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.locations import Location

SINK_LOG = "_spark_metadata"
# The entry that marks a table's folder, a pattern for a name inside that entry, and how to read the table.
_TABLES = {
    "_delta_log": ("", "a Delta", "--input {} --format delta"),
    ".hoodie": ("", "a Hudi", "--input {} --format hudi"),
    "metadata": (r".*\.metadata\.json(\.gz)?", "an Iceberg", "--table, or --input {} --format iceberg"),
    "snapshot": (r"snapshot-\d+", "a Paimon", "--input {} --format paimon"),
}
TABLE_FILE = re.compile(r".*\.(parquet|orc|avro)|\..*\.log\..*|bucket_\d+.*|\d{6}_\d+")
_HIVE_CHANGES = re.compile(r"(delete_)?delta_\d{7,}_\d{7,}.*")


def refuse_table(folder: Location, has_folder: Callable[[Location, str], bool]) -> None:
    """Reading the files of such a table without its log would bring back deleted rows."""
    if _HIVE_CHANGES.fullmatch(folder.name):
        raise InputError(
            f"{folder.parent} is a transactional Hive table, whose files also hold deleted rows. "
            "Have Hive export it, and read the export."
        )
    for entry, (inside, kind, options) in _TABLES.items():
        if has_folder(folder, entry) and (
            not inside or any(re.fullmatch(inside, each.name) for each in (folder / entry).children())
        ):
            raise InputError(
                f"{folder} is {kind} table, whose files also hold deleted and uncommitted rows. "
                f"Read it with {options.format(folder)}, on a Spark that has that format's package."
            )


def uncommitted(sink: Location, files: Sequence[DataFile]) -> list[DataFile]:
    """Those of `files` that lie in the folder of a streaming sink, and that its log does not list."""
    # The log has absolute paths, and the folder may have been moved since.
    committed = {_partition_path(unquote(uri)) for uri in _logged_files(sink / SINK_LOG)}
    stray = []
    for file in files:
        if file.location.path.is_relative_to(sink.path):
            inside = file.location.path.relative_to(sink.path).as_posix()
            if (
                _partition_path(inside) != inside
                or not {inside, _partition_path(file.location.uri)} & committed
            ):
                stray.append(file)
    return stray


def _partition_path(path: str) -> str:
    """The name of a file, after the name=value folders right above it."""
    *folders, name = path.split("/")
    while folders and "=" in folders[-1]:
        name = f"{folders.pop()}/{name}"
    return name


def _logged_files(log: Location) -> set[str]:
    """There is a file for each batch. A compacted one repeats all that still counts of those before it."""
    names = (each.name for each in log.children())
    batches = {int(name.partition(".")[0]): name for name in names if re.fullmatch(r"\d+(\.compact)?", name)}
    first = max((batch for batch, name in batches.items() if name.endswith(".compact")), default=0)
    actions = {}
    try:
        for batch in range(first, max(batches, default=-1) + 1):
            version, *lines = (log / batches[batch]).read_bytes().splitlines()
            if version != b"v1":
                raise ValueError
            actions.update({entry["path"]: entry["action"] for entry in map(json.loads, lines)})
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{log} does not say which files the streaming sink has committed: batch {batch} is missing, "
            "damaged or of an unknown version. Restore it, or copy the files that you want to another folder."
        ) from None
    return {path for path, action in actions.items() if action == "add"}
