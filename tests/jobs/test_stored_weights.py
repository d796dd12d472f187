"""A model that was fitted with row weights goes on using them."""

import json

import numpy as np
import pytest

from kmodes_spark import local
from tests.jobs.running import report_in, rows_in
from tests.tables import planted

ANSWERS, GROUPS = planted(300)
TABLE = ANSWERS.assign(w=np.where(GROUPS == 0, 2.5, 0.75))


@pytest.fixture
def fit(run_memory, tmp_path):
    TABLE.to_parquet(tmp_path / "weighted.parquet")
    ANSWERS.to_parquet(tmp_path / "bare.parquet")
    words = "--k", 3, "--weight-col", "w", "--certify", "off", "--stability", 0
    run_memory("cluster", "--input", tmp_path / "weighted.parquet", *words, "--output", tmp_path / "fit")
    return tmp_path / "fit"


def shares(report, key="share"):
    return [cluster[key] for cluster in report["clusters"]]


def weighted_shares(rows):
    return (rows.groupby("cluster").w.sum() / rows.w.sum()).tolist()


def test_a_wave_with_another_sample_and_the_same_population_shows_no_change(run, fit, tmp_path):
    oversampled = TABLE.loc[TABLE.index.repeat(np.where(GROUPS == 0, 2, 1))].replace({"w": {2.5: 1.25}})
    oversampled.to_parquet(tmp_path / "wave.parquet", index=False)
    printed = run(
        "assign", "--model", fit, "--input", tmp_path / "wave.parquet", "--output", tmp_path / "out"
    )
    report, expected = report_in(tmp_path / "out"), weighted_shares(rows_in(fit))
    assert shares(report) == pytest.approx(expected)
    assert shares(report, "training_share") == pytest.approx(expected)
    assert (report["weight_column"], report["total_weight"]) == ("w", TABLE.w.sum())
    assert shares(report, "weight") == shares(report_in(fit), "weight")
    assert f"{max(expected):.1%}" in printed


def test_rows_without_weights_are_compared_with_the_training_rows_without_theirs(run_memory, fit, tmp_path):
    run_memory("assign", "--model", fit, "--input", tmp_path / "bare.parquet", "--output", tmp_path / "out")
    report = report_in(tmp_path / "out")
    assert (
        shares(report) == shares(report, "training_share") == [size / 300 for size in shares(report, "size")]
    )
    assert "lacks the weight column 'w'" in report["warnings"][0]


def test_weights_that_are_all_zero_give_no_shares(run_memory, fit, tmp_path):
    TABLE.assign(w=0).to_parquet(tmp_path / "zero.parquet")
    run_memory("assign", "--model", fit, "--input", tmp_path / "zero.parquet", "--output", tmp_path / "out")
    assert shares(report_in(tmp_path / "out")) == [None] * 3


@pytest.mark.parametrize(
    ("table", "options", "weight", "message"),
    [
        ("weighted", (), "w", "Rows are weighted by 'w'"),
        ("weighted", ("--exclude", "w"), None, "'w' is excluded, so each row counts once"),
        ("bare", (), None, "Warning: The input lacks the weight column 'w'"),
    ],
)
def test_a_refit_keeps_the_weights_or_says_why_not(
    run_memory, fit, tmp_path, table, options, weight, message
):
    words = "--input", tmp_path / f"{table}.parquet", "--init-model", fit, "--stability", 0, *options
    assert message in run_memory("cluster", *words, "--output", tmp_path / "out")
    assert report_in(tmp_path / "out")["total_weight"] == (TABLE.w.sum() if weight else len(TABLE))
    assert json.loads((tmp_path / "out/model/model.json").read_text())["weight_column"] == weight


def test_a_warm_start_in_memory_asks_for_the_weights(fit):
    estimator = local.KModes(init_model=fit, certify="off")
    with pytest.warns(UserWarning, match="fitted with row weights. Give `sample_weight`"):
        estimator.fit(TABLE)
    assert estimator.fit(TABLE, sample_weight=TABLE.w).report_["warnings"] == []


def test_a_warm_start_in_spark_ml_keeps_the_weights(spark, fit):
    from kmodes_spark import KModes

    stage = KModes(initModel=str(fit), certify="off")
    assert stage.fit(spark.createDataFrame(TABLE)).summary.trainingCost == report_in(fit)["cost"]
    with pytest.warns(UserWarning, match="lacks the weight column 'w'"):
        stage.fit(spark.createDataFrame(ANSWERS))
