"""A Hive metastore on embedded Derby. A session's catalog is fixed, so each step has a process of its own."""

import fcntl

import pytest

from tests.jobs.running import report_in, rows_in, submit
from tests.stores.in_one_session import in_a_session, use_a_catalog

pytestmark = [pytest.mark.slow, pytest.mark.spark, pytest.mark.stores]

CREATE_TABLES = """
import sys
from pyspark.sql import SparkSession

spark = SparkSession.builder.enableHiveSupport().getOrCreate()
for kind in "parquet", "orc":
    folder = f"{sys.argv[1]}/{kind}"
    rows = spark.sql(f"select if(id < 3, 'basic', 'pro') as Plan, '{kind}' as Kind from range(5)")
    rows.write.save(f"{folder}/region=north", kind)
    spark.sql(
        f"create external table in_{kind} (plan string, kind string) partitioned by (region string) "
        f"stored as {kind} location '{folder}'"
    )
    spark.sql(f"alter table in_{kind} add partition (region = 'north')")
    rows.write.save(f"{folder}/region=unregistered", kind)
spark.sql("create view plans as select * from in_parquet union all select * from in_orc")
"""


@pytest.fixture(scope="module")
def hive(tmp_path_factory):
    """The folder of the metastore and its tables, and the options that make spark-submit use them."""
    root = tmp_path_factory.mktemp("hive")
    settings = (
        f"spark.hadoop.javax.jdo.option.ConnectionURL=jdbc:derby:{root}/metastore;create=true",
        f"spark.sql.warehouse.dir={root}/warehouse",
        f"spark.driver.extraJavaOptions=-Dderby.stream.error.file={root}/derby.log",
    )
    launcher = [word for setting in settings for word in ("--conf", setting)]
    (root / "create.py").write_text(CREATE_TABLES)
    submit(root / "create.py", root, launcher=launcher)
    return root, launcher


def test_tables_hold_their_values_however_their_files_spell_the_names(hive, tmp_path):
    submit("cluster", "--k", 4, "--table", "plans", "--output", tmp_path / "out", launcher=hive[1])
    assert report_in(tmp_path / "out")["cost"] == 0
    counts = rows_in(tmp_path / "out").value_counts(["plan", "kind", "region"], dropna=False).to_dict()
    sizes = {"basic": 3, "pro": 2}
    assert counts == {(plan, kind, "north"): sizes[plan] for plan in sizes for kind in ("parquet", "orc")}


@pytest.mark.parametrize("format", ["parquet", "hive"])
def test_the_rules_of_a_table(hive, format, tmp_path):
    launcher = [*hive[1], "--conf", "spark.sql.catalogImplementation=hive"]
    in_a_session(use_a_catalog, tmp_path, f"as_{format}", format, launcher=launcher)


def test_a_job_that_reads_files_finds_the_metastore_for_its_table(hive, tmp_path):
    words = ["--k", 2, "--stability", 0, "--overwrite", "--output", tmp_path / "out"]
    files = hive[0] / "orc" / "region=north"
    submit("cluster", *words, "--input", files, "--output-table", "labelled", launcher=hive[1])
    submit(
        "assign",
        "--model",
        tmp_path / "out",
        "--table",
        "labelled",
        "--output",
        tmp_path / "new",
        launcher=hive[1],
    )
    rows = rows_in(tmp_path / "new")
    assert len(rows) == 5 and rows.cluster.equals(rows.cluster_1)


def test_a_busy_metastore_is_worth_a_retry(hive):
    root, launcher = hive[0], [*hive[1], "--conf", "spark.hadoop.hive.hmshandler.retry.attempts=0"]
    (root / "metastore" / "db.lck").touch()
    with (root / "metastore" / "dbex.lck").open("w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)  # As another Derby would.
        printed = submit("cluster", "--k", 2, "--table", "plans", launcher=launcher, status=1)
    assert "Error: Cannot read plans: the metastore is busy" in printed
    assert "\tat " not in printed
