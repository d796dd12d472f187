"""A result that is only a nuisance says so first, with its cure. Real groups are let be."""

import shlex

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from kmodes_spark.cautions import ARTEFACTS
from kmodes_spark.report.verdict import sentences
from tests.auto import faults
from tests.jobs.running import report_in, rows_in

FAMILIES = pytest.mark.parametrize("algorithm", ["local-search", "latent-class"])


@pytest.fixture
def fit(run_memory, tmp_path):
    def fit(table, *options):
        table.to_csv(tmp_path / "t.csv", index=False)
        words = "--input", tmp_path / "t.csv", "--output", tmp_path / "out", "--overwrite", "--stability", 0
        run_memory("cluster", *words, *options)
        return report_in(tmp_path / "out"), rows_in(tmp_path / "out").cluster

    return fit


def artefact_in(report):
    (code,) = set(report["warning_codes"]) & set(ARTEFACTS)
    first, *others = sentences(report)
    assert first == report["warnings"][report["warning_codes"].index(code)]
    assert "better than chance" not in " ".join(others)
    return code, first


def with_fault(function):
    table, groups, random = faults.planted()
    return function(table, groups, random, None), groups


@FAMILIES
def test_a_battery_is_named_with_a_cure_that_works(fit, algorithm):
    table, groups = with_fault(faults.large_battery)
    options = "--auto", "--k", 3, "--algorithm", algorithm
    code, text = artefact_in(fit(table, *options)[0])
    assert code == "one-battery"
    cure = shlex.split(text[text.index("--column-weight") :].removesuffix("."))
    report, labels = fit(table, *options, *cure)
    assert adjusted_rand_score(groups, labels) > 0.8
    assert not set(report["warning_codes"]) & set(ARTEFACTS)


@FAMILIES
@pytest.mark.parametrize(
    ("function", "expected"), [(faults.not_asked, "blank-cluster"), (faults.consequences, "one-fact")]
)
def test_who_answered_is_no_group(fit, algorithm, function, expected):
    table, _ = with_fault(function)
    assert artefact_in(fit(table, "--k", 2, "--algorithm", algorithm)[0])[0] == expected


@FAMILIES
def test_copies_of_noise_are_one_fact_unless_auto_weighs_them(fit, algorithm):
    table, groups, random = faults.planted(k=2)
    site = random.integers(2, size=len(table))
    table = table.assign(site=site, town=np.array(["Ulm", "Graz"])[site], desk=site + 7, zone=9 - site)
    table = table.assign(door=site * 2, coast=site == 1, tax=site * 19, floor=site + 1)
    assert artefact_in(fit(table, "--k", 2, "--algorithm", algorithm)[0])[0] == "one-fact"
    report, labels = fit(table, "--auto", "--k", 2, "--algorithm", algorithm)
    assert adjusted_rand_score(groups, labels) > 0.8
    assert report["column_weights"] == dict.fromkeys(table.columns[5:], 1 / 8)


@FAMILIES
def test_near_copies_are_named_with_a_cure_that_works(fit, algorithm):
    table, groups, random = faults.planted()
    site = random.integers(3, size=len(table))
    for name in "abcdefgh":
        mistyped = np.where(random.random(len(table)) < 0.05, random.integers(3, size=len(table)), site)
        table[f"site_{name}"] = np.array(["Ulm", "Graz", "Bern"])[mistyped]
    options = "--auto", "--k", 3, "--algorithm", algorithm
    code, text = artefact_in(fit(table, *options)[0])
    assert (code, "--column-weight of 0.12" in text) == ("one-fact", True)
    assert adjusted_rand_score(groups, fit(table, *options, "--column-weight", "site_*=0.12")[1]) > 0.8


@FAMILIES
def test_straight_lining_is_a_style(fit, algorithm):
    ratings = np.random.default_rng(0).integers(1, 6, (400, 14))
    ratings[:130] = 3
    table = pd.DataFrame(ratings).add_prefix("q")
    assert artefact_in(fit(table, "--k", 2, "--algorithm", algorithm)[0])[0] == "answering-style"


def test_sparse_ticks_point_to_latent_classes(fit):
    table, groups = with_fault(faults.sparse_ticks)
    code, text = artefact_in(fit(table, "--k", 3)[0])
    assert (code, "--algorithm latent-class" in text) == ("sparse-ticks", True)
    assert adjusted_rand_score(groups, fit(table, "--k", 3, "--algorithm", "latent-class")[1]) > 0.8


@FAMILIES
@pytest.mark.parametrize("seed", range(3))
def test_real_groups_get_no_such_warning(fit, algorithm, seed):
    table, groups, random = faults.planted(seed)
    for item in range(8):
        liked = np.where(groups == item % 3, 4, 2) + random.integers(-1, 2, len(table))
        table[f"Q3_{item}"] = liked
    report, _ = fit(table, "--auto", "--k", 3, "--algorithm", algorithm)
    assert not report["warning_codes"]
    assert not report["column_weights"]


def test_a_zero_beside_a_scale_is_only_suspected(fit):
    table, _, random = faults.planted()
    for item in range(4):
        table[f"r{item}"] = random.choice(6, len(table), p=[0.15, 0.03, 0.12, 0.2, 0.3, 0.2])
    report, _ = fit(table, "--auto", "--k", 3)
    assert "--missing 0" in report["warnings"][report["warning_codes"].index("likely-missing-code")]
