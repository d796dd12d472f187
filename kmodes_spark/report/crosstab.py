"""The table of every column by segment, arranged and worded for the page and the workbook alike."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from kmodes_spark.core.report import CrosstabColumn, CrosstabRow, SharedReport
from kmodes_spark.text.questions import stems_and_items

STATISTICS = {
    "mean": "Mean",
    "top two": "Top two",
    "upper half": "Above the median",
    "other": "Any other value",
}
_NOTABLE_SHARE = 0.1  # away from the total's
_NOTABLE_MEAN = 0.5  # of the largest gap of any segment's mean
_NOTABLE_EFFECT = 0.15


class Item(NamedTuple):
    title: str
    column: CrosstabColumn
    finding: str  # of a described column


class Battery(NamedTuple):
    stem: str  # empty for a column that stands alone
    items: list[Item]


def batteries(report: SharedReport, described: bool, most: int | None = None) -> list[Battery]:
    """Group the described or the clustered columns under their stems, in order of the best item."""
    table = report.get("crosstab")
    columns = [each for each in table["columns"] if each["described"] == described][:most] if table else []
    wordings = {each["column"]: report["questions"].get(each["column"], each["column"]) for each in columns}
    parts = stems_and_items(wordings.values())
    groups: dict[tuple[str, str], Battery] = {}
    for column in columns:
        name = column["column"]
        stem, title = parts[wordings[name]]
        title = title if wordings[name] == name else f"{name}: {title}"
        finding = ""
        if described:
            finding = "differs by more than chance" if name in report.get("differs", {}) else "no difference"
        groups.setdefault((stem, "" if stem else name), Battery(stem, [])).items.append(
            Item(title, column, finding)
        )
    return list(groups.values())


def indices(row: CrosstabRow) -> list[float | None]:
    """Give each segment's figure as a percentage of the total's, where that is above zero."""
    *figures, total = row["figures"]
    return [100 * each / total if each is not None and total and total > 0 else None for each in figures]


def leanings(report: SharedReport, column: CrosstabColumn, row: CrosstabRow) -> Iterator[int]:
    """Yield 1 for each segment that lies well above the total, -1 for one well below it, and otherwise 0."""
    *figures, total = row["figures"]
    gaps = [0.0 if each is None or total is None else each - total for each in figures]
    counts = column["column"] in report.get("differs", {}) if column["described"] else True
    least = _NOTABLE_SHARE
    if row["statistic"] == "mean":
        counts = counts and (column["described"] or column["effect"] >= _NOTABLE_EFFECT)
        least = _NOTABLE_MEAN * max(map(abs, gaps))
    for gap in gaps:
        yield (1 if gap > 0 else -1) if counts and gap and abs(gap) >= least else 0
