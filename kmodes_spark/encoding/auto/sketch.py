"""What the one pass keeps of a column. Its size is bounded, and sketches add up in any order.

At its heart is a bottom-k sample of the distinct values, with exact counts: it keeps those of least hash
(Cohen and Kaplan, 2007). A value that the whole table's sample keeps is kept by every part's, so its count is
exact, and the sample is the same for any partitioning or row order.
"""

from __future__ import annotations

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.core.blocks import scramble
from kmodes_spark.encoding.auto.facts import ColumnFacts
from kmodes_spark.encoding.auto.placeholders import MISSING_CODES
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.notation.evidence import Evidence
from kmodes_spark.encoding.notation.texts import as_mask
from kmodes_spark.encoding.raw import RawBlock, RawColumn
from kmodes_spark.encoding.spelling import TEXT, Cleaning
from kmodes_spark.encoding.values import EPOCH, NUMBERS, TIMES

SAMPLE_SIZE = 1024
MOST_STRAYS = 32
_LONGEST_KEPT = 4000  # characters of a value
_PROBED = 256
_PINNING_SHIFT = np.uint64(32)  # makes a hash so small that its value is always in the sample
_PINNED_NUMBERS = (*MISSING_CODES, -np.inf, np.inf)
_PINNED_TEXTS = [f"{code}{end}" for code in MISSING_CODES for end in ("", ".0", ",0", ".00", ",00")]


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
        places, counts = least_hashes(self.hashes, self.counts, SAMPLE_SIZE)
        least = self.hashes[places]
        return HashedValues(self.values.take(places), least, counts), self.hashes > least.max(initial=0)

    @property
    def estimated_distinct(self) -> float:
        """Of a full sample: from how closely the least hashes lie together. The standard error is 3%."""
        return (len(self.hashes) - 1) * 2.0**64 / float(self.hashes[-1])


def least_hashes(hashes: Array, counts: Array, size: int) -> tuple[Array, Array]:
    """Find a place of each of the `size` least distinct hashes, in order, and the sum of its `counts`."""
    near = np.flatnonzero(hashes <= np.uint64(min(2**64 - 1, 2**64 * 2 * size // max(1, len(hashes)))))
    least = np.unique(hashes[near])
    if len(least) < size:  # many repeat
        near = np.arange(len(hashes))
        ordered = np.sort(hashes)
        least = np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
    least = least[:size]
    kept = near[hashes[near] <= least.max(initial=0)]
    ranks = np.searchsorted(least, hashes[kept])
    places = np.empty(len(least), np.int64)
    places[ranks] = kept
    return places, np.bincount(ranks, counts[kept], len(least)).astype(np.int64)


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


class HashedColumn(NamedTuple):
    """A block's levels with codes, or its numbers without; and a hash for each value. Missing is null."""

    cells: RawColumn
    hashes: Array

    @classmethod
    def of(cls, column: Column, raw: RawBlock, cleaning: Cleaning) -> HashedColumn:
        if column.value_type in (*NUMBERS, *TIMES):
            numbers = raw.numbers(column, cleaning) + 0.0
            is_missing = np.isnan(numbers)
            hashes = hash_numbers(numbers)
            hashes[is_missing] = 0
            may_be_code = np.flatnonzero((np.abs(numbers) >= 1) & (numbers == np.rint(numbers)))
            hashes[may_be_code[np.isin(numbers[may_be_code], _PINNED_NUMBERS)]] >>= _PINNING_SHIFT
            return cls(
                RawColumn(None, pa.array(numbers, mask=is_missing if is_missing.any() else None)), hashes
            )
        levels = raw.levels(column, cleaning)
        texts = levels.values.cast(TEXT)
        if (pc.max(pc.binary_length(texts)).as_py() or 0) > _LONGEST_KEPT:
            texts = pc.utf8_slice_codeunits(texts, 0, _LONGEST_KEPT)
        hashes = hash_texts(texts.fill_null("\0"))
        hashes[as_mask(pc.is_in(texts, pa.array(_PINNED_TEXTS, TEXT)))] >>= _PINNING_SHIFT
        return cls(RawColumn(levels.codes, texts), hashes)

    def row_hashes(self, place: int) -> Array:
        """Give the (n,) terms that this column, at its `place`, adds to the hashes of the rows."""
        return self.cells.by_row(self.hashes * (scramble(np.array([place], np.uint64), 3) | np.uint64(1)))


@dataclass(frozen=True)
class Reading:
    """How text reads as numbers or times, and the rows of each stray value that does not."""

    evidence: Evidence = field(default_factory=Evidence)
    strays: Counter[str] = field(default_factory=Counter)

    @staticmethod
    def of(texts: pa.Array, counts: Array) -> Reading | None:
        """Read the texts. None if too many differ from any number, as a few values show for most text."""
        if len(texts) > _PROBED and Reading.of(texts[:_PROBED], counts[:_PROBED]) is None:
            return None
        evidence, stray = Evidence.sift(texts)
        strays = pc.filter(texts, stray).dictionary_encode()
        if len(strays.dictionary) > MOST_STRAYS:
            return None
        rows = np.bincount(strays.indices.to_numpy(), counts[stray]).astype(np.int64).tolist()
        return Reading(evidence, Counter(dict(zip(strays.dictionary.to_pylist(), rows, strict=True))))

    def joined(self, other: Reading | None) -> Reading | None:
        if other is None or len(strays := self.strays + other.strays) > MOST_STRAYS:
            return None
        return Reading(self.evidence + other.evidence, strays)


@dataclass(frozen=True, eq=False)
class Sketch:
    rows: int
    present: int  # rows that are not missing
    sample: HashedValues
    # Of the text that the sample has no room for. The rest is read once, at the end, and not in every block.
    dropped: Reading | None

    @classmethod
    def of(cls, column: HashedColumn) -> Sketch:
        cells = column.cells
        is_text = cells.codes is not None
        counts = cells.value_weights(None)
        used = as_mask(cells.values.is_valid()) & (counts > 0)
        values = HashedValues(cells.values, column.hashes, counts)
        if not used.all():
            values = HashedValues(pc.filter(cells.values, used), column.hashes[used], counts[used])
        return cls(len(cells), int(values.counts.sum()), values, Reading() if is_text else None)._bounded()

    def __add__(self, other: Sketch) -> Sketch:
        dropped = self.dropped and self.dropped.joined(other.dropped)
        rows = self.rows + other.rows
        present = self.present + other.present
        return Sketch(rows, present, self.sample + other.sample, dropped)._bounded()

    def _bounded(self) -> Sketch:
        sample, mask = self.sample.sampled()
        reading = self.dropped
        if reading and mask.any():
            reading = reading.joined(
                Reading.of(pc.filter(self.sample.values, mask), self.sample.counts[mask])
            )
        return Sketch(self.rows, self.present, sample, reading)

    def facts(self, column: Column) -> ColumnFacts:
        sample = self.sample
        texts = self.sample.values.to_pylist()
        if sample.values.type != TEXT:
            texts = [_spelled(number, column.value_type) for number in texts]
        complete = sample.counts.sum() == self.present
        distinct = (
            len(texts) if complete else min(max(sample.estimated_distinct, len(texts) + 1), self.present)
        )
        reading = self.dropped and self.dropped.joined(Reading.of(sample.values, sample.counts))
        return ColumnFacts(
            column.name,
            column.value_type,
            self.rows,
            self.present,
            round(distinct),
            dict(sorted(zip(texts, sample.counts.tolist(), strict=True))),
            float(np.mean(sample.counts > 1)) if texts else 0.0,
            reading.evidence if reading else None,
            dict(sorted(reading.strays.items())) if reading else {},
        )


def _spelled(number: float, value_type: str) -> str:
    if value_type in TIMES:
        try:
            return (EPOCH + dt.timedelta(seconds=number)).isoformat(" ").removesuffix(" 00:00:00")
        except OverflowError:
            pass
    return str(int(number)) if number.is_integer() else repr(number)
