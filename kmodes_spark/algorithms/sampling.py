"""Bounded samples of distinct rows that do not depend on partitioning, order or how copies are stored.

A row is drawn when its hash, read as a number from 0 to 1, is at most its odds. All copies of a row share
the hash, so a drawn row always comes with its exact total weight.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block, scramble
from kmodes_spark.core.engine import Engine, Task
from kmodes_spark.core.space import MISSING_NUMBER, Space
from kmodes_spark.kernels.numbers import count_below
from kmodes_spark.kernels.tiles import narrowest

_PILE = 3  # times the rows wanted
_MOST_BUCKETS = 255
SAMPLE_ROWS = 2**17
SAMPLE_CELLS = 2**23
_WIDER_ROWS = 2  # rows of float64 are dearer to send and to search, so the sample has fewer
_SUBSAMPLE_ROWS = 12_288
_SKETCH_BITS = 18
_HEAVY_ROWS = 2**14  # a row with this fraction (as 1/x) of all weight is always drawn
_STRATA = 32
_ROWS_PER_STRATUM = 256
_ESTIMATE_UNITS = 64  # estimated weights are integers in this fraction of a weight unit


@dataclass(frozen=True, eq=False)
class DistinctRows:
    """Distinct rows in order of hash."""

    hashes: Array
    codes: Array
    weights: Array
    capped_weights: Array | None = None  # the sums again, with each copy's weight cut to the block's cap

    def __len__(self) -> int:
        return len(self.hashes)

    def __getitem__(self, selection: Array | slice) -> DistinctRows:
        capped = None if self.capped_weights is None else self.capped_weights[selection]
        return DistinctRows(self.hashes[selection], self.codes[selection], self.weights[selection], capped)

    @classmethod
    def merged(cls, parts: Sequence[DistinctRows], count: int | None = None) -> DistinctRows:
        """Merge parts in any order, and with copies. With a `count`, keep only as many as `lowest` does."""
        hashes = np.concatenate([part.hashes for part in parts])
        codes = np.concatenate([part.codes for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        order = np.argsort(hashes, kind="stable")
        hashes = hashes[order]
        new = np.append(True, hashes[1:] != hashes[:-1])[: len(hashes)]
        if count is not None and len(firsts := np.flatnonzero(new)) > count:
            end = firsts[count]
            order = order[:end]
            hashes = hashes[:end]
            new = new[:end]
        repeats = np.flatnonzero(~new)
        if (codes[order[repeats]] != codes[order[repeats - 1]]).any():  # they share a hash: order by value
            shared = np.union1d(repeats - 1, repeats)
            order[shared] = order[shared[np.lexsort((*codes[order[shared]].T, hashes[shared]))]]
            new[repeats] = (codes[order[repeats]] != codes[order[repeats - 1]]).any(axis=1)
        starts = np.flatnonzero(new)
        capped = None
        capped_parts = [part.capped_weights for part in parts if part.capped_weights is not None]
        if len(capped_parts) == len(parts):
            capped = np.add.reduceat(np.concatenate(capped_parts)[order], starts)
        sums = np.add.reduceat(weights[order], starts)
        rows = cls(hashes[starts], codes.take(order[starts], axis=0), sums, capped)
        return rows if count is None else rows.lowest(count)

    def lowest(self, count: int) -> DistinctRows:
        """Keep the `count` rows of lowest hash, and any that share the last one's hash."""
        if len(self) <= count:
            return self
        return self[: int(np.searchsorted(self.hashes, self.hashes[count - 1], "right"))]


@dataclass(frozen=True, eq=False)
class Draw:
    """The `count` distinct rows of lowest hash among some blocks. Parts are merged only once they pile up."""

    count: int
    parts: tuple[DistinctRows, ...]

    @classmethod
    def of(cls, block: Block, hashes: Array, indices: Array, count: int) -> Draw:
        """Draw among the rows at `indices`, which have weight."""
        their_hashes = hashes[indices]
        if len(indices) > 2 * count:  # without copies, enough rows lie below this
            likely = np.flatnonzero(their_hashes <= np.uint64(2**63 * 3 * count // len(indices)))
            if len(_distinct(their_hashes[likely])) >= count:
                indices = indices[likely]
                their_hashes = their_hashes[likely]
        if len(indices) > count:
            indices = indices[their_hashes <= _distinct(their_hashes)[:count][-1]]
        weights = block.weights[indices]
        capped = None if block.weight_cap is None else np.minimum(weights, block.weight_cap)
        rows = DistinctRows(hashes[indices], block.rows(indices), weights, capped)
        return cls(count, (rows if len(rows) <= count else DistinctRows.merged([rows]),))

    def __add__(self, other: Draw) -> Draw:
        both = Draw(self.count, self.parts + other.parts)
        piled = sum(map(len, both.parts)) > _PILE * self.count
        return Draw(self.count, (both.rows(),)) if piled else both

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the rows that are wanted."""
        return Draw, (self.count, (self.rows(),))

    def rows(self) -> DistinctRows:
        return DistinctRows.merged(self.parts, self.count)


def _distinct(hashes: Array) -> Array:
    ordered = np.sort(hashes)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


@dataclass(frozen=True, eq=False)
class Buckets:
    """A sample's rows as codes alone, so that a descent counts numbers as it counts levels.

    A skipped cell has its feature's last code, which no centre takes.
    """

    codes: Array  # (n, features)
    offsets: Array  # (features + 1,)
    lows: Array  # (levels,) the least and the greatest value in each bucket of a measured feature
    highs: Array

    @classmethod
    def of(cls, space: Space, rows: Array) -> Buckets:
        if space.counts_mismatches:
            return cls(rows, space.offsets, np.zeros(0), np.zeros(0))
        start = len(space.levels)
        codes = np.empty(rows.shape, narrowest(space.levels.max(initial=255)))
        codes[:, :start] = np.where(rows[:, :start] == space.skipped, space.levels, rows[:, :start])
        lows = [np.zeros(space.offsets[-1])]
        highs = [np.zeros(space.offsets[-1])]
        for axis, squared in enumerate(space.axes.squared):
            values = np.ascontiguousarray(rows[:, start + axis])
            low, high = _ends(np.sort(values[values != MISSING_NUMBER]), 1 if squared else _MOST_BUCKETS)
            codes[:, start + axis] = count_below(high, values)
            lows.append(np.append(low, 0))
            highs.append(np.append(high, 0))
        offsets = np.append(space.offsets[:-1], np.cumsum([len(each) for each in lows]))
        return cls(codes, offsets, np.concatenate(lows), np.concatenate(highs))


def _ends(ordered: Array, most: int) -> tuple[Array, Array]:
    """Find the lows and highs of buckets of equal counts, or of one bucket for each value.

    A mean needs only one bucket, to count the cells present.
    """
    if len(highs := ordered[np.diff(ordered, append=np.inf) > 0]) > most:
        highs = np.unique(ordered[np.arange(1, most + 1) * len(ordered) // most - 1])
    return ordered[np.searchsorted(ordered, np.append(-np.inf, highs)[:-1], "right")], highs


@dataclass(frozen=True, eq=False)
class Sample:
    space: Space
    rows: DistinctRows
    odds: Array  # the chance that each row had of being drawn
    complete: bool  # these are all distinct rows of positive weight

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def block(self) -> Block:
        """The rows, weighted so that costs on them are in proportion to estimates for the table."""
        if self.complete:
            return Block.of(self.space, self.rows.codes, self.rows.weights)
        return Block.of(self.space, self.rows.codes, np.rint(self.rows.weights * _ESTIMATE_UNITS / self.odds))

    @cached_property
    def candidates(self) -> Array:
        """The rows as centres."""
        return self.space.as_centers(self.rows.codes)

    @cached_property
    def buckets(self) -> Buckets:
        return Buckets.of(self.space, self.rows.codes)

    def thinned(self, size: int, salt: int = 0) -> Sample:
        """Keep about `size` of these rows, heavy ones preferred (priority sampling)."""
        if len(self) <= size:
            return self
        estimates = self.rows.weights / self.odds
        priorities = estimates / _fractions(scramble(self.rows.hashes, salt))
        threshold = np.partition(priorities, -size - 1)[-size - 1]
        kept = priorities > threshold
        odds = self.odds * np.minimum(1, estimates / threshold)
        return Sample(self.space, self.rows[kept], odds[kept], complete=False)

    def joined(self, rows: DistinctRows, odds: Array) -> Sample:
        """Add the rows of another draw on the same hashes. A row in both has the higher odds."""
        places = np.minimum(np.searchsorted(self.rows.hashes, rows.hashes), len(self) - 1)
        new = self.rows.hashes[places] != rows.hashes
        merged = DistinctRows.merged([self.rows, rows[new]])
        best = np.zeros(len(merged))
        for hashes, chances in (self.rows.hashes, self.odds), (rows.hashes, odds):
            np.maximum.at(best, np.searchsorted(merged.hashes, hashes), chances)
        return Sample(self.space, merged, best[np.searchsorted(merged.hashes, merged.hashes)], complete=False)


def subsample_size(k: int) -> int:
    """Choose how many rows are enough to find k clusters roughly, and few enough to search many times."""
    return max(_SUBSAMPLE_ROWS, 8 * k)


def _fractions(hashes: Array) -> Array:
    return (hashes.astype(np.float64) + 1) / 2.0**64


def _lowest_in(block: Block, hashes: Array, wanted: Array, count: int) -> Draw:
    return Draw.of(block, hashes, np.flatnonzero(wanted & (block.weights > 0)), count)


def lowest_rows(engine: Engine, seed: int, count: int, above: int = -1) -> DistinctRows:
    """Collect, in one pass, the `count` distinct rows of lowest hash among those with a hash over `above`."""

    def apply(block: Block) -> Draw:
        hashes = block.hashes(seed)
        wanted = hashes > np.uint64(above) if above >= 0 else np.ones(len(block), bool)
        return _lowest_in(block, hashes, wanted, count)

    return engine.run(Task(apply, operator.add)).rows()


def _sketch_cells(hashes: Array) -> list[Array]:
    """Find each row's two counters in a count-min sketch, from low bits: the draw uses the high ones."""
    mask = np.uint64(2**_SKETCH_BITS - 1)
    return [(hashes & mask).astype(np.int64), (hashes >> np.uint64(_SKETCH_BITS) & mask).astype(np.int64)]


def _first_draw(seed: int, count: int, below: int) -> Task[tuple[Draw, Array]]:
    """Make the task that draws the lowest rows up to the hash `below`, and fills the sketch."""

    def apply(block: Block) -> tuple[Draw, Array]:
        hashes = block.hashes(seed)
        sketch = np.zeros((2, 2**_SKETCH_BITS), np.int64)
        for counters, cells in zip(sketch, _sketch_cells(hashes), strict=True):
            np.add.at(counters, cells, block.weights)
        return _lowest_in(block, hashes, hashes <= np.uint64(below), count), sketch

    return Task(apply, lambda one, other: (one[0] + other[0], np.add(one[1], other[1], out=one[1])))


def draw_sample(engine: Engine, space: Space, rows: int, k: int, seed: int) -> Sample:
    """Take all distinct rows if they are few, else an even draw plus the heavy rows. At most three passes."""
    size = min(SAMPLE_ROWS, SAMPLE_CELLS // space.features)
    if space.row_type == np.float64:
        size //= _WIDER_ROWS
    size = max(size, 4 * k)
    if rows <= size:
        drawn = lowest_rows(engine, seed, size)
        return Sample(space, drawn, np.ones(len(drawn)), complete=True)
    # Without copies the lowest hashes lie below this. Looking only there saves sorting and sending the rest.
    guess = min(2**64 * 2 * size // rows, 2**64 - 1)
    draw, sketch = engine.run(_first_draw(seed, size + 1, guess))
    drawn = draw.rows()
    if len(drawn) <= size and guess < 2**64 - 1:
        drawn = lowest_rows(engine, seed, size + 1)
    if len(drawn) <= size:
        return Sample(space, drawn, np.ones(len(drawn)), complete=True)
    even = Sample(space, drawn[:size], np.full(size, _fractions(drawn.hashes[size])), complete=False)
    return _with_heavy_rows(engine, even, sketch, seed)


def _with_heavy_rows(engine: Engine, even: Sample, sketch: Array, seed: int) -> Sample:
    """Raise each row's odds in proportion to its weight, which the sketch never underestimates."""
    noise = 2 * sketch[0].mean()
    certain = sketch[0].sum() / _HEAVY_ROWS
    counter_odds = np.clip((sketch - noise) / certain, 0, 1).astype(np.float32)
    counter_odds[counter_odds <= max(even.odds[0], 1 / 8)] = 0
    if not counter_odds.any(axis=1).all():
        return even
    raised = [(cells, chances[cells]) for chances in counter_odds for cells in [np.flatnonzero(chances)]]

    def odds_of(hashes: Array) -> Array:
        odds = np.ones(len(hashes))
        for cell, (cells, chances) in zip(_sketch_cells(hashes), raised, strict=True):
            table = np.zeros(2**_SKETCH_BITS, np.float32)
            table[cells] = chances
            odds = np.minimum(odds, table[cell])
        return odds

    # Light rows that share both counters with heavy ones are drawn too, so the draw needs a limit.
    limit = 4 * _HEAVY_ROWS

    def apply(block: Block) -> Draw:
        hashes = block.hashes(seed)
        return _lowest_in(block, hashes, _fractions(hashes) <= odds_of(hashes), limit + 1)

    heavy = engine.run(Task(apply, operator.add)).rows()
    ceiling = _fractions(heavy.hashes[limit]) if len(heavy) > limit else 1.0
    return even.joined(heavy[:limit], np.minimum(odds_of(heavy.hashes[:limit]), ceiling))


def _strata(block: Block, centers: Array) -> Array:
    distance = block.nearest(centers).first.astype(np.int64)
    return -(-distance * min(_STRATA, block.space.diameter) // block.space.diameter)


def rows_by_distance(seed: int, centers: Array) -> Task[dict[int, Draw]]:
    """Make the task that draws equally many rows at each distance from `centers`, to see the few far ones."""
    count = _ROWS_PER_STRATUM + 1

    def apply(block: Block) -> dict[int, Draw]:
        hashes = block.hashes(seed)
        strata = np.where(block.weights > 0, _strata(block, centers), 0).astype(np.uint8)
        members = np.split(np.argsort(strata, kind="stable"), np.bincount(strata).cumsum()[:-1])
        present = ((at, rows) for at, rows in enumerate(members) if at and len(rows))
        return {at: Draw.of(block, hashes, rows, count) for at, rows in present}

    def merge(one: dict[int, Draw], other: dict[int, Draw]) -> dict[int, Draw]:
        return one | {at: one[at] + draw if at in one else draw for at, draw in other.items()}

    return Task(apply, merge)


def as_sample(space: Space, draws: Iterable[Draw]) -> Sample:
    """Turn the result of `rows_by_distance` into one sample of the rows that are not centres."""
    strata = [draw.rows() for draw in draws]
    drawn = [rows[:_ROWS_PER_STRATUM] for rows in strata]
    odds = [float(_fractions(rows.hashes[-1])) if len(rows) > _ROWS_PER_STRATUM else 1.0 for rows in strata]
    hashes = np.concatenate([rows.hashes for rows in drawn])
    order = np.argsort(hashes, kind="stable")
    codes = np.concatenate([r.codes for r in drawn])
    weights = np.concatenate([r.weights for r in drawn])
    row_odds = np.repeat(odds, list(map(len, drawn)))
    return Sample(space, DistinctRows(hashes, codes, weights)[order], row_odds[order], complete=False)
