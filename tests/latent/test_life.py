"""The same classes for any arrangement of the rows, and a model that is stored, applied and fitted again."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from kmodes_spark.algorithms import sampling
from kmodes_spark.core.engine import MemoryEngine
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.errors import InputError
from kmodes_spark.families.latent.rule import MostProbableClass
from kmodes_spark.fit.fitting import fit as fit_blocks
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model_format import from_json, to_json
from kmodes_spark.options.settings import Selection, Settings
from kmodes_spark.progress import Progress
from kmodes_spark.report.assigned import assign_report
from tests.engines.fits import fit_on_spark, to_spark, whole_fit
from tests.latent.known import drawn, fitted, labelled, oracle
from tests.latent.test_model import every_kind

FIGURES = ("k", "log_likelihood", "bic", "entropy", "starts")


def classes_of(report):
    return [report[key] for key in FIGURES], [(c["class_share"], c["parameters"]) for c in report["clusters"]]


@pytest.fixture
def small_sample(monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 1200)
    monkeypatch.setattr(sampling, "_HEAVY_ROWS", 100)


def in_blocks(table, cuts, threads, **options):
    frames = [Frame.of(table[low:high]) for low, high in zip([0, *cuts], [*cuts, len(table)], strict=True)]
    schema = choose_schema(Frame.of(table).fields(), Selection(**options), None, Progress())
    engine = MemoryEngine([each.raw_block(schema) for each in frames], threads)
    return fit_blocks(engine, schema, Settings([2, 3], "latent-class", n_init=2), Progress(), threads).report


@pytest.mark.parametrize("rows", [400, 2000], ids=["all sampled", "with passes"])
def test_order_and_blocks_change_no_digit(small_sample, rows):
    table, options = every_kind(rows)
    one = in_blocks(table, [], 1, **options)
    other = in_blocks(table.sample(frac=1, random_state=0), [40, 170, 333], 2, **options)
    assert classes_of(one) == classes_of(other)
    assert one["sweep"] == other["sweep"]


@pytest.mark.parametrize("rows", [150, 1500], ids=["all sampled", "with passes"])
def test_weight_three_equals_three_copies(small_sample, rows):
    table, options = every_kind(rows)
    weights = np.random.default_rng(0).integers(0, 4, rows)
    weighted = fitted(table.assign(w=weights), 3, weight="w", n_init=2, **options)
    copies = fitted(table.loc[table.index.repeat(weights)], 3, n_init=2, **options)
    assert classes_of(weighted.report) == classes_of(copies.report)


def test_a_few_passes_reach_the_likelihood_of_all_rows(monkeypatch):
    table = drawn(15_000, [3, 2, 1], columns=8, numbers=1, concentration=1.5).table
    options = {"numeric": ["x0"], "n_init": 2, "scale": "none"}
    best = fitted(table, 3, **options).report
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 6000)
    monkeypatch.setattr(sampling, "_HEAVY_ROWS", 100)
    sampled, passed = fitted(table, 3, max_iter=1, **options).report, fitted(table, 3, **options).report
    shortfall = best["log_likelihood"] - sampled["log_likelihood"]
    assert shortfall > 30
    assert best["log_likelihood"] - passed["log_likelihood"] < 0.02 * shortfall
    assert passed["log_likelihood"] == pytest.approx(oracle(passed, table)[1].sum(), rel=1e-9)
    assert fitted(table, [2, 3, 4], **options).report["passes"] == passed["passes"] == sampled["passes"] + 2


def test_another_unit_gives_the_same_labels():
    table = drawn(500, [2, 1, 1], columns=3, numbers=2).table
    moved = table.assign(x0=table.x0 * 1e6 + 1e12, x1=table.x1 / 1000)
    one, other = (
        labelled(fitted(each, 3, numeric=["x0", "x1"], n_init=2).model, each) for each in (table, moved)
    )
    assert one.probabilities == pytest.approx(other.probabilities, abs=1e-4)


def test_spark_finds_the_same_classes(spark, small_sample):
    table, options = every_kind(1500)
    text = table.astype(object).map(lambda cell: None if pd.isna(cell) else str(cell)).astype(object)
    text = text.where(text.notna(), None)
    report = fit_on_spark(
        to_spark(spark, text).repartition(3), [3], algorithm="latent-class", n_init=2, **options
    )
    assert classes_of(report) == classes_of(fitted(text, 3, n_init=2, **options).report)


@pytest.fixture(scope="module")
def trained():
    table, options = every_kind()
    return table, fitted(table, 3, n_init=4, **options)


def test_a_stored_model_gives_the_same_probabilities(trained):
    table, fit = trained
    stored, expected = to_json(fit.model), labelled(fit.model, table)
    assert json.loads(stored)["format_version"] == 2
    for model in from_json(stored, "here"), pickle.loads(pickle.dumps(fit.model)):
        assert isinstance(model.rule, MostProbableClass)
        assert to_json(model) == stored
        assert np.array_equal(
            labelled(model, table[table.columns[::-1]]).probabilities, expected.probabilities
        )
        assert np.array_equal(labelled(model, table[7:8]).probabilities, expected.probabilities[7:8])


@pytest.mark.parametrize(
    "damage",
    [
        lambda classes: classes.clear(),
        lambda classes: classes["shares"].pop(),
        lambda classes: classes["features"].pop(),
        lambda classes: classes["features"][0].update(codes=[1, 2, 9]),
        lambda classes: classes["features"][0].update(codes=[1, 1, 2]),
        lambda classes: classes["features"][0].update(probabilities=[[0.5, 0.5, 0]] * 3),
        lambda classes: classes["features"][0].update(probabilities=[[0.5, 0.5, 0.5]] * 3),
        lambda classes: classes["features"][7].update(standard_deviations=[1, 0, 1]),
        lambda classes: classes["features"][7].update(means=[1, None, "a"]),
    ],
)
def test_a_damaged_model_is_refused(trained, damage):
    document = json.loads(to_json(trained[1].model))
    damage(document["latent_classes"])
    with pytest.raises(InputError, match="damaged"):
        from_json(json.dumps(document), "here")


def test_drift_shows_in_the_likelihood_and_the_unseen_levels(trained):
    table, fit = trained

    def drift(rows):
        labeller = Labeller.of(fit.model, (frame := Frame.of(rows)).fields())
        return assign_report(
            fit.model, labeller.label_and_total(frame.raw_block(labeller.schema))[1], Progress()
        )

    same, moved = drift(table), drift(table.assign(x0=table.x0 + 30))
    assert (
        same["mean_distance"]
        == same["training_mean_distance"]
        == pytest.approx(-fit.report["log_likelihood"] / 600)
    )
    assert [each["share"] for each in same["clusters"]] == [
        each["training_share"] for each in same["clusters"]
    ]
    assert moved["mean_distance"] > same["mean_distance"] + 1
    assert drift(table.assign(c1="new"))["unseen"]["c1"] == 1


def test_a_warm_start_keeps_the_numbers_when_shares_and_levels_change():
    known = drawn(3000, [1, 1, 1], columns=12, numbers=1, concentration=0.5)
    table = known.table.assign(uses=np.array(["b;c", "c", "b"])[known.classes])
    kept = np.random.default_rng(5).random(3000) < np.array([0.5, 0.3, 0.1])[known.classes]
    first = fitted(table[kept], 3, numeric=["x0"], multi={"uses": ";"}, n_init=2)
    later = table[~kept].assign(
        c0=lambda rows: rows.c0.replace("v0", "a"), uses=lambda rows: "a;" + rows.uses
    )
    second = fitted(later, 3, start=first.model)
    assert (labelled(second.model, later).cluster == known.classes[~kept]).mean() > 0.98
    assert np.argsort([each["class_share"] for each in second.report["clusters"]]).tolist() == [0, 1, 2]
    assert second.report["starts"] is None
    assert second.report["log_likelihood"] == pytest.approx(
        fitted(later, 3, numeric=["x0"], multi={"uses": ";"}, n_init=2).report["log_likelihood"], rel=1e-3
    )


def test_classes_can_start_from_modes():
    table = drawn(600, [1, 2, 3], columns=12, concentration=0.3, missing=0.05).table
    modes = whole_fit(table, [3], algorithm="kmodes", certify="off").model
    classes = fitted(table, 3, start=modes).model
    assert (labelled(classes, table).cluster == labelled(modes, table).cluster).mean() > 0.9
