"""Cutting joined rows into their fields."""

from typing import Any

import numpy as np
import pyarrow as pa
from numba import boolean
from numba.extending import intrinsic
from numpy import ndarray as Array

from kmodes_spark.kernels.jit import inner, jit

_ONES = np.uint64(0x0101010101010101)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)


@intrinsic
def _trailing_zeros(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(boolean, False))

    return word(word), generate


@inner
def _bytes_before(word: np.uint64, separators: np.uint64) -> int:
    """Count the bytes of `word`, of eight, that come before its first separator."""
    others = word ^ separators
    zeros = (others - _ONES) & ~others & (_ONES << np.uint64(7))  # the lowest bit set marks the first zero
    return int(np.int64(_trailing_zeros(zeros))) >> 3  # type: ignore[call-arg]


@inner
def _same_bytes(words: Array, one: int, other: int, length: int) -> bool:
    differences = np.uint64(0)
    for i in range(0, length, 8):
        unequal = words[np.uint64(one + i)] ^ words[np.uint64(other + i)]
        differences |= unequal & _LOW_BYTES[np.uint64(min(8, length - i))]
    return differences == 0


@jit
def _split_fields(words: Array, ends: Array, separator: int, codes: Array, entries: Array) -> int:
    """Number each column's fields as they appear. Fills `entries` with (column, start, length, code).

    `words` holds the eight bytes from each position. Returns the number of entries, -1 if they do not fit,
    or -2 if a row has the wrong number of fields.
    """
    columns = len(codes)
    separators = _ONES * np.uint64(separator)
    mask = np.uint64(4 * len(entries) - 1)
    slots = np.full(4 * len(entries), -1, np.int32)
    keys = np.empty(len(entries), np.uint64)
    seen = np.zeros(columns, np.int64)
    count = 0
    for row in range(len(ends) - 1):
        position = np.int64(ends[row])
        end = np.int64(ends[row + 1])
        for j in range(columns):
            start = position
            key = np.uint64(0)
            taken = 8
            while taken == 8:
                word = words[np.uint64(position)]
                taken = min(_bytes_before(word, separators), int(end - position))
                key = (key ^ key >> np.uint64(32)) * _MIXER + (word & _LOW_BYTES[np.uint64(taken)])
                position += taken
            if (position == end) != (j == columns - 1):
                return -2
            length = position - start
            position += 1
            slot = ((key ^ key >> np.uint64(32)) + (np.uint64(j) << np.uint64(40))) * _MIXER >> np.uint64(36)
            while True:
                entry = int(np.int64(slots[slot & mask]))
                if entry < 0:
                    if count == len(entries):
                        return -1
                    entry = slots[slot & mask] = count
                    keys[entry] = key
                    entries[entry, 0] = j
                    entries[entry, 1] = start
                    entries[entry, 2] = length
                    entries[entry, 3] = seen[j]
                    seen[j] += 1
                    count += 1
                    break
                # Up to seven bytes the key is the field itself.
                if (keys[entry] == key and entries[entry, 0] == j and entries[entry, 2] == length) and (
                    length <= 7 or _same_bytes(words, entries[entry, 1], start, length)
                ):
                    break
                slot += np.uint64(1)
            codes[j, row] = entries[entry, 3]
    return count


def split_fields(data: Array, ends: Array, separator: int, codes: Array) -> list[pa.Array] | None:
    words = np.ndarray(len(data) + 1, "<u8", np.append(data, np.zeros(8, np.uint8)), strides=(1,))
    capacity = 2**12
    count = -1
    while count == -1:
        entries = np.empty((capacity, 4), np.int64)
        count = _split_fields(words, ends, separator, codes, entries)
        if count == -1:  # room for as many again in the bytes that were not reached
            capacity <<= min(5, int(len(data) // (entries[-1, 1] + 1) + 1).bit_length())
    if count < 0:
        return None
    column, start, length = entries[:count, :3].T
    bounds = np.append(0, np.stack([start, start + length], axis=1))  # every second span is a field
    spans = pa.Array.from_buffers(pa.large_binary(), 2 * count, [None, *map(pa.py_buffer, (bounds, data))])
    by_column = np.split(2 * np.argsort(column, kind="stable") + 1, np.bincount(column).cumsum()[:-1])
    return [spans.take(places) for places in by_column]
