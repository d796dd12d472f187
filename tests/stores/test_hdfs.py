"""The jobs on a real HDFS."""

import json
import signal
import subprocess

import pandas as pd
import pytest

from kmodes_spark.spark.engine import is_whole
from kmodes_spark.spark.parquet import direct_pieces
from scripts.hdfs import running_hdfs
from tests.conftest import ROOT
from tests.engines.test_parquet import schema_of
from tests.jobs.running import report_in, rows_in, submit_command
from tests.nightly.customers import customers
from tests.stores.jars import installed

pytestmark = [pytest.mark.slow, pytest.mark.spark, pytest.mark.stores]

KILLED_BETWEEN_TWO_MOVES = f"""
import os, signal, sys
sys.path.insert(0, {str(ROOT)!r})
from kmodes_spark.cli.main import main
from kmodes_spark.files.publishing import replacement

def move(source, target, move=replacement._move):
    if (source.parent.name, source.name) == (replacement.NEW, "report.html"):
        os.killpg(0, signal.SIGKILL)
    move(source, target)

replacement._move = move
main(["cluster", *sys.argv[1:]])
"""


def test_read_publish_be_killed_and_recover(spark, run_spark, command, tmp_path):
    installed("pyspark/jars/hadoop-hdfs-2*.jar")
    days = {f"2026-03-0{day}": customers(200, day) for day in (1, 2, 3)}
    for day, rows in days.items():
        (tmp_path / "in" / f"day={day}").mkdir(parents=True)
        rows.to_parquet(tmp_path / "in" / f"day={day}" / "rows.parquet")
    days["2026-03-03"].to_csv(tmp_path / "new.csv", index=False, encoding="utf-16")

    with running_hdfs(tmp_path / "hdfs") as (uri, dfs):
        dfs("-put", tmp_path / "in", tmp_path / "new.csv", "/")
        fit = ["--input", f"{uri}/in", "--where", "day < '2026-03-03'", "--columns", "plan,device,payment"]
        fit += ["--stability", 0, "--output", f"{uri}/models/a", "--overwrite"]
        run_spark("cluster", *fit, "--k", 4)
        frame = (
            spark.read.parquet(f"{uri}/in")
            .where("day < '2026-03-03'")
            .select("plan", "device", "payment", "day")
        )
        assert is_whole(direct_pieces(frame, schema_of(frame)))
        dfs("-get", "/models/a", tmp_path / "first")
        assert report_in(tmp_path / "first")["rows"] == 400

        (tmp_path / "killed.py").write_text(KILLED_BETWEEN_TWO_MOVES)
        killed = submit_command(tmp_path / "killed.py", *fit, "--k", 2)
        job = subprocess.run(killed, capture_output=True, text=True, start_new_session=True)
        assert job.returncode == -signal.SIGKILL, job.stdout
        assert "_SUCCESS" not in dfs("-ls", "/models/a")
        assert len(json.loads(dfs("-cat", "/models/a/model/model.json"))["centers"]) == 2

        # Four clusters show that the old model was restored before it was read.
        run_spark("cluster", *fit, "--init-model", f"{uri}/models/a")
        new = ["--input", f"{uri}/new.csv", "--partition-by", "cluster", "--output", f"{uri}/models/assigned"]
        run_spark("assign", "--model", f"{uri}/models/*", *new)
        module = {}
        exec(command("export", "--model", f"{uri}/models/a", "--to", "python"), module)
        dfs("-get", "/models", tmp_path / "models")

    refit = tmp_path / "models" / "a"
    pd.testing.assert_frame_equal(rows_in(refit), rows_in(tmp_path / "first"))
    assert not (refit / ".kmodes-spark-work").exists()
    assert report_in(tmp_path / "models" / "assigned")["model_id"] == report_in(refit)["model_id"]
    rows = rows_in(tmp_path / "models" / "assigned")
    assert rows.cluster.tolist() == list(map(module["predict"], rows.to_dict("records"))) and len(rows) == 200
