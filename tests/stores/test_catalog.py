"""Tables of Spark's own catalog, whose rules are those of a Hive metastore."""

import pytest

from kmodes_spark.spark.tables.catalog import CatalogTable
from tests.stores.in_one_session import MODES, Night, run, use_a_catalog

pytestmark = [pytest.mark.slow, pytest.mark.stores]


@pytest.fixture
def night(spark, tmp_path):
    spark.sql("CREATE DATABASE nightly")

    def listed():
        return [table.name for table in spark.catalog.listTables("nightly") if not table.isTemporary]

    yield Night(tmp_path, "nightly.segments", [], spark.table, listed)
    spark.sql("DROP DATABASE nightly CASCADE")


def test_the_rules_of_a_table(spark, tmp_path):
    try:
        use_a_catalog(spark, tmp_path, "rules", "parquet", MODES[1:])  # it cannot rename every partition
    finally:
        spark.catalog.dropTempView("all_segments")
        spark.sql("DROP DATABASE IF EXISTS rules CASCADE")


def test_a_swap_that_was_cut_short_is_undone(night, spark):
    night.assign("--where", "id < 9")
    spark.sql("ALTER TABLE nightly.segments RENAME TO nightly.kmodes_old_segments")
    night.assign("--where", "id = 9", "--write-mode", "append")
    night.assert_holds("id <= 9")


def test_a_catalog_that_cannot_rename_is_written_directly(night, monkeypatch):
    monkeypatch.setattr(CatalogTable, "_rename", lambda self, *_: self.spark.sql("no such statement"))
    for last in 5, 2:
        night.assign("--where", f"id < {last}", "--write-mode", "replace")
        night.assert_holds(f"id < {last}")


def test_an_external_table_keeps_its_folder_and_never_overlaps_what_the_run_uses(night, tmp_path):
    def in_folder(folder, *words, status=0):
        return night.assign(
            "--write-option", f"path={folder}", "--write-mode", "replace", *words, status=status
        )

    assert "which the run also uses" in in_folder(tmp_path, status=2)
    assert "is not empty" in in_folder(tmp_path / "model", status=2)
    in_folder(tmp_path / "table", "--keep", "plan,device,payment")
    in_folder(tmp_path / "table", "--keep", "plan,device,payment", "--where", "id < 3")
    night.assert_holds("id < 3")
    assert list((tmp_path / "table").glob("*.parquet"))
    assert "it also has a column 'plan'" in in_folder(tmp_path / "table", status=2)
    printed = night.assign("--write-mode", "append", source=["--input", tmp_path / "table"], status=2)
    assert "which the run also uses" in printed
    assert "which the run also uses" in night.assign(
        "--write-mode", "append", "--output", tmp_path / "table" / "x", status=2
    )
    night.assert_holds("id < 3")


@pytest.mark.parametrize(
    ("name", "words", "message"),
    [
        ("absent.segments", [], "Cannot write the table absent.segments"),
        ("nightly.a; DROP TABLE b", [], "takes a name such as"),
        ("nightly.segments", ["--output-format", "parqet"], "parqet"),
        ("nightly.a_view", ["--write-mode", "replace"], "is a view"),
        ("nightly.narrow", ["--write-mode", "append"], "'cluster_distance' is int, not double"),
    ],
)
def test_what_cannot_be_written_is_found_before_the_fit(night, spark, tmp_path, name, words, message):
    spark.sql("CREATE VIEW nightly.a_view AS SELECT 1 AS id")
    spark.sql("CREATE TABLE nightly.narrow (id bigint, cluster int, cluster_distance int) USING parquet")
    words = ["--k", 2, "--keep", "id", "--output", tmp_path / "out", "--output-table", name, *words]
    printed = run("cluster", "--input", tmp_path / "rows.parquet", *words, status=2)
    assert message in printed and "Reading and encoding" not in printed
    assert sorted(night.listed()) == ["a_view", "narrow"]
