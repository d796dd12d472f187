"""The report of `assign`: new rows beside the training run's, so that drift shows."""

from __future__ import annotations

from typing import Any

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.cautions import Caution
from kmodes_spark.core.report import AssignedCluster, AssignReport
from kmodes_spark.model.model import Model
from kmodes_spark.progress import Progress
from kmodes_spark.report.terminal_text import flowed, printable, shown, table
from kmodes_spark.text.numbers import number, percent

_CLUSTERS_SHOWN = 30
_MOSTLY_UNSEEN = 0.5


def drift_report(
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
    training_shares = _training_shares(model, weighted=weight_column is not None)
    clusters: list[AssignedCluster] = [
        {
            "id": cluster,
            "size": int(totals.sizes[cluster]),
            "weight": _figure(totals.weights[cluster]),
            "share": float(totals.weights[cluster]) / weight if weight else None,
            "training_share": training_shares[cluster],
            "center": center,
        }
        for cluster, center in enumerate(model.json_centers())
    ]
    return {
        "format_version": model.format_version,
        "k": len(model.centers),
        "rows": rows,
        "total_weight": _figure(totals.weight),
        "weight_column": weight_column,
        "columns": model.names,
        "cost": int(cost) if cost.is_integer() and model.rule.has_whole_distances(model.schema) else cost,
        "mean_distance": cost / weight if weight else None,
        "training_mean_distance": training["cost"] / training["total_weight"] if training else None,
        "unseen": unseen,
        "clusters": clusters,
        "passes": 1,
    }


def _training_shares(model: Model, weighted: bool) -> list[float | None]:
    """Count each cluster's share of training as the new rows are counted, so that the two compare."""
    if not model.training:
        return [None] * len(model.centers)
    clusters = model.training["clusters"]
    if weighted:
        return [cluster["weight"] / model.training["total_weight"] for cluster in clusters]
    return [cluster["size"] / model.training["rows"] for cluster in clusters]


def _figure(weight: Any) -> int | float:
    return int(weight) if weight == int(weight) else float(weight)


def _percent(share: float | None) -> str:
    return "-" if share is None else percent(share, 1)


def drift_summary(report: AssignReport, output: str | None) -> str:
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
        *([f"\nWritten to {printable(output)}."] if output else []),
    ]
    return "\n".join(lines)
