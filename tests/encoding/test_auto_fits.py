"""--auto through to a model: whatever it decides, the fit must be able to read."""

import datetime as dt
import decimal
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.notation.evidence import AmbiguousError
from kmodes_spark.files.source import Source
from kmodes_spark.memory.reading.opening import open_source
from tests.conftest import ROOT
from tests.engines.fits import fit_in_memory, fit_on_spark, result_of, to_spark, whole_fit

EXPORTS = ROOT / "tests" / "fixtures" / "exports"
PIECES = [
    *[
        "1",
        "2",
        "3",
        "05",
        "99",
        "-99",
        "1.5",
        "1,5",
        "1,234",
        "2 €",
        "٣",
        "²",
        "1e5",
        "NaN",
        "inf",
        "+",
        "#",
    ],
    *["Agree", "AGREE", "Agree ", "Disagree", "Neutral", "not", "very", "Never", "daily", "0 times a day"],
    *["N/A", "None", "?", "", " ", "a", "b", ",", ";", "(", ")", "-", " to ", "under ", " years", "\n", "İ"],
    *["2024-03-04", "4/3/2024", "9:30"],
]


def export(name):
    with open_source(Source(str(EXPORTS / name))) as table:
        return pd.concat([batch.to_pandas() for batch in table.batches()])


def labels_of(fit, table):
    blocks = Frame.of(table).raw_blocks(fit.labeller.schema, None)
    return np.concatenate([fit.labeller.label(block).cluster for block in blocks])


@pytest.fixture(scope="module")
def groups():
    """Those of the clean table, with every column taken as categorical."""
    table = export("clean.csv")
    return labels_of(whole_fit(table, (2,), certify="off"), table)


@pytest.mark.parametrize("name", sorted(path.name for path in EXPORTS.glob("[a-z]*")))
def test_every_export_gives_the_same_groups_and_names_nobody(name, groups):
    table = export(name)
    fit = whole_fit(table, (2,), auto=True, certify="off")
    labels = labels_of(fit, table)
    assert sorted(np.bincount(labels)) == [27, 33]
    assert (labels == labels[0]).tolist() == (groups == groups[0]).tolist()
    stored = json.dumps(fit.report) + repr(fit.model)
    assert not any(
        mark in stored for mark in ("example.org", "192.0.2.", "R_mPutaz", "Last01", "90000000100")
    )


@pytest.mark.slow
def test_spark_decides_as_memory_does(spark):
    table = export("qualtrics.csv").join(export("european.csv")[["online_share", "date"]])
    table = table.astype(object).where(table.notna(), None)
    in_memory = fit_in_memory(table, (2,), auto=True)
    on_spark = fit_on_spark(to_spark(spark, table).repartition(3), (2,), auto=True)
    assert result_of(on_spark) == result_of(in_memory)
    assert all(on_spark[key] == in_memory[key] for key in ("column_kinds", "left_out"))


def test_spellings_of_one_answer_share_its_rank():
    table = pd.DataFrame({"q": ["Agree ", "Agree ", "agree", "Neutral", "Disagree"] * 4})
    assert fit_in_memory(table, (3,), auto=True, certify="off")["cost"] == 0


def test_python_values_of_every_type_get_a_kind():
    rows = range(40)
    numeric = {
        "price": [decimal.Decimal(row) / 8 for row in rows],
        "born": [dt.date(1960 + row, 1, 1) for row in rows],
        "seen": pd.date_range("2024-01-01", periods=40, freq="37min", tz="Europe/Paris"),
        "wakes": [dt.time(6, row) for row in rows],
        "waited": pd.to_timedelta([row**2 for row in rows], "min"),
        "mixed": [row * 1.5 if row % 9 else "n/a" for row in rows],
        "visits": pd.array([row % 7 or None for row in rows], "Int64"),
    }
    others = {
        "flag": [row % 2 == 0 for row in rows],
        "bytes": [bytes([row % 3]) for row in rows],
        "often": pd.Categorical(["Never", "Often", "Sometimes", "Often"] * 10),
        "uses": [{"a", "b"}, {"b"}, set(), {"c", "a"}] * 10,
    }
    kinds = fit_in_memory(pd.DataFrame(numeric | others), (2,), auto=True, certify="off")["column_kinds"]
    expected = {"flag": "categorical", "bytes": "categorical", "often": "ordinal", "uses": "multi"}
    assert kinds == dict.fromkeys(numeric, "numeric") | expected


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=3).map("".join), min_size=1, max_size=5)
)
def test_any_text_is_fitted_or_is_ambiguous(levels):
    table = pd.DataFrame({"a": ["x", "y"] * 2 * len(levels), "q": levels * 4})
    try:
        report = fit_in_memory(table, (2,), auto=True, certify="off")
    except AmbiguousError as error:
        assert "--decimal" in str(error) or "--date-order" in str(error)
    else:
        assert ("q" in report["column_kinds"]) != ("q" in report["left_out"])
