"""The code for large tables against brute force, with the limits shrunk so that small tables reach it."""

import os

import numpy as np
import pandas as pd
import pytest

from kmodes_spark.algorithms import sampling
from kmodes_spark.encoding import census, histogram
from kmodes_spark.fit import fitting
from kmodes_spark.local import KModes
from tests.algorithms.mixed_tables import best_partition

TABLES = int(os.environ.get("PROOF_TABLES", "300")) // 10
ROWS = 9
SIZES = ["S", "M", "L"]
CHOICES = ["a", "b"]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("init", [[["A"], ["rare 0"]], None], ids=["from a poor start", "by default"])
def test_blanks_past_the_limit_of_levels_cost_nothing(init):
    rare = [f"rare {number}" for number in range(131_100)]
    assert len(rare) > census.MOST_LEVELS
    frame = pd.DataFrame({"x": [*"AAABBB", *rare, *rare, None]})
    start = {} if init is None else {"init": np.array(init, object)}
    report = KModes(2, skip_missing=True, **start).fit(frame).report_
    assert report["lower_bound"] == 262_200
    assert report["cost"] == (262_201 if init else 262_200)
    assert report["optimal"] == (init is None)


@pytest.mark.parametrize("skip", [False, True])
def test_uneven_row_and_column_weights_do_not_overflow_the_grid(skip):
    random = np.random.default_rng(0)
    rows, weights = random.integers(4, size=(600, 4)), random.uniform(0.5, 1.5, 600)
    model = KModes(3, column_weights=dict(enumerate([1, 0.83, 0.71, 1.37])), skip_missing=skip)
    of_rounded = model.fit(rows, sample_weight=weights.round(2)).lower_bound_
    model.fit(rows, sample_weight=weights)
    assert model.lower_bound_ == pytest.approx(of_rounded, rel=0.01)
    assert 0.95 * model.cost_ < model.lower_bound_ <= model.cost_


def drawn_table(random):
    """Some of every kind of column, with blanks. `id` has more levels than are listed."""
    frame = pd.DataFrame(
        {
            "id": random.permutation([*"ABCDE", *random.choice([*"AAABF"], ROWS - 5)]),
            "code": random.choice([*"uvwxyz"], ROWS),
            "plan": random.choice([*"pq"], ROWS),
            "uses": ["a;b", *random.choice(["a", "b", "a;b"], ROWS - 1)],
            "size": random.choice(SIZES, ROWS),
            "age": random.normal(size=ROWS).round(random.choice([0, 3])),
        }
    )
    blank = random.random(frame.shape) < random.choice([0.1, 0.4])
    blank[0] = False
    kept = random.random(6) < [0.9, 0.5, 0.5, 0.3, 0.3, 0.3]
    kept[0] |= not kept.any()
    return frame.mask(blank).loc[:, kept]


def drawn_row_weights(random):
    whole = np.r_[1, random.integers(0, 9, ROWS - 1)]
    uneven = random.lognormal(0, 2, ROWS)
    return [None, whole, whole / 4, whole * 10**9, uneven, uneven * 1e-20][random.integers(6)]


def drawn_column_weights(random, count):
    whole = random.integers(1, 4, count)
    large = random.integers(1, 10**6 // count, count)
    return [np.ones(count), whole, large, random.lognormal(size=count)][random.integers(4)]


def features_of(frame, model):
    """Yield the numbers, kind and weight of each term of the documented distance. NaN is skipped."""
    medians = {each.name: each.scale.median for each in model._model.schema.columns if each.scale}
    for name, cells in frame.items():
        weight = model.column_weights[name]
        if name == "uses":
            terms = [cells.map(lambda cell, c=choice: float(c in cell), "ignore") for choice in CHOICES]
            kind, weight, filling = "categorical", weight / len(CHOICES), 0
        elif name == "size":
            terms, kind, filling = [cells.map(SIZES.index, "ignore")], "absolute", medians[name]
        elif name == "age":
            terms, kind, filling = [cells], model.numeric_distance, medians[name]
        else:
            terms, kind, filling = [cells.map(ord, "ignore")], "categorical", 0
        for term in terms:
            numbers = term.astype(float)
            yield numbers if model.skip_missing else numbers.fillna(filling), kind, weight


def drawn_model(random, frame, weights):
    """A third start from some rows and stop at once, so that a bound cannot hide behind the cost."""
    rows = (frame if weights is None else frame[weights > 0]).dropna().drop_duplicates()
    k = min(int(random.integers(1, 4)), len(rows))
    poor = {"algorithm": "kmodes", "max_iter": 1, "init": rows[-k:]}
    return KModes(
        k,
        numeric=["age"] if "age" in frame else None,
        ordinal={"size": SIZES} if "size" in frame else None,
        multi={"uses": ";"} if "uses" in frame else None,
        column_weights=dict(zip(frame, drawn_column_weights(random, frame.shape[1]).tolist(), strict=True)),
        scale="none",
        numeric_distance=str(random.choice(["absolute", "squared"])),
        skip_missing=bool(random.integers(2)),
        certify="thorough" if random.random() < 0.1 else "quick",
        effort=0.1,
        **(poor if random.random() < 1 / 3 else {}),
    )


def list_few_levels(monkeypatch):
    for name, value in {"MOST_LEVELS": 4, "MOST_CLASSES": 0, "_LEVELS_KEPT": 1}.items():
        monkeypatch.setattr(census, name, value)


def narrow_the_counts(monkeypatch):
    monkeypatch.setattr(census, "_width", lambda sizes, fixed, k: k)


def sample_few_rows(monkeypatch):
    def draw_four(engine, space, rows, k, seed):
        return sampling.draw_sample(engine, space, rows, 1, seed)

    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 4)
    monkeypatch.setattr(sampling, "_HEAVY_ROWS", 2)
    monkeypatch.setattr(sampling, "_SKETCH_BITS", 8)
    monkeypatch.setattr(fitting, "draw_sample", draw_four)
    monkeypatch.setattr(histogram, "_MOST_SUMS", 4)


@pytest.mark.parametrize("sampled", [False, True], ids=["all rows", "sampled"])
@pytest.mark.parametrize("shrink", [list_few_levels, narrow_the_counts])
def test_no_claim_is_false_past_the_limits(shrink, sampled, monkeypatch):
    shrink(monkeypatch)
    if sampled:
        sample_few_rows(monkeypatch)
    tight = unlisted = 0
    for seed in range(TABLES):
        random = np.random.default_rng(seed)
        frame, weights = drawn_table(random), drawn_row_weights(random)
        model = drawn_model(random, frame, weights).fit(frame, sample_weight=weights)

        terms, kinds, term_weights = zip(*features_of(frame, model), strict=True)
        counted = np.ones(ROWS) if weights is None else weights.astype(float)
        optimum = best_partition(np.array(terms).T, counted, kinds, term_weights, model.n_clusters_)
        assert model.cost_ == pytest.approx(-model.score(frame, sample_weight=weights), 1e-9, 0), seed
        assert model.lower_bound_ <= optimum * (1 + 1e-14) <= model.cost_ * (1 + 1e-12), seed
        if factor := 1 if model.report_["optimal"] else model.guarantee_:
            assert model.cost_ <= factor * optimum * (1 + 1e-9), seed
        tight += model.lower_bound_ > 0.95 * optimum
        unlisted += not all(each.complete for each in model._model.schema.columns)
    assert tight > TABLES // 5
    assert unlisted > TABLES // 2


def test_more_given_centres_than_the_rows_can_fill_are_refused():
    frame = pd.DataFrame({"x": ["a", "a", "b"], "y": ["p", None, "q"]})
    with pytest.raises(ValueError, match="3 centres to start from, but the rows fill only 2"):
        KModes(3, skip_missing=True, init=frame.ffill()).fit(frame)
