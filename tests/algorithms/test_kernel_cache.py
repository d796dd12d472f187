"""Trouble with the compiled kernels on disk costs only the time to compile them again."""

import errno
import os
import runpy

import numba
import pytest
from numba.core.caching import IndexDataCacheFile


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """A function that gives the kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    source = tmp_path / "kernel.py"
    source.write_text("from kmodes_spark.kernels.jit import jit\n@jit\ndef double(x):\n    return 2 * x\n")
    return lambda: runpy.run_path(str(source), run_name=__name__)["double"]


def zeros_in_the_code(content):
    start = max(0, content.find(b"ELF"))
    return content[:start] + bytes(100) + content[start + 100 :]


DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "text": lambda content: b"not a kernel",
    "zeros": zeros_in_the_code,
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(new_kernel, tmp_path, suffix, damage):
    new_kernel()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    compiled, loaded = new_kernel(), new_kernel()
    assert (compiled(2), loaded(3)) == (4, 6)
    assert (len(compiled.stats.cache_hits), len(loaded.stats.cache_hits)) == (0, 1)


def failing(number):
    def write(*arguments):
        raise OSError(number, os.strerror(number))

    return write


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS], ids=["full", "read-only"])
@pytest.mark.parametrize("damaged", [False, True])
def test_a_disk_that_takes_no_writes_does_not_end_the_run(new_kernel, tmp_path, monkeypatch, number, damaged):
    new_kernel()(1)
    if damaged:
        next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", failing(number))
    assert new_kernel()(0.25) == 0.5


def test_a_disk_that_fills_between_two_writes_leaves_no_wrong_kernel(new_kernel, tmp_path, monkeypatch):
    new_kernel()(1)
    next(tmp_path.rglob("*.nbi")).unlink()
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", failing(errno.ENOSPC))
        assert new_kernel()(0.25) == 0.5
    assert new_kernel()(0.25) == 0.5
