"""Temporary folders on this machine, which a later run removes if their own was killed.

Each holds a file that names the folder and the machine, and that its run keeps locked. The operating system
releases the lock when the run dies, however it dies.
"""

from __future__ import annotations

import os
import platform
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_PREFIX = "kmodes-spark-"
_OWNER = ".owner"


@contextmanager
def temporary_folder(parent: Path | None = None, *, shared: bool = False) -> Iterator[Path]:
    """Yield a new folder in `parent`, or in the system's temporary folder, and delete it afterwards.

    A `shared` one is for executors, which may run as another user. It is hidden, as it may lie in the input.
    """
    parent = parent or Path(tempfile.gettempdir())
    parent.mkdir(parents=True, exist_ok=True)
    remove_abandoned(parent)
    name = _PREFIX + uuid.uuid4().hex
    folder = parent / (f".{name}" if shared else name)
    folder.mkdir(0o777 if shared else 0o700)
    try:
        with (folder / _OWNER).open("wb", buffering=0) as owner:
            if _lock(owner):  # Signed only once it is locked, so a live run's folder never looks abandoned.
                owner.write(_signature(folder))
            yield folder
    finally:
        _remove(folder)


def remove_abandoned(parent: Path | None = None) -> None:
    """Delete the folders that this user's dead runs on this machine left in `parent`. Never fails."""
    if sys.platform == "win32":
        return
    with suppress(OSError):
        parent = parent or Path(tempfile.gettempdir())
        for name in os.listdir(parent):
            if name.removeprefix(".").startswith(_PREFIX) and _is_abandoned(parent / name):
                _remove(parent / name)


def _is_abandoned(folder: Path) -> bool:
    """Whether a dead run left this folder. Another machine's never counts: its lock may not show here."""
    try:
        if folder.is_symlink() or folder.stat().st_uid != os.getuid():
            return False
        with (folder / _OWNER).open("r+b") as owner:
            return owner.read(1024) == _signature(folder) and _lock(owner)
    except OSError:
        return False


def _signature(folder: Path) -> bytes:
    return os.fsencode(f"{folder.name} on {platform.node()}\n")


def _lock(file: BinaryIO) -> bool:
    """Lock the file until it is closed. False if it is locked already, or if there are no locks here."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _remove(folder: Path) -> None:
    """Delete the copies before the owner's file, so that a later run can finish if this is cut short."""
    with suppress(OSError):
        for entry in folder.iterdir():
            if entry.name != _OWNER:
                entry.unlink()
    shutil.rmtree(folder, ignore_errors=True)
