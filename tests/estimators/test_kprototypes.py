"""KPrototypes beside the class of the kmodes package, and beside its cost worked out plainly."""

import pickle

import numpy as np
import pandas as pd
import pytest
from kmodes import kmodes, kprototypes
from kmodes.util import dissim
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from kmodes_spark.errors import InputError
from kmodes_spark.local import KModes, KPrototypes
from tests.algorithms.mixed_tables import best_partition
from tests.tables import mismatches, planted

CATEGORIES, TRUTH = planted(120, columns=3)
NUMBERS = TRUTH[:, None] * [2.0, -1.0] + np.random.default_rng(1).normal(size=(120, 2))
TABLE = CATEGORIES.assign(x=NUMBERS[:, 0], y=NUMBERS[:, 1])[["q0", "x", "q1", "y", "q2"]]
CATEGORICAL = [4, 0, 2]


def distances(model, table=TABLE):
    centers = model.cluster_centroids_
    squares = np.square(table[["x", "y"]].to_numpy()[:, None] - centers[:, :2].astype(float)).sum(axis=2)
    return squares + model.gamma * mismatches(table.iloc[:, CATEGORICAL], centers[:, 2:])


@pytest.fixture(scope="module")
def fitted():
    return KPrototypes(3).fit(TABLE, categorical=CATEGORICAL)


def test_gamma_cost_and_centroids_are_those_of_the_package(fitted):
    theirs = kprototypes.KPrototypes(3, n_init=3, random_state=0).fit(TABLE, categorical=CATEGORICAL)
    assert fitted.gamma == fitted.gamma_ == pytest.approx(theirs.gamma)
    assert theirs.cost_ == pytest.approx(distances(theirs).min(axis=1).sum())
    assert fitted.cost_ == pytest.approx(distances(fitted).min(axis=1).sum())
    assert fitted.lower_bound_ <= fitted.cost_ <= theirs.cost_ * (1 + 1e-9)
    assert fitted.epoch_costs_[-1] == fitted.cost_
    assert np.allclose(fitted.transform(TABLE), distances(fitted))
    assert np.array_equal(fitted.predict(TABLE, categorical=CATEGORICAL), distances(fitted).argmin(axis=1))
    assert np.allclose(fitted.centers_[["x", "y"]], TABLE.groupby(fitted.labels_)[["x", "y"]].mean())


@pytest.mark.parametrize(("unit", "gamma"), [(1e7, None), (1e-6, None), (1, 0), (1, 2), (1e3, 0.5), (1, 1e7)])
def test_numbers_are_neither_scaled_nor_clipped(unit, gamma):
    table = TABLE.assign(x=np.r_[40, TABLE.x[1:]] * unit, y=TABLE.y * unit)
    weights = np.arange(120) % 3 + 1
    model = KPrototypes(4, gamma=gamma, certify="off").fit(table, None, CATEGORICAL, weights)
    assert model.cost_ == pytest.approx(weights @ distances(model, table).min(axis=1), rel=1e-6)


@pytest.mark.parametrize(
    "convert", [np.asarray, lambda t: t.to_numpy().astype(str), lambda t: t.values.tolist()]
)
def test_a_script_with_positional_arguments_and_arrays_runs(fitted, convert):
    model = KPrototypes(3, 100, dissim.euclidean_dissim, dissim.matching_dissim, "Cao", 10, None, 0, 7, 1)
    model.fit_predict(convert(TABLE), categorical=CATEGORICAL)
    assert model.cost_ == pytest.approx(fitted.cost_)


def test_it_clones_pickles_saves_and_works_in_a_pipeline(fitted, tmp_path):
    assert clone(fitted).gamma is None
    again = pickle.loads(pickle.dumps(fitted))
    assert (again.gamma, again.cluster_centroids_.tolist()) == (
        fitted.gamma,
        fitted.cluster_centroids_.tolist(),
    )
    fitted.save(tmp_path / "model")
    bare = KPrototypes.from_centers(fitted.centers_, gamma=fitted.gamma)
    laid_out = KPrototypes.from_centers(
        fitted.cluster_centroids_, gamma=fitted.gamma, categorical=CATEGORICAL
    )
    for other in KPrototypes.load(tmp_path / "model"), bare, laid_out:
        assert other.gamma_ == fitted.gamma
        assert np.allclose(other.transform(TABLE), distances(fitted))
    for categorical in ["q0", "q1", "q2"], TABLE.dtypes == "object", None:
        pipeline = make_pipeline(FunctionTransformer(), KPrototypes(3, categorical=categorical))
        assert np.array_equal(pipeline.fit_predict(TABLE), fitted.labels_)
    KModes(2, numeric=["x", "y"], certify="off").fit(TABLE).save(tmp_path / "other")
    with pytest.raises(InputError, match=r"KModes\.load"):
        KPrototypes.load(tmp_path / "other")


def test_a_table_may_have_only_numbers_or_only_categories():
    model = KPrototypes(3).fit(NUMBERS)
    assert model.cost_ == pytest.approx(np.square(NUMBERS - model.cluster_centroids_[model.labels_]).sum())
    model = KPrototypes(3, gamma=0.5).fit(CATEGORIES, categorical=[0, 1, 2])
    assert model.cost_ == KModes(3).fit(CATEGORIES).cost_ / 2
    assert KPrototypes(2).fit([[1, 0.5], [2, 9.0]], categorical=0).cluster_centroids_.dtype == np.float64


def test_a_date_is_a_number_whose_centre_is_a_date():
    table = pd.DataFrame({"plan": ["a", "a"], "since": pd.to_datetime(["2020-01-01", "2020-01-03"])})
    model = KPrototypes(1).fit(table, categorical=[0])
    assert model.cluster_centroids_.tolist() == [[pd.Timestamp("2020-01-02"), "a"]]


def test_given_centres_keep_their_numbers(fitted):
    start = fitted.cluster_centroids_[::-1]
    levels = [np.unique(TABLE.iloc[:, j]) for j in CATEGORICAL]
    codes = np.column_stack(list(map(np.searchsorted, levels, start[:, 2:].T)))
    for init in start, fitted.centers_[::-1], [start[:, :2], codes], [start[:, :2], start[:, 2:]]:
        for table in (TABLE,) if isinstance(init, pd.DataFrame) else (TABLE, TABLE.to_numpy()):
            model = KPrototypes(3, init=init, certify="off").fit(table, categorical=CATEGORICAL)
            assert np.array_equal(model.labels_, 2 - fitted.labels_)


def test_kmodes_takes_the_packages_arguments():
    arguments = 3, 50, dissim.matching_dissim, "Huang", 2, 0, 1, 1
    model = KModes(*arguments)
    labels = model.fit_predict(CATEGORIES, categorical=[0, 1, 2])
    assert np.array_equal(model.predict(CATEGORIES, categorical=[0, 1, 2]), labels)
    assert model.epoch_costs_[-1] == model.cost_ <= kmodes.KModes(*arguments).fit(CATEGORIES).cost_


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (KModes(2, cat_dissim=dissim.ng_dissim), "cat_dissim takes only .*matching_dissim, not ng_dissim"),
        (KPrototypes(2, num_dissim=dissim.jaccard_dissim_binary), "num_dissim takes only"),
        (KPrototypes(2, gamma=-1), "gamma must be a number from 0 up"),
        (KPrototypes(2, categorical=[5]), "no column at position 5"),
        (KPrototypes(2, categorical=[0]), "'q1' is numeric, but holds 'v"),
    ],
)
def test_what_cannot_be_done_is_explained(estimator, message):
    with pytest.raises(InputError, match=message):
        estimator.fit(TABLE)


@pytest.mark.filterwarnings("ignore:.*already fit every row")
@pytest.mark.parametrize("certify", ["quick", "thorough"])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_with_a_gamma_of_zero_the_categories_cost_nothing(unit, certify):
    for seed in range(8):
        random = np.random.default_rng(seed)
        numbers = unit * random.integers(2 + seed, size=(8, 1 + seed % 2))
        rows, k = np.c_[random.integers(3, size=(8, 3)), numbers], 2 + seed % 3
        model = KPrototypes(k, gamma=0, certify=certify).fit(rows, categorical=[0, 1, 2])
        optimum = best_partition(
            numbers, np.ones(8), ["squared"] * numbers.shape[1], [1] * numbers.shape[1], k
        )
        assert 0.9 * optimum <= model.lower_bound_ <= optimum, seed
        assert model.cost_ == pytest.approx(optimum, 1e-9, 1e-20 * unit**2), seed


def test_a_model_with_a_gamma_of_zero_has_modes_and_keeps_its_gamma(tmp_path):
    model = KPrototypes(3, gamma=0, stability=2).fit(TABLE, categorical=CATEGORICAL)
    modes = CATEGORIES.groupby(model.labels_).agg(lambda cells: cells.mode()[0])
    assert model.centers_[list(CATEGORIES)].to_numpy().tolist() == modes.to_numpy().tolist()
    model.save(tmp_path / "model")
    for other in KPrototypes.load(tmp_path / "model"), KPrototypes.from_centers(model.centers_, gamma=0):
        assert other.gamma == 0
        assert other.transform(TABLE) == pytest.approx(distances(model), 1e-12, 0)


def test_a_gamma_of_zero_needs_a_numeric_column():
    with pytest.raises(ValueError, match="every distance is 0"):
        KPrototypes(3, gamma=0).fit(CATEGORIES)
