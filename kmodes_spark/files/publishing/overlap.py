"""Refuses an output that is, holds or lies inside an input, however the two are spelled."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from py4j.protocol import Py4JJavaError

from kmodes_spark.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_SAME_STORE = {"s3": "s3a", "s3n": "s3a", "abfss": "abfs", "wasbs": "wasb", "webhdfs": "hdfs"}


@dataclass(frozen=True)
class _Identity:
    """Keys that stand for a path itself, and for the folders above it."""

    own: frozenset[Hashable] = frozenset()
    above: frozenset[Hashable] = frozenset()

    def __or__(self, other: _Identity) -> _Identity:
        return _Identity(self.own | other.own, self.above | other.above)


def refuse_overlap(spark: SparkSession, output: str, work: str, inputs: Sequence[str]) -> None:
    """`work` is the output's work folder: it gets cleared, so it must not hold an input either."""
    resolver = _Resolver(spark)
    target, scratch = resolver.identify(output), resolver.identify(work)
    for text in inputs:
        for spelling in {text, unquote(text)}:
            source = resolver.identify(spelling, with_links_inside=True)
            if relation := _relation(target, source) or _relation(scratch, source):
                raise InputError(f"The output {output} {relation} the input {text}. Choose another --output.")


def _relation(output: _Identity, source: _Identity) -> str | None:
    if output.own & source.own:
        return "is"
    if output.own & source.above:
        return "holds"
    return "lies inside" if output.above & source.own else None


class _Resolver:
    """Identifies paths. Asks a remote file system once for each folder, not once for each file."""

    def __init__(self, spark: SparkSession) -> None:
        jvm: Any = spark.sparkContext._jvm
        self._path = jvm.org.apache.hadoop.fs.Path
        self._configuration = spark._jsparkSession.sessionState().newHadoopConf()
        self._resolved_folder = cache(self._resolve)

    def identify(self, text: str, *, with_links_inside: bool = False) -> _Identity:
        path = self._path(text)
        path = path.getFileSystem(self._configuration).makeQualified(path)
        identity = _Identity()
        for uri in (path.toUri(), self._through_mounts(path).toUri()):
            if uri.getScheme() != "file":
                identity |= _remote_identity(uri.getScheme(), uri.getAuthority() or "", uri.getPath())
                continue
            local = Path(uri.getPath())
            identity |= _local_identity(local)
            for link in _links_inside(local) if with_links_inside else ():
                identity |= _local_identity(link)
            if os.pardir in Path(text).parts:
                # Hadoop drops "link/.." as text, but a shell user means the folder above the link's target.
                identity |= _local_identity(Path(os.path.realpath(text)))
            break
        return identity

    def _through_mounts(self, path: Any) -> Any:
        if path.isRoot() or path.toUri().getScheme() == "file":
            return path
        if path.toUri().getScheme() == "viewfs":
            return self._path(self._resolve(path.toString()))
        return self._path(f"{self._resolved_folder(path.getParent().toString())}/{path.getName()}")

    def _resolve(self, text: str) -> str:
        path = self._path(text)
        if path.isRoot():
            return text.rstrip("/")
        try:
            return str(path.getFileSystem(self._configuration).resolvePath(path).toString())
        except Py4JJavaError:  # Not there yet, or not ours to look at.
            return f"{self._resolved_folder(path.getParent().toString())}/{path.getName()}"


def _remote_identity(scheme: str, authority: str, text: str) -> _Identity:
    store = (_SAME_STORE.get(scheme.lower(), scheme.lower()), authority.lower().partition(":")[0])
    path = PurePosixPath(text)
    return _Identity(frozenset({(store, path)}), frozenset((store, each) for each in path.parents))


def _local_identity(path: Path) -> _Identity:
    above = {*path.parents, *Path(os.path.realpath(path)).parents}
    return _Identity(frozenset({_local_key(path)}), frozenset(map(_local_key, above)))


def _local_key(path: Path) -> Hashable:
    """The inode sees through links, bind mounts and letter case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def _links_inside(folder: Path) -> Iterator[Path]:
    """Spark reads through the links in an input folder, so their targets are inputs too."""
    for parent, folders, files in os.walk(folder):
        yield from (path for name in folders + files if (path := Path(parent, name)).is_symlink())
