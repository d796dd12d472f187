"""Refuses an output that is, holds or lies inside an input, however the two are spelled."""

import os
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import Locate, Location

_SAME_STORE = {"s3": "s3a", "s3n": "s3a", "abfss": "abfs", "wasbs": "wasb", "webhdfs": "hdfs"}


class Overlap(NamedTuple):
    relation: str  # of what is written to the path, such as "lies inside"
    path: str


def refuse_overlap(locate: Locate, output: str, written: Sequence[Location], inputs: Sequence[str]) -> None:
    """Refuse an output that overlaps an input.

    `written` are the output and its work folder, which gets cleared, so must not hold an input either.
    """
    if found := overlap(locate, written, inputs):
        raise InputError(
            f"The output {output} {found.relation} the input {found.path}. Choose another --output."
        )


def overlap(locate: Locate, written: Sequence[Location], inputs: Sequence[str]) -> Overlap | None:
    """Find an input that one of `written` is, holds or lies inside."""
    key = cache(_key)

    def keys(locations: Sequence[Location]) -> tuple[set[Hashable], set[Hashable]]:
        """Return the keys of the locations themselves, and those of the folders above them."""
        spellings = {*locations, *(location.resolved() for location in locations)}
        folders_above = {folder for location in spellings for folder in location.parents}
        return set(map(key, spellings)), set(map(key, folders_above))

    outputs, above_outputs = keys(written)
    for text in inputs:
        reached = [location for name in {text, unquote(text)} for location in _reached(locate(name))]
        source, above_source = keys(reached)
        relations = {
            "is": outputs & source,
            "holds": outputs & above_source,
            "lies inside": above_outputs & source,
        }
        if relation := next((name for name, shared in relations.items() if shared), None):
            return Overlap(relation, text)
    return None


def _key(location: Location) -> Hashable:
    """Return a key that two names of one file share. The inode sees through links, mounts and letter case."""
    if (path := location.local_path) is None:
        scheme, _, host = location.store.lower().partition(":")
        return _SAME_STORE.get(scheme, scheme), host.partition(":")[0], location.path
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def _reached(source: Location) -> Iterator[Location]:
    """Yield an input and the links in it. Readers follow those, so their targets are inputs too."""
    yield source
    if source.local_path is None:
        return
    for parent, folders, files in os.walk(source.local_path):
        for name in folders + files:
            path = Path(parent, name)
            if path.is_symlink():
                yield source / str(path)
