"""Each warning has a code, by which a scheduler can tell it from the others."""

import json
import re
from typing import get_args

import pandas as pd

from kmodes_spark.cautions import Code
from tests.conftest import ROOT
from tests.jobs.running import report_in


def test_the_report_and_the_model_give_a_code_for_each_warning(run_memory, tmp_path):
    table = pd.DataFrame({"mail": [f"a{row}@example.org" for row in range(60)], "paid": ["yes", "Yes"] * 30})
    table.to_csv(tmp_path / "t.csv", index=False)
    words = "--input", tmp_path / "t.csv", "--k", 3, "--k", 2, "--stability", 0
    run_memory("cluster", *words, "--output", tmp_path / "fit")
    report = report_in(tmp_path / "fit")
    assert report["warning_codes"] == ["repeated-option", "unique-values", "letter-case", "private-values"]
    assert "letter case" in report["warnings"][2]
    assert len(report["warnings"]) == 4
    training = json.loads((tmp_path / "fit" / "model" / "model.json").read_text())["training"]
    assert (training["warnings"], training["warning_codes"]) == (report["warnings"], report["warning_codes"])

    table.assign(paid="no").to_csv(tmp_path / "t.csv", index=False)
    run_memory("assign", *words[:2], "--model", tmp_path / "fit", "--output", tmp_path / "new")
    assert report_in(tmp_path / "new")["warning_codes"] == ["unseen-values", "drift"]


def test_the_docs_explain_every_code():
    explained = re.findall(r"^\| `([a-z-]+)` \|", (ROOT / "docs" / "warnings.md").read_text(), re.MULTILINE)
    assert explained == list(get_args(Code))
