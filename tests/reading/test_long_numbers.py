"""Whole numbers past 2**53, in formats that store floats. No JVM."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from kmodes_spark.files.packages import arff, labelled
from tests.encoding.deciding import outcome
from tests.reading.tables import load, workbook, write


def saved(folder, suffix, values):
    path = folder / f"a.{suffix}"
    if suffix == "xlsx":
        return workbook(path, Data=[["id", "plan"], *([value, "basic"] for value in values)])
    if suffix == "arff":
        return write(
            folder, "@relation a\n@attribute id numeric\n@data\n" + "\n".join(map(str, values)), path.name
        )
    getattr(pyreadstat, f"write_{suffix}")(pd.DataFrame({"id": list(map(float, values))}), str(path))
    return path


def texts(path):
    return [str(row[0]) for row in load(None, path)[1]]


@pytest.fixture(params=["whole", "in pieces"])
def any_batches(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(labelled, "_BATCH_CELLS", 1)
        monkeypatch.setattr(arff, "_BATCH_ROWS", 1)


@pytest.mark.parametrize("suffix", ["xlsx", "sav", "dta", "arff"])
@pytest.mark.parametrize("long", [2**53 + 2, -123456789012345000, 10**23])
def test_one_long_id_leaves_the_others_whole(tmp_path, any_batches, suffix, long):
    path = saved(tmp_path, suffix, [1001, 1002, long])
    assert texts(path) == ["1001", "1002", str(long)]
    assert ("may have rounded" in load(None, path)[2]) == (suffix != "arff")


def test_arff_keeps_every_digit(tmp_path, any_batches):
    ids = [7, 2**53, 2**53 + 1, 2**64, 2**64 + 1]
    assert texts(saved(tmp_path, "arff", ids)) == list(map(str, ids))


@pytest.mark.parametrize("suffix", ["xlsx", "sav", "arff"])
@pytest.mark.parametrize("values", [[1.0, 1e16, 0.5], [1.0, 2.0, 1e300]])
def test_measurements_stay_floats(tmp_path, any_batches, suffix, values):
    assert texts(saved(tmp_path, suffix, values)) == list(map(str, values))


def test_ids_beside_text_keep_their_digits(tmp_path):
    workbook(tmp_path / "1.xlsx", Data=[["id", "plan"], [12345678901234, "basic"]])
    workbook(tmp_path / "2.xlsx", Data=[["id", "plan"], ["none", "pro"], [10**17, "pro"]])
    assert texts(tmp_path) == ["12345678901234", "none", str(10**17)]


def as_java_prints(number):
    return np.format_float_scientific(number, trim="0").replace("e+", "E")


@pytest.mark.parametrize("printed", [repr, as_java_prints])
@pytest.mark.parametrize(
    ("name", "low", "high", "expected"),
    [
        ("energy", 1e16, 9e16, "numeric"),
        ("energy", 9.1e15, 9.9e15, "numeric"),
        ("energy", 5e15, 5e16, "numeric"),
        ("customer_id", 1e16, 9e16, "an ID"),
        ("q", 1e10, 9e10, "an ID"),
    ],
)
def test_auto_decides_large_floats_alike_as_numbers_and_as_text(printed, name, low, high, expected):
    numbers = np.random.default_rng(0).uniform(low, high, 200).round().tolist()
    assert outcome(pa.array(numbers), name) == expected
    assert outcome(list(map(printed, numbers)), name) == expected
