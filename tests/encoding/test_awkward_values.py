"""Values and weights that were once misread, each with its right result."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kmodes_spark.encoding import census
from kmodes_spark.encoding.spelling import FEW_VALUES, Cleaning
from kmodes_spark.encoding.values import level_of, value_type_of
from kmodes_spark.errors import InputError
from kmodes_spark.families.centers import fitting
from kmodes_spark.local import KModes
from tests.tables import Small, mismatches

pytestmark = pytest.mark.filterwarnings("ignore:Nearly every value")


def test_a_run_on_rounded_weights_says_so_gives_the_true_cost_and_claims_no_factor():
    rows = np.array([[0, 0, 0], [1, 1, 1], [0, 0, 1], [0, 1, 0], [1, 0, 0], [1, 1, 0], [2, 2, 2], [0, 2, 1]])
    weights = np.array([10**9 + 1, 10**9 + 3, 1, 2, 3, 1, 2, 3])
    table = Small(rows, weights, np.full(3, 300_000), 2)
    with pytest.warns(UserWarning, match="rounded to multiples of 100"):
        model = table.fit()
    assert (model.cost_, model.guarantee_) == (table.cost(model.cluster_centroids_), None)
    assert model.lower_bound_ <= table.best_mode_cost() == model.cost_ == model.medoid_cost_


def test_rows_that_count_once_are_checked_for_overflow_too(monkeypatch):
    monkeypatch.setattr(census, "MOST_COST", 10**6)
    with pytest.raises(InputError, match="3 rows times column weights of 400,000"):
        KModes(1, column_weights={0: 400_000}).fit([["a"], ["b"], ["c"]])


def test_a_bound_above_the_cost_is_reported_as_our_bug(monkeypatch):
    monkeypatch.setattr(
        fitting, "lower_bounds", lambda table, results, *_: [each.cost + 1 for each in results]
    )
    with pytest.raises(RuntimeError, match="bug in kmodes-spark") as caught:
        KModes(1).fit([["a"], ["b"]])
    assert type(caught.value) is RuntimeError


def test_large_integers_beside_a_float_stay_apart():
    model = KModes(3).fit(pd.DataFrame({"a": [2**53, 2**53 + 1, 2**53 + 2, 0.5]}, dtype=object))
    assert model.cost_ == model.lower_bound_ == 1


SINGLE = np.array([0.1, 0.2, 1e-7, 123456792], np.float32)
TYPE_CHANGES = {
    "float32 widened": (SINGLE, SINGLE.astype(float)),
    "float32 as it is written": (SINGLE[:3], [0.1, 0.2, 1e-7]),
    "widened float32 narrowed": (SINGLE.astype(float), SINGLE),
    "integers as floats": ([2**62, 3], [2.0**62, 3.0]),
    "text as bytes": (["café", "ABC"], ["café".encode(), b"ABC"]),
    "bytes as text": (["café".encode(), b"ABC"], ["café", "ABC"]),
    "booleans as bits": ([False, True], [0, 1]),
    "booleans as floats": ([False, True], [0.0, 1.0]),
    "booleans as the text of bits": ([False, True], ["0", "1"]),
    "bits as booleans": ([0, 1], [False, True]),
}


@pytest.mark.parametrize("change", TYPE_CHANGES)
def test_a_changed_type_gives_the_same_labels(change):
    before, after = (pd.DataFrame({"a": each}) for each in TYPE_CHANGES[change])
    model = KModes(len(before)).fit(before)
    assert (model.predict(after).tolist(), model.score(after)) == (model.labels_.tolist(), 0)


def test_bins_of_float32_hold_for_the_same_column_widened():
    table = pd.DataFrame({"a": np.arange(1, 9, dtype=np.float32) / 10})
    model = KModes(4, bins={"a": 4}).fit(table)
    assert model.predict(table.astype(float)).tolist() == model.labels_.tolist()


@pytest.mark.parametrize("dtype", [int, float, str, object, ">i4", ">f8", "datetime64[s]"])
def test_a_masked_cell_is_missing(dtype):
    masked = np.ma.masked_array(np.array([[1], [2], [3], [4]]).astype(dtype), [[1], [1], [1], [0]])
    model = KModes(1).fit(masked)
    assert (model.cluster_centroids_.tolist(), model.cost_) == ([[None]], 1)


def test_centres_keep_nanoseconds():
    table = pd.DataFrame(
        {"at": pd.to_datetime(["2024-01-01 00:00:00.000000001", "2024-01-01 00:00:00.000000002"])}
    )
    pd.testing.assert_frame_equal(KModes(2).fit(table).centers_, table)


def test_a_column_of_both_floats_does_not_depend_on_the_order_of_the_rows():
    values = [np.float32(0.1), float(np.float32(0.1)), 0.1, 0.1, np.float32(0.5), 0.5]
    costs = {KModes(1).fit(pd.DataFrame({"a": values[::step]}, dtype=object)).cost_ for step in (1, -1)}
    assert costs == {3}


@pytest.mark.parametrize(
    "dtype", [pl.Categorical, pl.Enum(["b", "a", "unused"])], ids=["Categorical", "Enum"]
)
def test_polars_categories_are_read(dtype):
    cells = ["a", "b", "a", None]
    table = pl.DataFrame({"text": cells, "kept": pl.Series(cells, dtype=dtype)})
    assert KModes(1).fit(table).cluster_centroids_.tolist() == [["a"] * 2]


def test_big_endian_arrays_are_read():
    rows = np.random.default_rng(0).integers(3, size=(30, 4))
    for dtype in ">i2", ">f4":
        model = KModes(2).fit(rows.astype(dtype))
        assert (
            model.cost_
            == mismatches(rows, model.cluster_centroids_).min(axis=1).sum()
            == KModes(2).fit(rows).cost_
        )


ARRAYS = st.one_of(
    st.lists(st.none() | values, min_size=1, max_size=20).map(lambda cells, kind=kind: pa.array(cells, kind))
    for values, kind in [
        (st.floats(), pa.float64()),
        (st.floats(width=32), pa.float32()),
        (st.integers(-(2**63), 2**63 - 1), pa.int64()),
        (st.decimals(-1000, 1000, places=3), pa.decimal128(9, 3)),
        (st.dates(dt.date(1000, 1, 1)), pa.date32()),
        (st.datetimes(dt.datetime(1700, 1, 1), dt.datetime(2200, 1, 1)), pa.timestamp("us")),
        (st.datetimes(dt.datetime(1700, 1, 1), dt.datetime(2200, 1, 1)), pa.timestamp("ns")),
        (
            st.sampled_from([dt.datetime(2024, 1, 1), dt.datetime(2024, 1, 1, 0, 0, 1, 5000)]),
            pa.timestamp("ms"),
        ),
        (st.text("aAéße\u0301 "), pa.string()),
        (st.booleans(), pa.bool_()),
    ]
)


@given(ARRAYS, st.booleans())
def test_a_long_array_is_spelled_as_its_values_are_one_by_one(values, ignore_case):
    value_type, cleaning = value_type_of(values.type), Cleaning(ignore_case=ignore_case)
    each = [np.float32(v) if value_type == "float32" and v is not None else v for v in values.to_pylist()]
    expected = [level_of(v.casefold() if ignore_case and isinstance(v, str) else v) for v in each]
    assert (
        cleaning.levels(value_type, pa.concat_arrays([values] * (FEW_VALUES + 1))).to_pylist()[: len(each)]
        == expected
    )


def test_the_last_moment_of_the_calendar_can_be_a_centre():
    moments = [dt.datetime(2020, 1, 1), dt.datetime(2020, 1, 1), dt.datetime.max, dt.datetime.max]
    model = KModes(2, numeric=["until"]).fit(pa.table({"until": moments}))
    assert model.cluster_centroids_[:, 0].tolist() == moments[1:3]


@pytest.mark.parametrize("unit", [1e-170, 5e-324])
def test_numbers_too_close_to_square_are_refused(unit):
    with pytest.raises(InputError, match="'p' typically differ by less than 1e-100"):
        KModes(2, numeric=["p"], numeric_distance="squared").fit(pd.DataFrame({"p": [0, unit, 2 * unit]}))


@pytest.mark.parametrize("scale", ["spread", "range", "none"])
def test_a_typical_row_has_no_value_for_a_skipped_number(scale):
    table = pd.DataFrame({"a": ["x", "y"], "age": [30, np.nan]})
    model = KModes(2, numeric=["age"], scale=scale, skip_missing=True).fit(table)
    assert [each["typical"] for each in model.report_["clusters"]] == [[{"a": "x", "age": 30}], [{"a": "y"}]]


def test_a_described_column_of_text_has_the_kind_that_is_stated():
    table = pd.DataFrame({"a": list("xxyy"), "code": list("1234"), "spend": ["1,5", "2,5", "7", "n/a"]})
    model = KModes(2, describe=["code", "spend"], categorical=["code"], numeric=["spend"])
    with pytest.raises(InputError, match="'n/a'"):
        model.fit(table)
    first, second = model.set_params(missing=["n/a"]).fit(table).described_
    assert (first["code"]["kind"], first["spend"]["mean"], second["spend"]["mean"]) == ("categorical", 2, 7)


@pytest.mark.parametrize("kind", [{}, {"numeric": list("abc")}, {"ordinal": dict.fromkeys("abc", (1, 2, 3))}])
def test_a_cluster_of_blanks_is_pointed_out_in_any_kind_of_column(kind, recwarn):
    table = pd.DataFrame(dict.fromkeys("abc", (1, 1, 2, 3, 3, None, None, None)))
    for rows, made_by_blanks in (table.dropna(), False), (table, True):
        KModes(3, **kind).fit(rows)
        assert any("missing values, in 3 columns" in str(each.message) for each in recwarn) == made_by_blanks


def test_one_instant_is_one_level_in_any_zone():
    noon = pd.Timestamp("2020-01-01 12:00", tz="UTC")
    model = KModes(1).fit([[noon.tz_convert("Asia/Tokyo")], [noon.tz_convert("Europe/Paris")]])
    assert (model.cost_, model.report_["clusters"][0]["center"]) == (0, {"_c0": "2020-01-01 12:00:00"})


def test_the_separator_of_a_described_set_is_detected():
    table = pd.DataFrame({"a": list("xxyy"), "uses": ["app;web", "app", "web;shop", "shop"]})
    levels = KModes(2, describe=["uses"], multi=["uses"]).fit(table).described_[0]["uses"]["levels"]
    assert {each["value"]: each["share"] for each in levels} == {"app": 1, "shop": 0, "web": 0.5}


def test_a_refit_does_not_silently_flatten_numbers_that_left_the_old_scale(tmp_path):
    before = pd.DataFrame({"a": list("xxyy"), "moved": [1, 2, 8, 9], "constant": 5})
    KModes(2, numeric=["moved", "constant"]).fit(before).save(tmp_path / "model")
    with pytest.warns(UserWarning, match="numbers in column 'moved' have moved"):
        model = KModes(init_model=tmp_path / "model").fit(before.assign(moved=1000, constant=[0, 0, 7, 7]))
    assert model.centers_["constant"].tolist() == [0, 7]
