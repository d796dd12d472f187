"""Refuses an output that is, holds or lies inside an input, however the two are spelled."""

import os
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import Locate, Location

_SAME_STORE = {"s3": "s3a", "s3n": "s3a", "abfss": "abfs", "wasbs": "wasb", "webhdfs": "hdfs"}


def refuse_overlap(locate: Locate, output: str, written: Sequence[Location], inputs: Sequence[str]) -> None:
    """`written` are the output and its work folder, which gets cleared, so must not hold an input either."""
    key = cache(_key)

    def keys(locations: Sequence[Location]) -> tuple[set[Hashable], set[Hashable]]:
        """Those of the locations themselves, and those of the folders above them."""
        both = {*locations, *(each.resolved() for each in locations)}
        return {key(each) for each in both}, {key(above) for each in both for above in each.parents}

    own, above = keys(written)
    for text in inputs:
        source, above_source = keys(
            [each for name in {text, unquote(text)} for each in _reached(locate(name))]
        )
        relations = {"is": own & source, "holds": own & above_source, "lies inside": above & source}
        if relation := next((name for name, shared in relations.items() if shared), None):
            raise InputError(f"The output {output} {relation} the input {text}. Choose another --output.")


def _key(location: Location) -> Hashable:
    """Equal for two names of one file. The inode sees through links, bind mounts and letter case."""
    if (path := location.local_path) is None:
        scheme, _, host = location.store.lower().partition(":")
        return _SAME_STORE.get(scheme, scheme), host.partition(":")[0], location.path
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def _reached(source: Location) -> Iterator[Location]:
    """Readers follow the links in an input folder, so their targets are inputs too."""
    yield source
    for parent, folders, files in os.walk(source.local_path) if source.local_path else ():
        yield from (
            source / str(link) for name in folders + files if (link := Path(parent, name)).is_symlink()
        )
