"""The summary of a fit, for one screen. `report.json` has all that is cut here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from kmodes_spark.report.page_tables import most_telling_first
from kmodes_spark.report.proof import proof_sentences
from kmodes_spark.report.text import flowed, number, printable, shown, table

_CLUSTER_LINES = 30
_MOST_CLASSES = 6
_MOST_CLUSTERS_BY_CLASS = 5

Report = Mapping[str, Any]


def fit_summary(report: Report, output: str | None, command: str | None = None) -> str:
    """`command` is the quoted command line of this run."""
    shape = f"{report['rows']:,} rows, {len(report['columns']):,} columns"
    head = f"{shape}, k = {report['k']}, {report['algorithm']}"
    where = f"Written to {printable(output)}: open report.html for the whole result." if output else ""
    parts = [
        [head],
        _sweep(report),
        _clusters(report),
        _classes(report),
        _changes(report),
        _result(report),
        [where],
    ]
    return "\n" + "\n\n".join("\n".join(lines) for lines in parts if any(lines))


def _result(report: Report) -> list[str]:
    figures = [
        f"Cost {number(report['cost'])} ({report['cost'] / report['total_weight']:.2f} mismatches a row)"
    ]
    if report["medoid_cost"] is not None:
        figures.append(f"best medoids {number(report['medoid_cost'])}")
    if report["silhouette"] is not None:
        figures.append(f"silhouette {report['silhouette']:.3f}")
    count = len(report["warnings"])
    reminder = [f"There {'is 1 warning' if count == 1 else f'are {count} warnings'} above."] if count else []
    return [", ".join(figures) + ".", *proof_sentences(report), *reminder]


def _sweep(report: Report) -> list[str]:
    if not report["sweep"]:
        return []
    rows = [["k", "cost", "lower bound", "silhouette", ""]]
    for each in report["sweep"]:
        silhouette = "-" if each["silhouette"] is None else f"{each['silhouette']:.3f}"
        mark = "<- chosen" if each["k"] == report["k"] else ""
        rows.append([str(each["k"]), number(each["cost"]), number(each["lower_bound"]), silhouette, mark])
    return table(rows)


def _clusters(report: Report) -> list[str]:
    clusters = report["clusters"]
    room = _CLUSTER_LINES // len(clusters)
    ranked = most_telling_first(report["columns"], clusters)
    lines = ["Each value is followed by the share of the cluster's rows that have it."]
    for cluster in clusters[:_CLUSTER_LINES]:
        names = report["columns"]
        if room < 5 or len(names) > 12:
            apart = [each["column"] for each in cluster["distinctive"]] if room < 3 else []
            names = sorted(ranked, key=lambda name: name not in apart)
        lines += _cluster(cluster, names, cluster["weight"] / report["total_weight"], room)
    if len(clusters) > _CLUSTER_LINES:
        lines.append(f"... and {len(clusters) - _CLUSTER_LINES:,} more clusters.")
    return lines


def _cluster(cluster: Report, names: list[str], share: float, room: int) -> list[str]:
    head = f"Cluster {cluster['id']}: {cluster['size']:,} rows ({share:.1%})"
    center = [
        f"{shown(name)}={shown(cluster['center'][name])} {cluster['agreement'][name]:.0%}" for name in names
    ]
    if room < 3:
        return flowed(f"{head}:", center, 1) if room < 2 else [head, *flowed("  centre:", center, 1)]
    apart = [
        f"{shown(each['column'])}={shown(each['value'])} {each['share']:.0%} (all: "
        f"{each['overall_share']:.0%})"
        for each in cluster["distinctive"][:3]
    ]
    return [
        head,
        *flowed("  centre:", center, min(room - 2, 8)),
        *(flowed("  stands out:", apart, 1) if apart else []),
    ]


def _classes(report: Report) -> list[str]:
    if report["confusion"] is None:
        return []
    lines, names = (
        [f"Error against {shown(report['label_column'])}: {report['error']:.3f}"],
        list(report["confusion"][0]),
    )
    if len(names) > _MOST_CLASSES or report["k"] > _MOST_CLUSTERS_BY_CLASS:
        return lines
    rows = [
        [str(cluster), *map(number, counts.values())] for cluster, counts in enumerate(report["confusion"])
    ]
    return lines + table([["cluster", *map(shown, names)], *rows])


def _changes(report: Report) -> list[str]:
    if report["changed_centers"] is None:
        return []
    changes = [
        f"cluster {each['id']} {shown(name)}: {shown(change['from'])} -> {shown(change['to'])}"
        for each in report["changed_centers"]
        for name, change in each["changes"].items()
    ]
    return flowed("Centres that changed:", changes, 3) if changes else ["No centre changed."]
