"""Folders whose files are not their table, because a log says which of them count."""

import json
import re
import shlex
from collections.abc import Callable, Sequence
from urllib.parse import unquote

from kmodes_spark.errors import InputError
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.locations import Location, Status

SINK_LOG = "_spark_metadata"
# The entry that marks a table's folder, a pattern for a name inside that entry, and how to read the table.
_TABLES = {
    "_delta_log": ("", "a Delta", "--input {} --format delta"),
    ".hoodie": ("", "a Hudi", "--input {} --format hudi"),
    "metadata": (r".*\.metadata\.json(\.gz)?", "an Iceberg", "--table, or --input {} --format iceberg"),
    "snapshot": (r"snapshot-\d+", "a Paimon", "--input {} --format paimon"),
}
TABLE_FILE = re.compile(r".*\.(parquet|orc|avro)|\..*\.log\..*|bucket_\d+.*|\d{6}_\d+([._].*)?")
_HIVE_FOLDER = re.compile(r"(delete_)?delta_\d{7,}_\d{7,}.*|base_0\d{6}|base_\d{7,}_v\d+")
_HIVE_FILE = re.compile(r"bucket_\d+.*|\d{6}_\d+([._].*)?|_orc_acid_version|_metadata_acid")
# Databricks puts the number of a write into the name of each of its files.
WRITE_NUMBER = re.compile(r"-tid-(\d+)-")


def refuse_table(folder: Location, has_folder: Callable[[Location, str], bool]) -> None:
    """Refuse the folder of a table with a log, as reading its files would bring back deleted rows."""
    if _is_hive_transaction(folder):
        raise InputError(
            f"{folder.parent} is a transactional Hive table, whose files also hold deleted rows. "
            "Have Hive export it, and read the export."
        )
    for entry, (inside, kind, options) in _TABLES.items():
        if has_folder(folder, entry) and (
            not inside or any(re.fullmatch(inside, each.name) for each in (folder / entry).children())
        ):
            path = shlex.quote(str(folder))
            raise InputError(
                f"{folder} is {kind} table, whose files also hold deleted and uncommitted rows. "
                f"Read it with {options.format(path)}, on a Spark that has that format's package."
            )


def _is_hive_transaction(folder: Location) -> bool:
    """Tell whether Hive made this folder. For a name such as base_20240131, its files decide."""
    if re.fullmatch(r"base_[1-9]\d{6,}", folder.name):
        return any(_HIVE_FILE.fullmatch(each.name) for each in folder.children())
    return _HIVE_FOLDER.fullmatch(folder.name) is not None


def disowned_by_markers(entries: Sequence[Status]) -> set[str]:
    """Name those of a folder's `entries` that Databricks' markers among them show to be no part of the table.

    A write leaves _started_N, and then _committed_N, which lists the files that it added and removed.
    A file whose write has no marker counts, as old markers are cleared away.
    """
    added: dict[str, set[str]] = {}  # by the number of the write
    disowned: set[str] = set()
    for entry in entries:
        if entry.is_folder or not (marker := re.fullmatch(r"_(started|committed)_(.+)", entry.location.name)):
            continue
        if marker[1] == "started":
            added.setdefault(marker[2], set())
        elif entry.size:  # An empty one is still being written.
            added[marker[2]], removed = _read_marker(entry.location)
            disowned |= removed
    for entry in entries:
        name = entry.location.name
        write = WRITE_NUMBER.search(name)
        if write and write[1] in added and name not in added[write[1]]:
            disowned.add(name)
    return disowned


def _read_marker(marker: Location) -> tuple[set[str], set[str]]:
    """Return the names of the files that a write added, and of those that it removed."""
    try:
        content = json.loads(marker.read_bytes())
        return set(content["added"]), set(content["removed"])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{marker} is damaged, so it does not say which files Databricks has committed. "
            "Restore it, or copy the files that you want to another folder."
        ) from None


def uncommitted(sink: Location, files: Sequence[DataFile]) -> list[DataFile]:
    """Return those of `files` that lie in the folder of a streaming sink, and that its log does not list."""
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
    """Return the name of a file, after the name=value folders right above it."""
    *folders, name = path.split("/")
    while folders and "=" in folders[-1]:
        name = f"{folders.pop()}/{name}"
    return name


def _logged_files(log: Location) -> set[str]:
    """Return the paths that a sink's log lists.

    There is a file for each batch. A compacted one repeats all that still counts of those before it.
    """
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
