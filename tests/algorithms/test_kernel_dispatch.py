"""Kernels take tuples of many arrays. Before 0.61, numba could mistake one such type for another."""

from types import SimpleNamespace

import numba
import numpy as np

from kmodes_spark.kernels.dispatch import has_numba
from kmodes_spark.kernels.jit import jit


@jit
def first_item_size(arrays):
    return arrays[0].itemsize


def test_long_tuples_that_differ_only_at_the_start_get_their_own_kernels():
    rest = (np.zeros(1, np.float64),) * 11
    for _ in range(100):
        for kind in (np.uint8, np.uint16):
            assert first_item_size((np.zeros(1, kind), *rest)) == np.dtype(kind).itemsize


def test_an_older_numba_is_not_used(monkeypatch):
    assert has_numba.__wrapped__()
    monkeypatch.setattr(numba, "version_info", SimpleNamespace(short=(0, 60)))
    assert not has_numba.__wrapped__()
