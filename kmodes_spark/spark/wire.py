"""Python objects as rows of a binary DataFrame column.

An object is pickled, prefixed with its length and cut into small pieces. Spark batches rows by count, not
by size, so whole blocks as rows would make batches of gigabytes. Its arrays follow the pickle, so that every
pass can use them where they lie.
"""

from __future__ import annotations

import pickle
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array

PIECE_BYTES = 400  # so 4 MB in a batch, of which Spark holds several copies for each task
_PREFIX = 8


def to_pieces(item: Any) -> pa.Array:
    """Pickle an object, and cut it into pieces.

    The layout is in words of eight bytes: the whole length, the number of parts, the length of each part, and
    the parts.
    """
    buffers: list[pickle.PickleBuffer] = []
    body = pickle.dumps(item, protocol=5, buffer_callback=buffers.append)
    parts = [memoryview(body), *(buffer.raw() for buffer in buffers)]
    padded = [run for part in parts for run in (part, bytes(-len(part) % _PREFIX))]
    size = _PREFIX * (2 + len(parts)) + sum(map(len, padded))
    data = b"".join([np.array([size, len(parts), *map(len, parts)], "<i8").tobytes(), *padded])
    ends = np.append(np.arange(0, len(data), PIECE_BYTES), len(data)).astype(np.int32)
    return pa.Array.from_buffers(pa.binary(), len(ends) - 1, [None, pa.py_buffer(ends), pa.py_buffer(data)])


def _loaded(data: Array) -> Any:
    words = data.view("<i8")
    start = _PREFIX * (2 + int(words[1]))
    parts = []
    for size in words[2 : 2 + words[1]].tolist():
        parts.append(data.data[start : start + size])
        start += size + -size % _PREFIX
    return pickle.loads(parts[0], buffers=parts[1:])


def bytes_and_ends(column: pa.Array) -> tuple[Array, Array]:
    """View a binary array with no nulls as its bytes, and the (n + 1,) int64 offsets of its values."""
    _, offsets, data = column.buffers()
    width = np.int64 if pa.types.is_large_binary(column.type) else np.int32
    ends = np.frombuffer(offsets, width, len(column) + 1, column.offset * np.dtype(width).itemsize)
    return np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]], ends.astype(np.int64) - ends[0]


def from_pieces(columns: Iterable[pa.Array]) -> Iterator[Any]:
    """Load the objects whose pieces come, in order, in `columns`."""
    whole = np.empty(0, np.uint8)
    filled = 0
    for column in filter(len, columns):
        data = bytes_and_ends(column)[0]
        while len(data):
            if not filled:
                whole = np.empty(int.from_bytes(data[:_PREFIX].tobytes(), "little"), np.uint8)
            taken = data[: len(whole) - filled]
            data = data[len(taken) :]
            whole[filled : filled + len(taken)] = taken
            filled = (filled + len(taken)) % len(whole)
            if not filled:
                yield _loaded(whole)


def pack(result: Any) -> bytes:
    """Turn a partial result into one value. Tables of counts are mostly zeros, so they are compressed."""
    body = pickle.dumps(result, protocol=5)
    return len(body).to_bytes(_PREFIX, "little") + pa.compress(body, "lz4", asbytes=True)


def unpack(data: bytes | bytearray) -> Any:
    size = int.from_bytes(data[:_PREFIX], "little")
    return pickle.loads(pa.decompress(memoryview(data)[_PREFIX:], size, "lz4"))
