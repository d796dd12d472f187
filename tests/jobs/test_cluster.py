"""The `cluster` command, from files to the output folder."""

import datetime as dt
import decimal
import json
import re

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.job import cluster
from tests.conftest import ROOT
from tests.engines.fits import fit_in_memory, result_of, to_spark
from tests.jobs.running import centers_of, report_in, rows_in
from tests.tables import mismatches, planted

SURVEY = planted(120, columns=5)[0].replace({"v0": "café", "v1": "cafè", "v2": "NA", "v3": "007"})
RECORDS = [json.dumps(row, ensure_ascii=False) for row in SURVEY.to_dict("records")]


def as_text(separator=",", end="\n", pad=""):
    rows = [list(SURVEY), *SURVEY.to_numpy().tolist()]
    return "".join(separator.join(pad + cell + pad for cell in row) + end for row in rows)


FORMS = {
    "semicolons.csv": as_text(";", "\r\n").encode("cp1252"),
    "tabs.txt": ("Survey 2025\r\n\r\n" + as_text("\t", "\r\n")).encode("utf-16"),
    "padded.csv": (as_text(",", "\r", " ") + ",,,,\r\r").encode("utf-8-sig"),
    "records.jsonl": " \r\n\r\n".join(RECORDS).encode("utf-8-sig"),
}


@pytest.fixture
def survey(tmp_path):
    (tmp_path / "survey.csv").write_text(as_text(), encoding="utf-8")
    return tmp_path / "survey.csv"


@pytest.mark.parametrize("name", [*FORMS, "orc"])
def test_every_form_of_a_survey_gives_the_same_result(run, tmp_path, name):
    if name == "orc":
        SURVEY.astype(object).to_orc(tmp_path / name)
    else:
        (tmp_path / name).write_bytes(FORMS[name])
    run("cluster", "--input", tmp_path / name, "--k", 3, "--output", tmp_path / "out")
    assert result_of(report_in(tmp_path / "out")) == result_of(fit_in_memory(SURVEY, [3], stability=10))


def test_a_catalog_table_goes_to_spark_and_gives_that_result_too(command, spark, tmp_path):
    to_spark(spark, SURVEY).createOrReplaceTempView("survey")
    command("cluster", "--table", "survey", "--k", 3, "--output", tmp_path / "out")
    assert result_of(report_in(tmp_path / "out")) == result_of(fit_in_memory(SURVEY, [3], stability=10))


def test_the_output_holds_every_row_and_one_consistent_result(run, survey, tmp_path):
    printed = run(
        "cluster",
        "--input",
        survey,
        "--k",
        "2..4",
        "--label-col",
        "q4",
        "--exclude",
        "q3",
        "--output",
        tmp_path / "out",
    )
    report, rows = report_in(tmp_path / "out"), rows_in(tmp_path / "out")
    assert report["columns"] == ["q0", "q1", "q2"]
    assert rows[list(SURVEY)].to_numpy().tolist() == SURVEY.to_numpy().tolist()
    distances = mismatches(rows[report["columns"]], centers_of(report))
    assert (rows.cluster.tolist(), rows.cluster_distance.sum()) == (
        distances.argmin(axis=1).tolist(),
        report["cost"],
    )
    assert report["confusion"] == pd.crosstab(rows.cluster, rows.q4).to_dict("records")
    for each, (_, members) in zip(report["clusters"], rows.groupby("cluster"), strict=True):
        assert each["agreement"] == pytest.approx(
            {name: (members[name] == value).mean() for name, value in each["center"].items()}
        )
        top = each["distinctive"][0]
        shares = [(part[top["column"]] == top["value"]).mean() for part in (members, rows)]
        assert [top["share"], top["overall_share"]] == pytest.approx(shares)
    assert (tmp_path / "out" / "report.html").read_text().lower().startswith("<!doctype html>")
    assert re.search(r"^\d{4}-\d\d-\d\dT\S+ Searching for centres", printed, re.MULTILINE)
    assert "<- chosen" in printed


def test_preparation_options_are_applied_and_stored(run, tmp_path):
    lines = [
        "answer,age,note,count",
        "Yes,1,?,2.5",
        "YES,2,,1",
        "yes,3,n/a,1",
        "no,50,x,1",
        "No,60,x,3",
        "no,70,y,0.5",
    ]
    (path := tmp_path / "t.csv").write_text("\n".join(lines))
    options = "--ignore-case --missing ? --missing n/a --bin age=2 --column-weight note=3 --weight-col count"
    run("cluster", "--input", path, "--k", 2, *options.split(), "--output", tmp_path / "out")
    report = report_in(tmp_path / "out")
    assert centers_of(report).to_numpy().tolist() == [["yes", "(-inf, 3]", None], ["no", "(3, inf)", "x"]]
    assert (report["cost"], report["total_weight"]) == (1.5, 9)
    run("assign", "--input", path, "--model", tmp_path / "out", "--output", tmp_path / "again")
    assert rows_in(tmp_path / "again").equals(rows_in(tmp_path / "out"))
    assert report_in(tmp_path / "again")["cost"] == 1.5


def test_types_odd_names_and_nested_columns_come_back(run, tmp_path):
    table = pa.table(
        {
            "a.b `c`": [1, 1, 2],
            "a": [True, True, None],
            "A": [dt.date(2024, 2, 29)] * 2 + [None],
            "prix é": [decimal.Decimal("1.50")] * 3,
            "cluster": [float("nan"), None, 0.1],
            "tags": [["x"], [], None],
        }
    )
    pq.write_table(table, path := tmp_path / "t.parquet")
    printed = run("cluster", "--input", path, "--k", 2, "--output", tmp_path / "out")
    assert centers_of(report_in(tmp_path / "out")).to_numpy().tolist() == [
        [1, True, "2024-02-29", 1.5, None],
        [2, None, None, 1.5, 0.1],
    ]
    written = pq.read_table(tmp_path / "out" / "assignments")
    assert written.column_names == [*table.column_names, "cluster_1", "cluster_distance"]
    assert repr(written.select(table.column_names).to_pylist()) == repr(table.to_pylist())
    assert "named 'cluster_1'" in printed
    assert "not clustered: 'tags'" in printed
    assert "'tags' holds lists" in run("cluster", "--input", path, "--k", 2, "--columns", "tags", status=2)


def test_terminal_escapes_stay_text_and_warnings_reach_the_report(run_memory, tmp_path):
    rows = [f"{i},{'Yes' if i % 2 else 'yes'},\x1b[2Jx" for i in range(30)]
    (path := tmp_path / "t.csv").write_text("\n".join(["id,answer,note", *rows]))
    printed = run_memory("cluster", "--input", path, "--k", 2, "--output", tmp_path / "out")
    unique, cased = report_in(tmp_path / "out")["warnings"][:2]
    assert re.search("'id'.*--exclude.*--bin", unique)
    assert re.search("'answer'.*--ignore-case", cased)
    assert unique in printed
    assert "\x1b" not in printed


REFUSALS = {
    "--k 0": "k must be a whole number from 1 to 2,000",
    "--k 2001": "from 1 to 2,000",
    "--k two": "'two' is not a number",
    "--k 5..2": "must rise",
    "": "Give the number of clusters",
    "--k 2 --colums q0": "Did you mean '--columns'",
    "--k 2 --algorithm exakt": "Did you mean 'exact'",
    "--k 2 --columns q00": "no column 'q00'. Did you mean 'q0'",
    "--k 2 --exclude q0,q1,q2,q3,q4": "No column is left",
    "--k 2 --label-col class": "no column 'class'",
    "--k 2 --weight-col q0": "weights in 'q0' include one that is missing or not a number",
    "--k 2 --bin q0=3": "'q0' cannot be binned",
    "--k 2 --column-weight q0=much": "not a column and a number",
    "--k 2 --output-format xlsx": "xlsx",
    "--k 2 --output-format parqet": "Did you mean 'parquet'",
    "--k 2 --format jsn": "Did you mean 'json'",
    "--k 2 --init-model nowhere": "no model in nowhere",
    "--k 2 --config nowhere.toml": "Cannot read the config file",
    "--k 2 --input nowhere.csv": "nowhere.csv",
    "--k 2 --table t": "either --input or --table",
}


@pytest.mark.parametrize("options", REFUSALS)
def test_a_refusal_is_one_line_and_leaves_nothing(run_memory, survey, tmp_path, options):
    printed = run_memory(
        "cluster", "--input", survey, "--output", tmp_path / "new" / "out", *options.split(), status=2
    )
    assert re.fullmatch(f"Error: .*{re.escape(REFUSALS[options])}.*", printed.splitlines()[-1])
    assert "Traceback" not in printed
    assert list(tmp_path.iterdir()) == [survey]


def test_an_output_that_holds_the_input_is_refused(run, survey, tmp_path):
    assert "holds" in run(
        "cluster", "--input", survey, "--k", 2, "--output", tmp_path, "--overwrite", status=2
    )
    assert list(tmp_path.iterdir()) == [survey]


def test_a_source_that_changes_after_the_fit_is_noticed(run, tmp_path, monkeypatch):
    path, fit = tmp_path / "t.parquet", cluster.fit
    SURVEY.to_parquet(path, compression=None)

    def fit_then_change(*arguments):
        result = fit(*arguments)
        path.write_bytes(path.read_bytes().replace(b"007", b"008"))  # the same size and number of rows
        return result

    monkeypatch.setattr(cluster, "fit", fit_then_change)
    assert "input changed" in run(
        "cluster", "--input", path, "--k", 2, "--output", tmp_path / "out", status=1
    )
    assert list(tmp_path.iterdir()) == [path]


def test_an_input_that_vanishes_after_the_fit_is_worth_a_retry(run, tmp_path, monkeypatch):
    path, fit = tmp_path / "t.parquet", cluster.fit
    SURVEY.to_parquet(path)

    def fit_then_delete(*arguments):
        result = fit(*arguments)
        path.unlink()
        return result

    monkeypatch.setattr(cluster, "fit", fit_then_delete)
    printed = run("cluster", "--input", path, "--k", 2, "--output", tmp_path / "out", status=1)
    assert re.fullmatch(r"Error: .*(t\.parquet|input changed).*", printed.splitlines()[-1])
    assert list(tmp_path.iterdir()) == []


def test_the_example_config_runs_and_the_command_line_wins(run):
    printed = run("cluster", "--config", ROOT / "conf" / "example.toml", "--k", 2)
    assert "demo table" in printed
    assert "3,000 rows, 7 columns, k = 2" in printed


def test_a_stored_index_is_carried_along_and_clustered_only_when_named(run, tmp_path):
    SURVEY.set_axis(pd.Index([f"p{row % 2}" for row in range(len(SURVEY))], name="person")).to_parquet(
        path := tmp_path / "t.parquet"
    )
    run("cluster", "--input", path, "--k", 2, "--output", tmp_path / "out")
    assert report_in(tmp_path / "out")["columns"] == list(SURVEY)
    assert rows_in(tmp_path / "out").person[:2].tolist() == ["p0", "p1"]
    assert "120 rows, 2 columns" in run("cluster", "--input", path, "--k", 2, "--columns", "person,q0")
