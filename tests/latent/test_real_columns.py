"""Skewed amounts, correlated measurements and ordered scales, against SciPy and against planted groups."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from sklearn.metrics import adjusted_rand_score

from kmodes_spark.algorithms.latent.ordering import Scales
from kmodes_spark.encoding.roots import rooted, shortest_unrooted, unrooted
from kmodes_spark.errors import InputError
from kmodes_spark.kernels.compiled import latent as compiled
from kmodes_spark.kernels.uncompiled import latent as uncompiled
from kmodes_spark.local import KModes, LatentClasses
from tests.jobs.running import report_in, rows_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EXPLICIT = {
    "numeric": ["height", "mass", "q1", "q2"],
    "skewed": ["spend", "calls"],
    "ordered_scales": True,
    "correlated_numbers": True,
}


def people(rows=900, seed=0):
    random = np.random.default_rng(seed)
    groups = random.integers(3, size=rows)
    build = random.normal(size=rows)
    table = pd.DataFrame(
        {
            "plan": np.array(list("abc"))[
                np.where(random.random(rows) < 0.5, groups, random.integers(3, size=rows))
            ],
            "height": np.round(170 + 8 * build + random.normal(0, 3, rows), 1),
            "mass": np.round(70 + 9 * build + 9 * groups + random.normal(0, 3, rows), 1),
            "spend": np.round(random.lognormal(2 + 1.5 * groups, 0.7), 2),
            "calls": np.round(random.lognormal(2, 1.2, rows)) * (random.random(rows) < 0.3 + 0.2 * groups),
            "q1": np.clip(np.rint(2 + groups + random.normal(size=rows)), 1, 5),
            "q2": np.clip(np.rint(8 - 2 * groups + random.normal(0, 2, rows)), 0, 10),
        }
    )
    table.loc[::17, "height"] = None
    table.loc[::23, "q1"] = None
    return table, groups


def log_likelihoods(document, table):
    """From the stored model alone, one row and one class at a time."""
    columns = {column["name"]: column for column in document["columns"]}
    model = document["latent_classes"]
    features = model["features"]

    def value(entry, row):
        scale = columns[entry["column"]]["scale"]
        power = 0.5 ** scale["roots"]
        reach = 4 * scale["spread"] if scale["clipped"] else np.inf
        return np.clip(
            row[entry["column"]] ** power, scale["median"] ** power - reach, scale["median"] ** power + reach
        )

    def in_class(row, c):
        total = np.log(model["shares"][c])
        linked = [features[place] for place in model["linked"]]
        together = [value(entry, row) for entry in linked]
        is_whole = not np.isnan(together).any()
        if is_whole:
            deviations = np.array([entry["standard_deviations"][c] for entry in linked])
            covariance = np.array(model["correlations"][c]) * np.outer(deviations, deviations)
            total += stats.multivariate_normal.logpdf(
                together, [entry["means"][c] for entry in linked], covariance
            )
        for entry in features:
            if pd.isna(row[entry["column"]]) or (is_whole and entry in linked):
                continue
            if "codes" in entry:
                code = columns[entry["column"]]["levels"].index(row[entry["column"]])
                total += np.log(entry["probabilities"][c][entry["codes"].index(code)])
            elif "values" in entry:
                nearest = np.abs(np.array(entry["values"]) - value(entry, row)).argmin()
                total += np.log(entry["probabilities"][c][nearest])
            else:
                total += stats.norm.logpdf(
                    value(entry, row), entry["means"][c], entry["standard_deviations"][c]
                )
        return total

    classes = range(len(model["shares"]))
    return np.array([special.logsumexp([in_class(row, c) for c in classes]) for _, row in table.iterrows()])


@pytest.fixture(scope="module")
def fitted():
    return LatentClasses(3, **EXPLICIT).fit(people()[0])


def stored(model, folder):
    model.save(folder / "model")
    return json.loads((folder / "model" / "model.json").read_text())


def test_the_likelihood_is_that_of_scipy(fitted, tmp_path):
    table, _ = people()
    expected = log_likelihoods(stored(fitted, tmp_path), table)
    np.testing.assert_allclose(fitted.score_samples(table), expected, rtol=1e-9)
    assert fitted.log_likelihood_ == pytest.approx(expected.sum(), rel=1e-8)
    assert fitted.report_["ordered"] == ["q1", "q2"]
    assert {"height", "mass"} <= set(fitted.report_["correlated"])


def test_auto_decides_the_same_and_finds_the_groups(fitted):
    table, groups = people()
    model = LatentClasses(3, auto=True).fit(table)
    assert model.log_likelihood_ == pytest.approx(fitted.log_likelihood_, rel=1e-5)  # --auto stops sooner
    plain = LatentClasses(3, numeric=list(table)[1:]).fit(table)
    assert adjusted_rand_score(groups, model.labels_) > max(
        0.8, adjusted_rand_score(groups, plain.labels_) + 0.1
    )
    declined = LatentClasses(
        3, auto=True, ordered_scales=False, correlated_numbers=False, numeric=list(table)[1:]
    )
    assert declined.fit(table).report_["free_parameters"] == plain.report_["free_parameters"]


def test_the_parameters_are_in_the_units_of_the_user(fitted):
    table, _ = people()
    spend = fitted.profiles_.query("column == 'spend'")
    assert fitted.report_["withheld"]["values"] == {}
    by_class = table.spend.groupby(fitted.labels_)
    np.testing.assert_allclose(spend["mean"].astype(float), by_class.mean(), rtol=0.12)
    np.testing.assert_allclose(spend.standard_deviation, by_class.std(), rtol=0.3)


def test_a_model_survives_saving_and_a_warm_start(fitted, tmp_path):
    table, _ = people(seed=1)
    assert stored(fitted, tmp_path)["format_version"] == 3
    np.testing.assert_array_equal(
        LatentClasses.load(tmp_path / "model").predict_proba(table), fitted.predict_proba(table)
    )
    again = LatentClasses("auto", init_model=tmp_path / "model").fit(table)
    for key in "skewed", "ordered", "correlated", "k":
        assert again.report_[key] == fitted.report_[key]
    assert (again.labels_ == fitted.predict(table)).mean() > 0.95


@pytest.mark.parametrize("damage", [[[1, 2, 0], [2, 1, 0], [0, 0, 1]], [[1]], "x"])
def test_damaged_correlations_are_refused(fitted, damage, tmp_path):
    document = stored(fitted, tmp_path)
    document["latent_classes"]["correlations"] = [damage] * 3
    (tmp_path / "model" / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        LatentClasses.load(tmp_path / "model")


def test_order_and_copies_do_not_matter():
    table, _ = people(300)
    weights = np.arange(300) % 3 + 1
    copied = table.loc[table.index.repeat(weights)].sample(frac=1, random_state=0)
    weighted = LatentClasses(3, **EXPLICIT).fit(table, sample_weight=weights)
    assert LatentClasses(3, **EXPLICIT).fit(copied).log_likelihood_ == weighted.log_likelihood_


def test_both_engines_segment_alike(run, tmp_path):
    table, _ = people()
    table.to_parquet(tmp_path / "t.parquet")
    printed = run("segment", "--input", tmp_path / "t.parquet", "--output", tmp_path / "out")
    expected = LatentClasses("auto", auto=True).fit(table)
    report = report_in(tmp_path / "out")
    assert (report["k"], report["log_likelihood"]) == (3, expected.log_likelihood_)
    assert rows_in(tmp_path / "out").cluster.tolist() == expected.labels_.tolist()
    assert "k = 3 was chosen because" in printed
    assert report["k_choice"]["why"] in (tmp_path / "out" / "report.html").read_text()


def test_classes_are_what_people_think_and_not_how_they_tick():
    random = np.random.default_rng(0)
    views = random.integers(2, size=800)
    is_extreme = random.random((800, 1)) < 0.5
    leaning = np.where(np.arange(16) % 2 == views[:, None], 0.45, -0.45) + random.normal(size=(800, 16))
    table = pd.DataFrame(np.clip(np.rint(3 + leaning * np.where(is_extreme, 3, 0.7)), 1, 5))
    assert adjusted_rand_score(views, LatentClasses(2, numeric=list(table)).fit(table).labels_) < 0.1
    assert adjusted_rand_score(views, LatentClasses(2, auto=True).fit(table).labels_) > 0.6


def test_an_ordered_scale_is_nearly_the_most_likely_one():
    counts = np.array([[40, 30, 8, 15, 7], [10, 25, 12, 40, 13], [3, 6, 5, 30, 56]], float)

    def cost(parameters):
        logs = parameters[:5] + parameters[5:, None] * np.arange(5)
        return -(counts * special.log_softmax(logs, axis=1)).sum()

    rows = counts.sum(axis=1, keepdims=True)
    found = Scales.of(np.array([0]), np.array([5])).fitted(counts / rows, rows)
    assert -(counts * np.log(found)).sum() == pytest.approx(
        optimize.minimize(cost, np.zeros(8)).fun, abs=0.05
    )
    np.testing.assert_allclose(np.diff(np.log(found[0] / found[2]), 2), 0, atol=1e-9)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([1, 7, 700]))
def test_the_twin_kernels_agree_exactly(seed, count, rows):
    random = np.random.default_rng(seed)
    numbers = np.where(random.random((count, rows)) < 0.05, np.inf, random.uniform(-1, 1, (count, rows)))
    terms = random.normal(size=(3, count)), random.random((3, count)) + 0.1
    couplings = np.triu(random.normal(size=(3, count, count))), random.normal(size=3)
    memberships = random.dirichlet(np.full(3, 0.1), rows).T.copy()
    results = []
    for twin in compiled, uncompiled:
        scores = np.ones((3, rows))
        twin.add_couplings(numbers, *terms, *couplings, 1e6, scores)
        sums = np.zeros((3, count * (count + 1) // 2), np.int64)
        twin.class_products(
            np.minimum(numbers.T, 1).copy(), np.arange(rows), memberships, 2.0**30, 1e-7, sums
        )
        results.append((scores.tolist(), sums.tolist()))
    assert results[0] == results[1]


@given(st.floats(-1e50, 1e50).filter(lambda x: abs(x) > 1e-50 or x == 0), st.integers(1, 3))
def test_a_stored_centre_gives_exactly_its_root(number, roots):
    root = rooted(number, roots)
    assert rooted(unrooted(root, roots), roots) == rooted(shortest_unrooted(root, roots), roots) == root


def test_centres_gain_from_roots_and_stay_real_amounts():
    random = np.random.default_rng(0)
    groups = random.integers(3, size=600)
    table = pd.DataFrame(
        np.round(random.lognormal(2.0 * groups[:, None], 0.6, (600, 3)), 2), columns=list("abc")
    )
    model = KModes(3, auto=True).fit(table)
    assert adjusted_rand_score(groups, model.labels_) > 0.95
    assert adjusted_rand_score(groups, KModes(3, numeric=list("abc")).fit(table).labels_) < 0.6
    assert set(model.centers_.a) <= set(table.a)
    assert model.predict(table).tolist() == model.labels_.tolist()
    assert model.lower_bound_ <= model.cost_


@pytest.mark.parametrize("distance", ["absolute", "squared"])
def test_the_cost_and_the_bound_are_those_of_the_roots(distance):
    table = people(60)[0][["plan", "spend"]]
    model = KModes(3, skewed=["spend"], numeric_distance=distance).fit(table)
    roots = table.assign(spend=rooted(table.spend, int(np.log2(model.report_["skewed"]["spend"]))))
    plain = KModes(3, numeric=["spend"], numeric_distance=distance).fit(roots)
    assert (model.cost_, model.lower_bound_) == pytest.approx((plain.cost_, plain.lower_bound_))


def test_centres_refuse_the_options_of_latent_classes():
    with pytest.raises(InputError, match="ordered_scales=True belongs to"):
        KModes(2, ordered_scales=True).fit(people()[0])
