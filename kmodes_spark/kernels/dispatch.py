"""The choice between a compiled kernel and its NumPy twin. Results never depend on it."""

import functools
import importlib
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

# A kernel runs in NumPy until that has taken about as long as loading compiled code would. So a small table
# waits only for the few kernels that it leans on to be compiled. The first to be loaded also imports numba.
_CELLS_WORTH_NUMBA = 100_000_000
_CELLS_WORTH_A_KERNEL = 20_000_000
_CELLS_WORTH_COMPILING = 200_000_000  # for a kernel that is not on disk yet
_CELLS_IN_A_CALL = 50_000
LOOKUP_COST = 10  # a table look-up in NumPy, in comparisons of a cell
# An older one, which a cluster may have installed, can call the kernel that it compiled for other types.
_OLDEST_NUMBA = (0, 61)
_cells_so_far = Counter[str]()


@functools.cache
def has_numba() -> bool:
    try:
        numba = importlib.import_module("numba")
    except ImportError:
        return False
    return numba.version_info.short >= _OLDEST_NUMBA


def kernel(name: str, cells: int) -> Callable[..., Any]:
    """Pick the kernel `module.function`, for a call that costs NumPy as much as comparing `cells` cells."""
    _cells_so_far[name] += cells + _CELLS_IN_A_CALL
    return _twin(name, _is_worth_compiling(name))


def _is_worth_compiling(name: str) -> bool:
    cells = _cells_so_far[name]
    loaded = "kmodes_spark.kernels.jit" in sys.modules
    if cells <= (_CELLS_WORTH_A_KERNEL if loaded else _CELLS_WORTH_NUMBA) or not has_numba():
        return False
    return cells > _CELLS_WORTH_COMPILING or _is_on_disk(name)


@functools.cache
def _is_on_disk(name: str) -> bool:
    """Whether a kernel is cached, or wrapped by Python code. A wrong answer only costs time."""
    if (stats := getattr(_twin(name, True), "stats", None)) is None:
        return True
    return stats.cache_path is not None and any(Path(stats.cache_path).glob(f"{name}-*.nbi"))


@functools.cache
def _twin(name: str, compiled: bool) -> Callable[..., Any]:
    module, function = name.split(".")
    package = "compiled" if compiled else "uncompiled"
    return getattr(importlib.import_module(f"kmodes_spark.kernels.{package}.{module}"), function)
