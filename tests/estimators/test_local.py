"""The in-memory estimator as scikit-learn and users of the kmodes package expect it."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import estimator_checks_generator

from kmodes_spark.local import KModes, KPrototypes, LatentClasses
from tests.tables import mismatches, planted

TABLE, TRUTH = planted(300)
# The first clusters continuous blobs, in which no two rows share a value. The second is for GPU arrays.
EXCEPTIONS = {"check_clustering": (KModes, LatentClasses), "check_array_api_input": object}
QUICK = {"effort": 0.05, "certify": "off"}
CHECKS = [
    pytest.param(estimator, check, id=f"{type(estimator).__name__}-{name}")
    for each in (KModes(2, **QUICK), KPrototypes(2, **QUICK), LatentClasses(2, effort=0.05))
    for estimator, check in estimator_checks_generator(each)
    if not isinstance(estimator, EXCEPTIONS.get(name := check.func.__name__, ()))
]


@pytest.fixture(scope="module")
def fitted():
    return KModes(3).fit(TABLE)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("estimator", "check"), CHECKS)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_it_clones_pickles_and_works_in_a_pipeline(fitted):
    assert np.array_equal(pickle.loads(pickle.dumps(fitted)).predict(TABLE), fitted.labels_)
    pipeline = make_pipeline(SimpleImputer(strategy="most_frequent"), clone(fitted))
    assert np.array_equal(pipeline.fit_predict(TABLE), fitted.labels_)


@pytest.mark.parametrize(
    "convert", [np.asarray, pa.table, lambda t: t.astype("category"), lambda t: t.to_numpy(str)]
)
def test_every_kind_of_table_gives_the_same_result(fitted, convert):
    assert np.array_equal(KModes(3).fit(convert(TABLE)).cluster_centroids_, fitted.cluster_centroids_)


def test_pandas_names_and_types_are_kept():
    table = pd.DataFrame(
        {
            "plan": pd.Categorical(["a", "b"]),
            "seats": pd.array([1, None], "Int16"),
            "paid": [False, True],
            "since": pd.to_datetime(["2020-01-01", "2021-01-01"]),
        }
    )
    model = KModes(2).fit(table)
    pd.testing.assert_frame_equal(model.centers_, table)
    assert model.feature_names_in_.tolist() == list(table)


@pytest.mark.parametrize("algorithm", ["local-search", "kmodes"])
def test_given_centres_keep_their_numbers(fitted, algorithm):
    start = fitted.centers_[::-1]
    model = KModes(3, init=start[start.columns[::-1]], algorithm=algorithm).fit(TABLE)
    assert model.cluster_centroids_.tolist() == start.to_numpy().tolist()


def test_a_given_centre_that_attracts_no_row_is_refilled(fitted):
    start = [*fitted.cluster_centroids_[:2].tolist(), ["nowhere"] * 12]
    assert KModes(3, init=start).fit(TABLE).cost_ == fitted.cost_


def test_bare_centres_predict_without_a_fit():
    model = KModes.from_centers([{"plan": "b", "seats": 2}, {"plan": "a", "seats": 1}])
    assert model.predict(pd.DataFrame({"seats": [1, 2, 1], "plan": ["a", "c", "b"]})).tolist() == [1, 0, 0]


@pytest.mark.parametrize("init", ["Huang", "Cao", "random"])
def test_a_script_for_the_kmodes_package_runs(init, capsys):
    data = np.random.default_rng(0).choice(20, (100, 10))
    model = KModes(n_clusters=4, init=init, n_init=5, max_iter=50, n_jobs=-1, verbose=1, random_state=None)
    labels = model.fit_predict(data)
    assert model.cost_ == mismatches(data, model.cluster_centroids_)[np.arange(100), labels].sum()
    assert (model.cluster_centroids_.dtype, model.n_iter_ > 0) == (data.dtype, True)
    assert "Searching" in capsys.readouterr().out


def test_profiles_and_the_notebook_card(fitted):
    row = fitted.profiles_.dropna().iloc[0]
    members = TABLE[fitted.labels_ == row.cluster]
    assert (len(fitted.profiles_), row["size"]) == (3 * 12, len(members))
    assert row.agreement == pytest.approx((members[row.column] == row.center).mean())
    assert row.overall_share == pytest.approx((TABLE[row.column] == row.distinctive_value).mean())
    assert f"{fitted.cost_:,}" in fitted._repr_mimebundle_()["text/html"]
    assert "KModes" in KModes()._repr_html_()


def test_a_fit_imports_no_spark():
    code = "import sys, kmodes_spark.local as m; m.KModes(1).fit([[1]]); sys.exit('pyspark' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
