"""The compiled kernels against their twins, and both against plain algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kmodes_spark.algorithms.latent.em import fixed_sum
from kmodes_spark.kernels import dispatch, latent

shapes = st.tuples(st.integers(1, 70), st.integers(0, 9), st.integers(0, 3), st.integers(1, 11))
LEVELS = 13


def rows_of(shape, random):
    rows, features, gaussians, _ = shape
    numbers = random.uniform(-1, 1, (gaussians, rows))
    numbers[random.random(numbers.shape) < 0.2] = np.inf
    return random.integers(LEVELS, size=(rows, features), dtype=np.uint32), numbers


def from_both(function, *arguments):
    results = []
    for compiled in True, False:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(dispatch, "_is_worth_compiling", lambda name, compiled=compiled: compiled)
            results.append(function(*arguments))
    assert np.array_equal(*results)
    return results[0]


@settings(max_examples=40)
@given(shapes, st.integers(0, 2**32))
def test_scores(shape, seed):
    random, (_, _, d, k) = np.random.default_rng(seed), shape
    codes, numbers = rows_of(shape, random)
    terms = latent.Terms(*(random.normal(size=size) for size in (k, (LEVELS, k), (k, d), (k, d), (k, d))))
    gaussian = (
        terms.heights[..., None] - ((numbers - terms.means[..., None]) * terms.steepness[..., None]) ** 2
    )
    expected = (
        terms.bases[:, None]
        + terms.levels[codes].sum(axis=1).T
        + gaussian.sum(axis=1, where=numbers < np.inf)
    )
    assert from_both(latent.class_scores, codes, numbers, terms) == pytest.approx(expected)


@settings(max_examples=40)
@given(shapes, st.integers(0, 2**32))
def test_sums(shape, seed):
    random, (rows, _, _, k) = np.random.default_rng(seed), shape
    codes, numbers = rows_of(shape, random)
    weights, memberships = random.integers(0, 2**20, rows), random.dirichlet([0.1] * k, rows).T.copy()
    values = np.where(numbers < np.inf, numbers, 0)
    by_row = np.vstack(
        [np.eye(LEVELS)[codes].sum(axis=1).T, np.ones(rows), numbers < np.inf, values, values**2]
    )
    found = from_both(latent.class_sums, codes, numbers, weights, memberships, LEVELS, 2**34)
    assert found / 2**34 == pytest.approx(
        (memberships * weights) @ by_row.T, abs=1e-6 * weights.sum() + 1e-12
    )


@pytest.mark.parametrize("heaviest", [2, 2**40])
def test_fixed_sums_do_not_overflow(heaviest):
    random = np.random.default_rng(0)
    values, weights = random.integers(-(2**33), 2**33, 50), random.integers(heaviest, size=50)
    assert fixed_sum(values / 4, weights) == int(values.astype(object) @ weights.astype(object)) << 26
