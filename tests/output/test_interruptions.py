"""Stops a run before each of its changes to the file system, in every way that a run can stop."""

import errno
import os
import shutil
import signal
import threading
from contextlib import suppress
from itertools import count, islice

import pytest

from kmodes_spark.errors import InputError, SetupError
from kmodes_spark.files.locations import LocalLocation
from kmodes_spark.files.publishing import locks, transaction
from tests.output.results import Faults, fill, publish, snapshot, whole_result

NOTES = ("notes.txt", "model/notes.txt")


@pytest.fixture(autouse=True)
def dead_leases_expire_at_once(monkeypatch):
    monkeypatch.setattr(locks, "STALE_SECONDS", 0.0)


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def old_output_with_notes(place, root):
    output = root / "out"
    publish(place(output), "old")
    for name in NOTES:
        (output / name).write_text("mine")
    return output


def assert_tidy(output, *labels):
    assert whole_result(output, NOTES) in labels
    assert [(output / name).read_text() for name in NOTES] == ["mine", "mine"]
    assert not [name for name in snapshot(output.parent) if ".kmodes" in name]


def recover(output):
    with pytest.raises(InputError, match="Add --overwrite"):
        publish(output, "refused", overwrite=False)


def crashes(root, action):
    """Yield, for each step of `action`, with `root` as a SIGKILL just before that step would leave it."""
    states = root.with_name(f"{root.name}-states")
    states.mkdir(exist_ok=True)
    states = states / str(len(os.listdir(states)))

    def keep_state():
        faults.remaining = 10**9  # The copy's own changes are not steps.
        shutil.copytree(root, states / str(next(steps)), ignore=shutil.ignore_patterns("*.beat"))
        faults.remaining = 0

    steps = count()
    with pytest.MonkeyPatch.context() as patch:
        faults = Faults(patch, 0, keep_state)
        action()
    for step in range(next(steps)):
        shutil.rmtree(root)
        (states / str(step)).rename(root)
        yield


def test_a_crash_at_any_step_leaves_a_whole_result_and_the_next_run_succeeds(place, tmp_path):
    output, seen = old_output_with_notes(place, tmp_path / "root"), set()
    for _ in crashes(output.parent, lambda: publish(place(output), "new")):
        assert not (output / "_SUCCESS").exists() or whole_result(output, NOTES)
        assert any(whole_result(folder, NOTES) for folder in output.parent.rglob("*") if folder.is_dir())
        with transaction.transaction(place(output), overwrite=True) as staging:
            seen.add(whole_result(output, NOTES))  # What --init-model would read.
            fill(staging, "next")
        assert_tidy(output, "next")
    assert seen == {"old", "new"}


def test_a_crash_never_takes_the_result_away_from_a_local_output_path(tmp_path):
    output = old_output_with_notes(LocalLocation, tmp_path / "root")
    run = crashes(output.parent, lambda: publish(LocalLocation(output), "new"))
    assert {whole_result(output, NOTES) for _ in run} == {"old", "new"}


@pytest.mark.slow
def test_a_crash_of_the_first_run_leaves_nothing_or_a_whole_result(place, tmp_path):
    output = tmp_path / "root" / "out"
    output.parent.mkdir()
    for _ in crashes(output.parent, lambda: publish(place(output), "new")):
        published = (output / "_SUCCESS").exists()
        assert not published or whole_result(output) == "new"
        publish(place(output), "next", overwrite=published)
        assert whole_result(output) == "next"
        assert not [name for name in snapshot(output.parent) if ".kmodes" in name]


@pytest.mark.slow
def test_a_second_crash_during_recovery_loses_nothing(place, tmp_path):
    output = old_output_with_notes(place, tmp_path / "root")
    for _ in islice(crashes(output.parent, lambda: publish(place(output), "new")), 0, None, 5):
        for _ in crashes(output.parent, lambda: recover(place(output))):
            recover(place(output))
            assert_tidy(output, "old", "new")


def full_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_failed_write_at_any_step_keeps_the_old_result_unless_the_run_succeeds(place, tmp_path):
    for step in count():
        output = old_output_with_notes(place, tmp_path / str(step))
        before = snapshot(output.parent)
        with pytest.MonkeyPatch.context() as patch:
            faults = Faults(patch, step, full_disk)
            try:
                publish(place(output), "new")
                expected = "new"
            except (OSError, SetupError):
                expected = "old"
        assert whole_result(output, NOTES) == expected, step
        assert expected == "new" or snapshot(output.parent) == before
        recover(place(output))
        assert_tidy(output, expected)
        if not faults.happened:
            break
    assert step > 20


@pytest.mark.slow
def test_a_signal_at_any_step_leaves_one_whole_result_and_nothing_else(place, tmp_path):
    handled, seen = threading.Event(), []

    def stop(number, frame):
        handled.set()
        raise SystemExit(1)

    def send_signal():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
        handled.wait(0.5)

    previous = signal.signal(signal.SIGTERM, stop)
    try:
        for step in count():
            handled.clear()
            output = old_output_with_notes(place, tmp_path / str(step))
            with pytest.MonkeyPatch.context() as patch, suppress(SystemExit):
                faults = Faults(patch, step, send_signal)
                publish(place(output), "new")
                assert not faults.happened
                break
            assert_tidy(output, "old", "new")
            seen.append(whole_result(output, NOTES))
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert set(seen) == {"old", "new"}


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt, SystemExit])
def test_an_exception_leaves_not_even_the_parent_folders(place, tmp_path, error):
    output = place(tmp_path / "a" / "b" / "out")
    with pytest.raises(error), transaction.transaction(output, overwrite=False) as staging:
        fill(staging, "new")
        raise error
    assert snapshot(tmp_path) == {}


def test_an_exception_keeps_an_empty_folder_that_was_there_before(place, tmp_path):
    (tmp_path / "out").mkdir()
    with pytest.raises(RuntimeError), transaction.transaction(place(tmp_path / "out"), overwrite=False):
        raise RuntimeError
    assert snapshot(tmp_path) == {"out": None}
