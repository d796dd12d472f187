"""The in-memory estimator of latent classes."""

import pickle

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import norm
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from kmodes_spark.errors import InputError
from kmodes_spark.local import KModes, LatentClasses
from tests.tables import planted

CATEGORIES, TRUTH = planted(300, columns=6)
TABLE = CATEGORIES.assign(spend=2 * TRUTH + np.random.default_rng(0).uniform(size=300) * 3)


@pytest.fixture(scope="module")
def fitted():
    return LatentClasses(range(2, 5), numeric=["spend"], stability=3).fit(TABLE)


def test_bic_picks_the_planted_classes(fitted):
    assert (fitted.n_clusters_, fitted.sweep_.k.tolist()) == (3, [2, 3, 4])
    assert fitted.bic_ == fitted.sweep_.bic.min()
    assert adjusted_rand_score(TRUTH, fitted.labels_) > 0.9
    assert min(fitted.entropy_, fitted.stability_.min()) > 0.85
    assert fitted.structure_ > 0
    assert len(set(fitted.cluster_names_)) == 3


def test_the_probabilities_and_the_likelihood_follow_from_the_profiles(fitted):
    logs = np.tile(np.log(fitted.class_shares_), (len(TABLE), 1))
    for (number, name), rows in fitted.profiles_.groupby(["cluster", "column"]):
        if name == "spend":
            logs[:, number] += norm.logpdf(TABLE.spend, rows["mean"].item(), rows.standard_deviation.item())
        else:
            logs[:, number] += np.log(TABLE[name].map(rows.set_index("value").probability))
    assert np.allclose(fitted.predict_proba(TABLE), softmax(logs, axis=1), atol=1e-5)
    assert np.array_equal(fitted.labels_, logs.argmax(axis=1))
    assert fitted.log_likelihood_ == pytest.approx(np.log(np.exp(logs).sum(axis=1)).sum())
    assert fitted.score(TABLE) == pytest.approx(fitted.log_likelihood_ / len(TABLE))


def test_it_is_pickled_saved_and_refined_with_its_numbers(fitted, tmp_path):
    fitted.save(tmp_path / "model")
    for other in pickle.loads(pickle.dumps(fitted)), (loaded := LatentClasses.load(tmp_path / "model")):
        assert np.array_equal(other.predict_proba(TABLE), fitted.predict_proba(TABLE))
        assert other.profiles_.equals(fitted.profiles_)
    assert clone(loaded).fit(TABLE).bic_ == pytest.approx(fitted.bic_, rel=1e-3)
    warm = LatentClasses(init_model=tmp_path / "model").fit(TABLE[:200])
    assert (warm.labels_ == fitted.labels_[:200]).mean() > 0.97
    assert "<table" in fitted._repr_html_()


def test_a_model_of_the_other_sort_is_refused_by_name(fitted, tmp_path):
    fitted.save(tmp_path / "classes")
    KModes.from_centers([["a"]]).save(tmp_path / "centres")
    with pytest.raises(InputError, match=r"LatentClasses\.load"):
        KModes.load(tmp_path / "classes")
    with pytest.raises(InputError, match=r"KModes\.load"):
        LatentClasses.load(tmp_path / "centres")
