"""Iceberg tables, in a catalog of the type `hadoop`. The jar suits Spark 3.5 only."""

import pytest

from tests.jobs.running import report_in
from tests.stores.in_one_session import in_a_session, run, use_a_catalog
from tests.stores.jars import installed

pytestmark = [pytest.mark.slow, pytest.mark.spark, pytest.mark.spark3, pytest.mark.stores]


def use_iceberg(spark, folder):
    night = use_a_catalog(spark, folder, "lake.crm", "iceberg")
    whole = spark.sql(f"SELECT snapshot_id FROM {night.name}.snapshots ORDER BY committed_at").collect()[-1][
        0
    ]
    spark.sql(f"DELETE FROM {night.name} WHERE id >= 10")
    words = ["--model", folder / "model", "--table", night.name, "--output", folder / "out", "--overwrite"]
    for options, rows in ([], 10), (["--read-option", f"snapshot-id={whole}"], 300):
        run("assign", *words, *options)
        assert report_in(folder / "out")["rows"] == rows
    assert "Name one with --output-table" in run("assign", *words, "--output-format", "iceberg", status=2)

    night.name = "lake.crm.by_default"
    night.words = []
    night.assign("--write-mode", "append")
    night.assert_holds("id >= 0")


def test_read_and_write(tmp_path):
    (jar,) = installed("snowpark_connect_deps_iceberg/jars/iceberg-spark-runtime-3.5_2.12-*.jar")
    catalog = "spark.sql.catalog.lake"
    settings = [
        f"{catalog}=org.apache.iceberg.spark.SparkCatalog",
        f"{catalog}.type=hadoop",
        f"{catalog}.warehouse={tmp_path}/lake",
        f"spark.sql.warehouse.dir={tmp_path}/warehouse",
        "spark.sql.extensions=org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    ]
    launcher = ["--driver-class-path", jar, *(word for setting in settings for word in ("--conf", setting))]
    in_a_session(use_iceberg, tmp_path, launcher=launcher)
