"""The summary of a fit, for one screen. `report.json` has all that is cut here."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping

from kmodes_spark.core.report import (
    Cluster,
    ProfiledLevel,
    Report,
    SharedReport,
    Trait,
    confusion_by_number,
    has_only_categories,
    is_number,
    is_unstable,
)
from kmodes_spark.families.presentation import Presentation
from kmodes_spark.families.table import family_of_algorithm
from kmodes_spark.privacy import HIDDEN
from kmodes_spark.report.comparisons import as_number
from kmodes_spark.report.page_tables import most_telling_first, sweep_table
from kmodes_spark.report.sharing import shareable
from kmodes_spark.report.terminal_text import (
    LONGEST_SHOWN,
    RELATIONS,
    flowed,
    printable,
    screen_width,
    shown,
    table,
)
from kmodes_spark.report.verdict import artefact, how_sure
from kmodes_spark.text.numbers import number, percent
from kmodes_spark.text.questions import readable_names

_CLUSTER_LINES = 30  # for all clusters together
_MOST_CENTER_LINES = 8
_MOST_CENTER_VALUES = 100
_FEW_COLUMNS = 12  # so many are listed in the table's own order
_MOST_TRAITS = 3
_MOST_CLASSES = 6
_MOST_CLUSTERS_BY_CLASS = 5
_MOST_DESCRIBED = 6

ShortNames = Mapping[str, str]  # each column's name as it is printed


def fit_summary(whole_report: Report, output: str | None, command: str | None = None) -> str:
    """Word the summary. `command` says how to run the same again with --auto."""
    report = shareable(whole_report)
    presentation = family_of_algorithm(report["algorithm"]).presentation
    short = readable_names([*report["columns"], *report["described"]], LONGEST_SHOWN)
    names = {
        name: printable(text) if len(text) > LONGEST_SHOWN else shown(text) for name, text in short.items()
    }
    shape = f"{report['rows']:,} rows, {len(report['columns']):,} columns"
    where = f"Written to {printable(output)}: open report.html for the whole result." if output else ""
    parts = [
        [f"{shape}, k = {report['k']}, {report['algorithm']}"],
        _range_of_k(report, presentation),
        _choice_of_k(report),
        _clusters(report, names),
        _described(report, names),
        _short_form(report, names),
        _classes(report),
        _changes(report, names),
        _moves(report),
        _result(report, presentation, names),
        [where],
        _better_command(report, names, command),
    ]
    return "\n" + "\n\n".join("\n".join(lines) for lines in parts if any(lines))


def _range_of_k(report: SharedReport, presentation: Presentation) -> list[str]:
    if not report["sweep"]:
        return []
    headings, rows = sweep_table(report["sweep"], presentation.sweep_columns)
    marked = [
        [*row, "<- chosen" if entry["k"] == report["k"] else ""]
        for row, entry in zip(rows, report["sweep"], strict=True)
    ]
    return table([[*headings, ""], *marked])


def _choice_of_k(report: SharedReport) -> list[str]:
    choice = report.get("k_choice")
    return textwrap.wrap(choice["why"], screen_width()) if choice else []


def _clusters(report: SharedReport, names: ShortNames) -> list[str]:
    clusters = report["clusters"][:_CLUSTER_LINES]
    room = _CLUSTER_LINES // len(report["clusters"])  # lines for each
    ranked = most_telling_first(report, clusters)
    lines = ["A category is followed by the share of the cluster's rows that have it."]
    for cluster in clusters:
        columns = report["columns"]
        if room < 3:  # there is no line for the traits, so their columns come first
            in_traits = [trait["column"] for trait in cluster["distinctive"]]
            columns = sorted(ranked, key=lambda name: name not in in_traits)
        elif room < 5 or len(columns) > _FEW_COLUMNS:
            columns = ranked
        center = [_center_value(report, cluster, name, names[name]) for name in columns[:_MOST_CENTER_VALUES]]
        center += [""] * (len(columns) - len(center))  # these are only counted
        lines += _cluster(report, cluster, center, names, room)
    if report["k"] > len(clusters):
        lines.append(f"... and {report['k'] - len(clusters):,} more clusters.")
    return lines


def _center_value(report: SharedReport, cluster: Cluster, column: str, name: str) -> str:
    value = cluster["center"][column]
    if report["column_kinds"][column] == "categorical":
        return f"{name}={shown(value)} {percent(cluster['agreement'][column])}"
    return f"{name}={shown(value, rounded=True)}"


def _cluster(
    report: SharedReport, cluster: Cluster, center: list[str], names: ShortNames, room: int
) -> list[str]:
    share = cluster["weight"] / report["total_weight"]
    head = f"Cluster {cluster['id']}: {cluster['size']:,} rows ({percent(share, 1)})"
    if cluster.get("stability") is not None and report["k"] > 1:
        head += f", stability {cluster['stability']:.2f}"
        if is_unstable(cluster):
            head += " (unstable)"
    if cluster["name"]:
        head += f": {printable(cluster['name'])}"
    if room < 2:
        return [head] if cluster["name"] else flowed(f"{head}:", center, 1)
    lines = [head, *flowed("  centre:", center, max(1, min(room - 2, _MOST_CENTER_LINES)))]
    if room > 2 and cluster["distinctive"]:
        traits = [_trait(trait, names) for trait in cluster["distinctive"][:_MOST_TRAITS]]
        lines += flowed("  stands out:", traits, 1)
    return lines


def _trait(trait: Trait, names: ShortNames) -> str:
    if "relation" in trait:
        statement = f" {RELATIONS[trait['relation']]} {shown(trait['value'], rounded=True)}"
    else:
        statement = f"={shown(trait['value'])}"
    shares = f"{percent(trait['share'])} (all: {percent(trait['overall_share'])})"
    return f"{names[trait['column']]}{statement} {shares}"


def _described(report: SharedReport, names: ShortNames) -> list[str]:
    """Word the strongest differences, and name every other described column."""
    described = report["described"]
    differing = [column for column in report.get("differs", described) if column in described]
    lines = []
    unworded = []
    for place, column in enumerate(differing):
        wording = _leading_level if "levels" in described[column] else _highest_mean
        sentence = wording(report, column, names[column]) if place < _MOST_DESCRIBED else []
        lines += sentence
        unworded += [] if sentence else [names[column]]
    if unworded:
        lines += flowed("These differ too:", unworded, 2)
    if alike := [names[column] for column in described if column not in differing]:
        lines += flowed("No difference beyond chance:", alike, 2)
    if hidden := report["withheld_described"]:
        lines += flowed("Not shown, as they may point to a person:", list(map(shown, hidden)), 1)
    return lines


def _highest_mean(report: SharedReport, column: str, name: str) -> list[str]:
    means = {cluster["id"]: cluster["described"][column]["mean"] for cluster in report["clusters"]}
    known = {cluster: size for cluster, mean in means.items() if (size := as_number(mean)) is not None}
    if not known:
        return []
    leader = max(known, key=known.__getitem__)
    mean = shown(means[leader], rounded=True)
    overall = shown(report["described"][column]["mean"], rounded=True)
    return [f"{name} is highest in cluster {leader}: mean {mean} (all: {overall})."]


def _leading_level(report: SharedReport, column: str, name: str) -> list[str]:
    """Name the level and the cluster that exceed the table most, for how rare the level is."""
    in_table = report["described"][column]["levels"]
    candidates = [
        (cluster, level, overall)
        for cluster in report["clusters"]
        for level, overall in zip(cluster["described"][column]["levels"], in_table, strict=True)
        if level["value"] not in (HIDDEN, None) and level["share"] > overall["share"] > 0
    ]
    if not candidates:
        return []

    def surprise(cluster: Cluster, level: ProfiledLevel, overall: ProfiledLevel) -> float:
        return cluster["weight"] * (level["share"] - overall["share"]) ** 2 / overall["share"]

    cluster, level, overall = max(candidates, key=lambda each: surprise(*each))
    shares = f"{percent(level['share'])} (all: {percent(overall['share'])})"
    return [f"{name}={shown(level['value'])} stands out in cluster {cluster['id']}: {shares}."]


def _short_form(report: SharedReport, names: ShortNames) -> list[str]:
    if not (lengths := report.get("short_form")):
        return []
    steps = [f"{names[each['columns'][-1]]} {percent(each['accuracy'])}" for each in lengths]
    shares = zip(report["clusters"], lengths[-1]["by_cluster"], strict=True)
    by_cluster = [f"{cluster['id']}: {percent(share)}" for cluster, share in shares if share is not None]
    return [
        "The short form, with its accuracy on new rows after each column:",
        *flowed(" ", steps, 10),
        *flowed("With all of them, by cluster:", by_cluster, 2),
    ]


def _classes(report: SharedReport) -> list[str]:
    confusion = report["confusion"]
    if confusion is None:
        return []
    lines = [f"Error against {shown(report['label_column'])}: {report['error']:.3f}"]
    if len(confusion[0]) > _MOST_CLASSES or report["k"] > _MOST_CLUSTERS_BY_CLASS:
        return lines
    by_number = confusion_by_number(report)
    rows = [[str(cluster), *map(number, weights.values())] for cluster, weights in by_number.items()]
    return lines + table([["cluster", *map(shown, confusion[0])], *rows])


def _changes(report: SharedReport, names: ShortNames) -> list[str]:
    if report["changed_centers"] is None:
        return []
    changes = []
    for center in report["changed_centers"]:
        for column, change in center["changes"].items():
            before = shown(change["from"], rounded=is_number(report, column))
            after = shown(change["to"], rounded=is_number(report, column))
            changes.append(f"cluster {center['id']} {names[column]}: {before} -> {after}")
    return flowed("Centres that changed:", changes, 3) if changes else ["No centre changed."]


def _moves(report: SharedReport) -> list[str]:
    moved = report.get("moved")
    if not moved:
        return []
    total = sum(move["weight"] for move in moved)
    leaving = sorted((move for move in moved if move["from"] != move["to"]), key=lambda move: -move["weight"])
    if not leaving:
        return ["Every row is in the cluster that the earlier model gives it."]
    share = percent(sum(move["weight"] for move in leaving) / total, 1)
    pairs = [f"{move['from']} -> {move['to']} {percent(move['weight'] / total, 1)}" for move in leaving]
    return flowed(f"Against the earlier model, {share} of the rows moved:", pairs, 2)


def _result(report: SharedReport, presentation: Presentation, names: ShortNames) -> list[str]:
    lines = presentation.summary(report)
    cost_shares = report.get("cost_shares")
    if cost_shares and report["cost"] and not has_only_categories(report):
        ranked = sorted(cost_shares.items(), key=lambda item: -item[1])
        lines += flowed(
            "Shares of the cost:", [f"{names[name]} {percent(share)}" for name, share in ranked], 1
        )
    lines += presentation.proof(report)
    if found := artefact(report):
        lines += textwrap.wrap(printable(found), screen_width(), break_on_hyphens=False)
    elif report.get("structure") is not None:
        lines += textwrap.wrap(f"Structure {report['structure']:.2f}. {how_sure(report)}", screen_width())
    if count := len(report["warnings"]):
        lines.append("There is 1 warning above." if count == 1 else f"There are {count} warnings above.")
    return lines


def _better_command(report: SharedReport, names: ShortNames, command: str | None) -> list[str]:
    """Suggest --auto where it would help. A refit takes its rules from its model, so it gets no advice."""
    if command is None or report["changed_centers"] is not None:
        return []
    lines = []
    if numeric := report.get("looks_numeric"):
        lines += flowed("Numbers compared only as equal or not:", [names[name] for name in numeric], 1)
    if personal := report.get("looks_personal"):
        lines += flowed("IDs or contact details:", [names[name] for name in personal], 1)
    return lines and [*lines, "To compare numbers by size and leave IDs out, run:", f"  {command}"]
