"""Moves a sealed result into the output folder, and settles a run from wherever it stopped.

On a local disk the two folders are exchanged in one step, so that the output never holds part of a result.
Elsewhere the entries move one by one.

A run's folder holds `new`, the staged result, and `old`, the result that it displaces. The output is whole
whenever it holds `_SUCCESS`: that file is the first to leave and the last to arrive. The manifest is the last
to leave and the first to arrive, so it always says whose files the output holds.
"""

import ctypes
import os
import shutil
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from itertools import count
from pathlib import Path

from kmodes_spark.files.locations import Location
from kmodes_spark.files.publishing.manifest import MANIFEST, SUCCESS, read_manifest

NEW = "new"
OLD = "old"


_AT_FDCWD = -100  # Linux: paths are taken as they are.
_SWAP = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS.


def replace_entries(output: Location, run: Location, before_step: Callable[[], None]) -> None:
    """Publish entry by entry. The new result is whole while the old one leaves, and then the reverse."""
    new = run / NEW
    old = run / OLD
    output.make_folder()
    old.make_folder()
    previous = read_manifest(output)
    displaced = {child.name for child in new.children()} | (previous.entries if previous else set())
    for entry in _leaving(output, displaced):
        before_step()
        _move(entry, old / entry.name)
    for entry in _arriving(new):
        before_step()
        _move(entry, output / entry.name)


def settle(output: Location, run: Location) -> None:
    """Undo the run unless it published, and delete its folder. Safe to interrupt and to repeat."""
    new = run / NEW
    old = run / OLD
    if old.exists() and not (output / SUCCESS).exists():
        _roll_back(output, run)
    for folder in (old, new):  # After an exchange, `new` holds the old result.
        _return_foreign_entries(folder, output)
    run.delete()


def _roll_back(output: Location, run: Location) -> None:
    current = read_manifest(output)
    if current and current.run == run.name:
        (run / NEW).make_folder()
        for entry in _leaving(output, current.entries):
            _move(entry, run / NEW / entry.name)
    for entry in _arriving(run / OLD):
        output.make_folder()
        _move(entry, output / entry.name)


def _move(source: Location, target: Location) -> None:
    """Rename, or finish a rename that was cut short where renaming means copying and then deleting."""
    if source.is_folder() and target.is_folder():
        for child in source.children():
            _move(child, target / child.name)
        source.delete()
    else:
        target.delete()
        source.rename(target)


def _leaving(folder: Location, names: Collection[str]) -> list[Location]:
    return [entry for entry in reversed(_arriving(folder)) if entry.name in names]


def _arriving(folder: Location) -> list[Location]:
    return sorted(folder.children(), key=lambda entry: {MANIFEST: 0, SUCCESS: 2}.get(entry.name, 1))


def _return_foreign_entries(folder: Location, output: Location) -> None:
    manifest = read_manifest(folder)
    if manifest is None:
        return
    for entry, place in list(manifest.foreign_entries(folder)):
        target = _free_name(output, entry)
        target.parent.make_folder()
        place.rename(target)


def _free_name(output: Location, entry: str) -> Location:
    if not (output / entry).exists():
        return output / entry
    return next(place for number in count(1) if not (place := output / f"{entry}.kept-{number}").exists())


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
