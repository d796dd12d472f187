"""Rows in two dimensions: multiple correspondence analysis, or with numbers its form for mixed data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.space import MISSING_NUMBER, Space

_MOST_FEATURES = 400
_MOST_LEVELS = 12  # of a feature
_RAREST = 0.02  # a rarer level would get an axis to itself


class Projection(NamedTuple):
    points: Array  # (n, 2)
    shares: tuple[float, float]  # of the variation, along each axis


def project(space: Space, rows: Array) -> Projection | None:
    """Find the first two principal components of the standardised rows. None if the rows do not vary.

    An indicator of a level with share p is divided by √p, and a number by its standard deviation.
    Column weights play no part.
    """
    features = range(space.features)[:: -(-space.features // _MOST_FEATURES)]
    coded = len(space.levels)
    table = np.hstack(
        [_indicators(space, j, rows[:, j]) if j < coded else _standard(rows[:, j]) for j in features]
    )
    if not (total := float((table * table).sum())):
        return None
    is_wide = table.shape[1] > len(table)
    values, vectors = np.linalg.eigh(table @ table.T if is_wide else table.T @ table)
    values = np.maximum(values[::-1][:2], 0)
    vectors = vectors[:, ::-1][:, :2]
    points = np.zeros((len(rows), 2))
    points[:, : len(values)] = vectors * np.sqrt(values) if is_wide else table @ vectors
    points *= np.where((points**3).sum(axis=0) < 0, -1, 1)  # an axis has no sign of its own
    first, second = np.append(values, 0)[:2] / total
    return Projection(points, (float(first), float(second)))


def _indicators(space: Space, feature: int, codes: Array) -> Array:
    """Make centred indicators of the levels. A skipped, unlisted or rare level counts as the average."""
    levels, counts = np.unique(codes, return_counts=True)
    usable = (
        (counts >= _RAREST * len(codes))
        & (levels != space.skipped[feature])
        & (levels != space.levels[feature])
    )
    levels = levels[usable][np.argsort(-counts[usable], kind="stable")[:_MOST_LEVELS]]
    indicators = codes[:, None] == levels
    present = indicators.any(axis=1, keepdims=True)
    shares = indicators.sum(axis=0) / max(1, int(present.sum()))
    return np.where(present, indicators - shares, 0) / np.sqrt(shares)


def _standard(values: Array) -> Array:
    present = values != MISSING_NUMBER
    standard = np.zeros((len(values), 1))
    if present.any() and np.ptp(known := values[present]):
        standard[present, 0] = (known - known.mean()) / known.std()
    return standard
