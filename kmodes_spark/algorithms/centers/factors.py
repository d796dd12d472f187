"""Whether a run has earned its worst-case factor. `docs/guarantees.md` has the arguments."""

from __future__ import annotations

from fractions import Fraction

from kmodes_spark.algorithms.problem import Clustering, Table

_FLOAT_ERROR = 1e-9  # far above the relative error of a distance and of the margin of a tie


def earned_factor(table: Table, clustering: Clustering, bound: float | None) -> int | None:
    """`bound` is the certificate's, in the units of the clustering's cost."""
    space, medoids = table.space, clustering.medoids
    if medoids is None or medoids.guarantee is None or space.counts_mismatches:
        return medoids.guarantee if medoids else None
    if not space.is_metric:
        return None
    # The search compared rounded distances, so its medoids are best or stable only up to that rounding.
    weights, k = table.sample.rows.weights, len(medoids.centers)
    total, lightest = table.total_weight, int(weights.min()) if table.sample.complete else 1
    rounding = Fraction(total, 2) + Fraction(_FLOAT_ERROR) * medoids.cost
    if medoids.guarantee == 2:
        best_medoids = medoids.cost - rounding
    else:
        best_medoids = (medoids.cost - (2 * k + 1) * rounding) / 5
    ratio = 2 * (1 - Fraction(lightest, total)) or 1  # of the best medoids to the optimum, at most
    optimum = max(best_medoids * Fraction(space.unit) / ratio, Fraction(bound or 0))
    return medoids.guarantee if clustering.cost <= medoids.guarantee * optimum else None
