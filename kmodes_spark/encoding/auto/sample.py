"""A bounded sample of a column's distinct values, with exact counts: a bottom-k sketch.

It keeps the values of least hash (Cohen and Kaplan, 2007). A value that the whole table's sample keeps is
kept by every part's, so its count is exact, and the sample is the same for any partitioning or row order.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark.core.blocks import scramble

SAMPLE_SIZE = 1024


@dataclass(frozen=True, eq=False)
class HashedValues:
    """Values, each with its hash and its number of rows."""

    values: pa.Array
    hashes: Array
    counts: Array

    def __add__(self, other: HashedValues) -> HashedValues:
        values = pa.concat_arrays([self.values, other.values])
        return HashedValues(
            values, np.append(self.hashes, other.hashes), np.append(self.counts, other.counts)
        )

    def sampled(self) -> tuple[HashedValues, Array]:
        """Take the sample in order of hash, each value once. Also returns the mask of those left over."""
        ordered = np.sort(self.hashes)
        least = np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])[:SAMPLE_SIZE]
        dropped = self.hashes > least.max(initial=0)
        kept = np.flatnonzero(~dropped)
        places = np.searchsorted(least, self.hashes[kept])
        sources = np.empty(len(least), np.int64)
        sources[places] = kept
        counts = np.bincount(places, self.counts[kept], len(least)).astype(np.int64)
        return HashedValues(self.values.take(sources), least, counts), dropped

    @property
    def estimated_distinct(self) -> float:
        """Of a full sample: from how closely the least hashes lie together. The standard error is 3%."""
        return (len(self.hashes) - 1) * 2.0**64 / float(self.hashes[-1])


def hash_numbers(numbers: Array) -> Array:
    return scramble((numbers + 0.0).view(np.uint64), 0)  # -0.0 becomes 0.0


def hash_texts(texts: pa.Array) -> Array:
    """Hash a large_string array with no nulls. All texts advance together, eight bytes at a time."""
    if not len(texts):
        return np.zeros(0, np.uint64)
    _, offset_buffer, data = texts.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(texts) + 1, 8 * texts.offset)
    padded = np.append(np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]], np.zeros(8, np.uint8))
    words: Array = np.ndarray(
        len(padded) - 7, "<u8", padded, strides=(1,)
    )  # the one that starts at each byte
    starts = offsets[:-1] - offsets[0]
    lengths = np.diff(offsets)
    hashes = scramble(lengths.astype(np.uint64), 1)
    active = np.arange(len(texts))
    for done in range(0, int(lengths.max()), 8):
        active = active[lengths[active] > done]
        beyond = 8 * np.maximum(done + 8 - lengths[active], 0)  # bits that belong to the next text
        hashes[active] = scramble(
            hashes[active] ^ (words[starts[active] + done] << beyond.astype(np.uint64)), 2
        )
    return hashes
