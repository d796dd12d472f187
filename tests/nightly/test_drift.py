"""The drift scores, and the gate that they feed."""

import json
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kmodes_spark.local import KModes, LatentClasses
from tests.conftest import ROOT
from tests.jobs.running import report_in
from tests.nightly.customers import BREAKAGES, NUMERIC, OPTIONS, PARAMETERS, customers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TRAINING = customers(6000, 1)
RELEASED = ROOT / "tests" / "fixtures" / "0.2.0"


@cache
def fitted(family="centers"):
    if family == "classes":
        return LatentClasses(4, effort=0.3, **PARAMETERS).fit(TRAINING)
    return KModes(4, certify="off", effort=0.3, **PARAMETERS).fit(TRAINING)


def scores(drift):
    return drift["columns"] | {"clusters": drift["clusters"]}


def stability_index(old, new):
    shares = pd.concat(
        [each.astype(object).fillna("").value_counts(normalize=True) for each in (old, new)], axis=1
    )
    p, q = shares.to_numpy().T
    return float(((p - q) * np.log(p / q)).sum())


@pytest.mark.parametrize("family", ["centers", "classes"])
@pytest.mark.parametrize("rows", [150, 3000])
@pytest.mark.parametrize("name", BREAKAGES)
def test_a_breakage_shows_where_it_is(name, rows, family):
    broken, where = BREAKAGES[name]
    found = scores(fitted(family).drift(broken(customers(rows, 2))))
    assert all(found[each] > 0.25 for each in where), found
    if where != ["clusters"]:
        assert {each for each, score in found.items() if score} <= {*where, "clusters"}


@pytest.mark.parametrize(("rows", "days"), [(150, 100), (1000, 40), (30_000, 3)])
def test_healthy_days_pass(rows, days):
    worst = [max(scores(fitted().drift(customers(rows, 100 + day))).values()) for day in range(days)]
    assert np.mean(np.array(worst) > 0.1) <= 0.05


def test_a_score_is_the_population_stability_index():
    new = customers(20_000, 3, (0.6, 0.2, 0.1, 0.1))
    new.loc[:4000, ["plan", "visits"]] = None
    drift = fitted().drift(new)
    for name in "plan", "device", "visits":
        assert drift["columns"][name] == pytest.approx(stability_index(TRAINING[name], new[name]), abs=1e-4)
    labels = pd.Series(fitted().labels_), pd.Series(fitted().predict(new))
    assert drift["clusters"] == pytest.approx(stability_index(*labels), abs=1e-4)
    deciles = [-np.inf, *TRAINING.tenure.quantile(np.arange(1, 10) / 10, "lower") + 0.05, np.inf]
    by_decile = stability_index(pd.cut(TRAINING.tenure, deciles), pd.cut(new.tenure, deciles))
    assert drift["columns"]["tenure"] == pytest.approx(by_decile, abs=2e-3)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([3, 30, 400]), st.booleans())
def test_the_training_rows_have_not_drifted(seed, rows, weighted):
    table = customers(rows, seed).assign(empty=np.nan, constant=1.5)
    parameters = PARAMETERS | {
        "columns": None,
        "numeric": [*NUMERIC, "empty", "constant"],
        "bins": {"segment": 2},
    }
    weights = (
        np.random.default_rng(seed).integers(4, size=rows) * 0.7 + (np.arange(rows) < 2) if weighted else None
    )
    model = KModes(2, certify="off", effort=0.1, **parameters).fit(table, sample_weight=weights)
    for kind in model._model.kinds:
        assert kind.fits_bands(model._model.baseline.columns[kind.column.name])
    assert set(scores(model.drift(table, sample_weight=weights)).values()) == {0}


@pytest.mark.parametrize("levels", [1000, 5000, 10**9])
def test_levels_that_few_rows_have_raise_no_alarm(levels):
    random = np.random.default_rng(levels)
    old, new = (pd.DataFrame({"code": random.integers(levels, size=5000), "a": "x"}) for _ in range(2))
    model = KModes(1, certify="off").fit(old)
    assert model.drift(new)["columns"]["code"] < 0.1
    assert model.drift(new.assign(code=None))["columns"]["code"] > 1


@pytest.mark.parametrize(("rows", "lists_all"), [(600, True), (3000, False)])
def test_write_ins_beside_choices_raise_no_alarm(rows, lists_all):
    def table(seed, rows):
        random = np.random.default_rng(seed)
        usual = random.choice(["tea;milk", "tea;soda", "milk;soda;juice", "juice;tea"], rows)
        drinks = [each if row % 4 else f"{each};own {seed} {row}" for row, each in enumerate(usual)]
        return pd.DataFrame({"drinks": drinks, "shop": random.choice(["a", "b"], rows)})

    model = KModes(2, auto=True, certify="off", effort=0.1).fit(table(0, rows))
    column = model._model.schema.columns[0]
    assert (column.kind, column.complete) == ("multi", lists_all)
    day = table(1, 300)
    for healthy in table(0, rows), day:
        assert model.drift(healthy)["columns"]["drinks"] == 0
    assert model.drift(day.assign(drinks=day.drinks.str.upper()))["columns"]["drinks"] > 1


def test_a_unit_shows_in_a_column_that_is_mostly_zero():
    random = np.random.default_rng(0)
    old, new = (
        pd.DataFrame({"refund": random.uniform(1, 9, 4000) * (random.random(4000) < 0.08)}) for _ in range(2)
    )
    model = KModes(2, numeric=["refund"], certify="off").fit(old)
    assert model.drift(new)["columns"] == {"refund": 0}
    assert model.drift(new * 100)["columns"]["refund"] > 0.25


def test_another_precision_moves_no_number_across_a_limit():
    old = pd.DataFrame({"rate": np.tile([0.1, 0.3, 0.7, 0.9], 500)})
    model = KModes(2, numeric=["rate"], certify="off").fit(old)
    assert model.drift(old.astype("float32"))["columns"] == {"rate": 0}


def test_rows_are_compared_by_weight_only_if_both_sides_have_weights():
    oversampled = [customers(4000, seed, (0.1, 0.1, 0.1, 0.7)) for seed in (4, 5)]
    weights = [np.where(each.segment == 3, 0.1, 3.0) for each in oversampled]
    model = KModes(4, certify="off", effort=0.3, **PARAMETERS).fit(oversampled[0], sample_weight=weights[0])
    population = customers(4000, 6, (0.3, 0.3, 0.3, 0.07))
    assert max(scores(model.drift(oversampled[1], weights[1])).values()) < 0.1
    assert max(scores(model.drift(oversampled[1])).values()) < 0.1
    assert max(scores(model.drift(population, np.ones(4000))).values()) < 0.1
    assert model.drift(population)["clusters"] > 1


@pytest.fixture
def night(tmp_path):
    """A model, a healthy day and a broken one."""
    fitted().save(tmp_path / "model")
    customers(400, 8).to_parquet(tmp_path / "healthy.parquet")
    BREAKAGES["blank numbers"][0](customers(400, 8)).to_parquet(tmp_path / "broken.parquet")
    return tmp_path


@pytest.mark.parametrize(
    "words", [("assign", "--model"), ("cluster", "--init-model")], ids=lambda words: words[0]
)
def test_the_gate_publishes_nothing(run, night, words):
    words = [*words, night / "model", "--output", night / "out", "--overwrite"]
    run(*words, "--input", night / "healthy.parquet", "--max-drift", 0.25)
    healthy = report_in(night / "out")
    assert healthy["drift"] == fitted().drift(customers(400, 8))
    assert "drift" not in healthy["warning_codes"]

    printed = run(*words, "--input", night / "broken.parquet", "--max-drift", 0.25, status=3)
    assert all(f"'{name}'" in printed.partition("Error:")[2] for name in NUMERIC)
    assert report_in(night / "out") == healthy

    run(*words, "--input", night / "broken.parquet")
    broken = report_in(night / "out")
    assert "drift" in broken["warning_codes"]
    assert broken["drift"] == fitted().drift(pd.read_parquet(night / "broken.parquet"))


def test_drift_takes_no_pass_of_its_own(run_memory, night):
    rows = ["--input", night / "healthy.parquet", "--output", night / "out", "--overwrite"]
    run_memory("assign", "--model", night / "model", *rows)
    assert report_in(night / "out")["passes"] == 1
    run_memory("cluster", "--init-model", night / "model", *OPTIONS, *rows)
    assert report_in(night / "out")["passes"] == 4  # census, sample, measures and labels


def test_a_limit_needs_training_rows(run_memory, night):
    KModes.from_centers([{"plan": "Basic"}]).save(night / "bare")
    words = ["assign", "--model", night / "bare", "--input", night / "healthy.parquet"]
    assert "needs a fitted model" in run_memory(*words, "--max-drift", 1, status=2)
    run_memory(*words, "--output", night / "out")
    assert report_in(night / "out")["drift"] == {"columns": {}, "clusters": None}


def test_a_model_without_a_baseline_gets_what_its_report_tells(tmp_path):
    fitted().save(tmp_path / "model")
    document = json.loads((tmp_path / "model" / "model.json").read_text())
    del document["baseline"]
    (tmp_path / "model" / "model.json").write_text(json.dumps(document))
    model = KModes.load(tmp_path / "model")
    healthy = scores(model.drift(customers(2000, 2)))
    assert healthy == dict.fromkeys(scores(fitted().drift(TRAINING)).keys() - {"city"}, 0)
    for name in (
        "blank numbers",
        "blank scale",
        "cents",
        "letter case",
        "letter case of choices",
        "swollen segment",
    ):
        broken, where = BREAKAGES[name]
        assert all(scores(model.drift(broken(customers(300, 2))))[each] > 0.25 for each in where), name


@pytest.mark.parametrize("name", ["centers", "classes"])
def test_a_released_model_is_gated(run_memory, name, tmp_path):
    model = shutil.copytree(RELEASED / name, tmp_path / "model")
    words = ["assign", "--model", model, "--max-drift", 0, "--input"]
    run_memory(*words, RELEASED / "table.csv")
    pd.read_csv(RELEASED / "table.csv").assign(spend=None).to_csv(tmp_path / "broken.csv", index=False)
    assert "'spend'" in run_memory(*words, tmp_path / "broken.csv", status=3)


@pytest.mark.parametrize(
    "damage",
    [
        lambda columns: columns.pop("plan"),
        lambda columns: columns["plan"]["limits"].pop(),
        lambda columns: columns["plan"]["limits"].__setitem__(0, 99),
        lambda columns: columns["age"]["limits"].reverse(),
        lambda columns: columns["uses"]["by_weight"].__delitem__(slice(2)),
        lambda columns: columns["age"]["by_weight"][0].__setitem__(0, 0.5),
    ],
)
def test_a_damaged_baseline_is_refused(night, damage):
    file = night / "model" / "model.json"
    document = json.loads(file.read_text())
    damage(document["baseline"]["columns"])
    file.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="is damaged"):
        KModes.load(night / "model")


def test_sparks_models_score_as_those_in_memory(spark, night):
    from kmodes_spark import KModesModel

    broken = spark.read.parquet(str(night / "broken.parquet"))
    expected = fitted().drift(pd.read_parquet(night / "broken.parquet"))
    assert KModesModel.load(str(night / "model")).drift(broken) == expected
