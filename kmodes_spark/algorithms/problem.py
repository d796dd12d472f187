"""What every algorithm is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.sampling import Sample
from kmodes_spark.core.engine import Engine, Item, MemoryEngine, Result, in_threads
from kmodes_spark.core.space import Space
from kmodes_spark.encoding.weights import WeightUnits
from kmodes_spark.progress import Progress

_BYTES_WORTH_THREADS = 30_000
_COUNTS_IN_ALL_THREADS = 2**23


@dataclass(frozen=True, eq=False)
class Table:
    """Encoded rows behind an engine, with the little that the driver knows about them."""

    engine: Engine
    space: Space
    sample: Sample
    level_weights: Array  # (levels,) total weight of each code, laid out by `space.offsets`
    all_levels_listed: bool
    seed: int
    threads: int
    progress: Progress
    total_weight: int  # in units
    units: WeightUnits = field(default_factory=WeightUnits)

    @cached_property
    def fastest_engine(self) -> Engine:
        """The engine for sums over weighted rows: a sample of every distinct row stands for the table."""
        return MemoryEngine([self.sample.block]) if self.sample.complete else self.engine

    def random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose])

    def on_driver(
        self, function: Callable[[Item], Result], items: Sequence[Item], k: int = 1
    ) -> list[Result]:
        """Apply `function` to the items in threads: fewer at once if counts for `k` centres are large."""
        small = self.sample.rows.codes.nbytes < _BYTES_WORTH_THREADS
        room = max(1, _COUNTS_IN_ALL_THREADS // (k * max(1, int(self.space.offsets[-1]))))
        return in_threads(function, items, 1 if small else min(self.threads, room))


@dataclass(frozen=True, eq=False)
class Solution:
    centers: Array
    cost: int  # in units of the space

    def order(self) -> tuple[int, bytes]:
        """Return a sort key: lowest cost first, ties settled by the centres."""
        return self.cost, self.centers.tobytes()


def in_value_order(centers: Array) -> Array:
    """Number centres by their values, last feature first.

    The numbering settles ties, so it must not depend on the order of the rows. Of the orders by value,
    this one breaks ties as the paper's tables do.
    """
    return centers[np.lexsort(centers.T)]


@dataclass(frozen=True, eq=False)
class Medoids:
    centers: Array
    cost: int  # over all rows, in units of the space
    guarantee: int | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Grouping:
    """All rows in k clusters, whichever family put them there."""

    centers: Array  # (k, features): one row that stands for each cluster
    counts: Array  # (k, levels) weight of each level in each cluster
    weights: Array  # (k,)
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Clustering(Grouping):
    """A grouping by the nearest centre, with its cost over all rows."""

    cost: Any  # distance × row-weight units: an int where mismatches are counted, and otherwise a float
    medoids: Medoids | None = None
    history: tuple[float, ...] = ()  # the cost after each round over all rows
