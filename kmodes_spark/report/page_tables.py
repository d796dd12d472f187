"""Chooses and arranges what the tables of a result show, so that a huge result still gives a small page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from kmodes_spark.core.report import (
    Cluster,
    Profile,
    SharedReport,
    confusion_by_number,
    is_number,
)
from kmodes_spark.families.presentation import SweepColumn
from kmodes_spark.report.comparisons import as_number
from kmodes_spark.text.numbers import three_decimals

MOST_CLUSTERS = 60
MOST_COLUMNS = 200
MOST_CLASSES = 30
SHADES = 10
# Gaps, as shares of the range from the 5th to the 95th percentile: about 0.4 and 1.3 standard deviations.
_FAR = 0.12
_FARTHEST = 0.4


class HeatCell(NamedTuple):
    cluster: int
    value: Any
    agreement: float
    differs: bool
    side: str | None = None  # for a number: "above", "below" or "within" the usual range of the centres


@dataclass(frozen=True)
class HeatRow:
    """One column of the data. `usual` is the value that the centres of the most rows have."""

    column: str
    usual: Any
    cells: list[HeatCell]


@dataclass(frozen=True)
class ClassRow:
    cluster: int
    counts: list[float]
    others: float
    total: float


@dataclass(frozen=True)
class ClassTable:
    classes: list[str]
    left_out: int
    rows: list[ClassRow]


def largest_clusters(clusters: Sequence[Cluster], limit: int = MOST_CLUSTERS) -> list[Cluster]:
    """Pick the heaviest clusters, in cluster order."""
    largest = sorted(clusters, key=lambda cluster: -cluster["weight"])[:limit]
    return sorted(largest, key=lambda cluster: cluster["id"])


def heat_rows(report: SharedReport, columns: Sequence[str], clusters: Sequence[Cluster]) -> list[HeatRow]:
    return [_heat_row(report, column, clusters) for column in columns[:MOST_COLUMNS]]


def most_telling_first(report: SharedReport, clusters: Sequence[Cluster]) -> list[str]:
    """Order the columns by the rows that agree with a centre that lacks the usual value."""

    def rows_set_apart(column: str) -> float:
        cells = zip(_heat_row(report, column, clusters).cells, clusters, strict=True)
        return sum(cell.agreement * cluster["weight"] for cell, cluster in cells if cell.differs)

    return sorted(report["columns"], key=rows_set_apart, reverse=True)


def class_table(report: SharedReport, clusters: Sequence[Cluster]) -> ClassTable:
    """Lay out the known classes, most frequent first. The rarest are added up in `others`."""
    confusion = confusion_by_number(report)
    totals: Counter[str] = Counter()
    for counts in confusion.values():
        totals.update(counts)
    classes = [name for name, _ in totals.most_common(MOST_CLASSES)]
    rows = [_class_row(cluster["id"], confusion[cluster["id"]], classes) for cluster in clusters]
    return ClassTable(classes, len(totals) - len(classes), rows)


CHOICE_COLUMNS = (  # of --k auto
    SweepColumn("gain", "gain", three_decimals),
    SweepColumn("worth", "worth", three_decimals),
    SweepColumn("least_stability", "least stability", "{:.2f}".format),
)


def sweep_table(
    sweep: Sequence[Mapping[str, Any]], figures: Sequence[SweepColumn]
) -> tuple[list[str], list[list[str]]]:
    """Lay out the figures of each k. Returns the headings, and a row of text for each k."""
    columns = list(figures)
    if any(entry.get("stability") is not None for entry in sweep):
        columns.append(SweepColumn("stability", "stability", "{:.2f}".format))
    rows = []
    for entry in sweep:
        values: list[Any] = [entry.get(column.key) for column in columns]
        cells = [
            "-" if value is None else column.text(value)
            for column, value in zip(columns, values, strict=True)
        ]
        rows.append([str(entry["k"]), *cells])
    return ["k", *(column.heading for column in columns)], rows


def shade(share: float) -> int:
    return min(int(share * SHADES), SHADES - 1)


def _class_row(cluster: int, counts: Mapping[str, float], classes: Sequence[str]) -> ClassRow:
    others = sum(count for name, count in counts.items() if name not in classes)
    return ClassRow(cluster, [counts.get(name, 0) for name in classes], others, sum(counts.values()))


def _usual_value(column: str, clusters: Sequence[Cluster]) -> Any:
    """Find the centre value with the most weight behind it."""
    weights: dict[Any, tuple[Any, float]] = {}
    for cluster in clusters:
        value = cluster["center"][column]
        key = _key(value)
        weights[key] = (value, weights.get(key, (value, 0))[1] + cluster["weight"])
    return max(weights.values(), key=lambda pair: pair[1])[0]


def _heat_row(report: SharedReport, column: str, clusters: Sequence[Cluster]) -> HeatRow:
    overall = report["profile"].get(column, {})
    if is_number(report, column):
        return HeatRow(column, overall["median"], _number_cells(column, overall, clusters))
    usual = _usual_value(column, clusters)
    cells = []
    for cluster in clusters:
        value = cluster["center"][column]
        agreement = cluster["agreement"][column]
        if overall.get("kind") == "ordinal":
            agreement = sum(
                each["share"] for each in cluster["profile"][column]["levels"] if each["value"] == value
            )
        cells.append(HeatCell(cluster["id"], value, agreement, _key(value) != _key(usual)))
    return HeatRow(column, usual, cells)


def _number_cells(column: str, overall: Profile, clusters: Sequence[Cluster]) -> list[HeatCell]:
    """Mark the centres that lie far from the middle of all centres, for the column's own spread."""
    values = [cluster["center"][column] for cluster in clusters]
    centers = [as_number(value, overall) for value in values]
    known = [
        (center, cluster["weight"])
        for center, cluster in zip(centers, clusters, strict=True)
        if center is not None
    ]
    middle = sum(center * weight for center, weight in known) / (sum(weight for _, weight in known) or 1)
    span = (as_number(overall["high"], overall) or 0) - (as_number(overall["low"], overall) or 0)
    cells = []
    for cluster, value, center in zip(clusters, values, centers, strict=True):
        gap = (center - middle) / span if span and center is not None else 0.0
        differs = abs(gap) >= _FAR
        side = ("above" if gap > 0 else "below") if differs else "within"
        cells.append(
            HeatCell(cluster["id"], value, min(1, abs(gap) / _FARTHEST) if differs else 0, differs, side)
        )
    return cells


def _key(value: Any) -> Any:
    """Make a key that keeps 1 and True apart, which Python's equality does not."""
    return (type(value) is bool, tuple(value) if isinstance(value, list) else value)
