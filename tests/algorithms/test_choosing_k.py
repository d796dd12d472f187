from itertools import pairwise

import pytest

from tests.engines.fits import fit_in_memory
from tests.tables import planted


@pytest.mark.parametrize("clusters", [3, 4, 8])
def test_the_planted_number_is_picked_and_the_cost_never_rises(clusters):
    report = fit_in_memory(planted(3000, clusters, columns=16, noise=0.4)[0], range(2, 11), effort=0.2)
    assert (report["k"], report["warnings"]) == (clusters, [])
    assert [each["k"] for each in report["sweep"]] == list(range(2, 11))
    assert all(
        one["cost"] >= other["cost"] >= other["lower_bound"] for one, other in pairwise(report["sweep"])
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_cost_of_the_baseline_never_rises_either(seed):
    options = {"algorithm": "kmodes", "init": "random", "n_init": 1, "certify": "off", "seed": seed}
    costs = [each["cost"] for each in fit_in_memory(planted(300, 5)[0], range(2, 11), **options)["sweep"]]
    assert costs == sorted(costs, reverse=True)


def test_noise_gets_a_warning():
    report = fit_in_memory(planted(1500, columns=16, noise=1)[0], range(2, 6), effort=0.05, certify="off")
    assert "No k shows real structure" in report["warnings"][0]


def test_a_pick_with_a_few_stray_rows_gets_a_warning():
    frame, _ = planted(400, 2, noise=0)
    frame.loc[:1] = "stray"
    assert "has only 2 of 400 rows" in fit_in_memory(frame, range(2, 4))["warnings"][0]
