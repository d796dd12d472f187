"""numba's cache of compiled kernels, made harmless: any trouble with it only costs compiling again."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


class DiskCache(FunctionCache):
    """Raises RuntimeError, as numba's own does, if there is no folder to write to."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source_stamp = self._impl.locator.get_source_stamp()
        name = f"{self._impl.filename_base}.checked"  # numba's own cache could not read these files
        self._cache_file = _CheckedFiles(self.cache_path, name, source_stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load a kernel, or return None to have it compiled."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()  # saving reads the index too, so a damaged one would never be replaced
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Keep a kernel for later runs, unless the disk is full or read-only, or the index damaged."""
        with suppress(Exception):
            super().save_overload(sig, data)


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
