"""The files that analysts have, through the command and with no option."""

import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest

EXPORTS = Path(__file__).parent.parent / "fixtures" / "exports"


def clustered(run, folder, name, *options):
    run("cluster", "--k", 2, "--stability", 0, "--input", EXPORTS / name, "--output", folder, *options)
    return json.loads((folder / "report.json").read_text()), pq.read_table(folder / "assignments")


def figures(report):
    return report["cost"], sorted(cluster["size"] for cluster in report["clusters"])


@pytest.mark.parametrize(
    "name", ["clean.csv", "question-row.csv", "workbook.xlsx", "survey.sav", "survey.dta", "survey.arff"]
)
def test_an_export_gives_the_result_of_the_clean_table(run_memory, tmp_path, name):
    assert figures(clustered(run_memory, tmp_path / "out", name)[0]) == (225, [27, 33])


def test_pandas_index_reaches_the_rows_but_not_the_centres(run, tmp_path):
    report, rows = clustered(run, tmp_path / "out", "pandas-index.parquet")
    assert figures(report) == (225, [27, 33])
    assert "__index_level_0__" in rows.column_names


def test_blank_checkboxes_are_answers_and_bookkeeping_is_only_carried(run, tmp_path):
    report, rows = clustered(run, tmp_path / "out", "surveymonkey.csv", "--auto")
    assert figures(report)[1] == [27, 33]
    assert list(report["left_out"]) == rows.column_names[:9]
    assert {*rows.column(rows.column_names[18]).to_pylist()} == {"App", "Not chosen"}
