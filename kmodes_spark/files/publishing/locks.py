"""One run at a time on an output, with locks that a killed run cannot leave shut."""

from __future__ import annotations

import errno
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from kmodes_spark.files.locations import Location

GRACE_SECONDS = 2.0  # A process that was just killed may need a moment to let go.
BEAT_SECONDS = 1.0
STALE_SECONDS = 15.0
_NO_LOCKING = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}
# What creating the work folder, or a file in it, raises when a run that is leaving removes it just then.
_FOLDER_VANISHED = (FileNotFoundError, FileExistsError)
_MOST_VANISHINGS = 100


class Busy(Exception):
    """A live run holds the lock."""


class Lock(Protocol):
    def is_held(self) -> bool: ...
    def release(self) -> None: ...


def acquire(work: Location, run: str) -> Lock:
    """Create the folder `work` and lock it, or raise `Busy`."""
    if work.local_path and (lock := _try_kernel_lock(work.local_path / "lock")):
        return lock
    return Lease(work, run).acquire()


class KernelLock:
    """An `flock`, which the operating system releases when its process dies."""

    def __init__(self, path: Path, descriptor: int) -> None:
        self._path = path
        self._descriptor = descriptor

    def is_held(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._descriptor), self._path.stat())
        except FileNotFoundError:
            return False

    def release(self) -> None:
        try:
            if self.is_held():
                self._path.unlink()
        finally:
            os.close(self._descriptor)


def _try_kernel_lock(path: Path) -> KernelLock | None:
    """Lock the file at `path`, or raise `Busy`. Returns None where the file system has no locks."""
    if sys.platform == "win32":
        return None
    deadline = time.monotonic() + GRACE_SECONDS
    vanished = 0  # Counted apart from the wait, or a run that leaves at the deadline would look like a fault.
    while True:
        try:
            if lock := _lock_file(path):
                return lock
        except OSError as error:
            if error.errno in _NO_LOCKING:
                path.unlink(missing_ok=True)
                return None
            vanished += 1
            if not isinstance(error, _FOLDER_VANISHED) or vanished > _MOST_VANISHINGS:
                raise
            continue
        if time.monotonic() > deadline:
            raise Busy
        time.sleep(0.05)


def _lock_file(path: Path) -> KernelLock | None:
    import fcntl

    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    lock = KernelLock(path, descriptor)
    held = False
    try:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            held = lock.is_held()  # The last holder may have unlinked the file since it was opened.
    finally:
        if not held:
            os.close(descriptor)
    return lock if held else None


class Lease:
    """A lock for file systems that have none. It needs no atomic create and no common clock.

    A run writes its own claim, and holds the lock once a later listing shows no other claim. While it lives,
    it keeps changing its beat file. A claim whose beat stands still is deleted by the next run. Beating never
    writes the claim again, so a run that was only paused finds out that it has lost the lock.
    """

    def __init__(self, work: Location, run: str) -> None:
        self._work = work
        self._run = run
        self._state = "waiting"
        self._stopped = threading.Event()
        self._heart = threading.Thread(target=self._beat, name="output-lease", daemon=True)

    def acquire(self) -> Lease:
        try:
            self._claim()
            self._heart.start()
            self._outlast_rivals()
            self._state = "holding"
            for run in self._others(".beat") - self._others(".claim"):
                (self._work / f"{run}.beat").delete()
        except BaseException:
            with suppress(OSError):
                self.release()
            raise
        return self

    def is_held(self) -> bool:
        return (self._work / f"{self._run}.claim").exists()

    def release(self) -> None:
        self._stopped.set()
        if self._heart.is_alive():
            self._heart.join()
        (self._work / f"{self._run}.beat").delete()
        (self._work / f"{self._run}.claim").delete()

    def _claim(self) -> None:
        deadline = time.monotonic() + GRACE_SECONDS
        while True:
            try:
                self._work.make_folder()
                (self._work / f"{self._run}.claim").write_text("")
                return
            except _FOLDER_VANISHED:
                if time.monotonic() > deadline:
                    raise
            time.sleep(0.05)

    def _beat(self) -> None:
        while not self._stopped.is_set():
            with suppress(OSError):
                (self._work / f"{self._run}.beat").write_text(f"{self._state} {time.monotonic_ns()}")
            self._stopped.wait(BEAT_SECONDS)

    def _others(self, suffix: str) -> set[str]:
        names = (child.name for child in self._work.children())
        return {name.removesuffix(suffix) for name in names if name.endswith(suffix)} - {self._run}

    def _outlast_rivals(self) -> None:
        last_change: dict[str, tuple[str, float]] = {}
        while rivals := self._others(".claim"):
            for rival in rivals:
                beat = self._read_beat(rival)
                now = time.monotonic()
                last_beat, since = last_change.setdefault(rival, (beat, now))
                if beat and beat != last_beat:
                    # Of two runs that are both waiting, the one with the greater name gives way.
                    if last_beat and (beat.startswith("holding") or rival < self._run):
                        raise Busy
                    last_change[rival] = (beat, now)
                elif now - since > STALE_SECONDS:
                    (self._work / f"{rival}.claim").delete()
            time.sleep(BEAT_SECONDS / 2)

    def _read_beat(self, run: str) -> str:
        try:
            return (self._work / f"{run}.beat").read_bytes().decode()
        except OSError:  # Not written yet, or being written.
            return ""
