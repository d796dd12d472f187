"""The figures against a plain oracle, and the parameters against those that the rows were drawn from."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from tests.latent.known import drawn, fitted, labelled, matching, oracle

SIZES = ["S", "M", "L", "XL"]


def every_kind(rows=600):
    known, random = drawn(rows, [3, 2, 1], columns=4, numbers=2, missing=0.1), np.random.default_rng(1)
    chosen = (
        random.random((rows, 3))
        < np.array([[0.8, 0.3, 0.2], [0.2, 0.7, 0.3], [0.4, 0.3, 0.8]])[known.classes]
    )
    extra = pd.DataFrame(
        {
            "size": np.array(SIZES, object)[random.binomial(3, 0.25 + 0.25 * known.classes)],
            "children": random.binomial(2, 0.6 - 0.2 * known.classes).astype(float),
            "uses": [";".join(np.array(["app", "tv", "web"])[each]) or None for each in chosen],
        }
    )
    options = {"numeric": ["x0", "x1", "children"], "ordinal": {"size": SIZES}, "multi": {"uses": ";"}}
    return pd.concat([known.table, extra.mask(random.random(extra.shape) < 0.1)], axis=1), options


@pytest.mark.parametrize("smoothing", [None, 0])
@pytest.mark.parametrize("column_weights", [{}, {"c0": 2.5, "x1": 0.5, "uses": 2}])
def test_probabilities_likelihood_bic_and_entropy_equal_the_oracles(smoothing, column_weights):
    table, options = every_kind()
    weights = table["w"] = np.random.default_rng(2).integers(0, 30, len(table)) / 4
    fit = fitted(
        table,
        3,
        weight="w",
        smoothing=smoothing,
        column_weights=column_weights,
        scale="none",
        n_init=4,
        **options,
    )
    report, labels = fit.report, labelled(fit.model, table)
    probabilities, likelihoods = oracle(report, table, column_weights)

    assert labels.probabilities == pytest.approx(probabilities, abs=1e-9)
    assert labels.distance == pytest.approx(-likelihoods, abs=1e-6)
    assert np.array_equal(labels.cluster, probabilities.argmax(axis=1))
    assert [each["size"] for each in report["clusters"]] == np.bincount(labels.cluster).tolist()
    assert report["log_likelihood"] == pytest.approx(weights @ likelihoods, rel=1e-9)
    assert report["cost"] == pytest.approx(-report["log_likelihood"], rel=1e-9)
    # In each class: 4 columns of 3 levels, 2 Gaussians, 4 sizes, 3 numbers of children, and 3 choices.
    assert report["free_parameters"] == 2 + 3 * (4 * 2 + 2 * 2 + 3 + 2 + 3)
    assert report["bic"] == pytest.approx(62 * np.log(weights.sum()) - 2 * weights @ likelihoods, rel=1e-9)
    entropy = -weights @ (probabilities * np.log(probabilities + 1e-300)).sum(axis=1)
    assert report["entropy"] == pytest.approx(1 - entropy / (weights.sum() * np.log(3)))


def test_without_smoothing_the_parameters_are_a_fixed_point_of_plain_em():
    table = drawn(800, [2, 1], columns=5, numbers=1, missing=0.15).table
    report = fitted(table, 2, numeric=["x0"], smoothing=0, n_init=2).report
    for cluster, memberships in zip(report["clusters"], oracle(report, table)[0].T, strict=True):
        assert cluster["class_share"] == pytest.approx(memberships.mean(), abs=1e-3)
        for level in cluster["parameters"]["c0"]["levels"]:
            share = memberships[table.c0 == level["value"]].sum() / memberships[table.c0.notna()].sum()
            assert level["probability"] == pytest.approx(share, abs=1e-3)
        values, weights = table.x0.dropna(), memberships[table.x0.notna()]
        mean = np.average(values, weights=weights)
        deviation = np.average((values - mean) ** 2, weights=weights) ** 0.5
        assert cluster["parameters"]["x0"] == pytest.approx(
            {"mean": mean, "standard_deviation": deviation}, rel=1e-3
        )


def test_on_numbers_alone_it_is_scikit_learns_diagonal_mixture():
    known = drawn(1000, [2, 1], columns=0, numbers=4, seed=3)
    report = fitted(known.table, 2, numeric=known.numeric, smoothing=0, n_init=2).report
    rival = GaussianMixture(2, covariance_type="diag", tol=1e-10, max_iter=1000, random_state=0)
    assert report["bic"] == pytest.approx(rival.fit(known.table).bic(known.table), abs=0.01)


def test_known_parameters_are_recovered_and_classes_are_numbered_by_share():
    known = drawn(8000, [0.2, 0.5, 0.3], numbers=2, missing=0.1)
    fit = fitted(known.table, 3, numeric=known.numeric, n_init=4)
    assert matching(known.classes, labelled(fit.model, known.table).cluster).tolist() == [2, 0, 1]
    for truth, share, cluster in zip([1, 2, 0], [0.5, 0.3, 0.2], fit.report["clusters"], strict=True):
        own = list(cluster["parameters"].values())
        assert cluster["class_share"] == pytest.approx(share, abs=0.02)
        found = [[level["probability"] for level in column["levels"]] for column in own[:8]]
        assert found == pytest.approx(known.probabilities[truth], abs=0.04)
        assert [each["mean"] for each in own[8:]] == pytest.approx(known.means[truth], abs=0.7)
        assert [each["standard_deviation"] for each in own[8:]] == pytest.approx(
            known.deviations[truth], rel=0.06
        )


@pytest.mark.parametrize(("k", "numbers"), [(1, 1), (2, 0), (4, 2)])
def test_the_bic_picks_the_true_k(k, numbers):
    known = drawn(1500, [1] * k, numbers=numbers, seed=k)
    report = fitted(known.table, range(1, 6), numeric=known.numeric, n_init=2).report
    assert report["k"] == min(report["sweep"], key=lambda each: each["bic"])["k"] == k
    assert all(each["log_likelihood"] < 0 <= each["entropy"] <= 1 for each in report["sweep"])
    assert any("no groups" in each for each in report["warnings"]) == (k == 1)


def test_groups_with_the_same_modes_are_found():
    random = np.random.default_rng(0)
    classes = random.integers(2, size=1500)
    rare = random.random((1500, 30)) < np.where(classes[:, None] == np.arange(30) % 2, 0.4, 0.1)
    table = pd.DataFrame(rare).add_prefix("q")
    fit = fitted(table, 2, n_init=6)
    assert fit.model.centers[0] == fit.model.centers[1]
    assert adjusted_rand_score(classes, labelled(fit.model, table).cluster) > 0.85
    assert fit.report["starts"] == {"tried": 6, "finished": 6, "reached_best": 6}


def test_one_start_finds_many_classes_of_unequal_size_by_splitting():
    known = drawn(3000, np.geomspace(1, 25, 12), columns=25, levels=4, concentration=0.4, seed=2)
    labels = labelled(fitted(known.table, 12, n_init=1).model, known.table).cluster
    found = matching(known.classes, labels)
    assert min((labels[known.classes == c] == found[c]).mean() for c in range(12)) > 0.9


def test_shaking_moves_a_block_of_like_rows_that_em_cannot(shared):
    """On this table, one random start in twenty reaches the best likelihood known."""
    table = pd.read_csv(
        shared / "data/labelled/mushroom.csv", dtype=str, keep_default_na=False, na_values=[""]
    )
    report = fitted(table.drop(columns="class"), 2, smoothing=0).report
    assert report["log_likelihood"] == pytest.approx(-146788.1, abs=0.1)


def test_columns_of_noise_are_pulled_to_the_table_and_telling_ones_are_not():
    known = drawn(300, [1, 1], columns=6, concentration=0.3, seed=1)
    noise = drawn(300, [1], columns=40, concentration=20, seed=2).table.add_prefix("noise_")

    def gaps(smoothing):
        clusters = fitted(pd.concat([known.table, noise], axis=1), 2, smoothing=smoothing, n_init=4).report[
            "clusters"
        ]
        shares = [
            [[each["probability"] for each in own["levels"]] for own in c["parameters"].values()]
            for c in clusters
        ]
        return np.array([np.abs(np.subtract(*pair)).sum() for pair in zip(*shares, strict=True)])

    smoothed, plain = gaps(None), gaps(0)
    assert smoothed[:6].sum() > 0.9 * plain[:6].sum()
    assert smoothed[6:].sum() < 0.7 * plain[6:].sum()


def test_typical_rows_are_not_those_with_most_blanks():
    table = drawn(1000, [1, 1], numbers=1, missing=0.3).table
    for cluster in fitted(table, 2, numeric=["x0"], scale="none", n_init=2).report["clusters"]:
        assert [pd.Series(row).count() for row in cluster["typical"]] == [9, 9, 9]


def test_nothing_in_the_report_claims_a_proof():
    table = drawn(200, [1, 1]).table.assign(w=np.pi)  # a weight that has to be rounded
    report = fitted(table, [2, 3], weight="w", certify="thorough", n_init=2).report
    assert "rounded" in str(report["warnings"]) and "bound" not in str(report["warnings"])
    assert [report[key] for key in ("guarantee", "lower_bound", "certified_ratio", "medoid_cost")] == [
        None
    ] * 4
    assert report["optimal"] is False
    assert [each["lower_bound"] for each in report["sweep"]] == [None, None]


@pytest.mark.parametrize("k", [1, 3])
def test_the_checks_tell_real_classes_from_noise(k):
    known = drawn(600, [1] * k, columns=10, numbers=1, concentration=0.5)
    report = fitted(known.table, 3, numeric=["x0"], n_init=2, stability=4, structure=True).report
    assert report["beats_chance"] == (k == 3)
    assert (min(each["stability"] for each in report["clusters"]) > 0.85) == (k == 3)
