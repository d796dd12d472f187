"""Both sets of kernels for numbers against NumPy and exact fractions."""

from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kmodes_spark.core.exact_sums import exact_sums
from kmodes_spark.kernels import numbers

finite = st.floats(allow_nan=False, allow_infinity=False).map(lambda value: value + 0.0)
ordinary = st.floats(-100, 100).map(lambda value: value + 0.0)


@given(st.lists(ordinary | st.floats(allow_nan=False), unique=True), st.lists(ordinary | st.floats()))
def test_counting_below_equals_a_sorted_search(twin, points, values):
    points = np.sort(np.array(points, float))
    with np.errstate(over="ignore"):
        values = np.concatenate([values, points, np.nextafter(points, np.inf), np.nextafter(points, -np.inf)])
    assert np.array_equal(numbers.count_below(points, values), np.searchsorted(points, values))


@given(st.lists(st.tuples(finite, st.integers(0, 2)), min_size=1))
def test_sums_are_exact_from_the_smallest_float_to_the_largest(twin, items):
    values, labels = map(np.array, zip(*items, strict=True))
    expected = [sum(Fraction(value) for value, own in items if own == label) for label in range(3)]
    assert exact_sums(labels, values, None, 3).tolist() == expected


@given(st.lists(st.tuples(ordinary | finite, st.integers(1, 2**40))), st.integers(0, 63), st.integers(1, 8))
def test_sums_by_leading_bits_equal_those_of_a_dictionary(twin, items, dropped, most):
    expected = {}
    for value, weight in items:
        top, total = expected.get(key := int(np.float64(value).view(np.uint64)) >> dropped, (value, 0))
        expected[key] = max(top, value), total + weight
    values, weights = np.array([each for each, _ in items], float), np.array([each for _, each in items], int)
    found = numbers.sum_by_leading_bits(values, weights, dropped, most)
    if len(expected) > most:
        assert found is None
    else:
        assert sorted(zip(*found, strict=True)) == sorted(expected.values())


@given(st.lists(st.tuples(ordinary, st.integers(0, 3), st.integers(0, 2)), min_size=1), st.booleans())
def test_gaps_and_intervals_leave_out_rows_of_no_weight(twin, items, squared):
    values, weights, labels = map(np.array, zip(*items, strict=True))
    labels, centers = labels.astype(np.int32), np.array([-1.5, 0, 7])
    members = [(labels == label) & (weights > 0) for label in range(3)]
    sums, least, greatest = numbers.count_intervals(labels, 3, weights.astype(float), values, values + 1)
    assert sums.tolist() == [weights[each].sum() for each in members]
    assert least.tolist() == [values[each].min(initial=np.inf) for each in members]
    assert greatest.tolist() == [values[each].max(initial=-np.inf) + 1 for each in members]
    units = np.rint(64 * np.abs(values - centers[labels]) ** (1 + squared))
    values[0], units[0] = np.inf, 0
    found = numbers.sum_gaps(values, weights, labels, centers, 64.0, squared)
    assert found.tolist() == [units[each] @ weights[each] for each in members]
