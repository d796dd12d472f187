"""The exact search against HiGHS, the integer programming solver in SciPy."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from kmodes_spark.local import KModes
from tests.tables import mismatches, planted, public


def best_medoid_cost(table, k):
    """A 0/1 variable says that a row is a medoid. A row pays 1 for each radius with no medoid inside."""
    rows, counts = np.unique(table.to_numpy(str), axis=0, return_counts=True)
    distances = mismatches(rows, rows)
    within = sparse.vstack([sparse.csr_array(distances <= radius) for radius in range(distances.max())])
    pays = within.shape[0]
    is_medoid = np.r_[np.ones(len(rows)), np.zeros(pays)]
    solved = milp(
        np.r_[np.zeros(len(rows)), np.tile(counts, distances.max())],
        integrality=is_medoid,
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(sparse.hstack([within, sparse.eye(pays)]), 1),
            LinearConstraint(is_medoid, k, k),
        ],
        options={"mip_rel_gap": 0},
    )
    assert solved.success
    return round(solved.fun)


def assert_agrees(table, k):
    model = KModes(k, algorithm="exact", refine=False, certify="off").fit(table)
    assert (model.cost_, model.guarantee_) == (best_medoid_cost(table, k), 2)


@pytest.mark.parametrize("k", [2, 4, 6])
def test_exact_agrees_with_the_solver_on_a_generated_table(k):
    assert_agrees(planted(70, noise=0.6)[0], k)


@pytest.mark.parametrize(
    ("name", "k"),
    [
        *(("zoo", k) for k in (2, 3, 5, 7)),
        *(pytest.param("house-votes-84", k, marks=pytest.mark.slow) for k in (2, 5, 10)),
    ],
)
def test_exact_agrees_with_the_solver_on_public_tables(shared, name, k):
    assert_agrees(public(shared, name)[0], k)
