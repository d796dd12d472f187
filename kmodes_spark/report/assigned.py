"""The report of `assign`: new rows beside the training run's, so that drift shows."""

from __future__ import annotations

from typing import Any

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.cautions import Caution
from kmodes_spark.core.report import AssignedCluster, AssignReport, Drift
from kmodes_spark.model.drift import drift_of, training_shares
from kmodes_spark.model.model import Model
from kmodes_spark.model_format import model_id
from kmodes_spark.progress import Progress
from kmodes_spark.report.terminal_text import flowed, printable, shown, table
from kmodes_spark.text.numbers import number, percent

_CLUSTERS_SHOWN = 30
_MOSTLY_UNSEEN = 0.5


def assign_report(
    model: Model, totals: Totals, progress: Progress, weight_column: str | None = None
) -> AssignReport:
    """Compare the rows with those of training. `weight_column` is what weighted `totals`, if anything."""
    weight = float(totals.weight)
    cost = float(totals.cost)
    rows = totals.rows
    training = model.training
    # A column that does not list all its training levels cannot tell an unseen value from a rare one.
    unseen = {
        column.name: int(count) / rows if column.complete else None
        for column, count in zip(model.schema.columns, totals.unseen, strict=True)
    }
    if strange := [repr(name) for name, share in unseen.items() if (share or 0) > _MOSTLY_UNSEEN]:
        named = ", ".join(strange[:6])
        text = f"Most values in {named} were not seen in training. Has their spelling changed?"
        progress.warn(Caution("unseen-values", text))
    weighted = weight_column is not None
    shares_in_training = training_shares(model, weighted)
    names = model.cluster_names
    clusters: list[AssignedCluster] = [
        {
            "id": number,
            "name": names[number],
            "size": int(totals.sizes[place]),
            "weight": _figure(totals.weights[place]),
            "share": float(totals.weights[place]) / weight if weight else None,
            "training_share": shares_in_training[place],
            "center": center,
        }
        for place, (number, center) in enumerate(zip(names, model.json_centers(), strict=True))
    ]
    return {
        "format_version": model.format_version,
        "model_id": model_id(model),
        "k": len(model.centers),
        "rows": rows,
        "total_weight": _figure(totals.weight),
        "weight_column": weight_column,
        "columns": model.names,
        "cost": int(cost) if cost.is_integer() and model.rule.has_whole_distances(model.schema) else cost,
        "mean_distance": cost / weight if weight else None,
        "training_mean_distance": training["cost"] / training["total_weight"] if training else None,
        "unseen": unseen,
        "drift": drift_of(model, totals, weighted),
        "clusters": clusters,
        "passes": 1,
    }


def _figure(weight: Any) -> int | float:
    return int(weight) if weight == int(weight) else float(weight)


def _percent(share: float | None) -> str:
    return "-" if share is None else percent(share, 1)


def _drift_lines(drift: Drift) -> list[str]:
    if drift["clusters"] is None:
        return []
    ranked = sorted(drift["columns"].items(), key=lambda item: -item[1])
    scores = [f"{shown(name)} {score:.3g}" for name, score in ranked if score]
    if drift["clusters"]:
        scores.insert(0, f"the shares of the clusters {drift['clusters']:.3g}")
    return flowed("Drift:", scores or ["none beyond chance"], 3)


def assign_summary(report: AssignReport, output: str | None) -> str:
    rows = [["cluster", "rows", "weighted share" if report["weight_column"] else "share", "in training"]]
    for each in report["clusters"][:_CLUSTERS_SHOWN]:
        shares = _percent(each["share"]), _percent(each["training_share"])
        rows.append([str(each["id"]), f"{each['size']:,}", *shares])
    hidden = report["k"] - _CLUSTERS_SHOWN
    unseen = sorted(((share, name) for name, share in report["unseen"].items() if share), reverse=True)
    lines = [
        f"\n{report['rows']:,} rows assigned to {report['k']} clusters\n",
        *table(rows),
        *([f"  ... and {hidden:,} more clusters."] if hidden > 0 else []),
        f"\nCost {number(report['cost'])}. Mean distance {number(report['mean_distance'])}, "
        f"against {number(report['training_mean_distance'])} in training.",
        *flowed(
            "Unseen values:", [f"{shown(name)} {100 * share:.3g}%" for share, name in unseen] or ["none"], 3
        ),
        *_drift_lines(report["drift"]),
        *([f"\nWritten to {printable(output)}."] if output else []),
    ]
    return "\n".join(lines)
