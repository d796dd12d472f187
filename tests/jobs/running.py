"""Running the jobs as users do, and reading what they wrote."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd

from tests.conftest import ROOT

LOOPBACK = ("spark.driver.bindAddress=127.0.0.1", "spark.driver.host=127.0.0.1", "spark.ui.enabled=false")


def submit_command(job, *arguments, launcher=()):
    script = job if isinstance(job, Path) else ROOT / "jobs" / f"{job}.py"
    settings = [word for setting in LOOPBACK for word in ("--conf", setting)]
    words = [Path(sys.executable).with_name("spark-submit"), *settings, *launcher, script, *arguments]
    return list(map(str, words))


def submit(job, *arguments, launcher=(), status=0):
    """All that the job printed."""
    command = submit_command(job, *arguments, launcher=launcher)
    run = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert run.returncode == status, run.stdout
    return run.stdout


def report_in(output):
    assert (output / "_SUCCESS").exists()
    return json.loads((output / "report.json").read_text())


def rows_in(output):
    return pd.read_parquet(output / "assignments")


def centers_of(report):
    return pd.DataFrame([each["center"] for each in report["clusters"]], dtype=object)
