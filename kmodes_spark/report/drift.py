"""The report of `assign`: new rows beside the training run's, so that drift shows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from kmodes_spark.algorithms.totals import Totals
from kmodes_spark.model.format import version_of
from kmodes_spark.model.model import Model
from kmodes_spark.progress import Progress
from kmodes_spark.report.text import flowed, number, printable, shown, table

_CLUSTERS_SHOWN = 30
_MOSTLY_UNSEEN = 0.5


def drift_report(model: Model, totals: Totals, progress: Progress) -> dict[str, Any]:
    """Shares count rows; the cost and the mean distance use any row weights."""
    weight, cost = float(totals.weight), float(totals.cost)
    training, columns, rows = model.training, model.schema.columns, totals.rows
    # A column that does not list all its training levels cannot tell an unseen value from a rare one.
    unseen = {
        c.name: int(count) / rows if c.complete else None
        for c, count in zip(columns, totals.unseen, strict=True)
    }
    if strange := [repr(name) for name, share in unseen.items() if (share or 0) > _MOSTLY_UNSEEN]:
        progress.warn(
            f"Most values in {', '.join(strange[:6])} were not seen in training. Has their spelling changed?"
        )
    clusters = [
        {
            "id": cluster,
            "size": int(totals.sizes[cluster]),
            "share": int(totals.sizes[cluster]) / rows,
            "training_share": training["clusters"][cluster]["size"] / training["rows"] if training else None,
            "center": center,
        }
        for cluster, center in enumerate(model.json_centers())
    ]
    return {
        "format_version": version_of(model.schema),
        "k": len(model.centers),
        "rows": rows,
        "columns": model.names,
        "cost": int(cost)
        if cost.is_integer() and model.schema.has_whole_distances and not model.is_latent
        else cost,
        "mean_distance": cost / weight if weight else None,
        "training_mean_distance": training["cost"] / training["total_weight"] if training else None,
        "unseen": unseen,
        "clusters": clusters,
        "passes": 1,
        "seconds": progress.seconds,
        "warnings": progress.warnings,
        "notices": progress.notices,
    }


def drift_summary(report: Mapping[str, Any], output: str | None) -> str:
    rows = [["cluster", "rows", "share", "in training"]]
    for each in report["clusters"][:_CLUSTERS_SHOWN]:
        before = "-" if each["training_share"] is None else f"{each['training_share']:.1%}"
        rows.append([str(each["id"]), f"{each['size']:,}", f"{each['share']:.1%}", before])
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
