import errno
import fcntl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import LocalLocation
from kmodes_spark.files.publishing import locks
from kmodes_spark.files.publishing.transaction import transaction
from tests.conftest import ROOT
from tests.output.results import StoreLocation, fill, publish, snapshot, whole_result

HOLD_THE_LOCK = """
import pathlib, sys
from kmodes_spark.files.locations import LocalLocation
from kmodes_spark.files.publishing.transaction import transaction
with transaction(LocalLocation(pathlib.Path(sys.argv[1])), overwrite=True) as staging:
    (staging / "report.json").write_text("killed")
    print("locked", flush=True)
    sys.stdin.read()
"""


def test_a_second_run_is_refused_and_does_not_disturb_the_first(place, tmp_path):
    output = place(tmp_path / "out")
    with transaction(output, overwrite=True) as staging:
        fill(staging, "first")
        with pytest.raises(InputError, match="Another run is writing"):
            publish(output, "second")
    assert whole_result(output.path) == "first"


def test_runs_that_start_together_take_turns_or_are_refused(place, tmp_path):
    output, start, inside = place(tmp_path / "out"), threading.Barrier(4), threading.Lock()

    def run(label):
        start.wait()
        try:
            with transaction(output, overwrite=True) as staging:
                assert inside.acquire(blocking=False)
                fill(staging, label)
                inside.release()
        except InputError as error:
            assert "Another run" in str(error)
            return None
        return label

    with ThreadPoolExecutor(4) as pool:
        for attempt in range(10):
            published = set(pool.map(run, [f"{name}{attempt}" for name in "abcd"])) - {None}
            assert whole_result(output.path) in published


def test_a_run_that_leaves_at_the_end_of_the_wait_is_no_fault(tmp_path, monkeypatch):
    failures, lock_file = [FileNotFoundError(2, "No such file or directory")], locks._lock_file

    def after_a_failure(path):
        if failures:
            raise failures.pop()
        return lock_file(path)

    monkeypatch.setattr(locks, "GRACE_SECONDS", -1)
    monkeypatch.setattr(locks, "_lock_file", after_a_failure)
    publish(output := LocalLocation(tmp_path / "out"), "first")
    assert whole_result(output.path) == "first"


def test_the_lock_of_a_killed_process_is_free_at_once(tmp_path):
    output = LocalLocation(tmp_path / "out")
    command = [sys.executable, "-c", HOLD_THE_LOCK, str(output)]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"locked\n"
        with pytest.raises(InputError, match="Another run is writing"):
            publish(output, "early")
        holder.kill()
    publish(output, "next", overwrite=False)
    assert whole_result(output.path) == "next"
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_paused_run_that_lost_its_lease_does_not_publish(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "STALE_SECONDS", 0.05)
    monkeypatch.setattr(locks.Lease, "_beat", lambda self: None)
    output = StoreLocation(tmp_path / "out")
    with pytest.raises(RuntimeError, match="lost its lock"), transaction(output, overwrite=True) as staging:
        publish(output, "second")
        after_second = snapshot(tmp_path)
        fill(staging, "paused")
    assert whole_result(output.path) == "second"
    assert snapshot(tmp_path) == after_second


def test_a_local_file_system_without_locks_uses_the_lease(tmp_path, monkeypatch):
    def no_locks(descriptor, operation):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    output = LocalLocation(tmp_path / "out")
    with transaction(output, overwrite=True) as staging:
        fill(staging, "first")
        with pytest.raises(InputError, match="Another run is writing"):
            publish(output, "second")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
