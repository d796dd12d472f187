"""The contents of `report.json`, in the user's own names, values and weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmodes_spark.algorithms.measures import Tally
from kmodes_spark.algorithms.problem import Clustering
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.weights import WeightScale
from kmodes_spark.model.model import Centers
from kmodes_spark.settings import Settings

FORMAT_VERSION = 1
_DISTINCTIVE = 5
PROFILE_COLUMNS = (
    "cluster",
    "size",
    "column",
    "center",
    "agreement",
    "distinctive_value",
    "share",
    "overall_share",
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that is known about the clustering at one k."""

    clustering: Clustering
    tally: Tally
    lower_bound: int | None
    silhouette: float | None


def build_report(
    codebook: Codebook,
    settings: Settings,
    chosen: Outcome,
    outcomes: Sequence[Outcome],
    given: Centers | None,
) -> dict[str, Any]:
    """The report, but for the fields about the run itself: input, passes, seconds, warnings and notices."""
    schema, scale = codebook.schema, codebook.scale or WeightScale()
    clustering, tally, bound = chosen.clustering, chosen.tally, chosen.lower_bound
    medoids, cost = clustering.medoids, clustering.cost
    return {
        "format_version": FORMAT_VERSION,
        "algorithm": settings.algorithm,
        "seed": int(settings.seed),
        "k": len(clustering.centers),
        "rows": int(tally.sizes.sum()),
        "total_weight": scale.from_units(tally.weights.sum()),
        "weight_column": schema.weight_name,
        "columns": [column.name for column in schema.columns],
        "cost": scale.from_units(cost),
        "medoid_cost": scale.from_units(medoids.cost) if medoids else None,
        "guarantee": medoids.guarantee if medoids else None,
        "lower_bound": None if bound is None else scale.from_units(bound),
        "certified_ratio": 1.0 if bound == cost else cost / bound if bound else None,
        "optimal": bound == cost,
        "silhouette": chosen.silhouette,
        "clusters": _clusters(codebook, scale, clustering, tally),
        **_classes(codebook, scale, tally),
        "sweep": [_sweep_entry(scale, each) for each in outcomes] if len(settings.ks) > 1 else None,
        "changed_centers": None if given is None else _changes(codebook, given, clustering),
        "iterations": clustering.iterations,
    }


def _sweep_entry(scale: WeightScale, outcome: Outcome) -> dict[str, Any]:
    return {
        "k": len(outcome.clustering.centers),
        "cost": scale.from_units(outcome.clustering.cost),
        "lower_bound": None if outcome.lower_bound is None else scale.from_units(outcome.lower_bound),
        "silhouette": outcome.silhouette,
    }


def _clusters(
    codebook: Codebook, scale: WeightScale, clustering: Clustering, tally: Tally
) -> list[dict[str, Any]]:
    space, columns = codebook.space, codebook.schema.columns
    shares = clustering.counts / np.maximum(tally.weights, 1)[:, None]
    overall = clustering.counts.sum(axis=0) / tally.weights.sum()
    # In each column, the level that is most over-represented in each cluster.
    excess = shares - overall
    standouts = np.stack([part.argmax(axis=1) for part in space.by_column(excess)], axis=1)
    clusters = []
    for number, center in enumerate(clustering.centers):
        cells = space.offsets[:-1] + standouts[number]
        ranked = np.argsort(-excess[number, cells], kind="stable")[:_DISTINCTIVE]
        agreement = shares[number, space.offsets[:-1] + center].tolist()
        distinctive = [
            {
                "column": columns[j].name,
                "value": columns[j].json_value(columns[j].levels[standouts[number, j]]),
                "share": float(shares[number, cells[j]]),
                "overall_share": float(overall[cells[j]]),
            }
            for j in ranked.tolist()
            if excess[number, cells[j]] > 0
        ]
        clusters.append(
            {
                "id": number,
                "size": int(tally.sizes[number]),
                "weight": scale.from_units(tally.weights[number]),
                "cost": scale.from_units(tally.costs[number]),
                "center": {
                    c.name: c.json_value(c.levels[code])
                    for c, code in zip(columns, center.tolist(), strict=True)
                },
                "agreement": {c.name: share for c, share in zip(columns, agreement, strict=True)},
                "distinctive": distinctive,
            }
        )
    return clusters


def _classes(codebook: Codebook, scale: WeightScale, tally: Tally) -> dict[str, Any]:
    label = codebook.schema.label
    if label is None:
        return {"label_column": None, "error": None, "confusion": None}
    missing = "null"  # a JSON key must be text, and must not be that of a real class
    while missing in label.levels:
        missing = f"({missing})"
    names = [missing if level is None else level for level in label.levels]
    return {
        "label_column": label.name,
        "error": 1 - int(tally.confusion.max(axis=1).sum()) / int(tally.weights.sum()),
        "confusion": [dict(zip(names, map(scale.from_units, row), strict=False)) for row in tally.confusion],
    }


def _changes(codebook: Codebook, given: Centers, clustering: Clustering) -> list[dict[str, Any]]:
    changed = []
    for number, (old, new) in enumerate(zip(given, codebook.decode_centers(clustering.centers), strict=True)):
        changes = {
            column.name: {"from": column.json_value(before), "to": column.json_value(after)}
            for column, before, after in zip(codebook.schema.columns, old, new, strict=True)
            if before != after
        }
        if changes:
            changed.append({"id": number, "changes": changes})
    return changed


def profile_rows(report: Mapping[str, Any]) -> list[tuple[Any, ...]]:
    """PROFILE_COLUMNS for each cluster and column. The last three are set for distinctive values."""
    rows = []
    for cluster in report["clusters"]:
        apart = {
            each["column"]: (each["value"], each["share"], each["overall_share"])
            for each in cluster["distinctive"]
        }
        for name, value in cluster["center"].items():
            head = cluster["id"], cluster["size"], name, value, cluster["agreement"][name]
            rows.append((*head, *apart.get(name, (None, None, None))))
    return rows
