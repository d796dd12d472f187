"""The summary of a fit, for one screen. `report.json` has all that is cut here."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

from kmodes_spark.report.comparisons import highest
from kmodes_spark.report.page_tables import most_telling_first
from kmodes_spark.report.page_text import bound
from kmodes_spark.report.proof import is_latent, proof_sentences
from kmodes_spark.report.sharing import shareable
from kmodes_spark.report.text import (
    LONGEST_SHOWN,
    RELATIONS,
    flowed,
    number,
    printable,
    screen_width,
    shown,
    table,
)
from kmodes_spark.report.verdict import how_sure
from kmodes_spark.report.warnings import is_unstable
from kmodes_spark.text.names import distinct_short_names

_CLUSTER_LINES = 30
_MOST_CLASSES = 6
_MOST_CLUSTERS_BY_CLASS = 5
_MOST_DESCRIBED = 6

Report = Mapping[str, Any]
Names = Mapping[str, str]  # each column's name as it is printed


def fit_summary(report: Report, output: str | None, command: str | None = None) -> str:
    """`command` runs the same with --auto, and is fit to print."""
    report = shareable(report)
    short = distinct_short_names([*report["columns"], *report.get("described", ())], LONGEST_SHOWN)
    names = {name: shown(each) for name, each in short.items()}
    shape = f"{report['rows']:,} rows, {len(report['columns']):,} columns"
    where = f"Written to {printable(output)}: open report.html for the whole result." if output else ""
    parts = [
        [f"{shape}, k = {report['k']}, {report['algorithm']}"],
        _range_of_k(report),
        _clusters(report, names),
        _described(report, names),
        _classes(report),
        _changes(report, names),
        _result(report, names),
        [where],
        _better_command(report, names, command),
    ]
    return "\n" + "\n\n".join("\n".join(lines) for lines in parts if any(lines))


def _result(report: Report, names: Names) -> list[str]:
    checks = []
    if report.get("structure") is not None:
        checks = textwrap.wrap(f"Structure {report['structure']:.2f}. {how_sure(report)}", screen_width())
    count = len(report["warnings"])
    reminder = [f"There {'is 1 warning' if count == 1 else f'are {count} warnings'} above."] if count else []
    figures = _likelihood(report) if is_latent(report) else _cost(report, names)
    return [*figures, *proof_sentences(report), *checks, *reminder]


def _cost(report: Report, names: Names) -> list[str]:
    counts_mismatches = set(report.get("column_kinds", {}).values()) <= {"categorical"}
    mean = f"{report['cost'] / report['total_weight']:.2f} {'mismatches ' * counts_mismatches}a row"
    figures = [f"Cost {number(report['cost'])} ({mean})"]
    if report["medoid_cost"] is not None:
        figures.append(f"best medoids {number(report['medoid_cost'])}")
    if report["silhouette"] is not None:
        estimated = " (estimated on a sample)" if report.get("silhouette_estimated") else ""
        figures.append(f"silhouette {report['silhouette']:.3f}{estimated}")
    if counts_mismatches or not report["cost"]:
        return [", ".join(figures) + "."]
    ranked = sorted(report["cost_shares"].items(), key=lambda item: -item[1])
    shares = [f"{names[name]} {share:.0%}" for name, share in ranked]
    return [", ".join(figures) + ".", *flowed("Shares of the cost:", shares, 1)]


def _likelihood(report: Report) -> list[str]:
    entropy = "" if report["entropy"] is None else f", entropy {report['entropy']:.3f}"
    lines = [f"Log-likelihood {report['log_likelihood']:,.2f}, BIC {report['bic']:,.2f}{entropy}."]
    if starts := report.get("starts"):
        lines.append(f"{starts['reached_best']} of {starts['tried']} starts reached the best likelihood.")
    return lines


def _range_of_k(report: Report) -> list[str]:
    if not report["sweep"]:
        return []
    keys = {"cost": "cost", "lower_bound": "lower bound", "silhouette": "silhouette"}
    if is_latent(report):
        keys = {"log_likelihood": "log-likelihood", "bic": "BIC", "entropy": "entropy"}
    if any(each.get("stability") is not None for each in report["sweep"]):
        keys["stability"] = "stability"
    decimals = {"silhouette": 3, "entropy": 3, "stability": 2}

    def cell(value: float | None, key: str) -> str:
        if value is None:
            return "-"
        return (
            f"{value:.{decimals[key]}f}"
            if key in decimals
            else (bound if key == "lower_bound" else number)(value)
        )

    rows = [
        [str(each["k"]), *(cell(each[key], key) for key in keys), "<- chosen" * (each["k"] == report["k"])]
        for each in report["sweep"]
    ]
    return table([["k", *keys.values(), ""], *rows])


def _clusters(report: Report, names: Names) -> list[str]:
    clusters, room = report["clusters"][:_CLUSTER_LINES], _CLUSTER_LINES // len(report["clusters"])
    ranked = most_telling_first(report, clusters)
    lines = ["A category is followed by the share of the cluster's rows that have it."]
    for cluster in clusters:
        columns = report["columns"]
        if room < 5 or len(columns) > 12:
            apart = [each["column"] for each in cluster["distinctive"]] if room < 3 else []
            columns = sorted(ranked, key=lambda name: name not in apart)
        center = [_center_value(report, cluster, name, names[name]) for name in columns[:100]]
        lines += _cluster(report, cluster, center + [""] * (len(columns) - len(center)), names, room)
    if report["k"] > len(clusters):
        lines.append(f"... and {report['k'] - len(clusters):,} more clusters.")
    return lines


def _center_value(report: Report, cluster: Report, column: str, name: str) -> str:
    value, kind = cluster["center"][column], report.get("column_kinds", {}).get(column, "categorical")
    if kind == "categorical":
        return f"{name}={shown(value)} {cluster['agreement'][column]:.0%}"
    return f"{name}={shown(value, rounded=True)}"


def _cluster(report: Report, cluster: Report, center: list[str], names: Names, room: int) -> list[str]:
    share = cluster["weight"] / report["total_weight"]
    head = f"Cluster {cluster['id']}: {cluster['size']:,} rows ({share:.1%})"
    if cluster.get("stability") is not None and report["k"] > 1:
        head += f", stability {cluster['stability']:.2f}{' (unstable)' * is_unstable(cluster)}"
    if "name" in cluster:
        head = f"{head}: {printable(cluster['name'])}"
    if room < 2:
        return [head] if "name" in cluster else flowed(f"{head}:", center, 1)
    apart = [
        f"{names[each['column']]}{f' {RELATIONS[how]} ' if (how := each.get('relation')) else '='}"
        f"{shown(each['value'], rounded=bool(how))} {each['share']:.0%} (all: {each['overall_share']:.0%})"
        for each in cluster["distinctive"][: 3 * (room > 2)]
    ]
    return [
        head,
        *flowed("  centre:", center, max(1, min(room - 2, 8))),
        *(flowed("  stands out:", apart, 1) if apart else []),
    ]


def _described(report: Report, names: Names) -> list[str]:
    lines = []
    for column in list(report.get("described", ()))[:_MOST_DESCRIBED]:
        if (found := highest(report, column)) is None:
            continue
        cluster, figure, value = found
        overall = report["described"][column]
        if figure == "mean":
            whole = shown(overall["mean"], rounded=True)
            lead = f"{names[column]} is highest in cluster {cluster['id']}: mean {shown(value, rounded=True)}"
        else:
            whole = (
                f"{next(each['share'] for each in overall['levels'] if each['value'] == value['value']):.0%}"
            )
            level = f"{names[column]}={shown(value['value'])}"
            lead = f"{level} stands out in cluster {cluster['id']}: {value['share']:.0%}"
        lines.append(f"{lead} (all: {whole}).")
    return lines


def _classes(report: Report) -> list[str]:
    if report["confusion"] is None:
        return []
    lines = [f"Error against {shown(report['label_column'])}: {report['error']:.3f}"]
    if len(names := list(report["confusion"][0])) > _MOST_CLASSES or report["k"] > _MOST_CLUSTERS_BY_CLASS:
        return lines
    rows = [
        [str(cluster), *map(number, counts.values())] for cluster, counts in enumerate(report["confusion"])
    ]
    return lines + table([["cluster", *map(shown, names)], *rows])


def _changes(report: Report, names: Names) -> list[str]:
    if report["changed_centers"] is None:
        return []
    kinds = report.get("column_kinds", {})
    changes = [
        f"cluster {each['id']} {names[name]}: "
        + " -> ".join(shown(change[key], kinds.get(name) == "numeric") for key in ("from", "to"))
        for each in report["changed_centers"]
        for name, change in each["changes"].items()
    ]
    return flowed("Centres that changed:", changes, 3) if changes else ["No centre changed."]


def _better_command(report: Report, names: Names, command: str | None) -> list[str]:
    """A refit takes its rules from its model, so it gets no advice."""
    numeric, personal = report.get("looks_numeric"), report.get("looks_personal")
    if command is None or not (numeric or personal) or report["changed_centers"] is not None:
        return []
    lines = []
    for columns, head in (
        (numeric, "Numbers compared only as equal or not:"),
        (personal, "IDs or contact details:"),
    ):
        lines += flowed(head, [names[name] for name in columns], 1) if columns else []
    return [*lines, "To compare numbers by size and leave IDs out, run:", f"  {command}"]
