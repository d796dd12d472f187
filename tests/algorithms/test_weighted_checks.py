"""Structure and stability under row weights, whether those are counts or survey weights."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from kmodes_spark.algorithms import sampling
from tests.algorithms.test_checks import CHECKED, independent
from tests.engines.fits import fit_in_memory, fit_on_spark, to_spark
from tests.tables import planted

FAMILIES = pytest.mark.parametrize("algorithm", ["local-search", "latent-class"])
WEIGHTS = {
    "sigma 0.5": lambda random, n: random.lognormal(0, 0.5, n),
    "sigma 1": lambda random, n: random.lognormal(0, 1, n),
    "sigma 2": lambda random, n: random.lognormal(0, 2, n),
    "mostly zero": lambda random, n: 1.0 * (np.arange(n) % 3 == 0),
    "huge": lambda random, n: random.lognormal(0, 1, n) * 1e30,
    "tiny": lambda random, n: random.lognormal(0, 1, n) * 1e-30,
    "whole": lambda random, n: np.ceil(random.lognormal(5, 1, n)),
    "one dominant": lambda random, n: np.r_[10 * n, np.ones(n - 1)],
}


def checked(table, weights, algorithm="local-search", k=2, **options):
    options = CHECKED | {"stability": 0, "algorithm": algorithm} | options
    if algorithm == "latent-class":
        del options["certify"]
    if weights is None:
        return fit_in_memory(table, [k], **options)
    return fit_in_memory(table.assign(w=weights), [k], weight="w", **options)


def counted(table):
    """The distinct rows, and how often each occurs."""
    counts = table.value_counts()
    return counts.index.to_frame(index=False), counts.to_numpy()


def noise(kind, rows, seed):
    if kind == "narrow":  # the sample merges its many equal rows
        return pd.DataFrame(np.random.default_rng(seed).integers(3, size=(rows, 3))), {}
    return independent(kind, rows, seed)


def checks_of(report):
    return report["structure"], report["beats_chance"], [each["stability"] for each in report["clusters"]]


@FAMILIES
@pytest.mark.parametrize("name", WEIGHTS)
def test_weighted_noise_is_no_better_than_chance(name, algorithm):
    passed = 0
    for seed, kind in enumerate(["uniform", "skewed", "numeric", "narrow"]):
        table, options = noise(kind, 300, seed)
        weights = WEIGHTS[name](np.random.default_rng([1, seed]), 300)
        passed += checked(table, weights, algorithm, **options)["beats_chance"] is not False
    assert passed == 0


@FAMILIES
@pytest.mark.parametrize("name", WEIGHTS)
def test_weighted_groups_beat_chance(name, algorithm):
    weights = WEIGHTS[name](np.random.default_rng(0), 300)
    assert checked(planted(300)[0], weights, algorithm, k=3)["beats_chance"]


@pytest.mark.parametrize("name", ["sigma 2", "whole"])
def test_a_sample_of_weighted_noise_is_no_better_than_chance(name, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 300)
    monkeypatch.setattr(sampling, "_HEAVY_ROWS", 100)
    weights = WEIGHTS[name](np.random.default_rng(1), 3000)
    assert checked(noise("uniform", 3000, 0)[0], weights)["beats_chance"] is False
    assert checked(planted(3000)[0], weights, k=3)["beats_chance"]


@FAMILIES
def test_two_groups_stored_as_eight_counted_rows_beat_chance_and_are_stable(algorithm):
    table = pd.DataFrame(product("ab", repeat=3))
    report = checked(table, [400, 10, 10, 10, 10, 10, 10, 400], algorithm, stability=10)
    assert report["beats_chance"]
    assert min(each["stability"] for each in report["clusters"]) > 0.95


@FAMILIES
@pytest.mark.parametrize("grouped", [False, True])
def test_a_table_of_counts_is_checked_as_its_copies_are(algorithm, grouped):
    table = planted(1500, 2, 4, 3, noise=0.7)[0] if grouped else noise("skewed", 1500, 0)[0].iloc[:, :4]
    report = checked(*counted(table), algorithm, stability=3)
    assert report["beats_chance"] == grouped
    assert checks_of(report) == checks_of(checked(table, None, algorithm, stability=3))


@FAMILIES
def test_rows_of_weight_zero_change_no_check(algorithm):
    table = planted(600, columns=4, noise=0.6)[0]
    with_zeros = checked(table, 1 * (np.arange(600) < 200), algorithm, stability=3)
    assert checks_of(with_zeros) == checks_of(checked(table[:200], None, algorithm, stability=3))


@pytest.mark.parametrize("weight", [0.001, 1000])
def test_equal_weights_change_no_structure(weight):
    table = planted(200, noise=0.8)[0]
    assert checks_of(checked(table, weight)) == checks_of(checked(table, None))


def test_the_order_of_weighted_rows_changes_no_check():
    table, weights = planted(3000, columns=4)[0], np.random.default_rng(0).lognormal(size=3000)
    backward = checked(table[::-1], weights[::-1], stability=3)
    assert checks_of(backward) == checks_of(checked(table, weights, stability=3))


def test_spark_gives_the_same_checks(spark):
    table, weights = planted(600, columns=4)[0], np.random.default_rng(0).lognormal(size=600)
    frame = to_spark(spark, table.assign(w=list(map(repr, weights.tolist())))).repartition(3)
    on_spark = fit_on_spark(frame, [2], weight="w", **CHECKED)
    assert checks_of(on_spark) == checks_of(checked(table, weights, stability=10))


def test_a_row_so_heavy_that_it_is_every_median_is_no_group():
    passed = 0
    for seed in range(10):
        table, options = noise("numeric", 300, seed)
        passed += checked(table, np.r_[1e9, np.ones(299)], "latent-class", k=3, **options)["beats_chance"]
    assert passed == 0


@FAMILIES
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("rows", "k"), [(2, 2), (5, 4), (40, 25)])
def test_fewer_observations_than_clusters_do_not_beat_chance(algorithm, rows, k):
    for kind in "uniform", "numeric":
        table, options = noise(kind, rows, 0)
        weights = np.random.default_rng(0).lognormal(0, 3, rows)
        assert not checked(table, weights, algorithm, k=k, stability=2, **options)["beats_chance"]
