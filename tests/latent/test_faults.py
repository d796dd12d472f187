"""Tables on which latent class packages have failed."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from kmodes_spark.errors import InputError
from kmodes_spark.model_format import from_json, to_json
from tests.latent.known import drawn, fitted, labelled, oracle

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
smoothings = pytest.mark.parametrize("smoothing", [None, 0])


def warned(fit, text):
    return any(text in each for each in fit.report["warnings"])


@smoothings
def test_nothing_underflows_with_1200_columns(smoothing):
    known = drawn(90, [1, 1, 1], columns=1200, levels=4, concentration=2)
    fit = fitted(known.table, 3, smoothing=smoothing, n_init=2)
    labels = labelled(fit.model, known.table)
    assert labels.distance.min() > 1000  # no float is as small as exp(-750)
    assert labels.probabilities.sum(axis=1) == pytest.approx(1)
    assert adjusted_rand_score(known.classes, labels.cluster) == 1
    assert fit.report["log_likelihood"] == pytest.approx(oracle(fit.report, known.table)[1].sum())


@smoothings
def test_an_unseen_level_is_skipped_and_shifts_no_other(smoothing):
    table = drawn(300, [1, 1]).table
    model = fitted(table, 2, smoothing=smoothing, n_init=2).model
    rows = table[:40]
    unseen, blank = (labelled(model, rows.assign(c0=[value] * 20 + [*rows.c0[20:]])) for value in ("a", None))
    assert np.array_equal(unseen.probabilities, blank.probabilities)
    assert np.array_equal(unseen.probabilities[20:], labelled(model, table).probabilities[20:40])
    assert (unseen.probabilities > 0).all()


def test_a_row_that_no_class_allows_still_gets_probabilities():
    table = pd.DataFrame({"a": list("xy") * 20, "b": list("pq") * 20, "n": np.arange(40.0)})
    model = fitted(table, 2, numeric=["n"], smoothing=0, n_init=2).model
    labels = labelled(model, pd.DataFrame({"a": ["x", "x"], "b": ["q", "p"], "n": [3.0, -1e100]}))
    assert labels.probabilities.sum(axis=1) == pytest.approx(1)
    assert np.isfinite(labels.distance).all()


@smoothings
def test_a_wholly_missing_row_gets_the_class_shares(smoothing):
    table = drawn(300, [2, 1], numbers=1).table
    table.iloc[:5] = np.nan
    fit = fitted(table, 2, numeric=["x0"], smoothing=smoothing, n_init=2)
    labels = labelled(fit.model, table[:1])
    assert labels.probabilities[0] == pytest.approx([each["class_share"] for each in fit.report["clusters"]])
    assert (labels.cluster[0], labels.distance[0]) == (0, pytest.approx(0, abs=1e-12))


@smoothings
@pytest.mark.parametrize("ties", [0.3, 0.6])
def test_no_class_collapses_onto_one_value(smoothing, ties):
    known, random = drawn(800, [1, 1], columns=10, seed=4), np.random.default_rng(0)
    table = known.table.assign(
        spent=np.where(random.random(800) < ties, 0, random.uniform(0, 100, 800)),
        flag=random.integers(2, size=800),
    )
    fit = fitted(table, 2, numeric=["spent", "flag"], smoothing=smoothing, n_init=8)
    assert adjusted_rand_score(known.classes, labelled(fit.model, table).cluster) > 0.8
    for cluster in fitted(table, 5, numeric=["spent", "flag"], smoothing=smoothing, n_init=2).report[
        "clusters"
    ]:
        assert cluster["parameters"]["spent"]["standard_deviation"] > 0.2 * table.spent.std()


def test_a_number_with_few_values_has_a_probability_for_each_and_is_not_clipped():
    table = drawn(400, [1, 1]).table.assign(claims=[0] * 380 + [1] * 12 + [5] * 8)
    fit = fitted(table, 2, numeric=["claims"], n_init=2)
    assert [each["value"] for each in fit.report["clusters"][0]["parameters"]["claims"]["levels"]] == [
        0,
        1,
        5,
    ]
    new, nearest = (labelled(fit.model, table[:2].assign(claims=each)) for each in ([2, 40], [1, 5]))
    assert np.array_equal(new.probabilities, nearest.probabilities)


def test_column_weights_that_the_likelihood_cannot_hold_are_refused():
    with pytest.raises(InputError, match="column weights add up"):
        fitted(drawn(20, [1]).table, 2, column_weights={"c0": 1e12 + 0.5})


def test_an_id_column_does_not_freeze_the_classes():
    known = drawn(600, [1, 1], seed=4)
    table = known.table.assign(id=np.arange(600).astype(str))
    with_id, without = (
        labelled(fitted(each, 2, n_init=2).model, each).cluster for each in (table, known.table)
    )
    assert adjusted_rand_score(with_id, without) > 0.9


def test_levels_past_the_limit_are_skipped_with_a_warning():
    table = drawn(1500, [1, 1]).table.assign(id=np.arange(1500).astype(str))
    fit, without = fitted(table, 2, n_init=2), fitted(table.drop(columns="id"), 2, n_init=2)
    assert warned(fit, "most frequent levels of 'id'")
    assert fit.report["bic"] == pytest.approx(without.report["bic"], abs=0.1)


@smoothings
def test_more_classes_than_distinct_rows(smoothing):
    table = pd.DataFrame({"a": list("xxxxxyz"), "b": list("pppppqq")})
    fit = fitted(table, 6, smoothing=smoothing)
    assert [each["size"] for each in fit.report["clusters"]] == [5, 1, 1]
    assert warned(fit, "only 3 distinct rows")
    assert fit.report["log_likelihood"] == pytest.approx(5 * np.log(5 / 7) + 2 * np.log(1 / 7))


@smoothings
@pytest.mark.parametrize(
    "columns",
    [
        {"a": ["x"], "n": [1.5]},
        {"a": [None] * 3, "n": [np.nan] * 3},
        {"a": list("xyxyzz"), "n": [np.nan] * 6},
        {"a": [None] * 6, "n": [1, 2, 3, 4, 5, 1e90]},
        {"a": list("xyxyzz"), "n": [7.0] * 6},
        {"a": list("xxxxxx"), "n": np.arange(6) * 1e-90},
    ],
)
def test_degenerate_tables_give_a_model_that_can_be_stored(columns, smoothing):
    table = pd.DataFrame(columns)
    fit = fitted(table, [1, 2, 3], numeric=["n"], smoothing=smoothing, n_init=2, stability=2, structure=True)
    json.dumps(fit.report, allow_nan=False)
    labels = labelled(from_json(to_json(fit.model), "here"), table)
    assert -labels.distance.sum() == pytest.approx(fit.report["log_likelihood"], abs=1e-6)


def test_twin_and_empty_classes_are_reported():
    table = pd.DataFrame([[a, b, c] for a in "xy" for b in "pq" for c in "uv"] * 5, columns=list("abc"))
    fit = fitted(table, 2, smoothing=10)
    assert fit.report["twin_classes"] == [[0, 1]]
    assert warned(fit, "Classes 0 and 1 are twins")

    known = drawn(400, [1, 1], columns=20, concentration=0.3)
    start = fitted(known.table, 2, n_init=2)
    assert start.report["twin_classes"] == start.report["empty_classes"] == start.report["warnings"] == []
    fit = fitted(known.table[labelled(start.model, known.table).cluster == 0], 2, start=start.model)
    assert (fit.report["empty_classes"], fit.report["clusters"][1]["size"]) == ([1], 0)
    assert warned(fit, "Class 1 is empty")


def test_small_row_weights_are_not_swamped_by_the_prior():
    table = drawn(400, [2, 1]).table
    light, plain = fitted(table.assign(w=1 / 400), 2, weight="w", n_init=2), fitted(table, 2, n_init=2)
    assert light.report["log_likelihood"] * 400 == pytest.approx(plain.report["log_likelihood"], rel=1e-3)
    assert warned(light, "scale them to a mean of 1")
