"""The files that a path, folder or glob stands for."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.hadoop import Location
from kmodes_spark.files.source import listed

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Partition = tuple[tuple[str, str | None], ...]

_MARKERS = re.compile(r"_SUCCESS|_(common_)?metadata|_(started|committed)_.*|\..*\.crc|\.DS_Store|~\$.*")
# Reading the files of such a table without its log would bring back deleted rows.
_TABLE_LOGS = {"_delta_log": "delta", ".hoodie": "hudi"}


@dataclass(frozen=True)
class Listing:
    """`roots` are what the path matches, and `files` the data files in or among them."""

    roots: tuple[str, ...]
    files: tuple[DataFile, ...]
    notices: tuple[str, ...] = ()

    def partition_options(self) -> dict[str, str]:
        """The options that make Spark turn name=value folders into columns, or leave them alone."""
        return {"basePath": self.roots[0]} if self.files[0].partition else {"recursiveFileLookup": "true"}


def list_files(spark: SparkSession, path: str, name_filter: str = "*") -> Listing:
    location = Location.of(spark, path)
    statuses = matches(location)
    if not statuses:
        raise InputError(f"No such file or folder: {path}.{_closest_sibling(location)}")
    roots = tuple(str(status.getPath().toString()) for status in statuses)
    partition: Partition | None = () if len(roots) == 1 else None
    found = [file for status in statuses for file in _walk(location, status, partition)]
    found = [file for file in found if fnmatch.fnmatchcase(file.name, name_filter)]
    files, notices = _without_hidden(sorted(found, key=str))
    if not files:
        raise InputError(f"{path} holds no data files.")
    if not any(file.size for file in files):
        raise InputError(f"{path} is empty.")
    return Listing(roots, tuple(file for file in files if file.size), notices)


def matches(location: Location) -> list[Any]:
    """Hadoop statuses. A path that exists is taken literally, brackets and all; any other is a glob."""
    if location.exists():
        return [location.file_system.getFileStatus(location.path)]
    return list(location.file_system.globStatus(location.path) or [])


def check_partitions(listing: Listing) -> None:
    """Refuse files that lie under different name=value folders, as they would have different columns."""
    first = listing.files[0]
    for file in listing.files:
        if list(dict(file.partition)) != list(dict(first.partition)):
            raise InputError(
                f"{first} and {file} lie in partition folders of different columns. "
                "Give --input a folder or glob that holds one table."
            )


def _walk(root: Location, status: Any, partition: Partition | None) -> Iterator[DataFile]:
    location = Location(root.jvm, root.file_system, status.getPath())
    if not status.isDirectory():
        yield DataFile(str(location), status.getLen(), location.local_path, location, partition or ())
        return
    for child in root.file_system.listStatus(location.path):
        name = child.getPath().getName()
        if name in _TABLE_LOGS:
            kind = _TABLE_LOGS[name]
            raise InputError(f"{location} is a {kind.title()} table. Read it with --format {kind}.")
        if not child.isDirectory():
            yield from _walk(root, child, partition)
        elif "=" in name and partition is not None:
            yield from _walk(root, child, (*partition, _partition_value(name)))
        elif "=" in name or not name.startswith(("_", ".")):
            yield from _walk(root, child, partition)


def _partition_value(folder: str) -> tuple[str, str | None]:
    name, _, value = folder.partition("=")
    return unquote(name), None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)


def _without_hidden(found: list[DataFile]) -> tuple[list[DataFile], tuple[str, ...]]:
    """Hidden files are read only when there is nothing else, as when one is named outright."""
    files = [file for file in found if not _MARKERS.fullmatch(file.name)]
    hidden = [file.name for file in files if file.name.startswith(("_", "."))]
    if len(hidden) in (0, len(files)):
        return files, ()
    visible = [file for file in files if not file.name.startswith(("_", "."))]
    return visible, (f"Skipped hidden files, whose names start with _ or a dot: {listed(hidden)}.",)


def _closest_sibling(location: Location) -> str:
    parent = Location(location.jvm, location.file_system, location.path.getParent())
    if parent.path is None or not parent.is_folder():
        return ""
    statuses = parent.file_system.listStatus(parent.path)
    names = (statuses[index].getPath().getName() for index in range(min(len(statuses), 1000)))
    return closest(location.name, names)
