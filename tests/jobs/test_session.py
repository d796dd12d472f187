"""What a command does to the Spark session, the logs and the cluster around it."""

import os
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.files.publishing import transaction
from kmodes_spark.job import cluster
from scripts import package
from tests.conftest import ROOT
from tests.jobs.running import LOOPBACK, report_in, rows_in, submit

CASE = "spark.sql.caseSensitive"


def test_a_borrowed_session_goes_on_running_as_it_was(run_spark, spark, tmp_path, monkeypatch):
    context, fit, seen = spark.sparkContext, cluster.fit, []

    def state():
        return (
            spark.sql("SET").collect(),
            context.getLocalProperty("spark.job.description"),
            context.getJobTags(),
        )

    def watched(*arguments):
        result = fit(*arguments)
        seen.append(state()[1])
        return result

    monkeypatch.setattr(cluster, "fit", watched)
    before = state()
    run_spark("cluster", "--input", ROOT / "docs" / "customers.csv", "--k", 2, "--output", tmp_path / "out")
    assert state() == before
    assert seen[0].startswith("kmodes-spark: ")
    assert "already runs Spark on local[2]" in run_spark(
        "cluster", "--k", 2, "--master", "local[7]", status=2
    )


def test_a_table_is_read_under_the_sessions_own_rule_of_case(run_spark, spark, tmp_path):
    pq.write_table(pa.table({"Plan": ["basic", "family"] * 5}), tmp_path / "t.parquet")
    spark.sql(f"CREATE TABLE plans (plan string) USING parquet LOCATION '{tmp_path / 't.parquet'}'")
    try:
        run_spark("cluster", "--table", "plans", "--k", 2, "--output", tmp_path / "out")
    finally:
        spark.sql("DROP TABLE plans")
    assert rows_in(tmp_path / "out").plan.tolist() == ["basic", "family"] * 5


def test_a_table_with_both_a_and_capital_a_is_read_and_written(run_spark, spark, tmp_path):
    pq.write_table(table := pa.table({"a": ["x", "y"], "A": ["p", "q"]}), tmp_path / "t.parquet")
    spark.sql("SELECT * FROM VALUES ('x', 'p'), ('y', 'q') AS t(b, c)").toDF(
        "a", "A"
    ).createOrReplaceTempView("twins")
    by_class = "org.apache.spark.sql.execution.datasources.parquet.ParquetFileFormat"
    for number, source in enumerate(
        [("--table", "twins"), ("--input", tmp_path / "t.parquet", "--format", by_class)]
    ):
        run_spark("cluster", *source, "--k", 2, "--output", tmp_path / str(number))
        assert rows_in(tmp_path / str(number))[["a", "A"]].to_dict("list") == table.to_pydict()
    assert spark.conf.get(CASE) == "false"


def test_a_source_that_cannot_write_is_refused_before_the_fit(run_spark, tmp_path):
    output = "--output", tmp_path / "out", "--output-format", "rate-micro-batch"
    printed = run_spark("cluster", "--k", 2, *output, status=2)
    assert "Cannot write the format rate-micro-batch" in printed
    assert "Reading" not in printed
    assert list(tmp_path.iterdir()) == []


def test_a_failed_clean_up_is_shown(run_memory, tmp_path, monkeypatch):
    def busy(*_):
        raise OSError("the disk is busy")

    monkeypatch.setattr(transaction._Publication, "_settle_and_unlock", busy)
    assert "Warning: Could not clear" in run_memory("cluster", "--k", 2, "--output", tmp_path / "out")
    assert report_in(tmp_path / "out")["k"] == 2


LOGGING_JOB = """
import logging, sys
from pyspark import SparkContext
from pyspark.sql import SparkSession
from kmodes_spark.cli.main import main
from kmodes_spark.job import cluster

def fit(*_):
    logging.getLogger("kmodes_spark.files").warning("ours")
    SparkSession.getActiveSession().sql("SELECT nothing")

cluster.fit = fit
status = main(["cluster", "--k", "2"])
print("running:", SparkContext._active_spark_context)
sys.exit(status)
"""


@pytest.mark.spark
@pytest.mark.slow
def test_its_own_session_is_quiet_but_for_our_warnings_and_is_stopped(tmp_path):
    (tmp_path / "job.py").write_text(LOGGING_JOB)
    lines = submit(tmp_path / "job.py", status=1).splitlines()
    warning, error, running = lines[-3:]
    assert warning.endswith("Warning: ours")
    assert error.startswith("Error: ")
    assert running == "running: None"


def test_the_cluster_settings_let_no_executor_go_with_our_cache():
    lines = (ROOT / "conf" / "cluster.conf").read_text().splitlines()
    settings = [line.split()[0] for line in lines if not line.startswith("#")]
    assert "spark.executor.memory" in settings
    assert "spark.dynamicAllocation.cachedExecutorIdleTimeout" not in settings


def test_the_archive_holds_every_library_but_pyspark():
    names = {each.partition("=")[0] for each in package.libraries()}
    assert names >= {"numba", "pyarrow", "pyreadstat", "python-calamine"}
    assert names.isdisjoint({"pyspark", "pytest"})


PROBE = """
import shipped_library  # before any session, as the job imports its own
from pyspark.sql import SparkSession

context = SparkSession.builder.getOrCreate().sparkContext
print("executor:", context.parallelize([0], 1).map(lambda _: __import__("shipped_library").__file__).first())
"""


@pytest.mark.spark
@pytest.mark.slow
def test_the_archive_recipe_reaches_the_driver_and_the_executors(tmp_path):
    import pyspark

    (unpacked := tmp_path / "unpacked").mkdir()
    (unpacked / "shipped_library.py").touch()
    (tmp_path / "probe.py").write_text(PROBE)
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "SPARK_HOME": str(Path(pyspark.__file__).parent),
        "SPARK_SCALA_VERSION": "2.12" if pyspark.__version__.startswith("3") else "2.13",
    }
    launcher = [
        "--master",
        "local-cluster[1,1,1024]",
        *(word for each in LOOPBACK for word in ("--conf", each)),
    ]
    command = [*package.archive_command(unpacked), *launcher, "probe.py"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "executor: " in run.stdout
    assert f"executor: {unpacked}" not in run.stdout  # an executor on another machine would not have it
