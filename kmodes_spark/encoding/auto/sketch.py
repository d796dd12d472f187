"""What the one pass keeps of a column. Its size is bounded, and sketches add up in any order.

At its heart is a bottom-k sample of the distinct values, with exact counts: it keeps those of least hash
(Cohen and Kaplan, 2007). A value that the whole table's sample keeps is kept by every part's, so its count is
exact, and the sample is the same for any partitioning or row order.
"""

from __future__ import annotations

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field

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
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.spelling import TEXT, Cleaning
from kmodes_spark.encoding.values import EPOCH, NUMBERS, TIMES

SAMPLE_SIZE = 1024
MOST_STRAYS = 32
_LONGEST_KEPT = 4000  # characters of a value
_PROBED = 256
_PINNING_SHIFT = np.uint64(32)  # makes a hash so small that its value is always in the sample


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
    def of(cls, column: Column, raw: RawBlock, cleaning: Cleaning) -> Sketch:
        if column.value_type in (*NUMBERS, *TIMES):
            values = _numbers(raw.numbers(column, cleaning))
            reading = None
        else:
            levels = raw.levels(column, cleaning)
            values = _texts(levels.values, levels.value_weights(None))
            reading = Reading()
        return cls(len(raw), int(values.counts.sum()), values, reading)._bounded()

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


def _numbers(numbers: Array) -> HashedValues:
    numbers = numbers[~np.isnan(numbers)] + 0.0
    hashes = hash_numbers(numbers)
    hashes[np.isin(numbers, MISSING_CODES)] >>= _PINNING_SHIFT
    return HashedValues(pa.array(numbers), hashes, np.ones(len(numbers), np.int64))


def _texts(levels: pa.Array, counts: Array) -> HashedValues:
    used = as_mask(levels.is_valid()) & (counts > 0)
    texts = pc.filter(levels, used).cast(TEXT)
    if (pc.max(pc.binary_length(texts)).as_py() or 0) > _LONGEST_KEPT:
        texts = pc.utf8_slice_codeunits(texts, 0, _LONGEST_KEPT)
    hashes = hash_texts(texts)
    hashes[as_mask(pc.is_in(texts, pa.array(map(str, MISSING_CODES), TEXT)))] >>= _PINNING_SHIFT
    return HashedValues(texts, hashes, counts[used])


def _spelled(number: float, value_type: str) -> str:
    if value_type in TIMES:
        try:
            return (EPOCH + dt.timedelta(seconds=number)).isoformat(" ").removesuffix(" 00:00:00")
        except OverflowError:
            pass
    return str(int(number)) if number.is_integer() else repr(number)
