"""--k auto finds the planted number of groups, at any size and under any scale of the weights."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from kmodes_spark.errors import InputError
from kmodes_spark.fit.choosing_k import _pick
from kmodes_spark.local import KModes, LatentClasses
from kmodes_spark.report.verdict import sentences
from tests.jobs.running import report_in, rows_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FAMILIES = pytest.mark.parametrize("family", [KModes, LatentClasses])


def planted(sizes, rows=2_000):
    random = np.random.default_rng(len(sizes))
    groups = random.choice(len(sizes), rows, p=np.array(sizes) / sum(sizes))
    usual = random.integers(5, size=(len(sizes), 14))[groups]
    codes = np.where(random.random(usual.shape) < 0.3, random.integers(5, size=usual.shape), usual)
    return pd.DataFrame(np.array(list("abcde"))[codes])


@FAMILIES
@pytest.mark.parametrize(
    "sizes", [[1, 1], [95, 5], [48, 48, 4], [50, 25, 20, 5], [9, 7, 5, 4, 3, 2, 2], [1] * 10]
)
def test_the_planted_k_is_found(family, sizes):
    model = family("auto", effort=0.2).fit(planted(sizes))
    choice = model.report_["k_choice"]
    assert model.n_clusters_ == choice["k"] == len(sizes)
    assert f"The runner-up is k = {choice['runner_up']}." in choice["why"]
    assert "no-groups" not in model.report_["warning_codes"]


@pytest.mark.parametrize("scale", [1e-3, 1, 5_000])
def test_the_scale_of_survey_weights_does_not_matter(scale):
    table = planted([3, 2, 1], 600)
    weights = np.random.default_rng(0).lognormal(0, 0.4, 600) * scale
    model = LatentClasses("auto").fit(table, sample_weight=weights)
    assert model.n_clusters_ == 3
    assert "weights-scale" not in model.report_["warning_codes"]


def test_many_rows_buy_no_classes_for_a_fault_of_the_model():
    table = planted([1, 1, 1], 60_000)
    table["echo"] = table[0].where(np.arange(len(table)) % 5 > 1, table[1])
    assert LatentClasses("auto", effort=0.2).fit(table).n_clusters_ == 3


@FAMILIES
@pytest.mark.parametrize(
    "draw", [lambda random: random.integers(4, size=(900, 9)), lambda random: random.random((3000, 5))]
)
def test_noise_is_said_to_have_no_groups(family, draw):
    report = family("auto", auto=True, effort=0.2).fit(draw(np.random.default_rng(0))).report_
    assert "no-groups" in report["warning_codes"]
    assert "the rows form none" in sentences(report)[1]


@pytest.mark.parametrize(("stable", "picked"), [(3, 3), (5, 5), (7, 4)])
def test_a_stable_k_is_preferred_unless_it_is_much_larger(stable, picked):
    worths = {4: 5.5, 5: 5.2, 6: 5.0, 3: 5.0, 7: 4.9}
    k, _ = _pick({}, worths, list(worths), lambda k: [0.9 if k == stable else 0.5])
    assert k == picked


def test_other_limits():
    table = planted([1] * 12)
    assert LatentClasses("auto:4..14", effort=0.2).fit(table).n_clusters_ == 12
    assert LatentClasses("auto:1..3").fit(table.apply(np.random.default_rng(0).permutation)).n_clusters_ == 1


@FAMILIES
@pytest.mark.parametrize(
    "rows", [[["a", "b"]], [["a", "b"]] * 9, [["a", "b"], ["c", "d"]] * 20, [[1.5], [2], [9]]]
)
def test_a_tiny_table_gets_a_result(family, rows):
    assert family("auto", auto=False).fit(rows).n_clusters_ == min(2, len(set(map(tuple, rows))))


@pytest.mark.parametrize("k", ["auto:", "auto:9..3", "auto:0..4", "automatic", "auto:2..900"])
def test_wrong_limits_are_refused(command, k):
    assert "Traceback" not in command("cluster", "--k", k, status=2)
    with pytest.raises(InputError):
        KModes(k).fit([["a"], ["b"]])


@pytest.mark.parametrize("name", ["duplicate-columns", "skip-pattern", "missing-codes", "sparse-ticks"])
def test_segment_sees_through_the_shared_faults(shared, run_memory, name, tmp_path):
    folder = shared / "column-cases"
    case = json.loads((folder / "expected.json").read_text())[f"{name}.csv"]
    run_memory("segment", "--input", folder / f"{name}.csv", "--output", tmp_path / "out")
    index = adjusted_rand_score(list(case["planted_groups"]), rows_in(tmp_path / "out").cluster)
    assert index >= case["right"]["min_ari"]


def test_segment_is_cluster_with_other_defaults(run_memory, tmp_path):
    run_memory("segment", "--output", tmp_path / "a")
    run_memory("cluster", "--auto", "--k", "auto", "--algorithm", "latent-class", "--output", tmp_path / "b")
    assert report_in(tmp_path / "a")["model_id"] == report_in(tmp_path / "b")["model_id"]
    run_memory("segment", "--no-auto", "--k", 2, "--algorithm", "kmodes", "--output", tmp_path / "c")
    assert report_in(tmp_path / "c")["format_version"] == 1
