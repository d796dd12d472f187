"""The rules of `--output-table`, as one story that any store can be put through.

A session's catalog and jars are fixed when it starts, so each store has a spark-submit of its own.
"""

import contextlib
import io
from pathlib import Path

import pytest

from kmodes_spark.cli.main import main
from kmodes_spark.local import KModes
from tests.conftest import ROOT
from tests.jobs.running import submit
from tests.nightly.customers import customers

MODES = [["replace"], ["append"], ["replace-partitions", "--partition-by", "Day"]]
CLUSTERED = ["plan", "device", "payment"]
TABLE = customers(300, 0)[["id", *CLUSTERED]].assign(Day=["mon", "o'clock", None] * 100)


def in_a_session(function, folder, *arguments, launcher):
    """Call `function(spark, folder, *arguments)` in a submitted job."""
    (folder / "job.py").write_text(
        f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
        "from pathlib import Path\n"
        "from pyspark.sql import SparkSession\n"
        f"from {function.__module__} import {function.__name__} as function\n"
        "spark = SparkSession.builder.config('spark.sql.shuffle.partitions', 2).getOrCreate()\n"
        "spark.sparkContext.setLogLevel('OFF')\n"
        f"function(spark, Path({str(folder)!r}), *{arguments!r})\n"
    )
    submit(folder / "job.py", launcher=launcher)


def run(*words, status=0):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        found = main([*map(str, words), "--engine", "spark"])
    assert found == status, printed.getvalue()
    return printed.getvalue()


class Night:
    """`assign` into one table. `read` gives a table as a DataFrame, and `listed` the names of all tables."""

    def __init__(self, folder: Path, name, words, read, listed):
        self.folder, self.name, self.words, self.read, self.listed = folder, name, words, read, listed
        self.model = KModes(3, certify="off", effort=0.2).fit(TABLE[CLUSTERED])
        self.model.save(folder / "model", overwrite=True)
        TABLE.to_parquet(folder / "rows.parquet")

    def assign(self, *words, status=0, source=None):
        source = source or ["--input", self.folder / "rows.parquet"]
        output = ["--output-table", self.name, "--keep", "id,Day", *self.words]
        return run("assign", "--model", self.folder / "model", *source, *output, *words, status=status)

    def assert_holds(self, *queries):
        rows = [TABLE.query(query) for query in queries]
        expected = [
            (row.id, row.Day if isinstance(row.Day, str) else None, label)
            for part in rows
            for row, label in zip(part.itertuples(), self.model.predict(part), strict=True)
        ]
        found = self.read(self.name).select("id", "Day", "cluster").collect()
        assert sorted(map(tuple, found)) == sorted(expected), (found, expected)
        assert not [name for name in self.listed() if "kmodes_" in name]


def go_through_the_modes(night):
    by_day = ["--partition-by", "Day"]
    night.assign("--where", "id < 30", *by_day)
    night.assert_holds("id < 30")
    printed = night.assign(status=2)
    assert "already exists" in printed and "Labelling" not in printed

    night.assign("--where", "id between 30 and 59", "--write-mode", "append")
    night.assert_holds("id < 60")
    for _ in range(2):
        night.assign(
            "--where", "id >= 270 and not Day <=> 'mon'", "--write-mode", "replace-partitions", *by_day
        )
        night.assert_holds("id < 60 and Day == 'mon'", "id >= 270 and Day != 'mon'")
    night.assign("--where", "id = 0", "--write-mode", "replace")
    night.assert_holds("id == 0")

    printed = night.assign("--keep", "plan", "--write-mode", "append", status=2)
    assert "has no column 'plan'" in printed and "Labelling" not in printed
    night.assign("--where", "plan = 'Basic'", "--write-mode", "replace", "--max-drift", 0.25, status=3)
    night.assign("--where", "false", "--write-mode", "replace", status=2)
    night.assert_holds("id == 0")


def fail_while_writing(night, module, name, modes=MODES):
    """Make the step `name` of `module` meet a row that cannot be computed."""
    from pyspark.sql import functions

    step = getattr(module, name)

    def failing(self, rows, *rest, **more):
        broken = functions.when(functions.col("id") == 299, functions.raise_error("the disk is full"))
        return step(self, rows.withColumn("cluster", broken.otherwise(rows["cluster"])), *rest, **more)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, name, failing)
        for words in modes:
            assert "the disk is full" in night.assign("--write-mode", *words, status=1)
            night.assert_holds("id == 0")


def use_a_catalog(spark, folder, database, format, safe_modes=MODES):
    from kmodes_spark.spark.tables.catalog import CatalogTable

    def read(name):
        spark.catalog.refreshTable(name)
        return spark.table(name).replace("__HIVE_DEFAULT_PARTITION__", None)  # a null, to Hive's own reader

    def listed():
        return [row.tableName for row in spark.sql(f"SHOW TABLES IN {database}").collect()]

    spark.sql(f"CREATE DATABASE {database}")
    night = Night(folder, f"{database}.Segments", ["--output-format", format], read, listed)
    go_through_the_modes(night)
    fail_while_writing(night, CatalogTable, "_insert", safe_modes)
    printed = night.assign("--write-mode", "replace-partitions", "--partition-by", "cluster", status=2)
    assert "it is partitioned by day" in printed

    night.assign("--keep", ",".join(CLUSTERED), "--name", "0=Zero", "--write-mode", "replace")
    assert "cluster_name" in read(night.name).columns
    night.assert_holds("id >= 0")
    spark.sql(f"CREATE TEMPORARY VIEW all_segments AS SELECT * FROM {night.name}")
    for name in night.name, "all_segments":
        assert "is the input" in night.assign("--write-mode", "replace", source=["--table", name], status=2)
    night.assert_holds("id >= 0")

    words = [
        "--table",
        night.name,
        "--columns",
        ",".join(CLUSTERED),
        "--k",
        2,
        "--stability",
        0,
        "--keep",
        "id",
    ]
    words += ["--output-format", format, "--output", folder / "fit"]
    run("cluster", *words, "--where", "Day = 'mon'", "--output-table", f"{database}.fitted")
    assert read(f"{database}.fitted").count() == 100
    assert not (folder / "fit" / "assignments").exists() and (folder / "fit" / "model").exists()
    return night
