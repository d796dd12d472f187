"""Every claim of a run against brute force. PROOF_TABLES=5000 checks more tables."""

import os
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kmodes_spark.algorithms import sampling
from kmodes_spark.algorithms.centers import exact, local_search, medoids_to_modes
from kmodes_spark.algorithms.centers.local_search import priced
from kmodes_spark.algorithms.certificate import proof, search
from kmodes_spark.algorithms.certificate.search import ColumnGeneration, Pricing
from kmodes_spark.encoding import census
from kmodes_spark.families.table import CENTERS
from kmodes_spark.local import KModes
from tests.tables import Small, mismatches, planted, public

TABLES = int(os.environ.get("PROOF_TABLES", "300"))
small_tables = st.integers(0, 2**32).map(Small.drawn)
# A poor solution leaves the bound room to be wrong: it is never capped by the cost.
POOR = {"algorithm": "kmodes", "init": "first", "max_iter": 1}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@given(small_tables)
@settings(max_examples=60)
def test_the_best_medoids_cost_at_most_twice_the_best_modes(table):
    medoids = table.fit(algorithm="exact", refine=False, certify="off")
    assert table.best_mode_cost() <= medoids.cost_ <= 2 * table.best_mode_cost()


ROUTES = {
    "one grid": {},
    "several grids": {"cells": 24, "search_rows": 0, "pair_work": 0},
    "sampled": {"cells": 24},
    "search": {"cells": 2, "pair_work": 0},
    "search in groups": {"cells": 2, "pair_work": 0},
    "search short of work": {"cells": 2, "pair_work": 0},
    "spectrum": {"cells": 2, "search_rows": 0},
    "thorough": {"cells": 24, "search_rows": 0},
}


@pytest.mark.parametrize("route", ROUTES)
def test_no_bound_exceeds_the_optimum(route, monkeypatch):
    monkeypatch.setattr(proof, "QUICK", replace(proof.QUICK, **ROUTES[route]))
    if route == "sampled":
        monkeypatch.setattr(sampling, "SAMPLE_ROWS", 4)
    if route == "search in groups":
        monkeypatch.setattr(
            ColumnGeneration, "expected_work", lambda self, *_: 1e99 * (len(self._pricing.starts) > 3)
        )
    if route == "search short of work":  # large groups are halved, and searches stop unfinished
        monkeypatch.setattr(search, "_OVERRUN", 0)
        largest = Pricing.largest
        monkeypatch.setattr(Pricing, "largest", lambda self, *rest: largest(self, *rest[:-1], 4000))
    tight, count = 0, TABLES // (15 if route == "thorough" else 1 if "grid" in route else 3)
    for seed in range(count):
        table = Small.drawn(seed)
        if seed % 3 == 0:  # weights that have to be rounded down
            table.column_weights = (
                table.column_weights * 1000 + seed * 7 ** np.arange(len(table.column_weights)) % 999
            )
        model = table.fit(
            certify="thorough" if route == "thorough" else "quick", **(POOR if seed % 2 else {})
        )
        optimum = table.best_mode_cost()
        assert model.lower_bound_ <= optimum <= model.cost_ == table.cost(model.cluster_centroids_), seed
        tight += model.lower_bound_ == optimum > 0
    assert tight > count / 5  # so a bound that is one too high would fail


@pytest.mark.parametrize("route", ["one grid", "search", "spectrum"])
def test_the_largest_costs_do_not_overflow(route, monkeypatch):
    monkeypatch.setattr(proof, "QUICK", replace(proof.QUICK, **ROUTES[route]))
    for seed in range(TABLES // 10):
        table = Small.drawn(seed)
        optimum, small = table.best_mode_cost(), table.fit(**POOR).lower_bound_
        wider = 10**6 // int(table.column_weights.sum()) if seed % 2 else 1
        heavier = 2**46 // (wider * int(table.column_weights.sum() * table.weights.sum()))
        table.column_weights, table.weights = table.column_weights * wider, table.weights * heavier
        assert 0.9 * (small - 1) <= table.fit(**POOR).lower_bound_ / (wider * heavier) <= optimum, seed


@pytest.mark.parametrize(("route", "ratio"), [("search", 1.01), ("several grids", 1.15)])
def test_uneven_column_weights_keep_the_bound_close(shared, route, ratio, monkeypatch):
    if route == "several grids":  # as for a table too large to search
        monkeypatch.setattr(proof, "QUICK", replace(proof.QUICK, search_rows=0, pair_work=0))
    table, _ = public(shared, "house-votes-84")
    weights = {name: 100 + 101 * number for number, name in enumerate(table)}
    assert KModes(2, column_weights=weights).fit(table).certified_ratio_ < ratio


def test_exact_equals_brute_force(monkeypatch):
    # Without the swaps, the branch and bound has to find the optimum itself.
    monkeypatch.setattr(medoids_to_modes, "full_scan_is_cheap", lambda sample, k: False)
    monkeypatch.setattr(medoids_to_modes, "one_scan", lambda rows, start: priced(rows.engine, start))
    for seed in range(TABLES):
        table = Small.drawn(seed)
        model = table.fit(algorithm="exact", refine=False)
        assert (model.cost_, model.guarantee_) == (table.best_medoid_cost(), 2), seed
        assert model.lower_bound_ <= table.best_mode_cost(), seed


def test_exact_equals_brute_force_when_it_has_to_branch(monkeypatch):
    monkeypatch.setattr(medoids_to_modes, "full_scan_is_cheap", lambda sample, k: False)
    monkeypatch.setattr(medoids_to_modes, "one_scan", lambda rows, start: priced(rows.engine, start))
    for name in "_ROOT_STEPS", "_ROOT_REPEATS", "_NODE_STEPS":
        monkeypatch.setattr(exact, name, 1)
    for seed in range(TABLES // 15):
        random = np.random.default_rng(seed)
        table = Small(
            random.integers(3, size=(26, 8)), random.integers(1, 4, 26), random.integers(1, 3, 8), 4
        )
        assert table.fit(algorithm="exact", refine=False, certify="off").cost_ == table.best_medoid_cost(), (
            seed
        )


@pytest.mark.parametrize("sampled", [False, True])
@given(table=small_tables)
@settings(max_examples=60)
def test_no_swap_improves_medoids_that_claim_factor_ten(table, sampled, monkeypatch):
    if sampled:
        monkeypatch.setattr(sampling, "SAMPLE_ROWS", 4)
        monkeypatch.setattr(local_search, "_BATCH_IN_A_PASS", 3)
    model = table.fit(refine=False, candidates="all" if sampled else "auto", certify="off")
    assert model.guarantee_ == 10
    assert (mismatches(model.cluster_centroids_, table.distinct).min(axis=1) == 0).all()
    for slot, row in product(range(table.k), table.distinct):
        swapped = model.cluster_centroids_.copy()
        swapped[slot] = row
        assert table.cost(swapped) >= model.cost_


def test_sampled_candidates_and_the_baseline_earn_no_factor(monkeypatch):
    frame, _ = planted(600)
    assert KModes(3).fit(frame).guarantee_ == 10
    baseline = KModes(3, algorithm="kmodes").fit(frame)
    assert (baseline.guarantee_, baseline.medoid_cost_) == (None, None)
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 200)
    assert KModes(3).fit(frame).guarantee_ is None


def test_the_bound_holds_when_a_column_has_more_levels_than_are_listed(monkeypatch):
    for name, value in {"MOST_LEVELS": 3, "MOST_CLASSES": 0, "_LEVELS_KEPT": 2}.items():
        monkeypatch.setattr(census, name, value)
    for seed in range(TABLES // 3):
        random = np.random.default_rng(seed)
        rows = random.integers(0, [8, 2, 2, 2], (25, 4))
        table = Small(rows, random.integers(1, 9, 25), random.integers(1, 3, 4), int(random.integers(1, 4)))
        model = table.fit(certify="thorough" if seed % 10 == 0 else "quick")
        assert (
            model.lower_bound_
            <= table.best_mode_cost()
            <= model.cost_
            == table.cost(model.cluster_centroids_)
        )
        assert model.guarantee_ is None


@pytest.mark.parametrize("scale", [1e-9, 1 / 3, 1e13])
def test_rounded_weights_only_lower_the_bound(scale):
    for seed in range(30):
        table = Small.drawn(seed)
        optimum, table.weights = table.best_mode_cost(), table.weights * scale * np.pi
        assert 0 <= table.fit().lower_bound_ <= optimum * scale * np.pi * (1 + 1e-15), seed


def test_the_exact_search_gives_up_its_factor_at_the_work_limit(monkeypatch):
    monkeypatch.setattr(exact, "WORK_LIMIT", 2e9)
    with pytest.warns(UserWarning, match="work limit.*not earned factor 2"):
        model = KModes(8, algorithm="exact", refine=False, certify="off").fit(planted(300, noise=1)[0])
    assert model.guarantee_ == 10


def test_a_hopeless_exact_search_is_refused():
    with pytest.raises(ValueError, match=r"hopeless.*local-search"):
        KModes(5, algorithm="exact").fit(planted(60_000, noise=1)[0])


@pytest.mark.parametrize(("k", "optimum"), [(2, 1701), (5, 1329)])
def test_thorough_proves_votes_optimal(shared, k, optimum):
    model = KModes(k, certify="thorough").fit(public(shared, "house-votes-84")[0])
    assert (model.cost_, model.lower_bound_, model.certified_ratio_) == (optimum, optimum, 1)


@pytest.mark.slow
def test_mushroom_is_solved_at_three_and_certified_at_two(shared):
    table, _ = public(shared, "mushroom")
    medoids = KModes(3, algorithm="exact", refine=False, certify="off").fit(table)
    assert (medoids.cost_, medoids.guarantee_) == (54018, 2)
    assert KModes(2, certify="thorough").fit(table).certified_ratio_ <= 1.02


@pytest.mark.parametrize(
    ("cost", "bound", "words"),
    [
        (
            45_000,
            38_120,
            "no clustering into 5 groups can cost less than 38,120; this one is within 19% of that",
        ),
        (100_001, 100_000, "within 0.1% of that"),
        (7, 7, "Proved optimal"),
        (20.0, 19.9999, "less than 19.99; this one is within 0.1%"),
    ],
)
def test_the_wording_rounds_towards_the_weaker_claim(cost, bound, words):
    report = {"k": 5, "cost": cost, "lower_bound": bound, "optimal": cost == bound, "guarantee": None}
    assert words in CENTERS.presentation.proof(report)[0]
