"""What a release stored must open in every later one. Never regenerate the files in fixtures/."""

import json

import pandas as pd
import pytest

from kmodes_spark import KModesModel
from kmodes_spark.errors import InputError
from kmodes_spark.local import KModes
from kmodes_spark.report.page import render_page
from kmodes_spark.report.summary import fit_summary
from tests.conftest import ROOT

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"
REPORT = json.loads((FORMAT_1 / "report.json").read_text())
MODEL = (FORMAT_1 / "model" / "model.json").read_text()


def test_a_model_of_format_1_labels_its_rows_as_it_did():
    model, rows = (
        KModes.load(FORMAT_1 / "model"),
        pd.read_json(FORMAT_1 / "rows.jsonl", lines=True, dtype=False),
    )
    assert model.predict(rows).tolist() == rows.cluster.tolist()
    assert model.transform(rows).min(axis=1).tolist() == rows.cluster_distance.tolist()
    assert (model.cost_, model.lower_bound_) == (REPORT["cost"], REPORT["lower_bound"])
    assert model.profiles_["size"].max() == max(each["size"] for each in REPORT["clusters"])


def test_a_model_of_format_1_opens_on_spark(spark):
    model = KModesModel.load(str(FORMAT_1 / "model"))
    rows = model.transform(spark.read.json(str(FORMAT_1 / "rows.jsonl"))).collect()
    assert [row.prediction for row in rows] == [row.cluster for row in rows]
    assert model.clusterCenters() == [each["center"] for each in REPORT["clusters"]]


def test_a_report_of_format_1_is_shown():
    assert f"Cost {REPORT['cost']:,}" in fit_summary(REPORT, None)
    assert f"{REPORT['cost']:,}" in render_page(REPORT)


def changed(**fields):
    return json.dumps(json.loads(MODEL) | fields)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MODEL[:200], "damaged"),
        ("", "damaged"),
        ("[]", "damaged"),
        (changed(format_version=4), "newer than this release.*Upgrade"),
        (changed(centers=[["x"]]), "centres do not fit its columns"),
        (changed(columns=None), "damaged"),
        (changed(training={}), "report is incomplete"),
        (MODEL.replace('"weight": 2', '"weight": -2'), "damaged"),
    ],
    ids=range(8),
)
def test_a_damaged_or_newer_model_is_explained(tmp_path, content, message):
    (tmp_path / "model.json").write_text(content)
    with pytest.raises(InputError, match=message):
        KModes.load(tmp_path)


def test_saving_replaces_only_a_model_and_only_on_request(tmp_path):
    model = KModes.load(FORMAT_1)
    model.save(tmp_path / "model")
    assert json.loads((tmp_path / "model" / "model.json").read_text()) == json.loads(MODEL)
    with pytest.raises(InputError, match="overwrite=True"):
        model.save(tmp_path / "model")
    with pytest.raises(InputError, match="not a model"):
        model.save(tmp_path, overwrite=True)
