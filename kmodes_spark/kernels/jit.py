"""How this package compiles its kernels."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from kmodes_spark.kernels.dispatch import has_numba

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _unavailable(*arguments: Any) -> None:
    raise ImportError("The search and the certificate need numba on the driver: pip install 'numba>=0.61'")


def jit(function: Callable[..., Any], **more: Any) -> Callable[..., Any]:
    """Compile on first call, without the GIL, and keep the result on disk where that is possible.

    Kernels are serial: the engines supply the parallelism. Each kind of array that a kernel makes or reshapes
    takes 0.2 s to compile, so those of a small fit leave that to their callers.

    Numba's cache notices changes only in a function's own file, so delete `__pycache__` after editing a
    kernel that other files call.
    """
    if not has_numba():  # an executor imports the driver's kernels along with a task, but never calls them
        return _unavailable
    import numba

    from kmodes_spark.kernels.disk_cache import ArchiveCache, DiskCache

    kernel = numba.njit(**_OPTIONS, **more)(function)
    cache_type = DiskCache if os.path.isfile(function.__code__.co_filename) else ArchiveCache
    with suppress(RuntimeError, OSError):  # no writable folder
        kernel._cache = cache_type(function)  # where `cache=True` puts numba's own
    return kernel


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. With no way in from Python, it compiles sooner."""
    return jit(function, no_cpython_wrapper=True)


@contextmanager
def announcing(say: Callable[[str], None]) -> Iterator[None]:
    """Explain the wait, once, if a kernel has to be compiled."""
    if not has_numba():
        yield
        return
    from numba.core import event

    with event.install_listener("numba:compile", _announcer()(say)):
        yield


@cache
def _announcer() -> Any:
    from numba.core import event

    class Announcer(event.Listener):
        def __init__(self, say: Callable[[str], None]) -> None:
            self._say = [say]

        def on_start(self, _: Any) -> None:
            while self._say:
                self._say.pop()(
                    "Compiling for this machine. That takes some seconds, and is kept for later runs."
                )

        def on_end(self, _: Any) -> None:
            pass

    return Announcer
