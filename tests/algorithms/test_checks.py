"""Structure, stability, names, described columns, typical rows and the map."""

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

from kmodes_spark.algorithms.centers import iterated_search
from kmodes_spark.algorithms.latent import refitting
from kmodes_spark.algorithms.latent.em import maximisation
from kmodes_spark.algorithms.measures import resampling
from kmodes_spark.algorithms.measures.projection import project
from kmodes_spark.core.space import Axis, Category, Space
from kmodes_spark.fit import checks
from kmodes_spark.text.names import distinct_short_names
from tests.algorithms.test_mixed import labels_of
from tests.engines.fits import fit_in_memory, whole_fit
from tests.mixed_tables import KINDS, survey
from tests.tables import planted, public

CHECKED = {"structure": True, "stability": 10, "certify": "off", "effort": 0.1}


def independent(kind, rows, seed):
    """Columns that form no groups, and the options that they need."""
    random = np.random.default_rng(seed)
    if kind == "numeric":
        table = pd.DataFrame(random.lognormal(size=(rows, 5)), columns=list("abcde"))
        return table, {"numeric": list(table)}
    shares = np.ones(4) if kind == "uniform" else np.array([12, 4, 2, 1])
    return pd.DataFrame(random.choice(4, (rows, 10), p=shares / shares.sum())), {}


@pytest.mark.parametrize("kind", ["uniform", "skewed", "numeric"])
def test_independent_columns_are_no_better_than_chance(kind):
    for seed in range(5):
        table, options = independent(kind, 300, seed)
        report = fit_in_memory(table, [3], **CHECKED | options | {"stability": 0})
        assert report["structure"] < 0.05
        assert "no better than chance" in report["warnings"][0]


@pytest.mark.parametrize("name", ["house-votes-84", "mushroom"])
def test_real_groups_beat_chance(shared, name):
    assert fit_in_memory(public(shared, name)[0], [2], **CHECKED)["beats_chance"]


@pytest.mark.parametrize(
    ("table", "kinds"), [(planted(900)[0], {}), (survey(900)[0], KINDS)], ids=["categories", "mixed"]
)
def test_planted_groups_are_stable_and_a_split_one_is_not(table, kinds):
    right, split = (fit_in_memory(table, [k], **CHECKED, **kinds) for k in (3, 4))
    assert (right["beats_chance"], right["warnings"]) == (True, [])
    assert min(each["stability"] for each in right["clusters"]) > 0.85
    least = min(split["clusters"], key=lambda each: each["stability"])
    assert str(least["id"]) in split["warnings"][0].partition("unstable")[0]


def test_the_checks_change_neither_the_clusters_nor_k_nor_the_passes():
    table = planted(600, noise=0.6)[0]
    plain, checked = (
        fit_in_memory(table, range(2, 6), **CHECKED | changes)
        for changes in ({"structure": False, "stability": 0}, {})
    )
    for key in "k", "cost", "passes":
        assert plain[key] == checked[key]
    assert [each["center"] for each in plain["clusters"]] == [each["center"] for each in checked["clusters"]]
    assert (plain["structure"], plain["sweep"][0]["stability"]) == (None, None)
    assert checked["sweep"][1]["stability"] > checked["sweep"][3]["stability"]


def test_described_columns_equal_a_group_by_and_cost_no_pass():
    table, truth = planted(500)
    random = np.random.default_rng(0)
    spend = pd.Series(np.round(100 * truth + random.random(500), 2)).mask(random.random(500) < 0.1)
    table = table.assign(
        spend=spend, price=spend.map("{:.2f} €".format, "ignore"), churn=np.where(truth, "no", "yes")
    )
    result = whole_fit(table, [3], describe=["spend", "price", "churn"], certify="off")
    assert result.report["columns"] == list(table)[:12]
    assert result.report["passes"] == fit_in_memory(table.iloc[:, :12], [3], certify="off")["passes"]
    groups = table.groupby(labels_of(result.model, table).cluster)
    for cluster, (_, members) in zip(result.report["clusters"], groups, strict=True):
        found = cluster["described"]
        assert found["price"] == found["spend"]
        figures = [found["spend"][name] for name in ("mean", "median", "missing")]
        assert figures == pytest.approx(
            [members.spend.mean(), members.spend.median(), members.spend.isna().mean()]
        )
        shares = {each["value"]: each["share"] for each in found["churn"]["levels"] if each["share"]}
        assert shares == pytest.approx(members.churn.value_counts(normalize=True).to_dict())


def test_typical_rows_are_the_rows_nearest_to_the_centre_and_names_differ():
    table = survey(300, blanks=0.05)[0].drop(columns="uses")
    result = whole_fit(table, [4], certify="off", **KINDS | {"multi": {}})
    labels, rows = (
        labels_of(result.model, table),
        table.astype(object).where(table.notna(), None).to_dict("records"),
    )
    for cluster in result.report["clusters"]:
        places = [
            next(i for i, row in enumerate(rows) if each.items() <= row.items())
            for each in cluster["typical"]
        ]
        assert labels.cluster[places].tolist() == [cluster["id"]] * 3
        assert labels.distance[places].max() < np.median(labels.distance[labels.cluster == cluster["id"]])
        assert cluster["distinctive"][0]["column"] in cluster["name"]
    assert len({cluster["name"] for cluster in result.report["clusters"]}) == 4


def test_the_map_equals_principal_components_of_the_standardised_table():
    random = np.random.default_rng(0)
    rows = np.c_[random.integers(3, size=(200, 2)), random.normal(size=200)]
    rows[:, 2] += rows[:, 0]
    indicators = pd.get_dummies(pd.DataFrame(rows[:, :2]).astype(str)).to_numpy(float)
    standard = np.c_[indicators / np.sqrt(indicators.mean(axis=0)), rows[:, 2] / rows[:, 2].std()]
    expected = PCA(2).fit(standard)
    found = project(Space.mixed([Category(3, 1)] * 2, [Axis(1, False, 0, 1, -9, 9)]), rows)
    assert found.shares == pytest.approx(expected.explained_variance_ratio_)
    assert np.abs(found.points) == pytest.approx(np.abs(expected.transform(standard)))
    assert whole_fit(pd.DataFrame({"a": ["x"] * 9}), [1]).draw_map() is None


def test_shortened_names_stay_distinct():
    start = "Thinking about the last twelve months, how often did you "
    names = [start + end for end in ("call us?", "write to us about a bill?", "write to us about a fault?")]
    short = distinct_short_names([*names, "age", "x" * 50, "x" * 51], 24)
    assert len(set(short.values())) == 6
    assert max(map(len, short.values())) <= 24
    assert [short[name] for name in (names[0], names[2], "age")] == ["…you call us?", "…fault?", "age"]


@pytest.mark.parametrize("algorithm", ["local-search", "latent-class"])
def test_clusters_that_no_fresh_search_finds_are_unstable(algorithm, monkeypatch):
    """The refits get useless starts. Only one from the result itself could find the groups."""

    def one_row(sample, k, random):
        return sample.candidates[[0] * k]

    def equal_classes(rows, k, prior, random):
        return maximisation(np.ones((k, prior.features.level_count + 2)), prior)

    def with_useless_refits(*arguments):
        monkeypatch.setattr(iterated_search, "plusplus", one_row)
        monkeypatch.setattr(iterated_search, "_QUICK_PATIENCE", 0)
        monkeypatch.setattr(refitting, "kmeans_start", equal_classes)
        return resampling.stability(*arguments)

    monkeypatch.setattr(checks, "stability", with_useless_refits)
    report = fit_in_memory(planted(600, clusters=8)[0], [8], algorithm=algorithm, stability=3)
    assert min(each["stability"] for each in report["clusters"]) < 0.6
