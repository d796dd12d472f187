"""Locations on any file system that Spark can reach, through Hadoop. Needs a classic session."""

from __future__ import annotations

import errno
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException

from kmodes_spark.errors import shortened
from kmodes_spark.files.locations import Locate, Location, Status, failure, local, scheme_of

# Py4J stalls for 40 ms over an answer of more than 8 KB. It sends bytes as base 64, which adds a third.
_BUFFER_BYTES = 1 << 12
_ERROR_NUMBERS = {
    errno.ENOENT: "FileNotFound|UnknownStore|NoSuchBucket",
    errno.EACCES: "AccessDenied|AccessControl|NoAuthWith|Forbidden|not authorized",
    errno.EEXIST: "FileAlreadyExists|ParentNotDirectory",
    errno.EINVAL: "UnsupportedFileSystem|ClassNotFound|NoClassDefFound|IllegalArgument|NotInMountpoint",
}


def locator_in(jvm: Any, configuration: Any) -> Locate:
    """Make the function that finds paths. One with no scheme is on the default file system, as in Spark."""
    package = jvm.org.apache.hadoop.fs
    default_scheme = package.FileSystem.getDefaultUri(configuration).getScheme()
    new_path = package.Path

    def locate(text: str) -> Location:
        if not text or (scheme_of(text) or default_scheme) == "file":
            return local(text)
        try:
            with _as_os_error():
                path = new_path(text)
                file_system = path.getFileSystem(configuration)
                uri = file_system.makeQualified(path).toUri()
                store = f"{uri.getScheme()}:" + (f"//{uri.getAuthority()}" if uri.getAuthority() else "")
                hadoop = _Hadoop(jvm, new_path, file_system, locate)
                return HadoopLocation(PurePosixPath("/", uri.getPath()), store, hadoop)
        except OSError as error:
            raise failure(f"Cannot reach {text}", error) from error

    return locate


@contextmanager
def _as_os_error() -> Iterator[None]:
    """Turn Java's failures into an `OSError` with the first line of what Java said."""
    try:
        yield
    except (Py4JError, PySparkException) as error:
        java = getattr(error, "java_exception", None)
        try:
            text = java.toString() if java else f"{type(error).__name__}: {error}"
        except Py4JError:
            text = "the JVM has stopped"
        line = text.partition("\n")[0]
        number = next((each for each, names in _ERROR_NUMBERS.items() if re.search(names, line)), errno.EIO)
        raise OSError(number, shortened(re.sub(r"^([\w.$]+(Exception|Error): )+", "", line), 300)) from error


@dataclass(frozen=True)
class _Hadoop:
    jvm: Any
    path: Any
    file_system: Any
    locate: Locate


@dataclass(frozen=True)
class HadoopLocation(Location):
    hadoop: Any = field(default=None, compare=False, repr=False)

    @_as_os_error()
    def _call(self, method: str, *arguments: Any) -> Any:
        return getattr(self.hadoop.file_system, method)(self.hadoop.path(self.uri), *arguments)

    @_as_os_error()
    def status(self) -> Status | None:
        try:
            entry = self._call("getFileStatus")
        except FileNotFoundError:
            return None
        return Status(self, entry.isDirectory(), entry.getLen())

    @_as_os_error()
    def statuses(self) -> list[Status]:
        entries = {entry.getPath().getName(): entry for entry in self._call("listStatus")}
        by_name = sorted(entries.items())
        return [Status(self / name, entry.isDirectory(), entry.getLen()) for name, entry in by_name]

    @_as_os_error()
    def resolved(self) -> Location:
        if not self.name or not self.store.startswith(("viewfs:", "hdfs:")):  # Only these have mounts.
            return self
        try:
            return self.hadoop.locate(self._call("resolvePath").toString())
        except OSError:  # Not there yet, or not ours to look at.
            return self.parent.resolved() / self.name

    def open(self) -> BinaryIO:
        return io.BufferedReader(_Stream(self._call("open"), self), _BUFFER_BYTES)

    @_as_os_error()
    def write_text(self, text: str) -> None:
        stream = self._call("create", True)
        try:
            stream.write(bytearray(text.encode()))
        finally:
            stream.close()

    @_as_os_error()
    def take(self, file: Path) -> None:
        source = self.hadoop.path(local(file).uri)
        target = self.hadoop.path(self.uri)
        self.hadoop.file_system.copyFromLocalFile(True, source, target)

    @_as_os_error()
    def make_folder(self, *, private: bool = False) -> None:
        if not self._call("mkdirs"):
            raise OSError(errno.EACCES, f"Cannot create the folder {self}")
        if private:
            self._call("setPermission", self.hadoop.jvm.org.apache.hadoop.fs.permission.FsPermission("700"))

    @_as_os_error()
    def rename(self, target: Location) -> None:
        if not self._call("rename", self.hadoop.path(target.uri)):
            raise OSError(f"Cannot move {self} to {target}")

    def delete(self) -> None:
        if not self._call("delete", True) and self.exists():
            raise OSError(f"Cannot delete {self}")

    def delete_if_empty(self) -> None:
        if self.is_folder() and not self.children():
            self._call("delete", False)


class _Stream(io.RawIOBase):
    def __init__(self, stream: Any, location: HadoopLocation) -> None:
        self._stream = stream
        self._location = location
        self._position = 0
        self._commons = location.hadoop.jvm.org.apache.commons.io

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_SET:
            self._position = offset
        elif whence == io.SEEK_END and (status := self._location.status()):
            self._position = status.size + offset
        else:
            self._position += offset
        return self._position

    @_as_os_error()
    def readinto(self, buffer: Any) -> int:
        if self._position != self._stream.getPos():
            self._stream.seek(self._position)
        bounded = self._commons.input.BoundedInputStream(self._stream, len(buffer))
        content = self._commons.IOUtils.toByteArray(bounded)
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    @_as_os_error()
    def close(self) -> None:
        if not self.closed:
            super().close()
            self._stream.close()
