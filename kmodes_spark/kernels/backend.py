"""The choice between the compiled kernels and their NumPy twins. Results never depend on it."""

import functools
import importlib
import sys
from types import ModuleType

from kmodes_spark.kernels import plain

_COMPILED = "kmodes_spark.kernels.compiled"
# Loading compiled code takes a process about as long as NumPy needs for this many cells.
_CELLS_WORTH_LOADING = 100_000_000
_cells_so_far = 0


@functools.cache
def has_numba() -> bool:
    try:
        importlib.import_module("numba")
    except ImportError:
        return False
    return True


def backend(cells: int) -> ModuleType:
    """The kernels to use for a call that visits about `cells` cells."""
    global _cells_so_far
    _cells_so_far += cells
    if (_COMPILED in sys.modules or _cells_so_far > _CELLS_WORTH_LOADING) and has_numba():
        return importlib.import_module(_COMPILED)
    return plain
