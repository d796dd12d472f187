"""Replaces a local folder with another in one step, so that its path never holds part of a result."""

import ctypes
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

_AT_FDCWD = -100  # Linux: paths are taken as they are.
_SWAP = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS.


def copy_access(staging: Path, output: Path) -> None:
    """Give `staging` the group, mode and access lists of the folder it is to replace."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(staging, -1, output.stat().st_gid)
    with suppress(OSError):
        shutil.copystat(output, staging)


def flush(folder: Path) -> None:
    """Put everything in `folder` on disk, so that a power cut cannot keep the new names without the data."""
    if sys.platform == "win32":
        return
    for parent, _, files in os.walk(folder):
        for name in files:
            _flush_one(Path(parent, name))
        _flush_folder(Path(parent))


def exchange(staging: Path, output: Path) -> bool:
    """Put `staging` at `output`, and any old result at `staging`. False if nothing could be changed."""
    with suppress(OSError):
        if output.samefile(os.curdir):  # The user's shell would be left in a deleted folder.
            return False
    try:
        staging.rename(output)  # Succeeds only onto nothing or onto an empty folder.
    except OSError:
        if not _swap(os.fsencode(staging), os.fsencode(output)):
            return False
    _flush_folder(output.parent)
    return True


def _swap(first: bytes, second: bytes) -> bool:
    if sys.platform == "win32":
        return False
    library = ctypes.CDLL(None)
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _SWAP) == 0)
    return hasattr(library, "renamex_np") and library.renamex_np(first, second, _SWAP) == 0


def _flush_folder(folder: Path) -> None:
    with suppress(OSError):  # Some file systems flush only files.
        _flush_one(folder)


def _flush_one(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
