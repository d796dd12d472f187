"""The few file operations that publishing needs, on Hadoop's file systems and on this machine's."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from py4j.protocol import Py4JError

FILE_ERRORS = (OSError, Py4JError)


class Place(Protocol):
    """A file or folder: a `storage.Location` or a `LocalPlace`."""

    @property
    def name(self) -> str: ...
    @property
    def parent(self) -> Place | None: ...
    def __truediv__(self, name: str) -> Place: ...
    def exists(self) -> bool: ...
    def is_folder(self) -> bool: ...
    def children(self) -> list[Any]: ...
    def read_bytes(self) -> bytes: ...
    def write_text(self, text: str) -> None: ...
    def make_folder(self) -> None: ...
    def rename(self, target: Any) -> None: ...
    def delete(self) -> None: ...
    def delete_if_empty(self) -> None: ...


@dataclass(frozen=True)
class LocalPlace:
    """A path on this machine.

    Unlike Hadoop's local file system, it never follows a symbolic link into someone else's files, and it
    still cleans up after the signal that stops the job has taken the JVM down.
    """

    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def __truediv__(self, name: str) -> LocalPlace:
        return LocalPlace(self.path / name)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def parent(self) -> LocalPlace | None:
        return LocalPlace(self.path.parent) if self.path.name else None

    def exists(self) -> bool:
        return os.path.lexists(self.path)

    def is_folder(self) -> bool:
        return os.path.isdir(self.path) and not os.path.islink(self.path)

    def children(self) -> list[LocalPlace]:
        return [LocalPlace(child) for child in sorted(self.path.iterdir())]

    def read_bytes(self) -> bytes:
        return self.path.read_bytes()

    def write_text(self, text: str) -> None:
        self.path.write_text(text, encoding="utf-8")

    def make_folder(self) -> None:
        self.path.mkdir(parents=True, exist_ok=True)

    def rename(self, target: LocalPlace) -> None:
        shutil.move(self.path, target.path)

    def delete(self) -> None:
        if self.is_folder():
            shutil.rmtree(self.path)
        else:
            self.path.unlink(missing_ok=True)

    def delete_if_empty(self) -> None:
        with suppress(OSError):
            self.path.rmdir()


def missing_folders(place: Place | None) -> list[Place]:
    """`place` and the folders above it that do not exist yet, innermost first."""
    missing = []
    while place is not None and not place.exists():
        missing.append(place)
        place = place.parent
    return missing


def move(source: Place, target: Place) -> None:
    """Rename, or finish a rename that was cut short where renaming means copying and then deleting."""
    if source.is_folder() and target.is_folder():
        for child in source.children():
            move(child, target / child.name)
        source.delete()
    else:
        target.delete()
        source.rename(target)


def cause(error: BaseException) -> str:
    """What the file system said, without a Java stack trace."""
    text = getattr(error, "strerror", None) or str(getattr(error, "java_exception", error))
    return text.partition("\n")[0].rstrip(".")
