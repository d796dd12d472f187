"""Files and folders on any file system. This machine's need no JVM; `hadoop.py` reaches the others."""

from __future__ import annotations

import errno
import os
import re
import shutil
import stat
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import BinaryIO, NamedTuple

from kmodes_spark.errors import InputError, SetupError

_SCHEME = re.compile(r"([a-zA-Z][a-zA-Z0-9+.-]+):(?://[^/]*|(?=/))")
_USERS_FAULT = {
    *(errno.EACCES, errno.EPERM, errno.EROFS, errno.EINVAL, errno.ENAMETOOLONG, errno.ELOOP),
    *(errno.ENOENT, errno.EEXIST, errno.ENOTDIR, errno.EISDIR),
}


class Status(NamedTuple):
    """What a reader finds at a location, through any symbolic link."""

    location: Location
    is_folder: bool
    size: int


@dataclass(frozen=True)
class Location(ABC):
    """An absolute path on a `store` such as `s3a://bucket`, never a glob. Failures raise `OSError`."""

    path: PurePath
    store: str = "file:"

    def __str__(self) -> str:
        return str(self.local_path or self.uri)

    def __truediv__(self, name: str) -> Location:
        return replace(self, path=self.path / name)

    @property
    def uri(self) -> str:
        """As Spark takes it: with its scheme, and not percent-encoded."""
        return f"{self.store}/{self.path.as_posix().lstrip('/')}"

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def parent(self) -> Location:
        """The root is its own parent."""
        return replace(self, path=self.path.parent)

    @property
    def parents(self) -> list[Location]:
        return [replace(self, path=path) for path in self.path.parents]

    @property
    def local_path(self) -> Path | None:
        """None unless the operating system can open it."""
        return None

    def exists(self) -> bool:
        return self.status() is not None

    def is_folder(self) -> bool:
        """Whether this is a folder.

        False for a link to one, so that moving and deleting never reach into someone else's files.
        """
        return (status := self.status()) is not None and status.is_folder

    def children(self) -> list[Location]:
        return [status.location for status in self.statuses()]

    def read_bytes(self) -> bytes:
        with self.open() as stream:
            return b"".join(iter(lambda: stream.read(1 << 20), b""))

    @abstractmethod
    def status(self) -> Status | None:
        """Look up what is here. Returns None if there is nothing."""

    @abstractmethod
    def statuses(self) -> list[Status]:
        """List the statuses of the children, by name."""

    @abstractmethod
    def resolved(self) -> Location:
        """Return where this lies, or would lie, behind links and mount tables."""

    @abstractmethod
    def open(self) -> BinaryIO:
        """Open the file as a buffered and seekable stream."""

    @abstractmethod
    def write_text(self, text: str) -> None: ...

    @abstractmethod
    def take(self, file: Path) -> None:
        """Move a file of this machine here."""

    @abstractmethod
    def make_folder(self, *, private: bool = False) -> None:
        """Create this folder, and any that are missing above it."""

    @abstractmethod
    def rename(self, target: Location) -> None:
        """Move to `target` on the same store, which must not exist."""

    @abstractmethod
    def delete(self) -> None:
        """Delete this file or this whole folder, if it exists."""

    @abstractmethod
    def delete_if_empty(self) -> None: ...


Locate = Callable[[str], Location]
"""Turns what a user typed into a location: `local`, or Spark's `locator`."""


@dataclass(frozen=True)
class LocalLocation(Location):
    """Used under Spark too, as it still cleans up after a signal has taken the JVM down."""

    path: Path

    @property
    def local_path(self) -> Path | None:
        return self.path

    def exists(self) -> bool:
        return os.path.lexists(self.path)

    def is_folder(self) -> bool:
        return os.path.isdir(self.path) and not os.path.islink(self.path)

    def children(self) -> list[Location]:
        return [self / name for name in sorted(os.listdir(self.path))]

    def status(self) -> Status | None:
        try:
            entry = self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        return Status(self, stat.S_ISDIR(entry.st_mode), entry.st_size)

    def statuses(self) -> list[Status]:
        return [status for child in self.children() if (status := child.status())]

    def resolved(self) -> Location:
        return replace(self, path=Path(os.path.realpath(self.path)))

    def open(self) -> BinaryIO:
        return self.path.open("rb")

    def write_text(self, text: str) -> None:
        self.path.write_text(text, encoding="utf-8")

    def take(self, file: Path) -> None:
        shutil.move(file, self.path)

    def make_folder(self, *, private: bool = False) -> None:
        # Never private: on a shared disk, executors may run as another user.
        self.path.mkdir(parents=True, exist_ok=True)

    def rename(self, target: Location) -> None:
        shutil.move(self.path, Path(target.path))

    def delete(self) -> None:
        if self.is_folder():
            shutil.rmtree(self.path)
        else:
            self.path.unlink(missing_ok=True)

    def delete_if_empty(self) -> None:
        with suppress(OSError):
            self.path.rmdir()


def scheme_of(text: str) -> str | None:
    """Return `s3a` for `s3a://bucket/key`, and None for a path with no scheme."""
    return match[1].lower() if (match := _SCHEME.match(text)) else None


def local(text: str | os.PathLike[str]) -> Location:
    """Turn a path or a `file:` URI into a location on this machine."""
    text = os.fspath(text)
    if not text:
        raise InputError("A path cannot be an empty string.")
    if scheme_of(text) not in (None, "file"):
        raise InputError(f"{text} is not on this machine, so it needs Spark. Use --engine spark.")
    path = Path(_SCHEME.sub("", text, count=1) if scheme_of(text) else text).absolute()
    return LocalLocation(Path(os.path.realpath(path)) if os.pardir in path.parts else path)


def failure(attempt: str, error: OSError) -> InputError | SetupError:
    """Word a failure: as an `InputError` if only the user can mend it, else as one that a retry may cure."""
    kind = InputError if error.errno in _USERS_FAULT else SetupError
    return kind(f"{attempt}: {(error.strerror or str(error)).rstrip('.')}.")
