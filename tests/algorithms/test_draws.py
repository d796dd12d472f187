"""Rows drawn by hash from many blocks, against a dictionary."""

import pickle
from collections import Counter
from functools import reduce
from operator import add

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kmodes_spark.algorithms.sampling import Draw
from kmodes_spark.core.blocks import Block, scramble
from kmodes_spark.core.space import Space


@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 9), st.sampled_from([4, 50, 2**64 - 1]))
def test_a_draw_holds_the_lowest_rows_with_all_their_copies(seed, count, blocks, distinct_hashes):
    random = np.random.default_rng(seed)
    rows = random.integers(random.integers(1, 20), size=(200, 2), dtype=np.uint8)
    weights = random.integers(1, 5, 200)
    hashes = scramble(scramble(rows @ np.array([1, 20], np.uint64), seed) % np.uint64(distinct_hashes), 0)
    totals = Counter()
    for code, row, weight in zip(hashes.tolist(), rows.tolist(), weights.tolist(), strict=True):
        totals[code, row[1], row[0]] += weight
    last = sorted(totals)[:count][-1][0]

    def drawn(part):
        block = Block.of(Space.of([20, 20]), rows[part], weights[part])
        return Draw.of(block, hashes[part], np.arange(len(part)), count)

    draw = reduce(add, map(drawn, np.array_split(np.arange(200), blocks)))
    for found in draw.rows(), pickle.loads(pickle.dumps(draw)).rows():
        listed = zip(found.hashes.tolist(), *found.codes.T[::-1].tolist(), strict=True)
        assert list(zip(listed, found.weights.tolist(), strict=True)) == [
            each for each in sorted(totals.items()) if each[0][0] <= last
        ]
