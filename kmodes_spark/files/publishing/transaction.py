"""One run's hold on an output folder, from taking the lock to letting it go."""

import logging
import os
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import takewhile

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import Locate, Location, failure
from kmodes_spark.files.publishing import locks
from kmodes_spark.files.publishing.manifest import SUCCESS, read_manifest, seal
from kmodes_spark.files.publishing.overlap import refuse_overlap
from kmodes_spark.files.publishing.replacement import (
    NEW,
    copy_access,
    exchange,
    flush,
    replace_entries,
    settle,
)
from kmodes_spark.files.publishing.shielding import shielded

WORK = ".kmodes-spark-work"
_NOT_CONTENT = {WORK, "lost+found", ".DS_Store"}
_log = logging.getLogger(__name__)


def publishing(
    locate: Locate,
    output: str,
    *,
    inputs: Sequence[str],
    overwrite: bool,
    check_old: Callable[[Location], None] | None = None,
) -> AbstractContextManager[Location]:
    """Give a context with an empty staging folder, which publishes that folder at `output` on a clean exit.

    An unsafe output is refused with `InputError`. Entering takes the lock and recovers from any earlier
    crash. An exception leaves the old result whole, and nothing else. `inputs` are the paths read.
    `check_old` is shown any earlier result, and raises if this run may not replace it.
    """
    with writing_to(output):
        target = locate(output)
        target = target.resolved() if target.local_path else target
        refuse_overlap(locate, output, [target, work_folder(target)], inputs)
    return transaction(target, overwrite=overwrite, check_old=check_old)


def work_folder(output: Location) -> Location:
    """Choose the folder for the lock and the staged result.

    Beside a local output, which can then be exchanged. Otherwise inside, which needs no more rights.
    """
    inside = output / WORK
    if not output.local_path or os.path.ismount(output.local_path) or inside.exists():
        return inside
    if output.exists() and not os.access(output.path.parent, os.W_OK):
        return inside
    return output.parent / f".{output.name}{WORK}"


@contextmanager
def writing_to(output: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise failure(f"Cannot write to {output}", error) from error


@contextmanager
def transaction(
    output: Location, *, overwrite: bool, check_old: Callable[[Location], None] | None = None
) -> Iterator[Location]:
    """Yield an empty staging folder, whose content replaces the result in `output` on a clean exit."""
    with writing_to(output):
        run = _Publication(output, overwrite, check_old)
    try:
        with writing_to(output):
            run.lock()
            shielded(run.prepare)
        yield run.staging
        shielded(run.publish, on_interrupt=run.stopping.set)
    finally:
        shielded(run.leave)


class _Publication:
    def __init__(
        self, output: Location, overwrite: bool, check_old: Callable[[Location], None] | None
    ) -> None:
        self._output = output
        self._overwrite = overwrite
        self._check_old = check_old
        self._name = uuid.uuid4().hex
        self._work = work_folder(output)
        self._folder = self._work / self._name
        self._created = list(takewhile(lambda folder: not folder.exists(), self._work.parents))
        self._lock: locks.Lock | None = None
        self._began_replacing = False
        self.staging = self._folder / NEW
        staging = self.staging.local_path
        target = output.local_path
        self._paths = (staging, target) if staging and target else None
        self.stopping = threading.Event()

    def lock(self) -> None:
        _refuse_unwritable(self._output)
        try:
            self._lock = locks.acquire(self._work, self._name)
        except locks.Busy:
            raise InputError(
                f"Another run is writing to {self._output}. Wait for it to end, or choose another --output."
            ) from None

    def prepare(self) -> None:
        for leftover in self._work.children():
            if leftover.is_folder():
                settle(self._output, leftover)
        _refuse_existing(self._output, self._overwrite, self._check_old)
        self.staging.make_folder()
        if self._paths:
            copy_access(*self._paths)

    def publish(self) -> None:
        self._check_may_go_on()
        seal(self.staging, self._name)
        if self.staging.local_path:
            flush(self.staging.local_path)
        # Hours may have passed since the first look.
        _refuse_existing(self._output, self._overwrite, self._check_old)
        self._check_may_go_on()
        self._began_replacing = True
        try:
            if not (self._paths and self._work.parent != self._output and exchange(*self._paths)):
                replace_entries(self._output, self._folder, self._check_may_go_on)
        except OSError:
            if not self._is_published():  # A store can fail a move after its copy has arrived.
                raise

    def leave(self) -> None:
        """Settle the run, release the lock and remove empty folders.

        Never raises a file error: that would hide the run's own outcome, and the next run tidies up.
        """
        try:
            if self._lock is not None:
                self._settle_and_unlock(self._lock)
        except OSError as error:
            _log.warning("Could not clear %s (%s). The next run will.", self._output, error.strerror or error)
        for folder in (self._work, *self._created):
            with suppress(OSError):
                folder.delete_if_empty()

    def _settle_and_unlock(self, lock: locks.Lock) -> None:
        try:
            if lock.is_held():
                settle(self._output, self._folder)
            elif not self._began_replacing:  # Otherwise the folder is the lock holder's to settle.
                self._folder.delete()
        finally:
            lock.release()

    def _is_published(self) -> bool:
        manifest = read_manifest(self._output)
        return manifest is not None and manifest.run == self._name and (self._output / SUCCESS).exists()

    def _check_may_go_on(self) -> None:
        if self.stopping.is_set():
            raise InterruptedError("The run was stopped while publishing.")
        if self._lock is None or not self._lock.is_held():
            raise RuntimeError(f"This run lost its lock on {self._output}, so it does not publish.")


def _refuse_unwritable(output: Location) -> None:
    if not output.exists():
        return
    if not output.is_folder():
        raise InputError(f"The output {output} is a file. --output names a folder.")
    if output.local_path and not os.access(output.path, os.R_OK | os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {output}: Permission denied.")


def _refuse_existing(output: Location, overwrite: bool, check_old: Callable[[Location], None] | None) -> None:
    _refuse_unwritable(output)
    if not output.exists() or all(child.name in _NOT_CONTENT for child in output.children()):
        return
    manifest = read_manifest(output)
    if manifest is None:
        raise InputError(
            f"The output {output} already exists and is not a kmodes-spark result, so even --overwrite "
            "does not replace it. Choose a new or empty folder."
        )
    if check_old is not None:
        check_old(output)
    if not overwrite:
        raise InputError(f"The output {output} already exists. Add --overwrite to replace it.")
    for entry, place in manifest.foreign_entries(output):
        if entry.startswith("assignments/") and not place.name.startswith(("_", ".")):
            raise InputError(
                f"{place} was not written by kmodes-spark, and would be read as part of the new rows. "
                "Move it out of assignments/."
            )
