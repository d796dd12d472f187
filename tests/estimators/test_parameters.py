"""The estimators' parameters follow the options, and their messages name the parameters."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import kmodes_spark
from kmodes_spark import local
from kmodes_spark.errors import InputError
from kmodes_spark.estimators.rewording import Wording
from kmodes_spark.local import KModes
from kmodes_spark.options.settings import FIT_OPTIONS, INIT_MODEL
from tests.tables import mismatches, planted

OPTIONS = [*FIT_OPTIONS.values(), INIT_MODEL]
QUICK = {"certify": "off", "effort": 0.2}
CATEGORIES, TRUTH = planted(200, columns=4)
RANDOM = np.random.default_rng(2)
MIXED = CATEGORIES.assign(
    age=20 + 15 * TRUTH + RANDOM.integers(9, size=200),
    stars=np.clip(1 + TRUTH + RANDOM.integers(2, size=200), 1, 4),
    uses=np.array(["mail;chat", "chat", "video;mail"])[TRUTH],
)
KINDS = {"numeric": ["age"], "ordinal": {"stars": [1, 2, 3, 4]}, "multi": {"uses": ";"}}


def test_every_option_is_a_parameter_with_the_declared_default():
    signatures = [inspect.signature(getattr(local, name)).parameters for name in local.__all__]
    stages = kmodes_spark.KModes(), kmodes_spark.LatentClasses()
    for option in OPTIONS:
        default = None if option.default in ((), {}) else option.default
        if option.local != "sample_weight":
            found = {each[option.local].default for each in signatures if option.local in each}
            assert found == {8 if option.flag == "--k" else default}, option.flag
        if option.spark:
            found = {stage.value_of(option.spark) for stage in stages if stage.hasParam(option.spark)}
            assert found == {2 if option.flag == "--k" else default}, option.flag


@pytest.mark.parametrize(
    ("text", "in_memory", "on_spark"),
    [
        ("Raise it with --max-iter.", "Raise it with `max_iter`.", "Raise it with `maxIter`."),
        ("--ignore-case merges them", "ignore_case=True merges them", "ignoreCase=True merges them"),
        ("--no-refine nor --bin", "refine=False nor `bins`", "refine=False nor `bins`"),
        ("Try --date-order dmy.", "Try date_order='dmy'.", "Try dateOrder='dmy'."),
        ("--k must be 3", "`n_clusters` must be 3", "`k` must be 3"),
        ("(--numeric 'a b,age')", "(numeric=['a b', 'age'])", "(numericCols=['a b', 'age'])"),
        ("--exclude or --bin age=3", "`exclude` or bins={'age': 3}", "`excludeCols` or bins={'age': 3}"),
        ("with --missing=-inf.", "with missing=['-inf'].", "with missing=['-inf']."),
        ("holds '--auto'; see --input", "holds '--auto'; see --input", "holds '--auto'; see --input"),
    ],
)
def test_flags_become_parameters(text, in_memory, on_spark):
    assert [Wording(each, ["age", "a b"])(text) for each in ("local", "spark")] == [in_memory, on_spark]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_clusters": 0}, "`n_clusters` must be a whole number from 1"),
        ({"n_init": 1.5}, "`n_init` must be a whole number"),
        ({"scale": "sprd"}, "`scale` must be one of .*Did you mean 'spread'"),
        ({"numeric": "q0"}, "say so with `missing`"),
        ({"numeric": ["age"], "bins": {"age": 2}}, "both `numeric` and `bins`"),
        ({"ordinal": ["stars"]}, "`ordinal` must be a dict of column to list"),
        ({"ordinal": {"stars": {1, 2, 3, 4}}}, "levels in order"),
        ({"column_weights": [1, 2]}, "`column_weights` has 2 entries, but 7 columns"),
        ({"bins": 3, "columns": ["q0"]}, "`bins` is one number, but no column of numbers"),
        ({"init_model": KModes()}, "`init_model` is the path"),
        ({"algorithm": "latent-class"}, "LatentClasses"),
    ],
)
def test_an_error_names_the_parameter(params, message):
    with pytest.raises(InputError, match=message):
        KModes(**{"n_clusters": 2} | params).fit(MIXED)


def test_a_warning_names_the_parameter_and_points_at_the_callers_line():
    with pytest.warns(UserWarning, match="ignore_case=True") as caught:
        model = KModes(1, **QUICK).fit([["Yes"], ["yes"]])
    assert {each.filename for each in caught} == {__file__}
    assert "--ignore-case" not in model._repr_html_()


@pytest.mark.parametrize(
    "convert", [list, np.array, pd.Series, lambda w: pd.Series(w, list(CATEGORIES))[::-1]]
)
def test_column_weights_may_be_a_list(convert):
    weights = [3, 1, 2, 1]
    model = KModes(3, column_weights=convert(weights), **QUICK).fit(CATEGORIES)
    assert np.array_equal(model.transform(CATEGORIES), mismatches(CATEGORIES, model.centers_, weights))


def test_one_number_of_bins_cuts_every_column_of_numbers():
    named = KModes(3, bins={"age": 3, "stars": 3}, **QUICK).fit(MIXED)
    assert KModes(3, bins=3, **QUICK).fit(MIXED).centers_.equals(named.centers_)


@pytest.mark.parametrize("params", [{}, {"bins": {"age": 7}}, {"bins": 7}])
def test_the_centres_of_a_binned_fit_label_rows_as_it_does(params, tmp_path):
    table = MIXED[["q0", "age"]].assign(age=(MIXED.age / 10).mask(MIXED.index % 9 == 0))
    fitted = KModes(3, bins={"age": 7}, **QUICK).fit(table)
    KModes.from_centers(fitted.centers_, **params).save(tmp_path / "model")
    for rows in table, table.assign(age=table.age.map(str, na_action="ignore")):
        assert np.array_equal(KModes.load(tmp_path / "model").transform(rows), fitted.transform(table))
    refitted = KModes(3, bins={"age": 7}, init=fitted.centers_, **QUICK).fit(table)
    assert np.array_equal(refitted.labels_, fitted.labels_)


def test_bare_centres_of_ranges_still_match_text_that_was_cut_already():
    model = KModes.from_centers([["(0, 5]"], ["(5, 9]"]])
    assert model.transform([["(5, 9]"], ["(9, 12]"], [None]]).tolist() == [[1, 0], [1, 1], [1, 1]]
    with pytest.raises(InputError, match="Bins come from a fit"):
        KModes.from_centers([{"age": 30}], bins={"age": 3})
    with pytest.raises(InputError, match="scale='none'"):
        KModes.from_centers([{"age": 30}], numeric=["age"])


def test_columns_of_an_array_are_given_by_position(tmp_path):
    named = KModes(3, **KINDS, exclude="q1", describe=["q2"], **QUICK).fit(MIXED)
    kinds = {"numeric": [4], "ordinal": {5: range(1, 5)}, "multi": {-1: ";"}, "exclude": 1, "describe": [2]}
    rows = MIXED.to_numpy()
    numbered = KModes(3, **kinds, **QUICK).fit(rows)
    assert numbered.cluster_centroids_.tolist() == named.cluster_centroids_.tolist()
    assert numbered.column_kinds_ == {
        0: "categorical",
        3: "categorical",
        4: "numeric",
        5: "ordinal",
        6: "multi",
    }
    assert (named.n_features_in_, list(named.described_[0])) == (7, ["q2"])
    numbered.save(tmp_path / "model")
    for model in named, numbered, KModes.load(tmp_path / "model"), pickle.loads(pickle.dumps(numbered)):
        assert np.array_equal(model.predict(rows), named.labels_)
    assert np.array_equal(named.predict(MIXED.drop(columns=["q1", "q2"])), named.labels_)


def test_a_loaded_model_refits_by_its_rules_or_starts_a_fit(tmp_path):
    rules = KINDS | {"scale": "range", "skip_missing": True, "column_weights": {"age": 1.5}}
    fitted = KModes(3, **rules).fit(MIXED)
    fitted.save(tmp_path / "model")
    assert clone(KModes.load(tmp_path / "model")).fit(MIXED).cost_ == fitted.cost_
    warm = KModes(init_model=tmp_path / "model", **QUICK).fit(MIXED[::-1].assign(extra=1))
    assert np.array_equal(warm.labels_[::-1], fitted.labels_)


def test_a_centre_is_not_rounded_to_the_type_of_its_column():
    model = KModes(1, numeric=["n"], numeric_distance="squared").fit(pd.DataFrame({"n": [1, 2]}))
    assert model.centers_.n.tolist() == [1.5]


def test_bare_centres_do_not_turn_a_fits_numbers_into_categories():
    centers = KModes(2, numeric=["n"]).fit(pd.DataFrame({"n": [1, 9]})).centers_
    with pytest.raises(InputError, match=r"'n' was numeric in the fit.*`numeric`"):
        KModes.from_centers(centers)
    assert KModes.from_centers(centers, numeric=["n"], scale="none").transform([[7]]).tolist() == [[6, 2]]


def test_the_checks_come_on_request_and_change_no_cluster():
    table = planted(200)[0]
    plain, checked = (KModes(3, stability=n, bins=[], column_weights=(), **QUICK).fit(table) for n in (0, 3))
    assert np.array_equal(plain.labels_, checked.labels_)
    assert (plain.stability_, plain.structure_, plain.map_) == (None, None, None)
    assert (checked.stability_.min() > 0.85, checked.structure_ > 0.2) == (True, True)
    assert sorted(checked.map_["cluster"]) == sorted(checked.labels_)
    assert pickle.loads(pickle.dumps(checked)).map_ == checked.map_


def test_a_distinctive_number_or_choice_is_shown_with_its_relation():
    profiles = KModes(3, **KINDS, **QUICK).fit(MIXED[["age", "stars", "uses"]]).profiles_.dropna()
    for row in profiles[profiles.column == "age"].itertuples():
        relation, _, limit = row.distinctive_value.rpartition(" ")
        above = (MIXED.age > float(limit)).mean()
        assert row.overall_share == pytest.approx({"above": above, "at most": 1 - above}[relation])
    assert (profiles.column == "age").sum() == 3
    assert "includes video" in set(profiles.distinctive_value)


def test_a_range_of_k_is_swept():
    model = KModes(range(2, 6), **QUICK).fit(planted(200)[0])
    assert (model.n_clusters_, model.sweep_.k.tolist()) == (3, [2, 3, 4, 5])
    assert model.sweep_.set_index("k").cost[3] == model.cost_
    assert KModes(1).fit([[1]]).sweep_ is None


def test_auto_decides_the_kinds_and_leaves_out_an_id(capsys):
    table = MIXED.assign(email=[f"person{n}@example.org" for n in range(200)])
    model = KModes(3, auto=True, verbose=1, **QUICK).fit(table)
    assert (model.column_kinds_["age"], model.column_kinds_["uses"]) == ("numeric", "multi")
    assert list(model.left_out_) == ["email"]
    assert np.array_equal(model.predict(table.to_numpy()), model.labels_)
    assert "--" not in capsys.readouterr().out
