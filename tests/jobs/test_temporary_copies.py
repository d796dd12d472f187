"""No copy of the table outlives its run for long, however the run ends."""

import gzip
import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import pytest

from tests.tables import planted

QUICK = ("--k", "2", "--certify", "off", "--stability", "0")
PAUSED_BEFORE_THE_FIT = """
import signal, sys
from kmodes_spark.cli.main import main
from kmodes_spark.job import cluster

def paused(*arguments):
    print("paused", flush=True)
    sys.stdin.readline()
    sys.exit(7)

cluster.fit = paused
signal.signal(signal.SIGHUP, signal.{hangup})
sys.exit(main())
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The system's temporary folder, for this process and those that it starts."""
    planted(60)[0].to_csv(tmp_path / "t.csv", index=False)
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@contextmanager
def paused_job(folder, *options, hangup="SIG_DFL"):
    code = PAUSED_BEFORE_THE_FIT.format(hangup=hangup)
    command = [sys.executable, "-c", code, "cluster", "--input", folder / "t.csv", *QUICK, *options]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as job:
        assert job.stdout.readline() == "paused\n"
        yield job


def copies_in(folder):
    return list(folder.glob("*/rows.parquet"))


def test_a_hangup_leaves_nothing(temporary, tmp_path):
    with paused_job(tmp_path, "--output", tmp_path / "out") as job:
        assert copies_in(temporary)
        job.send_signal(signal.SIGHUP)
        assert job.wait() == 1
    assert (os.listdir(temporary), sorted(os.listdir(tmp_path))) == ([], ["t.csv", "tmp"])


def test_under_nohup_a_hangup_does_not_stop_the_run(temporary, tmp_path):
    with paused_job(tmp_path, hangup="SIG_IGN") as job:
        job.send_signal(signal.SIGHUP)
    assert job.returncode == 7


@pytest.mark.parametrize("place", ["system", "tempDir"])
def test_a_later_run_removes_the_copy_of_a_killed_run_and_not_of_a_live_one(
    run_memory, temporary, tmp_path, place
):
    folder = temporary if place == "system" else tmp_path / "room"
    options = () if place == "system" else ("--read-option", f"tempDir={folder}")
    later = () if place == "system" else ("--input", tmp_path / "t.csv", *options)
    with paused_job(tmp_path, *options) as job:
        run_memory("cluster", *QUICK, *later)
        job.kill()
    assert len(copies_in(folder)) == 1
    run_memory("cluster", *QUICK, *later)
    assert os.listdir(folder) == []


def test_an_unpacked_copy_is_removed_after_a_kill_too(run_memory, temporary, tmp_path):
    (tmp_path / "t.csv").write_bytes(gzip.compress(planted(60)[0].to_parquet()))  # the content decides
    with paused_job(tmp_path) as job:
        job.kill()
    assert os.listdir(temporary)
    run_memory("cluster", *QUICK)
    assert os.listdir(temporary) == []


def test_only_what_is_provably_a_dead_runs_is_removed(run_memory, temporary, tmp_path, monkeypatch):
    with paused_job(tmp_path) as job:
        job.kill()
    (left,) = temporary.iterdir()
    shutil.copytree(left, temporary / "kmodes-spark-kept-by-hand")
    shutil.copytree(left, temporary / "kmodes-spark-unsigned", ignore=shutil.ignore_patterns(".*"))
    for owner, name, value in (platform, "node", "another machine"), (os, "getuid", os.getuid() + 1):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, lambda value=value: value)
            run_memory("cluster", *QUICK)
        assert len(copies_in(temporary)) == 3
    left.rename(moved := tmp_path / "moved")
    left.symlink_to(moved)
    run_memory("cluster", *QUICK)
    assert len(copies_in(tmp_path)) == 1
    left.unlink()
    moved.rename(left)
    run_memory("cluster", *QUICK)
    assert sorted(os.listdir(temporary)) == ["kmodes-spark-kept-by-hand", "kmodes-spark-unsigned"]
