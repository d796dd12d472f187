"""How far rows have moved from a model's training rows, and whether that stops the job."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.cautions import Caution
from kmodes_spark.core.report import Drift
from kmodes_spark.errors import DriftError, InputError
from kmodes_spark.model.model import Model
from kmodes_spark.progress import Progress
from kmodes_spark.text.names import first_few

WORTH_A_WARNING = 0.25  # the usual threshold of a major shift in this index
_FALSE_ALARMS = 0.01  # the share of healthy tables in which any score is above 0
_LEAST_SHARE = 1e-4  # stands in for a share of 0, whose logarithm would be infinite
_NAMED = 8


class _Shares(NamedTuple):
    bands: Array  # (parts, bands)
    rows: float  # how many independent rows they rest on


def drift_of(model: Model, totals: Totals, weighted: bool) -> Drift:
    """Score the rows behind `totals`. If they are not `weighted`, nor are the training rows here."""
    training = model.training
    baseline = model.drift_baseline
    if training is None or baseline is None or not totals.weight:
        return {"columns": {}, "clusters": None}
    by_weight = weighted or training["weight_column"] is None
    training_rows = baseline.effective_rows if weighted else training["rows"]
    rows = totals.effective_rows
    tests = 1 + sum(len(bands.by_weight) for bands in baseline.columns.values())

    def score(expected: Array, counts: Array) -> float:
        shares = counts / counts.sum(axis=1, keepdims=True)
        return _score(_Shares(expected, training_rows), _Shares(shares, rows), _FALSE_ALARMS / tests)

    columns = {}
    for (name, bands), counts in zip(baseline.columns.items(), totals.bands, strict=True):
        expected = bands.by_weight if by_weight else bands.by_rows
        if expected is not None:
            columns[name] = score(expected, counts)
    of_clusters = score(np.array([training_shares(model, weighted)]), totals.weights.astype(float)[None])
    return {"columns": columns, "clusters": of_clusters}


def training_shares(model: Model, weighted: bool) -> list[float | None]:
    """Count each cluster's share of training as the new rows are counted, so that the two compare."""
    if not model.training:
        return [None] * len(model.centers)
    clusters = model.training["clusters"]
    if weighted:
        return [cluster["weight"] / model.training["total_weight"] for cluster in clusters]
    return [cluster["size"] / model.training["rows"] for cluster in clusters]


def _score(old: _Shares, new: _Shares, level: float) -> float:
    """Give the largest stability index among the parts that differ by more than chance, or else 0."""
    indices = _stability_indices(old, new)
    are_real = _p_values(old, new) < level
    return round(float(indices[are_real].max(initial=0)), 4)


def _stability_indices(old: _Shares, new: _Shares) -> Array:
    """Sum (p - q) ln(p / q) over the bands of each part. Returns (parts,)."""
    p = _without_zeros(new, old.bands)
    q = _without_zeros(old, new.bands)
    ratios = np.divide(p, q, out=np.ones_like(p), where=q > 0)
    return ((p - q) * np.log(ratios)).sum(axis=1)


def _without_zeros(shares: _Shares, others: Array) -> Array:
    """Give an empty band half a row, but no more than the other side has."""
    stand_in = np.minimum(others, max(_LEAST_SHARE, 0.5 / shares.rows))
    return np.where(shares.bands > 0, shares.bands, stand_in)


def _p_values(old: _Shares, new: _Shares) -> Array:
    """Test by the likelihood ratio whether both are samples of one population. Returns (parts,)."""
    from scipy.special import chdtrc, rel_entr  # slow to import

    pooled = (old.rows * old.bands + new.rows * new.bands) / (old.rows + new.rows)
    statistics = 2 * sum(side.rows * rel_entr(side.bands, pooled).sum(axis=1) for side in (old, new))
    degrees_of_freedom = np.maximum(1, np.count_nonzero(pooled, axis=1) - 1)
    return chdtrc(degrees_of_freedom, np.maximum(statistics, 0))


def check_can_drift(model: Model, limit: float | None) -> None:
    """Refuse a limit that could never be passed."""
    if limit is not None and model.training is None:
        raise InputError("--max-drift needs a fitted model. One made from bare centres has no training rows.")


def check_drift(drift: Drift, limit: float | None, progress: Progress) -> None:
    """Raise `DriftError` for a score above `limit`, and otherwise warn of any that is high."""
    if limit is not None and (beyond := list(_above(drift, limit))):
        raise DriftError(
            f"The rows have drifted from those of training by more than --max-drift {limit:g}: "
            f"{first_few(beyond, _NAMED)}. Nothing was published."
        )
    if high := list(_above(drift, WORTH_A_WARNING)):
        text = f"The rows have drifted from those of training: {first_few(high, _NAMED)}."
        progress.warn(Caution("drift", text))


def _above(drift: Drift, limit: float) -> Iterator[str]:
    """Name the columns whose score is above `limit`, the highest first, and then the clusters."""
    for name, score in sorted(drift["columns"].items(), key=lambda item: -item[1]):
        if score > limit:
            yield f"{name!r} {score:.3g}"
    if (score := drift["clusters"] or 0) > limit:
        yield f"the shares of the clusters {score:.3g}"
