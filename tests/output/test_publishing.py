"""The entry point, with no JVM and on real Hadoop file systems."""

import os
import signal
import time

import pytest
from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import functions

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import local
from kmodes_spark.files.output import Output
from kmodes_spark.files.publishing import locks
from kmodes_spark.files.publishing.transaction import publishing
from kmodes_spark.spark.internals import locator
from kmodes_spark.spark.writing import write_rows
from tests.output.results import fill, snapshot, whole_result


def publish(locate, output, label, inputs=()):
    with publishing(locate, str(output), inputs=inputs, overwrite=True) as staging:
        fill(staging, label)


@pytest.fixture
def tree(tmp_path):
    (tmp_path / "data" / "table").mkdir(parents=True)
    (tmp_path / "data" / "table" / "rows.csv").write_text("a\n1\n")
    (tmp_path / "link").symlink_to(tmp_path / "data" / "table")
    return tmp_path


@pytest.mark.parametrize(
    ("output", "source", "relation"),
    [
        ("{}/data/table", "file:{}/data/table", "is"),
        ("{}/data/table/", "file://{}/data//table/", "is"),
        ("file://{}/data/./other/../table", "file:{}/data/table", "is"),
        ("{}/link", "file:{}/data/table", "is"),
        ("{}/data/table", "file:{}/link", "is"),
        ("{}/data/table/rows.csv", "file:{}/link/rows.csv", "is"),
        ("{}/link/../table", "file:{}/data/table", "is"),
        ("{}/data/table", "file:{}/data/t%61ble", "is"),
        ("{}/data", "file:{}/data/table/rows.csv", "holds"),
        ("{}/data", "file:{}/link/rows.csv", "holds"),
        ("/", "file:{}/link/rows.csv", "holds"),
        ("{}/data/table/new/out", "file:{}/data/table", "lies inside"),
        ("{}/link/out", "file:{}/data", "lies inside"),
    ],
)
def test_an_output_that_overlaps_an_input_is_refused(tree, output, source, relation):
    before = snapshot(tree)
    inputs = [f"file:{tree}/unrelated", source.format(tree)]
    refused = pytest.raises(InputError, match=f" {relation} the input ")
    with refused, publishing(local, output.format(tree), inputs=inputs, overwrite=True):
        pytest.fail("The refusal comes before any work")
    assert snapshot(tree) == before


def test_an_input_folder_that_links_into_the_output_is_refused(tree):
    publish(local, tree / "out", "old")
    (tree / "data" / "table" / "more.csv").symlink_to(tree / "out" / "assignments" / "part-0-old")
    with pytest.raises(InputError, match="holds the input"):
        publish(local, tree / "out", "new", [f"file:{tree}/data/table"])


@pytest.mark.parametrize("name", ["data/table-out", "data/tab", "my results [v1] {a} 100%"])
def test_a_neighbour_of_the_input_is_accepted(tree, name):
    publish(local, tree / name, "new", [f"file:{tree}/data/table"])
    assert whole_result(tree / name) == "new"


def test_an_output_that_is_a_link_stays_a_link(tmp_path):
    publish(local, tmp_path / "real", "old")
    (tmp_path / "latest").symlink_to(tmp_path / "real")
    publish(local, tmp_path / "latest", "new")
    assert (tmp_path / "latest").is_symlink()
    assert whole_result(tmp_path / "real") == "new"


@pytest.mark.parametrize(("output", "cause"), [("", "empty string"), ("nosuch:///out", "No FileSystem")])
def test_an_unusable_path_is_refused_in_one_line(spark, output, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        publish(locator(spark), output, "new")
    assert "\n" not in str(refusal.value)


@pytest.mark.slow
def test_another_hadoop_file_system_publishes_overwrites_and_locks(spark, view, tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "BEAT_SECONDS", 0.3)
    publish(locator(spark), f"{view}/a/out", "old")
    (tmp_path / "a" / "out" / "notes.txt").write_text("mine")
    with publishing(locator(spark), f"{view}/a/out", inputs=[], overwrite=True) as staging:
        assert str(staging).startswith("viewfs:")
        assert write_rows(spark.range(7), staging / "assignments", Output(format="parquet")) == 7
        with pytest.raises(InputError, match="Another run is writing"):
            publish(locator(spark), f"{view}/a/out", "second")
    assert spark.read.parquet(f"{view}/a/out/assignments").count() == 7
    names = {name for name in os.listdir(tmp_path / "a" / "out") if not name.endswith(".crc")}
    assert names == {"_SUCCESS", "_manifest.json", "assignments", "notes.txt"}


def test_another_hadoop_file_system_outlives_a_dead_runs_lease(spark, view, tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "STALE_SECONDS", 0.1)
    work = tmp_path / "out" / ".kmodes-spark-work"
    (work / "dead" / "new").mkdir(parents=True)
    (work / "dead.claim").touch()
    (work / "dead.beat").write_text("holding 1")
    with pytest.raises(KeyError), publishing(locator(spark), f"{view}/out", inputs=[], overwrite=False):
        raise KeyError
    assert snapshot(tmp_path) == {"out": None}


@pytest.mark.parametrize("source", ["{view}/data/table/", "file:{tree}/data/table"])
def test_overlap_is_seen_on_and_through_another_hadoop_file_system(spark, view, tree, source):
    with pytest.raises(InputError, match="lies inside the input"):
        publish(locator(spark), f"{view}/data/table/out", "new", [source.format(view=view, tree=tree)])


def test_a_write_that_fails_in_a_task_leaves_the_old_result_and_nothing_else(spark, tmp_path):
    publish(locator(spark), tmp_path / "out", "old")
    before = snapshot(tmp_path)
    frame = spark.range(0, 40_000, 1, 8).selectExpr("if(id = 12000, raise_error('No space left'), id) as id")
    failure = pytest.raises((Py4JJavaError, PySparkException), match="No space left")
    with failure, publishing(locator(spark), str(tmp_path / "out"), inputs=[], overwrite=True) as staging:
        write_rows(frame, staging / "assignments", Output(format="parquet"))
    assert snapshot(tmp_path) == before


@pytest.mark.slow
def test_an_interrupted_write_stops_its_tasks_before_the_clean_up(spark, tmp_path):
    driver = os.getpid()

    @functions.udf("long")
    def interrupt_and_hang(value):
        if value == 0:
            os.kill(driver, signal.SIGUSR1)
        time.sleep(60)

    frame = spark.range(0, 4, 1, 4).select(interrupt_and_hang("id").alias("id"))
    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        run = publishing(locator(spark), str(tmp_path / "a" / "out"), inputs=[], overwrite=False)
        with pytest.raises(KeyboardInterrupt), run as staging:
            write_rows(frame, staging / "assignments", Output(format="csv"))
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert list(spark.sparkContext.statusTracker().getActiveJobsIds()) == []
    assert snapshot(tmp_path) == {}
