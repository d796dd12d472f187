"""The layers of a grid: one for each distance that its columns' weights can add up to."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy import ndarray as Array

_LAYER_CELLS = 2**24  # in all layers of a grid, unless that would leave fewer than the fewest
_FEWEST_LAYERS, _MOST_LAYERS = 16, 40
_MOST_PARTS = 8  # a unit is tried at each weight divided by 1 to this
_FINE_BITS = 19


def most_layers(cells: int) -> int:
    return int(np.clip(_LAYER_CELLS // cells, _FEWEST_LAYERS, _MOST_LAYERS))


def round_down(weights: Array, importance: Array, layers: int, whole: bool) -> tuple[float, Array]:
    """A unit, and `weights` rounded down to multiples of it, so that `layers` cover half of all distances.

    It keeps as much of Σ importance × weight as it can. If `whole`, the unit is a whole number.
    """
    fine = 2.0 ** (math.ceil(math.log2(weights.sum())) - _FINE_BITS)
    units = np.append(np.divide.outer(weights, np.arange(1, _MOST_PARTS + 1)), 1 if whole else fine)
    units = np.unique(np.maximum(np.floor(units), 1) if whole else np.maximum(units, fine))[::-1]
    # 3 × (1 / 3) must count as 1. The certificate's last margin covers this one.
    steps = np.floor(weights / units[:, None] * (1 + 1e-14)).astype(np.int64)
    kept = (steps * importance.astype(float)).sum(axis=1) * units
    ranked = np.argsort(-np.round(kept / kept.max(), 9), kind="stable")
    best = next((n for n in ranked if len(_sums(steps[n].tolist(), 2 * layers)) <= 2 * layers), 0)
    return float(units[best]), steps[best]


def _sums(steps: list[int], most: float = math.inf) -> set[int]:
    """The sums of all subsets; or some of them, once there are more than `most`."""
    sums = {0}
    for step in steps:
        if len(sums) <= most:
            sums |= {each + step for each in sums}
    return sums


@lru_cache(maxsize=1024)
def possible_distances(steps: tuple[int, ...]) -> Array:
    return np.array(sorted(_sums(list(steps))))


@lru_cache(maxsize=1024)
def farther_layers(steps: tuple[int, ...], layers: int) -> Array:
    """For each column and layer, the layer one mismatch farther; -1 if it is empty or would go unread."""
    numbers = {distance: t for t, distance in enumerate(possible_distances(steps)[:layers].tolist())}
    farther = np.full((len(steps), layers), -1)
    for j, step in enumerate(steps):
        for distance in possible_distances(steps[j + 1 :]).tolist():
            if distance + step in numbers:
                farther[j, numbers[distance]] = numbers[distance + step]
    return farther
