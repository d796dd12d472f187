"""The one way in which this package compiles a function."""

import os
from collections.abc import Callable
from typing import Any

from kmodes_spark.kernels.backend import has_numba


def _unavailable(*arguments: Any) -> None:
    raise ImportError("The search and the certificate need numba on the driver: pip install numba")


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, without the GIL, and keep the result on disk where that is possible.

    Kernels are serial: the engines supply the parallelism. Numba's cache notices changes only in a
    function's own file, so delete `__pycache__` after editing a kernel that other files call.
    """
    if not has_numba():  # an executor imports the driver's kernels along with a task, but never calls them
        return _unavailable
    import numba

    if os.path.isfile(function.__code__.co_filename):  # from a zip, caching can fail at the first call
        try:
            return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
        except RuntimeError:  # no writable folder
            pass
    return numba.njit(nogil=True, error_model="numpy")(function)
