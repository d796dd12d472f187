"""A sample's rows as codes alone, so that a descent counts numbers as it counts levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark import kernels
from kmodes_spark.core.space import MISSING_NUMBER, Space
from kmodes_spark.kernels.numbers import count_below

_MOST_BUCKETS = 255


@dataclass(frozen=True, eq=False)
class Buckets:
    """A skipped cell has its feature's last code, which no centre takes."""

    codes: Array  # (n, features)
    offsets: Array  # (features + 1,)
    lows: Array  # (levels,) the least and the greatest value in each bucket of a measured feature
    highs: Array

    @classmethod
    def of(cls, space: Space, rows: Array) -> Buckets:
        if space.counts_mismatches:
            return cls(rows, space.offsets, np.zeros(0), np.zeros(0))
        start, codes = (
            len(space.levels),
            np.empty(rows.shape, kernels.narrowest(space.levels.max(initial=255))),
        )
        codes[:, :start] = np.where(rows[:, :start] == space.skipped, space.levels, rows[:, :start])
        lows, highs = [np.zeros(space.offsets[-1])], [np.zeros(space.offsets[-1])]
        for axis, squared in enumerate(space.axes.squared):
            values = np.ascontiguousarray(rows[:, start + axis])
            low, high = _ends(np.sort(values[values != MISSING_NUMBER]), 1 if squared else _MOST_BUCKETS)
            codes[:, start + axis] = count_below(high, values)
            lows.append(np.append(low, 0))
            highs.append(np.append(high, 0))
        offsets = np.append(space.offsets[:-1], np.cumsum([len(each) for each in lows]))
        return cls(codes, offsets, np.concatenate(lows), np.concatenate(highs))


def _ends(ordered: Array, most: int) -> tuple[Array, Array]:
    """Buckets of equal counts, or one for each value. A mean needs only one, to count the cells present."""
    if len(highs := ordered[np.diff(ordered, append=np.inf) > 0]) > most:
        highs = np.unique(ordered[np.arange(1, most + 1) * len(ordered) // most - 1])
    return ordered[np.searchsorted(ordered, np.append(-np.inf, highs)[:-1], "right")], highs
