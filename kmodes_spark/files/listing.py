"""The committed data files that a path, folder or glob stands for."""

from __future__ import annotations

import errno
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from urllib.parse import unquote

from kmodes_spark.errors import InputError, SourceChangedError, closest
from kmodes_spark.files import commits
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.globs import fixed_part, is_hidden, matches, name_matches
from kmodes_spark.files.locations import Locate, Location, Status, failure
from kmodes_spark.text.names import listed

_NOT_DATA = re.compile(
    r"_SUCCESS|_(common_)?metadata|_(started|committed)_.*|\..*\.crc|\.DS_Store|~\$.*"
    r"|.*\._COPYING_|\..*\.inprogress\b.*"  # Still being written.
)


@dataclass(frozen=True)
class Listing:
    """`roots` are the URIs that the path matches, and `files` the data files in or among them."""

    roots: tuple[str, ...]
    files: tuple[DataFile, ...]
    notices: tuple[str, ...] = ()

    def added_to(self, facts: Facts) -> Facts:
        """Add what the listing tells to what a reader found in the files."""
        facts = facts.with_notices(self.notices).with_partitions(dict(self.files[0].partition))
        return replace(facts, paths=self.roots)


def input_paths(locate: Locate, paths: Sequence[str]) -> tuple[str, ...]:
    """Return what the paths match, without listing any files. An output must keep clear of these."""
    return tuple(root.location.uri for path in paths for root in _Lister(locate, path).roots)


def list_files(
    locate: Locate, path: str, name_filter: str = "*", outer_columns: Sequence[str] = ()
) -> Listing:
    """List the files. Only the folders below the path are partitions, unless `outer_columns` names others."""
    lister = _Lister(locate, path, outer_columns)
    try:
        files = lister.data_files(name_filter)
    except FileNotFoundError:
        raise SourceChangedError(f"A folder in {path} was moved or deleted during the run.") from None
    except OSError as error:
        raise failure(f"Cannot read {error.filename or path}", error) from None
    if not files:
        raise InputError(" ".join([f"{path} holds no data files.", *lister.notices]))
    if not any(file.size for file in files):
        raise InputError(f"{path} is empty.")
    roots = tuple(root.location.uri for root in lister.roots)
    return Listing(roots, tuple(file for file in files if file.size), tuple(lister.notices))


def joined(listings: Sequence[Listing]) -> Listing:
    """Join the listings of several paths, in their order. A file counts only in the first that has it."""
    if len(listings) == 1:
        return listings[0]
    files: list[DataFile] = []
    repeated: list[str] = []
    seen: set[Location] = set()
    for listing in listings:
        real = {file: _behind_links(file.location) for file in listing.files}
        files += [file for file in listing.files if real[file] not in seen]
        repeated += [file.name for file in listing.files if real[file] in seen]
        seen.update(real.values())
    notices = [notice for listing in listings for notice in listing.notices]
    if repeated:
        notices.append(f"Files that more than one --input names are read once: {listed(repeated)}.")
    roots = tuple(root for listing in listings for root in listing.roots)
    return Listing(roots, tuple(files), tuple(dict.fromkeys(notices)))


def check_partitions(listing: Listing) -> None:
    """Refuse files that lie under different name=value folders, as they would have different columns."""
    first = listing.files[0]
    for file in listing.files:
        if list(dict(file.partition)) != list(dict(first.partition)):
            raise InputError(
                f"{first} and {file} lie in partition folders of different columns. "
                "Give --input a folder or glob that holds one table."
            )


class _Lister:
    """Lists each folder once, as a remote store is slow to ask."""

    def __init__(self, locate: Locate, path: str, outer_columns: Sequence[str] = ()) -> None:
        self.notices: list[str] = []
        self._listed: dict[Location, list[Status]] = {}
        try:
            self.roots = matches(locate, path, self._statuses)
            self._base = _above(fixed_part(locate(path)), outer_columns)
        except OSError as error:
            raise failure(f"Cannot read {path}", error) from None
        if not self.roots:
            raise InputError(f"No such file or folder: {path}.{_closest_sibling(locate(path))}")

    def data_files(self, name_filter: str) -> list[DataFile]:
        walked = sorted({file for root in self.roots for file in self._walk(root)}, key=str)
        files = [file for file in walked if name_matches(file.name, name_filter)]
        files = self._committed([file for file in files if not _NOT_DATA.fullmatch(file.name)])
        hidden = [file.name for file in files if file.name.startswith(("_", "."))]
        if len(hidden) in (0, len(files)):  # They are read if there is nothing else, as when one is named.
            return files
        self.notices.append(f"Skipped hidden files, whose names start with _ or a dot: {listed(hidden)}.")
        return [file for file in files if not file.name.startswith(("_", "."))]

    def _statuses(self, folder: Location) -> list[Status]:
        if folder not in self._listed:
            self._listed[folder] = folder.statuses()
        return self._listed[folder]

    def _has_folder(self, folder: Location, name: str) -> bool:
        if folder in self._listed:
            return any(each.is_folder and each.location.name == name for each in self._listed[folder])
        try:
            return (status := (folder / name).status()) is not None and status.is_folder
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EPERM, errno.EINVAL):  # Rights may begin at the input.
                return False
            raise

    def _walk(self, status: Status) -> Iterator[DataFile]:
        if not status.is_folder:
            folders = status.location.path.parts[len(self._base.path.parts) : -1]
            partition = tuple(partition_value(name) for name in folders if "=" in name)
            yield DataFile(status.location, status.size, partition)
            return
        children = self._statuses(status.location)
        commits.refuse_table(status.location, self._has_folder)
        for child in children:
            if not (child.is_folder and is_hidden(child.location.name)):
                yield from self._walk(child)

    def _committed(self, files: list[DataFile]) -> list[DataFile]:
        """Keep the committed files. Look for a log in every folder above a file, also where a link leads."""
        real = {file: DataFile(_behind_links(file.location), file.size) for file in files}
        of_tables = [each for each in real.values() if commits.TABLE_FILE.fullmatch(each.name)]
        for folder in _folders_above(of_tables):
            with suppress(PermissionError):
                commits.refuse_table(folder, self._has_folder)
        sinks = [
            each for each in _folders_above(list(real.values())) if self._has_folder(each, commits.SINK_LOG)
        ]
        for sink in sinks:
            if stray := set(commits.uncommitted(sink, list(real.values()))):
                names = listed(sorted(file.name for file in stray))
                self.notices.append(
                    f"Skipped files that the streaming sink {sink} has not committed: {names}. "
                    "To read them, copy them to another folder."
                )
                files = [file for file in files if real[file] not in stray]
        if stray := self._disowned_by_markers([real[file] for file in files]):
            names = listed(sorted(file.name for file in stray))
            self.notices.append(
                f"Skipped files that Databricks' markers show to be replaced or not committed: {names}. "
                "To read them, copy them to another folder."
            )
        return [file for file in files if real[file] not in stray]

    def _disowned_by_markers(self, files: list[DataFile]) -> set[DataFile]:
        """Find the files that Databricks' markers disown.

        Lists no further folder, unless a file in it has a name that Databricks gives.
        """
        folders = {file.location.parent for file in files if commits.WRITE_NUMBER.search(file.name)}
        listings = {folder: self._statuses(folder) for folder in folders}
        listings |= {_behind_links(folder): entries for folder, entries in self._listed.items()}
        disowned = {
            folder: commits.disowned_by_markers(listings.get(folder, ()))
            for folder in {file.location.parent for file in files}
        }
        return {file for file in files if file.name in disowned[file.location.parent]}


def _above(base: Location, columns: Sequence[str]) -> Location:
    """Go up from `base` to the parent of the outermost name=value folder of one of the columns."""
    for folder in (base, *base.parents):
        if "=" in folder.name and partition_value(folder.name)[0] in columns:
            base = folder.parent
    return base


def _behind_links(location: Location) -> Location:
    return location.resolved() if location.local_path else location


def _folders_above(files: list[DataFile]) -> list[Location]:
    folders = {file.location.parent for file in files}
    return sorted(folders.union(*(folder.parents for folder in folders)), key=str)


def partition_value(folder: str) -> tuple[str, str | None]:
    name, _, value = folder.partition("=")
    return _unescaped(name), None if value == "__HIVE_DEFAULT_PARTITION__" else _unescaped(value)


def unescaped_by_byte(text: str) -> str:
    """Read each %XX as one character, as Hive and Spark do."""
    return unquote(text, encoding="latin-1")


def _unescaped(text: str) -> str:
    """Read the escapes as UTF-8, which pyarrow and others write. If they are not, each is one character."""
    if text.isascii():
        with suppress(UnicodeDecodeError):
            return unquote(text, errors="strict")
    return unescaped_by_byte(text)


def _closest_sibling(location: Location) -> str:
    with suppress(OSError):
        return closest(location.name, (each.name for each in location.parent.children()[:1000]))
    return ""
