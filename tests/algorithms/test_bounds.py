"""The parts of the certificate, each against a plain oracle."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kmodes_spark.algorithms.certificate.features import Cuts, Feature, Intervals
from kmodes_spark.algorithms.certificate.grid import Grid, possible_distances, round_down
from kmodes_spark.algorithms.certificate.search import Pricing, pool_gains
from kmodes_spark.algorithms.certificate.spectral import Points, bound_from
from tests.tables import mismatches

seeds = st.integers(0, 2**32)


@given(seeds, st.booleans())
@settings(max_examples=60)
def test_the_recurrence_finds_the_gain_of_every_combination(seed, at_the_limits):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(2, 4, random.integers(2, 6)))
    counts = random.integers(0, 5, shape) * (random.random(shape) < 0.5)
    steps, skips = random.integers(1, 4, len(shape)), random.random(len(shape)) < 0.2
    counts.flat[0], resolution = 1, 2**14 if at_the_limits else 4
    if at_the_limits:
        counts *= 2**46 // (counts.sum() * steps.sum())
    grid = Grid(counts, steps, 3, skips)
    rows, weights = grid.block.rows(), grid.block.weights
    multipliers = random.integers(0, resolution * steps.sum() + 1, len(rows))
    distances = mismatches(rows, list(np.ndindex(*(shape - skips))), steps)
    expected = weights.astype(object) @ np.maximum(multipliers[:, None] - resolution * distances, 0)
    found = grid.gains(weights, multipliers, resolution)
    assert sorted(found[found > 0]) == sorted(expected[expected > 0])
    if not at_the_limits:  # the ascent's compiled kernels, whose floats hold these small numbers exactly
        exact = found.copy()
        assert np.array_equal(grid.gains(*np.float32([weights, multipliers]), resolution), exact)


def drawn_pricing(seed):
    random = np.random.default_rng(seed)
    rows, shapes = random.choice([5, 70, 600]), random.integers(1, 7, (random.integers(1, 6), 2))
    features = [
        Feature(j, None, random.random(shape) * (random.random(shape) < 0.7), random.random() < 0.5)
        for j, shape in enumerate(map(tuple, shapes))
    ]
    levels, weights = random.integers(0, shapes[:, 0], (rows, len(shapes))), random.integers(1, 99, rows)
    pricing = Pricing(features, levels, weights, float(weights.sum() * random.choice([1e-3, 1, 1e6])))
    fixed = pricing.fixed(random.random(rows) ** 3 * weights * pricing.resolution * random.choice([0.3, 2]))
    centers = np.array(list(product(*map(range, shapes[:, 1]))))
    costs = sum(each.costs[levels[:, j]][:, centers[:, j]] for j, each in enumerate(features)).T
    return pricing, fixed, centers + pricing.starts[:-1], costs * weights * pricing.resolution


@given(seeds)
@settings(max_examples=150)
def test_branch_and_bound_finds_the_largest_gains_of_costs_that_were_rounded_down(seed):
    pricing, fixed, centers, real_costs = drawn_pricing(seed)
    costs = pricing.costs_of(centers)
    assert costs.min() >= 0
    assert (costs[:, : real_costs.shape[1]] <= real_costs * (1 + 1e-15)).all()
    gains = np.maximum(fixed.astype(np.int64) - costs, 0).sum(axis=1)
    assert np.array_equal(pool_gains(costs, fixed), gains)
    for floor in 0, int(np.median(gains)), int(gains.max()):
        found = pricing.largest(fixed, 4, floor, 1e12)
        assert found.complete
        assert found.gains.tolist() == sorted([*np.maximum(gains, floor), *[floor] * 4])[::-1][:4]
        assert sorted(pool_gains(pricing.costs_of(found.centers), fixed)) == sorted(
            found.gains[found.gains > floor]
        )
    assert not pricing.largest(fixed, 4, 0, 1).complete


@given(seeds)
@settings(max_examples=40)
def test_climbing_ends_where_no_single_step_gains_more(seed):
    pricing, fixed, centers, _ = drawn_pricing(seed)
    gains = pool_gains(pricing.costs_of(centers), fixed)
    for peak in pricing.climbed(centers[-3:], fixed):
        changes = np.abs(centers - peak).sum(axis=1)
        assert gains[changes == 0] == gains[changes <= 1].max()


@given(seeds, st.booleans())
@settings(max_examples=100)
def test_no_real_centre_costs_less_than_the_best_option(seed, squared):
    random = np.random.default_rng(seed)
    values = np.append(np.round(random.normal(size=30) ** 3, random.integers(3)), np.inf)
    cuts = Cuts.of(values[:12], np.ones(12), random.integers(1, 12))
    buckets = cuts.buckets(random.integers(1, 12))
    fine = Intervals.of(cuts.codes(values), len(buckets), np.ones(31), values, values)
    costs = fine.merged(buckets).costs(squared)[buckets[cuts.codes(values)]]
    assert not costs[-1].any()
    for _ in range(20):
        weights = random.random(30) * (random.random(30) < random.random())
        centers = np.append(values[:-1], weights @ values[:-1] / (weights.sum() or 1))
        least = (weights @ np.abs(values[:-1, None] - centers) ** (1 + squared)).min()
        assert (weights @ costs[:-1]).min() <= least * (1 + 1e-12)


@given(seeds)
@settings(max_examples=60)
def test_any_points_give_a_spectral_bound(seed):
    random = np.random.default_rng(seed)
    k, levels, shares = random.integers(1, 4), random.integers(3, size=(9, 2)), random.dirichlet(np.ones(9))
    at, options = random.normal(size=(2, 2, 3, 3))
    costs = ((at[:, :, None] - options[:, None]) ** 2).sum(axis=3) + random.random((2, 3, 3))
    indicators = np.eye(3)[levels].reshape(9, 6)
    points = Points(np.arange(6).reshape(2, 3), costs, at, options)
    distances = (costs[0][levels[:, 0], :, None] + costs[1][levels[:, 1], None]).reshape(9, 9)
    optimum = min(shares @ distances[:, each].min(axis=1) for each in map(list, combinations(range(9), k)))
    assert 0 < bound_from([points], indicators.T * shares @ indicators, k) <= optimum


@given(seeds, st.booleans())
@settings(max_examples=60)
def test_weights_are_rounded_down_to_few_distances(seed, whole):
    random = np.random.default_rng(seed)
    weights = np.exp(random.uniform(0, random.choice([1, 3, 10]), random.integers(2, 20)))
    weights = np.floor(weights) if whole else weights / 7
    unit, steps = round_down(weights, np.ones(len(weights)), 16, whole)
    slack = 1 if whole else 1 + Fraction(2e-14)
    assert all(Fraction(unit) * int(a) <= Fraction(b) * slack for a, b in zip(steps, weights, strict=True))
    assert len(possible_distances(tuple(steps.tolist()))) <= 32
    assert unit * steps.sum() > weights.sum() / 2
    assert unit.is_integer() or not whole


@pytest.mark.parametrize("weights", [[1, 1, 1], [300_000] * 3, [1, 1, 1000], [1 / 3, 1, 2], [0.1, 0.1, 0.7]])
def test_weights_with_few_sums_lose_nothing(weights):
    unit, steps = round_down(np.array(weights, float), np.ones(3), 16, isinstance(weights[0], int))
    assert unit * steps == pytest.approx(weights, rel=1e-13)


@given(seeds, st.sampled_from([1, 3, 15]))
@settings(max_examples=30)
def test_codes_count_the_cuts_up_to_each_value(seed, power):
    values = np.append(
        np.round(np.random.default_rng(seed).normal(size=5000), 2) ** power, [np.inf, -1e308, 1e308]
    )
    cuts = Cuts.of(values[:500], np.ones(500), 2 + seed % 200)
    assert np.array_equal(cuts.codes(values), (cuts.points <= values[:, None]).sum(axis=1))
