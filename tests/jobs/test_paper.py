"""The paper's tables on Spark, and two real tables through spark-submit."""

import pytest

from tests.jobs.running import centers_of, report_in, rows_in, submit
from tests.tables import mismatches

pytestmark = pytest.mark.spark

ONLINE = ("--algorithm", "kmodes", "--init", "first", "--update", "online")
EXACT = ("--algorithm", "exact", "--no-refine")
VOTES, MUSHROOM = ("house-votes-84", ("republican", "democrat")), ("mushroom", ("e", "p"))


def clustered(run, shared, output, name, *options):
    table = next((shared / "data").glob(f"{name}.csv*"))
    printed = run("cluster", "--input", table, "--label-col", "class", "--output", output, *options)
    assert " INFO " not in printed
    return report_in(output)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options", "cost", "error", "clusters"),
    [
        (VOTES, ONLINE, 1706, 0.136, {(154, 45), (14, 222)}),
        (VOTES, EXACT, 1701, 0.149, {(158, 55), (10, 212)}),
        (MUSHROOM, ONLINE, 63015, 0.435, {(1470, 1856), (2738, 2060)}),
        pytest.param(MUSHROOM, EXACT, 62512, 0.121, {(4182, 960), (26, 2956)}, marks=pytest.mark.any_spark),
    ],
)
def test_the_papers_rows(run_spark, shared, tmp_path, table, options, cost, error, clusters):
    name, classes = table
    report = clustered(run_spark, shared, tmp_path / "out", name, "--k", 2, *options)
    assert (report["cost"], round(report["error"], 3)) == (cost, error)
    assert {tuple(counts[each] for each in classes) for counts in report["confusion"]} == clusters
    assert report["guarantee"] == (2 if options is EXACT else None)


def test_the_default_is_as_good_as_the_papers_best_on_votes(shared, tmp_path):
    report = clustered(submit, shared, tmp_path / "out", "house-votes-84", "--k", 2)
    assert (report["cost"] <= 1701, report["guarantee"]) == (True, 10)


@pytest.mark.any_spark
def test_the_default_is_at_least_as_good_as_the_papers_best_on_mushroom(run_spark, shared, tmp_path):
    report = clustered(run_spark, shared, tmp_path / "out", "mushroom", "--k", 2)
    assert (report["cost"] <= 62512, report["guarantee"]) == (True, 10)


@pytest.mark.slow
def test_census_clusters_in_the_default_driver_and_its_rows_add_up_to_the_cost(shared, tmp_path):
    report = clustered(submit, shared, tmp_path / "out", "census-income-kdd-cat", "--k", 10)
    rows = rows_in(tmp_path / "out")
    distances = mismatches(rows[report["columns"]], centers_of(report))
    assert (len(rows), report["rows"]) == (299_285, 299_285)
    assert distances.min(axis=1).sum() == rows.cluster_distance.sum() == report["cost"]
    assert (distances.argmin(axis=1) == rows.cluster).all()


@pytest.mark.parametrize(
    ("name", "rows", "cost"), [("house-votes-84.data", 435, 1701), ("agaricus-lepiota.data", 8124, 62474)]
)
def test_the_raw_files_lose_no_row(run, shared, name, rows, cost):
    options = "--label-col", "_c0", "--k", 2, "--certify", "off"
    printed = run("cluster", "--input", shared / "data" / "uci" / name, *options)
    assert f"\n{rows:,} rows" in printed
    assert f"Cost {cost:,} " in printed
