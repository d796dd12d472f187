"""What the searches find, and the invariants of every result."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import silhouette_score

from kmodes_spark.algorithms import sampling
from kmodes_spark.algorithms.centers import iterated_search
from kmodes_spark.algorithms.centers.iterated_search import Descent
from kmodes_spark.local import KModes
from scripts import reproduce_paper
from tests.tables import Small, mismatches, planted, public

VARIANTS = [
    {},
    {"refine": False},
    {"algorithm": "exact"},
    *({"algorithm": "kmodes", "init": init} for init in ("first", "random", "huang", "cao", "plusplus")),
    {"algorithm": "kmodes", "update": "online", "init": "random", "n_init": 2},
]


@pytest.mark.parametrize("params", VARIANTS, ids=str)
@given(table=st.integers(0, 2**32).map(Small.drawn))
@settings(max_examples=25)
def test_centres_labels_and_cost_describe_one_solution_with_no_empty_cluster(params, table):
    model = table.fit(certify="off", **params)
    distances = mismatches(table.rows, model.cluster_centroids_, table.column_weights)
    assert np.array_equal(model.labels_, distances.argmin(axis=1))
    assert np.array_equal(model.predict(table.rows), model.labels_)
    assert model.cost_ == table.cost(model.cluster_centroids_) <= (model.medoid_cost_ or model.cost_)
    assert set(model.labels_[table.weights > 0]) == set(range(table.k))


@pytest.mark.parametrize("sample_rows", [100, 10_000])
@pytest.mark.parametrize("params", [{}, {"algorithm": "kmodes", "init": "huang"}], ids=str)
def test_weights_equal_copies_in_any_order_on_any_number_of_threads(params, sample_rows, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", sample_rows)
    frame, _ = planted(800, noise=0.8)
    weights = np.random.default_rng(0).integers(0, 4, len(frame))
    copies = frame.loc[frame.index.repeat(weights)].sample(frac=1, random_state=0)
    one = KModes(4, n_jobs=1, effort=0.1, **params).fit(frame, sample_weight=weights)
    other = KModes(4, n_jobs=3, effort=0.1, **params).fit(copies)
    assert one.centers_.equals(other.centers_)
    assert (one.cost_, one.lower_bound_) == (other.cost_, other.lower_bound_)
    assert one.silhouette_ == pytest.approx(other.silhouette_, abs=1e-12)


def test_a_small_distinct_cluster_among_two_million_rows_gets_a_centre():
    random = np.random.default_rng(0)
    centers = random.integers(0, 6, (3, 16)).astype(np.uint8)
    rows = centers[random.integers(3, size=2_000_000)]
    # Noise that no further centre can absorb: two cells of every row, among very many levels.
    rows[:200] = 250
    for _ in range(2):
        rows[np.arange(len(rows)), random.integers(16, size=len(rows))] = random.integers(6, 250, len(rows))
    model = KModes(4, certify="off").fit(rows)
    planted_cost = np.min([(rows != each).sum(axis=1) for each in [*centers, 250]], axis=0).sum()
    assert model.cost_ <= planted_cost
    assert [250] * 16 in model.cluster_centroids_.tolist()


def test_a_heavy_row_is_not_lost_to_sampling(monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 200)
    frame, _ = planted(20_000)
    frame.loc[0] = "heavy"
    model = KModes(2, certify="off").fit(frame, sample_weight=[50_000] + [1] * 19_999)
    assert ["heavy"] * 12 in model.cluster_centroids_.tolist()


@pytest.fixture
def trials(monkeypatch):
    made, attempt = [], Descent.attempt
    monkeypatch.setattr(Descent, "attempt", lambda *given: made.append(given[1]) or attempt(*given))
    return made


def test_restarts_that_soon_agree_end_the_search_unless_more_were_asked_for(trials):
    frame, _ = planted(1000, clusters=4)
    cost, early = KModes(4, certify="off", random_state=0).fit(frame).cost_, len(trials)
    assert KModes(4, certify="off", random_state=0, n_init=5).fit(frame).cost_ == cost
    assert 0 < early < 4 * 4 * iterated_search._RESTART_PATIENCE < len(trials) - early


def test_a_search_that_starts_at_the_bound_makes_no_trial(trials):
    model = KModes(3, random_state=0).fit(np.arange(400)[:, None] % 20)
    assert (model.cost_, model.lower_bound_, trials) == (340, 340, [])


@pytest.mark.parametrize("weight", [1, 109, 110, 2**23])
@pytest.mark.parametrize("column_weight", [1, 1000])
def test_narrow_counts_give_the_same_result(monkeypatch, weight, column_weight):
    frame, _ = planted(300, noise=0.8)
    frame["constant"] = "x"

    def report():
        model = KModes(1 + 3 * (weight == 1), column_weights={"constant": column_weight}, random_state=0)
        return model.fit(frame, sample_weight=[weight] * 300).report_

    wide = report()
    monkeypatch.setattr("kmodes_spark.kernels.levels.MANY_COUNTS", 0)
    assert report() == wide


def test_totals_may_pass_two_to_the_31():
    model = KModes(1).fit([["a", "x"], ["b", "y"]], sample_weight=[2**40, 2**40 + 1])
    assert model.cost_ == model.lower_bound_ == 2**41


@pytest.mark.parametrize(
    ("name", "k"), [("zoo", 10), ("house-votes-84", 5), ("soybean-large", 10), ("mushroom", 5)]
)
def test_defaults_come_close_to_the_best_known_cost(shared, name, k):
    known = pd.read_csv(shared / "data" / "best-known.csv").set_index(["table", "k"]).loc[name, k]
    cost = KModes(k, certify="off").fit(public(shared, name)[0]).cost_
    assert cost <= min(known.best_peer, 1.001 * known.best_known)


@pytest.mark.parametrize("name", ["house-votes-84", "mushroom"])
def test_the_silhouette_equals_scikit_learns(shared, name):
    table, _ = public(shared, name)
    model = KModes(3, certify="off", effort=0.1).fit(table)
    codes = table.apply(lambda column: pd.factorize(column)[0])
    assert model.silhouette_ == pytest.approx(
        silhouette_score(codes, model.labels_, metric="hamming"), abs=1e-9
    )


@pytest.mark.parametrize(("name", "cost"), [("house-votes-84", 1701), ("mushroom", 63002)])
def test_the_batch_update_from_the_papers_start(shared, name, cost):
    assert (
        KModes(2, algorithm="kmodes", init="first", certify="off").fit(public(shared, name)[0]).cost_ == cost
    )


def test_the_script_reproduces_all_four_rows_of_the_paper(shared, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["reproduce_paper.py", str(shared / "data" / "uci")])
    assert reproduce_paper.main() == 0
    assert capsys.readouterr().out.count(" same\n") == 4
