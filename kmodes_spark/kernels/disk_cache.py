"""numba's cache of compiled kernels, made harmless: any trouble with it only costs compiling again."""

from __future__ import annotations

import hashlib
import os
import pickle
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile, _CacheLocator
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


class DiskCache(FunctionCache):
    """Raises RuntimeError, as numba's own does, if there is no folder to write to."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source_stamp = self._impl.locator.get_source_stamp()
        name = f"{self._impl.filename_base}.checked"  # numba's own cache could not read these files
        self._cache_file = _CheckedFiles(self.cache_path, name, source_stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load a kernel, or return None to have it compiled.

        numba's own method first imports all that it could compile, SciPy included, which takes half a second.
        Machine code needs only the runtime.
        """
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()  # saving reads the index too, so a damaged one would never be replaced
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Keep a kernel for later runs, unless the disk is full or read-only, or the index damaged."""
        with suppress(Exception):
            super().save_overload(sig, data)


class _ArchiveLocator(_CacheLocator):
    """Keeps the kernels of a zip under a hash of its source, since each job unpacks the zip somewhere new.

    So a machine's workers compile once between them, and later jobs not at all.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._line = function.__code__.co_firstlineno
        self._py_file = function.__code__.co_filename
        self._folder = _private_folder() / _source_hash()

    @classmethod
    def from_function(cls, function: Callable[..., Any], source_file: str) -> _ArchiveLocator:
        return cls(function)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return _source_hash()

    def get_disambiguator(self) -> str:
        return str(self._line)


class _ArchiveResults(CompileResultCacheImpl):
    _locator_classes = (_ArchiveLocator,)  # type: ignore[assignment]


class ArchiveCache(DiskCache):
    """For a package that is imported from a zip."""

    _impl_class = _ArchiveResults  # type: ignore[assignment]


@cache
def _source_hash() -> str:
    kernels = resources.files("kmodes_spark") / "kernels"
    files = [file for folder in (kernels, kernels / "compiled") for file in folder.iterdir()]
    sources = sorted(file.read_bytes() for file in files if file.name.endswith(".py"))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


def _private_folder() -> Path:
    """Make a folder that only this user can write to. What lies in it is run as code."""
    if not hasattr(os, "getuid"):
        raise RuntimeError("The owner of a folder cannot be checked here.")
    folder = (
        Path(os.environ.get("NUMBA_CACHE_DIR") or tempfile.gettempdir()) / f"kmodes-kernels-{os.getuid()}"
    )
    folder.mkdir(0o700, parents=True, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise RuntimeError("Others may write to the folder for compiled kernels.")
    return folder


class _CheckedFiles(IndexDataCacheFile):
    """Stores each kernel with a checksum and with what it was compiled for.

    Damaged machine code would crash the process. And numba writes the index first, so after a failed write
    the index can name a file that still holds another kernel.
    """

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, self._source_stamp, self._version, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        if (stored := super().load(key)) is None:
            return None
        checksum, content = stored
        if hashlib.sha256(content).digest() != checksum:
            return None
        *compiled_for, data = pickle.loads(content)
        return data if compiled_for == [key, self._source_stamp, self._version] else None
