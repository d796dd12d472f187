"""Both sets of kernels against SciPy and plain loops."""

import os
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from kmodes_spark.algorithms.centers.iterated_search import Descent
from kmodes_spark.algorithms.sampling import DistinctRows, Sample
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space
from kmodes_spark.kernels.levels import recode, sum_table_rows
from kmodes_spark.kernels.text import split_fields
from tests.tables import mismatches

# rows, columns, levels, largest column weight
SHAPES = [
    (1, 1, 2, 1),
    (130, 7, 3, 4),
    (2100, 32, 5, 1),
    (40, 300, 2, 1),
    (300, 5, 300, 1),
    (50, 3, 70_000, 40_000),
]
seeds = st.integers(0, 2**32)


def drawn(shape, seed=0, k=4):
    count, columns, levels, heaviest = shape
    random = np.random.default_rng(seed)
    space = Space.of([levels] * columns, random.integers(1, heaviest + 1, columns))
    rows = random.integers(levels, size=(count, columns)).astype(space.code_type)
    centers = rows[random.integers(count, size=k)]
    block = Block.of(space, rows, random.integers(0, 2**24, count))
    return block, rows, centers, mismatches(rows, centers, space.column_weights.astype(np.int64))


@pytest.mark.parametrize("shape", SHAPES)
def test_distances_equal_scipys(twin, shape):
    block, rows, centers, _ = drawn(shape)
    weights = block.space.column_weights.astype(float)
    assert np.array_equal(
        block.distances(centers), np.rint(cdist(centers, rows, "hamming", w=weights) * weights.sum())
    )


def test_a_weight_counts_in_whichever_column_it_stands(twin):
    rows = np.random.default_rng(0).integers(3, size=(50, 23), dtype=np.uint8)
    for weights in 1 + 2 * np.eye(23, dtype=np.int64):
        block = Block.of(Space.of([3] * 23, weights), rows)
        assert np.array_equal(block.distances(rows[:3]).T, mismatches(rows, rows[:3], weights))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("k", [2, 300])
def test_a_row_goes_to_the_lowest_numbered_of_its_nearest_centres(twin, shape, k):
    block, _, centers, expected = drawn(shape, k=k)
    near = block.nearest(centers)
    assert np.array_equal(near.labels, expected.argmin(axis=1))
    assert np.array_equal(np.stack([near.first, near.second], axis=1), np.sort(expected)[:, :2])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("k", [1, 4])
def test_swap_costs_equal_those_of_making_each_swap(twin, shape, k):
    block, rows, medoids, to_medoids = drawn(shape, k=k)
    to_candidates = mismatches(rows, rows[:6], block.space.column_weights.astype(np.int64))
    expected = [
        [block.weights @ np.c_[np.delete(to_medoids, slot, axis=1), new].min(axis=1) for slot in range(k)]
        for new in to_candidates.T
    ]
    assert block.swap_costs(medoids, rows[:6]).tolist() == expected


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("pairs", [1, 2**20])
def test_level_counts_tell_tied_rows_from_others(twin, shape, pairs, monkeypatch):
    monkeypatch.setattr("kmodes_spark.kernels.distance._PAIRS_AT_ONCE", pairs)
    block, rows, centers, distances = drawn(shape)
    expected = np.zeros((3, len(centers), block.space.offsets[-1]), np.int64)
    for row, weight, each in zip(rows, block.weights, distances, strict=True):
        tied = np.flatnonzero(each == each.min())
        for center in tied:
            role = 0 if len(tied) == 1 else 1 if center == tied[0] else 2
            expected[role, center, block.space.offsets[:-1] + row] += weight
    assert np.array_equal(block.count_levels(centers, block.nearest(centers)), expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_gains_and_coverage_follow_their_definitions(twin, shape):
    block, _, centers, distances = drawn(shape)
    reach = np.random.default_rng(1).integers(0, 8 * block.space.diameter + 1, len(block)).astype(np.int32)
    assert np.array_equal(
        block.gains(centers, reach, 8), block.weights @ np.maximum(reach[:, None] - 8 * distances, 0)
    )
    assert np.array_equal(block.coverage(centers, reach / 8), (distances < reach[:, None] / 8).sum(axis=1))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("k", [3, 11])
def test_look_ups_equal_plain_indexing(twin, shape, k):
    block, rows, _, _ = drawn(shape)
    offsets = block.space.offsets
    table, cells = np.random.default_rng(1).integers(0, 200, (offsets[-1], k)), offsets[:-1] + rows
    for each in table, table * (2**31 // (199 * rows.shape[1])), table << 30:
        sums = sum_table_rows(block.tiles, len(rows), offsets, each)
        assert np.array_equal(sums.T, each[cells].sum(axis=1))
    looked_up = block.sum_lookups(table[:, 0].astype(np.uint64), np.arange(rows.shape[1]))
    assert np.array_equal(looked_up, table[cells, 0].sum(axis=1))
    recoded = recode(np.ascontiguousarray(rows.T), offsets, table[:, 0].astype(np.uint8))
    assert np.array_equal(Block(block.space, recoded, block.weights).rows(), table[cells, 0])


def split(rows, columns):
    joined = [b"\xff".join(row) for row in rows]
    data, ends = np.frombuffer(b"".join(joined), np.uint8).copy(), np.cumsum([0, *map(len, joined)])
    return split_fields(data, ends, 0xFF, columns)


field = st.lists(st.sampled_from([0, 1, 97, 254]), max_size=10).map(bytes)


@given(st.lists(st.tuples(field, field, field), min_size=1, max_size=30))
def test_joined_fields_come_back(twin, rows):
    codes, fields = split(rows, 3)
    assert [tuple(fields[j][code].as_py() for j, code in enumerate(row)) for row in codes.T] == rows
    assert [len(each) for each in fields] == [len(set(column)) for column in zip(*rows, strict=True)]


def test_many_distinct_fields_stay_apart_and_a_wrong_count_is_seen(twin):
    rows = [(b"customer-%d" % i, b"") for i in range(70_000)]
    codes, fields = split(rows, 2)
    assert fields[0].take(codes[0]).to_pylist() == [row[0] for row in rows]
    assert split([(b"a", b"b"), (b"a",)], 2) is None
    assert split([(b"a",), (b"a", b"b", b"c")], 2) is None


@given(seeds)
@settings(max_examples=30)
def test_the_distance_is_a_metric(twin, seed):
    block, rows, _, _ = drawn((25, 5, 2, 3), seed)
    distance = block.distances(rows).astype(int)
    assert np.array_equal(distance == 0, (rows[:, None] == rows).all(axis=2))
    assert np.array_equal(distance, distance.T)
    assert (distance[:, None, :] <= distance[:, :, None] + distance[None]).all()


@given(seeds)
@settings(max_examples=40)
def test_the_descent_keeps_its_cost_right_and_ends_with_the_modes_of_its_clusters(seed):
    block, rows, centers, _ = drawn((60, 5, 3, 3), seed, k=3)

    def cost(centers):
        return block.weights @ mismatches(rows, centers, block.space.column_weights.astype(int)).min(axis=1)

    descent = Descent(
        Sample(block.space, DistinctRows(block.hashes(0), rows, block.weights), np.ones(60), True), centers
    )
    assert descent.cost == cost(descent.centers) <= cost(centers)
    for slot in 0, 2, 1:
        descent.accept(descent.attempt(slot, rows[slot]))
        assert descent.cost == cost(descent.centers)
    for slot, column, level in product(range(3), range(5), range(3)):
        changed = descent.centers.copy()
        changed[slot, column] = level
        # Rows one step from a tie could also move; the counts promise nothing about those.
        near = mismatches(rows, descent.centers, block.space.column_weights.astype(int))
        kept = mismatches(rows, changed, block.space.column_weights.astype(int))
        assert block.weights @ kept[np.arange(60), near.argmin(axis=1)] >= descent.cost


@pytest.mark.slow
def test_no_kernel_indexes_out_of_bounds(tmp_path):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    here = Path(__file__).parent
    files = [here / name for name in ("test_kernels.py", "test_bounds.py", "test_number_kernels.py")]
    files.append(here.parent / "latent" / "test_kernels.py")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *files]
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_every_algorithm_can_be_imported_without_numba():
    code = "import sys; sys.modules['numba'] = None; import kmodes_spark.fit.fitting"
    subprocess.run([sys.executable, "-c", code], check=True)
