"""Better centres from a solution's counts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers.counts import Counted
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import TIE_MARGIN
from kmodes_spark.core.space import Space

_SETTLED = 1e-13  # a mean that moves by less than this share of its size only shows rounding


def best_centers(space: Space, counted: Counted) -> Array:
    """Each cluster's modes and means, and a step toward its medians. A tie keeps the present value."""
    centers, coded = counted.centers.copy(), len(space.levels)
    if coded:
        members = space.without_skipped(counted.members)
        modes, gains = _most_frequent(space, centers, members, members)
        centers[:, :coded] = np.where(gains > 0, modes, centers[:, :coded])
    if counted.offsets is not None:
        numbers = centers[:, coded:]
        moved = counted.offsets.moved(space, numbers)
        noise = space.axes.squared & (np.abs(moved - numbers) <= _SETTLED * np.abs(moved))
        if not noise[moved != numbers].all():
            numbers[...] = moved
    return centers


def moves_of_tied_rows(space: Space, counted: Counted) -> list[Array]:
    """Changes that pay only because of ties: the best one, and the best of each centre together.

    A tied row loses nothing when one of its centres moves away, and gains when any moves closer.
    """
    if not space.counts_mismatches:
        return []
    centers = counted.centers
    nearest = counted.counts.sum(axis=0, dtype=counted.counts.dtype)
    levels, gains = _most_frequent(space, centers, nearest, counted.counts[0])
    if not (savings := gains * space.column_weights.astype(np.int64)).any():
        return []
    best = np.zeros(savings.shape, bool)
    best[np.arange(len(centers)), savings.argmax(axis=1)] = True
    single = np.arange(savings.size).reshape(savings.shape) == savings.argmax()
    return [np.where(single, levels, centers), np.where(best & (savings > 0), levels, centers)]


def _most_frequent(space: Space, centers: Array, gaining: Array, losing: Array) -> tuple[Array, Array]:
    """For each centre and feature, the other level with most in `gaining`, and the weight that it wins."""
    own = np.arange(len(centers))[:, None], space.cells_of(centers)
    others = gaining.copy()
    others[own] = -1
    levels = np.stack([part.argmax(axis=1) for part in space.by_column(others)], axis=1)
    return levels.astype(centers.dtype), np.maximum(
        others[own[0], space.offsets[:-1] + levels] - losing[own], 0
    )


def with_far_rows(table: Table, centers: Array, slots: Sequence[int] | Array) -> Array:
    """`centers` with each of `slots` replaced by the sampled row that gains most from being a centre."""
    sample, space, centers = table.sample, table.space, centers.copy()
    own = (sample.rows.codes[:, : len(space.levels)] == space.levels) @ space.feature_weights
    nearest = sample.block.assign(centers).distances
    for slot in slots:
        gains = (nearest * (1 - 2 * TIE_MARGIN * (not space.counts_mismatches)) - own) * sample.rows.weights
        if gains.max() > 0:
            centers[slot] = sample.candidates[gains.argmax()]
            nearest = np.minimum(nearest, sample.block.real_distances(centers[[slot]])[0])
    return centers
