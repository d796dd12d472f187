"""How the clusters of one k go over into those of the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.report import SplitFigures

_MOST_CLUSTERS = 20


def splits(labellings: Sequence[Array], ks: Sequence[int], weights: Array) -> Iterator[SplitFigures]:
    """Yield the share of the rows in each cluster, and in each pair with a cluster of the k before."""
    shares = weights / weights.sum()
    for number, (labels, k) in enumerate(zip(labellings, ks, strict=True)):
        flows: list[Any] | None = None
        if number and k <= _MOST_CLUSTERS:
            before = ks[number - 1]
            pairs = labellings[number - 1].astype(np.int64) * k + labels
            flows = np.bincount(pairs, shares, before * k).reshape(before, k).round(4).tolist()
        yield {"shares": np.bincount(labels, shares, k).round(4).tolist(), "flows": flows}
