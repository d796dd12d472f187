"""The gate between a report and all that shows it: the page, the summary and the notebook card.

Only what is known to be safe passes. So a new key of the report cannot be shown until it is declared in
one of the Figures classes of `core/report.py`, as holding no value from the rows, or gets a rule here.
"""

from __future__ import annotations

import copy
import datetime as dt
import math
from collections.abc import Mapping
from typing import Any

from kmodes_spark.core.report import (
    QUANTILES,
    ChangedCenter,
    Cluster,
    ClusterFigures,
    Crosstab,
    CrosstabColumn,
    FitFigures,
    Holder,
    LevelFigures,
    Profile,
    ProfileFigures,
    Profiles,
    Report,
    Row,
    Section,
    SharedReport,
    Trait,
    TraitFigures,
    Value,
    is_number,
    profiles_in,
)
from kmodes_spark.privacy import (
    FEWEST_ROWS_TO_SHOW,
    HIDDEN,
    MOST_ROWS_SHOWN_WHOLE,
    holds_contact_details,
    without_contact_details,
)
from kmodes_spark.report.comparisons import as_number

_STEPS_IN_A_RANGE = 20  # at least, when a typical row's numbers are rounded
_DAY = 86_400
# A date in ISO form keeps its month, its day or its minute, by how far the column's dates lie apart.
_CHARACTERS_BY_RANGE = ((90 * _DAY, 7), (3 * _DAY, 10), (0, 16))


def shareable(report: Report) -> SharedReport:
    """Make the copy of a fit's report that may be shown. A value that is withheld becomes `HIDDEN`."""
    gate = _Gate(report)
    figures: FitFigures = _figures(report, FitFigures)
    confusion = report["confusion"]
    changed = report["changed_centers"]
    return {
        "column_kinds": dict.fromkeys(report["columns"], "categorical"),  # release 0.1.0 had no others
        **figures,
        "clusters": list(map(gate.cluster, report["clusters"])),
        "profile": gate.profiles(report, "profile"),
        "described": gate.profiles(report, "described"),
        "confusion": confusion and list(map(gate.classes, confusion)),
        "changed_centers": changed and list(map(gate.change, changed)),
        "crosstab": gate.crosstab(report.get("crosstab")),
        "questions": {
            name: without_contact_details(text) for name, text in report.get("questions", {}).items()
        },
        "warnings": list(map(without_contact_details, report.get("warnings", ()))),
        "notices": list(map(without_contact_details, report.get("notices", ()))),
        "withheld_described": [name for name in report.get("described", ()) if gate.is_personal(name)],
        "hides_rare_values": "withheld" in report and gate.fewest_rows > 0,
    }


def shareable_traits(report: Report) -> list[list[Trait]]:
    """List the traits of each cluster that may be shown, as `shareable` gives them."""
    return list(map(_Gate(report).traits, report["clusters"]))


def _figures(part: Mapping[str, Any], figures: type) -> Any:
    """Copy those keys of a part of the report that the class `figures` declares."""
    return {key: value for key, value in part.items() if key in figures.__annotations__}


class _Gate:
    """The rules for one report."""

    def __init__(self, report: Report) -> None:
        withheld = report.get("withheld") or {"columns": [], "values": {}, "in_model": []}
        self._report = report
        self._personal = set(withheld["columns"])
        self._rare = {column: set(values) for column, values in withheld["values"].items()}
        self.fewest_rows = FEWEST_ROWS_TO_SHOW if report["rows"] > MOST_ROWS_SHOWN_WHOLE else 0

    def is_personal(self, column: str) -> bool:
        return column in self._personal

    def cluster(self, cluster: Cluster) -> Cluster:
        figures: ClusterFigures = _figures(cluster, ClusterFigures)
        return {
            **figures,
            "name": without_contact_details(cluster.get("name", "")),  # made from the traits that pass
            "center": {name: self._cell(cluster, name, value) for name, value in cluster["center"].items()},
            "distinctive": self.traits(cluster),
            "typical": [self._typical_row(cluster, row) for row in cluster.get("typical", ())],
            "profile": self.profiles(cluster, "profile"),
            "described": self.profiles(cluster, "described"),
            "parameters": self.profiles(cluster, "parameters"),
        }

    def traits(self, cluster: Cluster) -> list[Trait]:
        """Drop the traits that rest on a withheld value. A number's limit is a quartile of the table."""
        traits: list[Trait] = []
        for trait in cluster["distinctive"]:
            figures: TraitFigures = _figures(trait, TraitFigures)
            value = self._cell(self._report, trait["column"], trait["value"])
            if value != HIDDEN:
                traits.append({**figures, "value": value})
        return traits

    def profiles(self, holder: Holder, section: Section) -> Profiles:
        return {
            column: self._profile(holder, section, column, profile)
            for column, profile in profiles_in(holder, section).items()
            if column not in self._personal
        }

    def crosstab(self, table: Crosstab | None) -> Crosstab | None:
        """The table is made without private values. This holds it to the same rules all the same."""
        if table is None:
            return None
        columns: list[CrosstabColumn] = [
            {**each, "rows": list(map(copy.copy, each["rows"]))}
            for each in table["columns"]
            if each["column"] not in self._personal
        ]
        for column in columns:
            for row in column["rows"]:
                if "value" in row:
                    row["value"] = self._level(column["column"], row["value"])
        return {**table, "columns": columns}

    def classes(self, weights: Mapping[str, float]) -> dict[str, float]:
        """Add up the known classes whose names are withheld."""
        shown: dict[str, float] = {}
        for name, weight in weights.items():
            name = self._level(self._report["label_column"] or "", name)
            shown[name] = shown.get(name, 0) + weight
        return shown

    def change(self, center: ChangedCenter) -> ChangedCenter:
        cluster = next(each for each in self._report["clusters"] if each["id"] == center["id"])
        changes = {
            column: {end: self._cell(cluster, column, change[end]) for end in ("from", "to")}
            for column, change in center["changes"].items()
        }
        return {"id": center["id"], "changes": changes}

    def _profile(self, holder: Holder, section: Section, column: str, profile: Profile) -> Profile:
        shown: Profile = _figures(profile, ProfileFigures)
        counted_in: Section = "described" if section == "described" else "profile"
        for key in (*QUANTILES, "mean"):
            if key in profile:
                shown[key] = self._figure(holder, counted_in, column, profile[key])  # type: ignore[literal-required]
        if "standard_deviation" in profile:
            shown["standard_deviation"] = HIDDEN if shown["mean"] == HIDDEN else profile["standard_deviation"]
        if "levels" in profile:
            shown["levels"] = []
            for level in profile["levels"]:
                figures: LevelFigures = _figures(level, LevelFigures)
                value = self._level(column, level["value"])
                if "mean" in profile:  # latent classes list the values of a number that has few
                    value = self._figure(self._report, counted_in, column, value)
                shown["levels"].append({**figures, "value": value})
        return shown

    def _typical_row(self, cluster: Cluster, row: Row) -> Row:
        """Round the numbers too: unlike a centre, a typical row is one person's."""
        shown = {}
        for column, value in row.items():
            value = self._cell(cluster, column, value)
            if is_number(self._report, column) and isinstance(value, int | float):
                value = _rounded(value, self._range("profile", column) / _STEPS_IN_A_RANGE)
            shown[column] = value
        return shown

    def _cell(self, holder: Holder, column: str, value: Value) -> Value:
        """Gate a value of a clustered column."""
        if is_number(self._report, column):
            return self._figure(holder, "profile", column, value)
        if isinstance(value, list):
            return [self._level(column, choice) for choice in value]
        return self._level(column, value)

    def _level(self, column: str, level: Value) -> Value:
        if level is None:
            return None
        if column in self._personal or level in self._rare.get(column, ()):
            return HIDDEN
        return HIDDEN if isinstance(level, str) and holds_contact_details(level) else level

    def _figure(self, holder: Holder, section: Section, column: str, figure: Value) -> Value:
        """Gate a number or a date that describes the holder's rows, such as their median."""
        if figure is None:
            return None
        if column in self._personal or _filled_rows(holder, section, column) < self.fewest_rows:
            return HIDDEN
        if _is_date(figure):
            span = self._range(section, column)
            return figure[: next(length for least, length in _CHARACTERS_BY_RANGE if span >= least)]
        return figure

    def _range(self, section: Section, column: str) -> float:
        """Measure from the table's 5th to its 95th percentile. Dates are in seconds."""
        profile = profiles_in(self._report, section)[column]
        return (as_number(profile["high"], profile) or 0) - (as_number(profile["low"], profile) or 0)


def _filled_rows(holder: Holder, section: Section, column: str) -> float:
    """Count the holder's rows that have a number. Reports of release 0.2.0 give only their share."""
    profile = profiles_in(holder, section)[column]
    if "rows" in profile:
        return profile["rows"]
    rows: Any = holder.get("size", holder.get("rows"))
    return round(rows * (1 - profile["missing"]))


def _is_date(figure: Any) -> bool:
    try:
        dt.date.fromisoformat(figure[:10])
    except (TypeError, ValueError):
        return False
    return True


def _rounded(number: float, step: float) -> float:
    """Round to the largest power of ten that is no more than `step`."""
    return round(number, -math.floor(math.log10(step))) if step > 0 else number
