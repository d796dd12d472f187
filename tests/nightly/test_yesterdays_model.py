"""Using yesterday's model: `assign` and `--init-model`."""

import numpy as np
import pandas as pd
import pytest

from kmodes_spark.local import KModes
from tests.jobs.running import centers_of, report_in, rows_in
from tests.tables import planted

TABLE = planted(2000, clusters=5, noise=0.5)[0].assign(seats=lambda table: np.arange(len(table)) % 3)


@pytest.fixture(scope="module")
def fitted():
    return KModes(5, certify="off").fit(TABLE)


@pytest.fixture
def model(fitted, tmp_path):
    fitted.save(tmp_path / "model")
    return tmp_path / "model"


def test_assign_gives_the_training_labels_from_another_format_and_column_order(run, tmp_path):
    TABLE.to_parquet(tmp_path / "t.parquet")
    run(
        "cluster",
        "--input",
        tmp_path / "t.parquet",
        "--k",
        5,
        "--certify",
        "off",
        "--output",
        tmp_path / "fit",
    )
    TABLE[TABLE.columns[::-1]].assign(extra="x").to_csv(tmp_path / "t.csv", index=False)
    run(
        "assign",
        "--model",
        tmp_path / "fit" / "model",
        "--input",
        tmp_path / "t.csv",
        "--output",
        tmp_path / "out",
    )
    training, report = report_in(tmp_path / "fit"), report_in(tmp_path / "out")
    assert rows_in(tmp_path / "out").cluster.equals(rows_in(tmp_path / "fit").cluster)
    assert (report["cost"], report["mean_distance"]) == (training["cost"], report["training_mean_distance"])
    assert [each["size"] for each in report["clusters"]] == [each["size"] for each in training["clusters"]]


def test_assign_shows_drift(run, model, fitted, tmp_path):
    drifted = TABLE.assign(q0=np.where(np.arange(len(TABLE)) % 4, "new", TABLE.q0))
    drifted.to_parquet(tmp_path / "t.parquet")
    printed = run("assign", "--model", model, "--input", tmp_path / "t.parquet", "--output", tmp_path / "out")
    report = report_in(tmp_path / "out")
    assert report["unseen"] == dict.fromkeys(TABLE, 0) | {"q0": 0.75}
    assert report["mean_distance"] == -fitted.score(drifted) / len(TABLE) > report["training_mean_distance"]
    assert "Most values in 'q0' were not seen" in printed


def test_assign_names_a_missing_column(run_memory, model, tmp_path):
    TABLE.drop(columns="q3").to_parquet(tmp_path / "t.parquet")
    assert "no column 'q3'" in run_memory(
        "assign", "--model", model, "--input", tmp_path / "t.parquet", status=2
    )


def test_a_refit_keeps_the_cluster_numbers_and_reports_what_changed(run, tmp_path):
    # Planted columns only: `seats` has no clear mode, so any change of rows can flip it and move tied rows.
    yesterday, unusual_order = TABLE.drop(columns="seats"), [3, 0, 4, 1, 2]
    start = KModes(5, certify="off").fit(yesterday).centers_.iloc[unusual_order].reset_index(drop=True)
    wrong = start.copy()
    wrong.loc[2, "q1"] = "gone"
    KModes.from_centers(wrong).save(tmp_path / "model")
    today = pd.concat([yesterday[100:], planted(100, seed=9)[0]])
    today.to_parquet(tmp_path / "t.parquet", index=False)
    run(
        "cluster",
        "--input",
        tmp_path / "t.parquet",
        "--init-model",
        tmp_path / "model",
        "--output",
        tmp_path / "out",
    )
    before, report = KModes.from_centers(start).predict(yesterday[100:]), report_in(tmp_path / "out")
    assert (rows_in(tmp_path / "out").cluster[:1900] == before).mean() >= 0.99
    changes = {each["id"]: each["changes"] for each in report["changed_centers"]}
    assert changes[2]["q1"] == {"from": "gone", "to": start.q1[2]}
    assert sum(map(len, changes.values())) == (centers_of(report).to_numpy() != wrong.to_numpy()).sum()


@pytest.mark.parametrize(
    ("options", "message"), [("--k 3", "k must be 5"), ("--exclude q0", "columns differ")]
)
def test_a_refit_cannot_change_the_models_rules(run_memory, model, tmp_path, options, message):
    TABLE.to_parquet(tmp_path / "t.parquet")
    assert message in run_memory(
        "cluster", "--input", tmp_path / "t.parquet", "--init-model", model, *options.split(), status=2
    )


def test_a_model_with_a_non_breaking_space_in_a_level_still_matches_its_csv_file(command, tmp_path):
    table = pd.DataFrame({"answer": ["no", "very\u00a0much", "very\u00a0much"]})
    KModes(2).fit(table).save(tmp_path / "model")
    table.to_csv(tmp_path / "t.csv", index=False)
    assert "Cost 0." in command("assign", "--model", tmp_path / "model", "--input", tmp_path / "t.csv")
