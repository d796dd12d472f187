"""Instants on this machine's clock, which is how Spark writes them to text and ORC files."""

from __future__ import annotations

import time

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

_PER_SECOND = {"us": 10**6, "ns": 10**9}
_QUARTER_HOUR = 900  # clocks change only at multiples of it


def local_clock(instants: pa.Array) -> tuple[pa.Array, Array]:
    """Return the local time of each instant, and its offset from UTC in minutes."""
    unit = instants.type.unit
    ticks = instants.cast(pa.int64())
    quarters = ticks.fill_null(0).to_numpy() // (_QUARTER_HOUR * _PER_SECOND[unit])
    distinct, places = np.unique(quarters, return_inverse=True)
    minutes = np.array([_offset(each * _QUARTER_HOUR) for each in distinct.tolist()], np.int64)[places]
    return pc.add(ticks, pa.array(minutes * 60 * _PER_SECOND[unit])).cast(pa.timestamp(unit)), minutes


def _offset(seconds: int) -> int:
    try:
        return round(time.localtime(seconds).tm_gmtoff / 60)
    except (OverflowError, OSError):  # outside the years that the platform knows
        return 0
