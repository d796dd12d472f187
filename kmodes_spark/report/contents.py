"""The contents of `report.json`, in the user's own names, values and weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.measures.measuring import Measurement
from kmodes_spark.algorithms.measures.resampling import Fitted
from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.algorithms.problem import Clustering
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Centers
from kmodes_spark.encoding.weights import WeightScale
from kmodes_spark.model.format import version_of
from kmodes_spark.options.settings import Settings
from kmodes_spark.report.profiles import Profiles


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that is known about the clustering at one k."""

    clustering: Clustering
    measurement: Measurement
    lower_bound: Fraction | None
    guarantee: int | None

    @property
    def silhouette(self) -> float | None:
        return self.measurement.silhouette.mean


@dataclass(frozen=True, eq=False)
class Solved:
    """What any algorithm hands to the rest of a fit."""

    report: dict[str, Any]
    outcome: Outcome  # at the chosen k
    solutions: Sequence[Fitted]  # at each k
    solution: Fitted  # the chosen one of those
    mixture: Mixture | None = None


def weight_figure(codebook: Codebook, weight: Any) -> int | float:
    """An exact sum as JSON holds it: an int, unless the row weights have decimals."""
    return (
        int(weight)
        if weight.denominator == 1 and (codebook.scale or WeightScale()).decimals <= 0
        else float(weight)
    )


def cost_figure(codebook: Codebook, cost: Any) -> Any:
    if cost is None:
        return None
    return weight_figure(codebook, cost) if codebook.schema.has_whole_distances else float(cost)


def build_report(
    codebook: Codebook,
    settings: Settings,
    chosen: Outcome,
    outcomes: Sequence[Outcome],
    given: Centers | None,
) -> dict[str, Any]:
    """The report, but for the fields about the run itself: input, passes, seconds, warnings and notices."""
    schema, scale = codebook.schema, codebook.scale or WeightScale()
    clustering, measurement, bound = chosen.clustering, chosen.measurement, chosen.lower_bound
    totals, cost = measurement.totals, measurement.totals.cost
    profiles = Profiles(codebook, clustering.counts, clustering.weights, measurement.distributions)
    costs = _column_costs(codebook, clustering, measurement)
    history = [*(scale.from_units(each) for each in clustering.history[:-1]), cost]
    return {
        "format_version": version_of(schema),
        "algorithm": settings.algorithm,
        "seed": int(settings.seed),
        "k": len(clustering.centers),
        "rows": totals.rows,
        "total_weight": weight_figure(codebook, totals.weight),
        "weight_column": schema.weight_name,
        "columns": schema.names,
        "column_kinds": {column.name: column.kind for column in schema.columns},
        "left_out": dict(schema.left_out),
        "distance": _distance(codebook),
        "cost": cost_figure(codebook, cost),
        "cost_shares": dict(
            zip(schema.names, (costs.sum(axis=0) / (costs.sum() or 1)).tolist(), strict=True)
        ),
        "medoid_cost": cost_figure(codebook, measurement.medoid_cost),
        "guarantee": chosen.guarantee,
        "lower_bound": cost_figure(codebook, bound),
        "certified_ratio": 1.0 if bound == cost else float(cost / bound) if bound else None,
        "optimal": bound == cost,
        "silhouette": chosen.silhouette,
        "silhouette_estimated": measurement.silhouette.estimated,
        "clusters": _clusters(codebook, clustering, totals, profiles, costs),
        "profile": profiles.of(None, described=False),
        "described": profiles.of(None, described=True),
        **class_figures(codebook, totals),
        "sweep": [_entry_for_k(codebook, each) for each in outcomes] if len(settings.ks) > 1 else None,
        "changed_centers": None if given is None else changed_centers(codebook, given, clustering.centers),
        "iterations": clustering.iterations,
        "epoch_costs": [cost_figure(codebook, each) for each in history],
    }


def _distance(codebook: Codebook) -> dict[str, Any]:
    schema, kinds = codebook.schema, {column.kind for column in codebook.schema.columns}
    return {
        "scale": schema.scale if kinds & {"numeric", "ordinal"} else None,
        "numeric_distance": schema.numeric_distance if "numeric" in kinds else None,
        "skip_missing": bool(schema.skip_missing),
    }


def _entry_for_k(codebook: Codebook, outcome: Outcome) -> dict[str, Any]:
    return {
        "k": len(outcome.clustering.centers),
        "cost": cost_figure(codebook, outcome.measurement.totals.cost),
        "lower_bound": cost_figure(codebook, outcome.lower_bound),
        "silhouette": outcome.silhouette,
    }


def _agreeing(codebook: Codebook, clustering: Clustering) -> tuple[Array, Array]:
    """(k, categorical features) weights of the rows with the centre's level, and of those not skipped."""
    space = codebook.space
    counts = space.without_skipped(clustering.counts)
    present = np.add.reduceat(counts, space.offsets[:-1], axis=1) if len(space.levels) else counts
    return np.take_along_axis(counts, space.cells_of(clustering.centers), axis=1), present


def _column_costs(codebook: Codebook, clustering: Clustering, measurement: Measurement) -> Array:
    """(k, columns) that each column adds to each cluster's cost, in units of row weight."""
    space, (agreeing, present) = codebook.space, _agreeing(codebook, clustering)
    costs = np.hstack([(present - agreeing) * space.feature_weights, measurement.axis_costs * space.unit])
    if costs.shape[1] == len(codebook.places):
        return costs[:, [place.start for place in codebook.places]]
    return np.stack([costs[:, place].sum(axis=1) for place in codebook.places], axis=1)


def _agreement(codebook: Codebook, clustering: Clustering, costs: Array) -> Array:
    """(k, columns): one less the mean distance in the column, over the cells not skipped for a category."""
    agreeing, present = _agreeing(codebook, clustering)
    weights = np.array([column.weight or 1 for column in codebook.schema.columns], float)
    agreement = np.maximum(0, 1 - costs / weights / np.maximum(clustering.weights, 1)[:, None])
    columns = [j for j, column in enumerate(codebook.schema.columns) if column.kind == "categorical"]
    agreement[:, columns] = (agreeing / np.maximum(present, 1))[
        :, [codebook.places[j].start for j in columns]
    ]
    return agreement


def _clusters(
    codebook: Codebook, clustering: Clustering, totals: Totals, profiles: Profiles, costs: Array
) -> list[dict[str, Any]]:
    names, agreement = codebook.schema.names, _agreement(codebook, clustering, costs).tolist()
    centers, distinctive = codebook.decode_centers(clustering.centers), profiles.distinctive()
    return [
        {
            "id": number,
            "size": int(totals.sizes[number]),
            "weight": weight_figure(codebook, totals.weights[number]),
            "cost": cost_figure(codebook, totals.costs[number]),
            "center": {
                k.column.name: k.json_value(cell) for k, cell in zip(codebook.kinds, center, strict=True)
            },
            "agreement": dict(zip(names, agreement[number], strict=True)),
            "distinctive": distinctive[number],
            "profile": profiles.of(number, described=False),
            "described": profiles.of(number, described=True),
        }
        for number, center in enumerate(centers)
    ]


def class_figures(codebook: Codebook, totals: Totals) -> dict[str, Any]:
    """The clusters against the known classes."""
    label, scale = codebook.schema.label, codebook.scale or WeightScale()
    if label is None:
        return {"label_column": None, "error": None, "confusion": None}
    missing = "null"  # a JSON key must be text, and must not be that of a real class
    while missing in label.levels:
        missing = f"({missing})"
    names = [missing if level is None else level for level in label.levels]
    return {
        "label_column": label.name,
        "error": 1 - int(totals.confusion.max(axis=1).sum()) / int(totals.confusion.sum()),
        "confusion": [
            {
                name: weight_figure(codebook, scale.from_units(units))
                for name, units in zip(names, row, strict=False)
            }
            for row in totals.confusion
        ],
    }


def changed_centers(codebook: Codebook, given: Centers, centers: Array) -> list[dict[str, Any]]:
    changed = []
    for number, (old, new) in enumerate(zip(given, codebook.decode_centers(centers), strict=True)):
        changes = {
            kind.column.name: {"from": kind.json_value(before), "to": kind.json_value(after)}
            for kind, before, after in zip(codebook.kinds, old, new, strict=True)
            if before != after
        }
        if changes:
            changed.append({"id": number, "changes": changes})
    return changed
