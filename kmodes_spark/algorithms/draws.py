"""Distinct rows in order of their hash, and collecting the lowest of them from many blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block

_PILE = 3  # times the rows wanted


@dataclass(frozen=True, eq=False)
class Rows:
    """Distinct rows in order of hash."""

    hashes: Array
    codes: Array
    weights: Array
    capped_weights: Array | None = None  # the sums again, with each copy's weight cut to the block's cap

    def __len__(self) -> int:
        return len(self.hashes)

    def __getitem__(self, selection: Array | slice) -> Rows:
        capped = None if self.capped_weights is None else self.capped_weights[selection]
        return Rows(self.hashes[selection], self.codes[selection], self.weights[selection], capped)

    @classmethod
    def merged(cls, parts: Sequence[Rows], count: int | None = None) -> Rows:
        """From parts in any order, and with copies. With a `count`, only as many as `lowest` keeps."""
        hashes, codes, weights = (
            np.concatenate(each)
            for each in zip(*((p.hashes, p.codes, p.weights) for p in parts), strict=True)
        )
        order = np.argsort(hashes, kind="stable")
        hashes = hashes[order]
        new = np.append(True, hashes[1:] != hashes[:-1])[: len(hashes)]
        if count is not None and len(firsts := np.flatnonzero(new)) > count:
            order, hashes, new = (each[: firsts[count]] for each in (order, hashes, new))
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

    def lowest(self, count: int) -> Rows:
        """The `count` rows of lowest hash, and any that share the last one's hash."""
        if len(self) <= count:
            return self
        return self[: int(np.searchsorted(self.hashes, self.hashes[count - 1], "right"))]


@dataclass(frozen=True, eq=False)
class Draw:
    """The `count` distinct rows of lowest hash among some blocks. Parts are merged only once they pile up."""

    count: int
    parts: tuple[Rows, ...]

    @classmethod
    def of(cls, block: Block, hashes: Array, indices: Array, count: int) -> Draw:
        """Among the rows at `indices`, which have weight."""
        own = hashes[indices]
        if len(indices) > 2 * count:  # without copies, enough rows lie below this
            likely = np.flatnonzero(own <= np.uint64(2**63 * 3 * count // len(indices)))
            if len(_distinct(own[likely])) >= count:
                indices, own = indices[likely], own[likely]
        if len(indices) > count:
            indices = indices[own <= _distinct(own)[:count][-1]]
        weights = block.weights[indices]
        capped = None if block.weight_cap is None else np.minimum(weights, block.weight_cap)
        rows = Rows(hashes[indices], block.rows(indices), weights, capped)
        return cls(count, (rows if len(rows) <= count else Rows.merged([rows]),))

    def __add__(self, other: Draw) -> Draw:
        both = Draw(self.count, self.parts + other.parts)
        piled = sum(map(len, both.parts)) > _PILE * self.count
        return Draw(self.count, (both.rows(),)) if piled else both

    def __reduce__(self) -> tuple[Any, ...]:
        """Only what is wanted is sent."""
        return Draw, (self.count, (self.rows(),))

    def rows(self) -> Rows:
        return Rows.merged(self.parts, self.count)


def _distinct(hashes: Array) -> Array:
    ordered = np.sort(hashes)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
