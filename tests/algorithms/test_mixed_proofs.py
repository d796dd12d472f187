"""The certificate for numbers, scales, sets, fractional weights and skipped cells, against brute force."""

import os
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from kmodes_spark.algorithms import sampling
from kmodes_spark.algorithms.certificate import counting, features, proof, splitting
from kmodes_spark.algorithms.certificate.budget import QUICK
from kmodes_spark.families.centers import fitting
from tests.algorithms.mixed_tables import Mixed, best_partition, poor_clustering
from tests.engines.fits import fit_in_memory

TABLES = int(os.environ.get("PROOF_TABLES", "300")) // 5
METHODS = {"search": "_by_search", "grids": "_by_grids", "spectra": "_by_spectra"}


@cache
def solved(seed):
    mixed = Mixed.drawn(seed)
    return mixed, mixed.optimum()


def bound_of(mixed, blocks=2):
    table = mixed.table(blocks)
    return proof.lower_bounds(table, [poor_clustering(table, mixed.k)], thorough=False)[0]


def keep_only(method, monkeypatch):
    for name in METHODS.keys() - {method}:
        monkeypatch.setattr(proof.Proof, METHODS[name], lambda *arguments: 0)
    if method != "medoids":
        monkeypatch.setattr(proof, "half_of_medoids", lambda *arguments: 0)
    monkeypatch.setattr(proof, "QUICK", replace(QUICK, exhaustive=True, search_rounds=3))


@pytest.mark.parametrize("sampled", [False, True], ids=["all rows", "sampled, with wide intervals"])
@pytest.mark.parametrize("method", [*METHODS, "medoids"])
def test_no_method_exceeds_the_optimum(method, sampled, monkeypatch):
    if sampled:
        monkeypatch.setattr(sampling, "SAMPLE_ROWS", 4)
    keep_only(method, monkeypatch)
    shares = []
    for seed in range(TABLES):
        mixed, optimum = solved(seed)
        bound = bound_of(mixed)
        assert 0 <= bound <= optimum, seed
        if optimum and mixed.k > 1:
            shares.append(bound / optimum)
    assert max(shares) > 0.95  # so a bound that is a little too high would fail
    if not sampled:
        assert np.median(shares) > {"search": 0.99, "spectra": 0.6, "medoids": 0.5, "grids": 0.3}[method]


@pytest.mark.parametrize("method", METHODS)
def test_merged_intervals_and_levels_only_lower_the_bound(method, monkeypatch):
    keep_only(method, monkeypatch)
    monkeypatch.setattr(proof, "QUICK", replace(proof.QUICK, cells=24))
    monkeypatch.setattr(features, "_MOST_INTERVALS", 5)
    for module, name in (
        (counting, "_SET_INTERVALS"),
        (splitting, "_INTERVALS"),
        (counting, "_CATEGORY_LEVELS"),
    ):
        monkeypatch.setattr(module, name, 3)
    monkeypatch.setattr(splitting, "_FEW_LEVELS", 1)
    monkeypatch.setattr(counting, "_SET_LEVELS", 12)
    for seed in range(TABLES):
        mixed, optimum = solved(seed)
        assert 0 <= bound_of(mixed) <= optimum, seed


@pytest.mark.parametrize("kind", ["absolute", "squared"])
def test_one_measured_feature_is_bounded_closely_from_its_intervals(kind):
    for seed in range(TABLES // 3):
        drawn = Mixed.drawn(seed)
        mixed = Mixed(drawn.rows[:, -1:], drawn.weights, [kind], np.array([0.7]), drawn.k)
        optimum = mixed.optimum()
        assert optimum * (0.999999 if kind == "absolute" else 0.9) <= bound_of(mixed) <= optimum, seed


@pytest.mark.parametrize("sampled", [False, True])
def test_the_bound_does_not_depend_on_blocks_order_or_copies(sampled, monkeypatch):
    if sampled:
        monkeypatch.setattr(sampling, "SAMPLE_ROWS", 40)
    for seed in range(4):
        mixed = Mixed.drawn(seed, count=150)
        mixed.weights, mixed.k = mixed.weights % 3 + 1, 4
        copies = np.random.default_rng(seed).permutation(np.repeat(np.arange(150), mixed.weights))
        copied = replace(mixed, rows=mixed.rows[copies], weights=np.ones(len(copies), int))
        axes = mixed.table().space.axes  # the copies have other medians, and so other hashes
        with monkeypatch.context() as patch:
            patch.setattr(type(axes), "of", lambda _, axes=axes: axes)
            assert bound_of(mixed, 1) == bound_of(copied, 7) > 0


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize("distance", ["absolute", "squared"])
def test_a_fit_proves_no_more_than_is_true_of_the_documented_distance(distance, skip):
    tight = 0
    for seed in range(TABLES // 4):
        random = np.random.default_rng(seed)
        rows = np.c_[random.integers(3, size=8), random.normal(size=8), random.integers(4, size=8)]
        rows[random.integers(8), 0] = rows[random.integers(8), 1] = np.nan
        weights, column_weights = random.integers(1, 9, 8) / 4, np.round(random.uniform(0.2, 3, 3), 2)
        frame = pd.DataFrame(rows, columns=["kind", "size", "count"]).assign(w=weights)
        report = fit_in_memory(
            frame,
            [2 + seed % 2],
            weight="w",
            numeric=["size", "count"],
            column_weights=dict(zip(frame, column_weights, strict=False)),
            scale="none",
            numeric_distance=distance,
            skip_missing=skip,
            **({"algorithm": "kmodes", "init": "first", "max_iter": 1} if seed % 3 == 0 else {}),
        )
        if not skip:  # a blank is a level, or stands at the lower median
            present = np.sort(np.repeat(rows[:, 1], (4 * weights * ~np.isnan(rows[:, 1])).astype(int)))
            rows = np.where(np.isnan(rows), [-1, present[(len(present) - 1) // 2], 0], rows)
        optimum = best_partition(
            rows, weights, ["categorical", distance, distance], column_weights, report["k"]
        )
        assert report["lower_bound"] <= optimum * (1 + 1e-14) <= report["cost"] * (1 + 1e-12), seed
        if distance == "squared" or skip:
            assert report["guarantee"] is None
        assert report["cost"] <= (report["guarantee"] or np.inf) * optimum
        tight += report["lower_bound"] > 0.98 * optimum
    assert tight > TABLES // 8


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize("distance", ["absolute", "squared"])
def test_scales_and_sets_are_bounded_for_every_k_of_a_range(distance, skip, monkeypatch):
    tables = []
    monkeypatch.setattr(
        fitting, "lower_bounds", lambda *given: tables.append(given[0]) or proof.lower_bounds(*given)
    )
    for seed in range(TABLES // 15):
        random = np.random.default_rng(seed)
        frame = pd.DataFrame(
            {
                "size": [*"SML", *random.choice(["S", "M", "L", None], 5)],
                "uses": ["a;b", "c", *random.choice(["a", "b;c", "a;b;c", None], 6)],
                "age": random.normal(size=8),
                "blank": [None] * 8,
                "w": random.integers(1, 9, 8),
            }
        )
        options = {"numeric": ["age"], "ordinal": {"size": [*"SML"]}, "multi": {"uses": ";"}, "weight": "w"}
        options |= {"column_weights": {"uses": 1.7}, "numeric_distance": distance, "skip_missing": skip}
        report = fit_in_memory(frame, [2, 3], **options)
        space, rows = tables[-1].space, tables[-1].sample.rows
        skipped = np.append(space.skipped, [np.inf] * len(space.axes))
        kinds = ["categorical"] * len(space.levels) + [
            "squared" if each else "absolute" for each in space.axes.squared
        ]
        cells, weights = (
            np.where(rows.codes == skipped, np.nan, rows.codes),
            [*space.feature_weights, *space.axes.weights],
        )
        for each in report["sweep"]:
            optimum = best_partition(cells, rows.weights, kinds, weights, each["k"])
            assert 0.8 * optimum <= each["lower_bound"] <= optimum <= each["cost"] * (1 + 1e-12), seed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [1e-100, 1e100])
@pytest.mark.parametrize("method", METHODS)
def test_the_size_of_the_weights_does_not_matter(method, size, monkeypatch):
    keep_only(method, monkeypatch)
    for seed in range(6):
        mixed, optimum = solved(seed)
        bound = bound_of(replace(mixed, column_weights=mixed.column_weights * size)) / size
        assert 0.9 * bound_of(mixed) <= bound <= optimum, seed
