"""The job as a process: its exit status, its console, and what survives when it is stopped."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from tests.jobs.running import report_in, rows_in, submit, submit_command


@pytest.mark.spark
def test_a_refusal_through_spark_submit_is_one_line_and_status_2():
    lines = [line for line in submit("cluster", "--kk", 2, status=2).splitlines() if "incubator" not in line]
    assert lines == ["Error: There is no option --kk. Did you mean '--k'?"]


def without_java(folder, *arguments, before="", after=""):
    """Runs the command in a process of its own, between two pieces of code."""
    code = [
        "import sys",
        before,
        "from kmodes_spark.cli.main import main",
        "status = main()",
        after,
        "sys.exit(status)",
    ]
    environment = os.environ | {"PATH": str(folder), "JAVA_HOME": ""}
    command = [sys.executable, "-c", "\n".join(code), *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_without_java_the_job_runs_in_memory_and_imports_no_spark(tmp_path):
    (tmp_path / "t.csv").write_text("plan,device\n" + "basic,phone\nfamily,tv\n" * 1500)
    heavy = "print('imported', {'pyspark', 'py4j', 'sklearn'} & sys.modules.keys())"
    run = without_java(
        tmp_path,
        "cluster",
        "--input",
        tmp_path / "t.csv",
        "--k",
        2,
        "--output",
        tmp_path / "out",
        after=heavy,
    )
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "imported set()"), run.stderr
    assert (whole_result_in(tmp_path / "out"), report_in(tmp_path / "out")["engine"]) == (2, "memory")


def test_without_java_one_line_says_why_spark_is_needed_and_what_to_install(tmp_path):
    run = without_java(tmp_path, "cluster", "--k", 2, "--table", "customers")
    (line,) = run.stderr.splitlines()
    assert run.returncode == 1
    assert line.startswith(
        "Error: --table needs Spark. Spark needs Java, and there is none on PATH. Install Java 17"
    )


SIGTERM_WHILE_WRITING = """
import os, signal, time
from kmodes_spark.memory import backend

def late(folder, *arguments, write=backend.write_part):
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(0.3)
    folder.mkdir(parents=True, exist_ok=True)  # it would stay, were the folder deleted too early
    return write(folder, *arguments)

backend.write_part = late
"""


def test_sigterm_while_memory_writes_leaves_the_old_result_and_nothing_else(run_memory, tmp_path):
    output = tmp_path / "out"
    run_memory("cluster", "--k", 2, "--output", output)
    arguments = "cluster", "--k", 3, "--certify", "off", "--output", output, "--overwrite"
    run = without_java(tmp_path, *arguments, before=SIGTERM_WHILE_WRITING)
    assert (run.returncode, run.stderr.splitlines()[-1][:19]) == (1, "Stopped by a signal")
    assert (whole_result_in(output), os.listdir(tmp_path)) == (2, ["out"])


def stopped_at(output, words, delay, number):
    """Overwrite `output` at k = 3, and signal the job `delay` seconds after it prints `words`."""
    command = submit_command("cluster", "--k", 3, "--output", output, "--overwrite")
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as job:
        assert any(words in line for line in job.stdout)
        family = [job, *job.children(recursive=True)]
        time.sleep(delay)
        for process in family if number == signal.SIGKILL else [job]:  # a scheduler's SIGTERM reaches one
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        job.communicate()
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and any(map(is_running, family)):
            time.sleep(0.1)
        assert not any(map(is_running, family))
        return job.returncode


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def whole_result_in(output):
    report, rows = report_in(output), rows_in(output)
    assert (len(rows), rows.cluster.nunique(), rows.cluster_distance.sum()) == (
        3000,
        report["k"],
        report["cost"],
    )
    assert (output / "model" / "model.json").exists()
    return report["k"]


@pytest.mark.spark
@pytest.mark.slow
def test_a_killed_job_leaves_a_whole_result_and_the_next_run_succeeds(tmp_path):
    output = tmp_path / "out"
    assert "demo table" in submit("cluster", "--k", 2, "--output", output)
    assert "--overwrite" in submit("cluster", "--k", 2, "--output", output, status=2)
    assert stopped_at(output, "Reading and encoding", 0.5, signal.SIGTERM) != 0
    assert (whole_result_in(output), os.listdir(tmp_path)) == (2, ["out"])
    for words, delay in (
        ("Searching", 0),
        ("Labelling", 0.3),
        ("Labelling", 1.2),
        ("Labelling", 2),
        ("Labelling", 2.6),
    ):
        stopped_at(output, words, delay, signal.SIGKILL)
        assert whole_result_in(output) in (2, 3)
    submit("cluster", "--k", 4, "--output", output, "--overwrite")
    assert (whole_result_in(output), os.listdir(tmp_path)) == (4, ["out"])
