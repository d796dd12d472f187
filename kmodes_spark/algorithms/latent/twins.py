"""Classes that the rows cannot tell apart."""

from __future__ import annotations

import numpy as np

from kmodes_spark.algorithms.latent.mixture import Mixture

# Of two classes with this Bhattacharyya coefficient, even the best rule mistakes about 40% of the rows.
_TWIN_OVERLAP = 0.97


def twins(mixture: Mixture) -> list[tuple[int, int]]:
    """Each class that has a twin of lower number, after the lowest one."""
    features, roots, found = mixture.features, np.sqrt(mixture.probabilities), []
    for c in range(1, len(mixture)):
        ratios = mixture.deviations[:c] / mixture.deviations[c]
        gaps = (mixture.means[:c] - mixture.means[c]) / mixture.deviations[c]
        by_number = np.sqrt(2 * ratios / (1 + ratios**2)) * np.exp(-(gaps**2) / (4 * (1 + ratios**2)))
        overlaps = features.by_feature(roots[:c] * roots[c]).prod(axis=1) * by_number.prod(axis=1)
        found += [(first, c) for first in np.flatnonzero(overlaps > _TWIN_OVERLAP)[:1].tolist()]
    return found
