"""The gate between a report and all that shows it: the page, the summary and the notebook card.

Only what is listed here passes. So a new key of the report cannot be shown until it is entered below,
either as one that holds no value from the rows, or with the rule that makes its values safe.
"""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any

from kmodes_spark.privacy import (
    FEWEST_ROWS_TO_SHOW,
    HIDDEN,
    MOST_ROWS_SHOWN_WHOLE,
    holds_contact_details,
    without_contact_details,
)
from kmodes_spark.report.comparisons import as_number

Report = Mapping[str, Any]

# These hold counts, shares, settings and the names of columns, but no value from the rows.
_SAFE_IN_REPORT = (
    *("algorithm", "seed", "k", "input", "rows", "total_weight", "iterations", "passes", "seconds"),
    *("columns", "column_kinds", "left_out", "weight_column", "label_column", "distance"),
    *("cost", "cost_shares", "medoid_cost", "guarantee", "lower_bound", "certified_ratio", "optimal"),
    *("log_likelihood", "bic", "entropy", "free_parameters", "smoothing", "starts"),
    *("silhouette", "silhouette_estimated", "structure", "beats_chance", "error", "sweep", "map"),
    *("looks_numeric", "looks_personal"),
)
_SAFE_IN_CLUSTER = ("id", "size", "weight", "cost", "agreement", "stability", "class_share")
_SAFE_IN_TRAIT = ("column", "relation", "share", "overall_share")
_SAFE_IN_PROFILE = ("kind", "rows", "missing", "other")
_SAFE_IN_LEVEL = ("share", "probability")
_FIGURES_OF_A_PROFILE = ("low", "q1", "median", "q3", "high", "mean")

_STEPS_IN_A_RANGE = 20  # at least, when a typical row's numbers are rounded
_DAY = 86_400
# A date in ISO form keeps its month, its day or its minute, by how far the column's dates lie apart.
_CHARACTERS_BY_RANGE = ((90 * _DAY, 7), (3 * _DAY, 10), (0, 16))


def shareable(report: Report) -> dict[str, Any]:
    """Make the copy of a fit's report that may be shown. A value that is withheld becomes `HIDDEN`."""
    gate = _Gate(report)
    shown = _picked(report, _SAFE_IN_REPORT)
    shown["clusters"] = [gate.cluster(cluster) for cluster in report["clusters"]]
    shown["profile"] = gate.profiles(report, "profile")
    shown["described"] = gate.profiles(report, "described")
    shown["confusion"] = report["confusion"] and list(map(gate.classes, report["confusion"]))
    shown["changed_centers"] = report["changed_centers"] and list(map(gate.change, report["changed_centers"]))
    shown["warnings"] = list(map(without_contact_details, report.get("warnings", ())))
    shown["notices"] = list(map(without_contact_details, report.get("notices", ())))
    shown["hides_rare_values"] = "withheld" in report and gate.fewest_rows > 0
    return shown


def shareable_traits(report: Report) -> list[list[dict[str, Any]]]:
    """List the traits of each cluster that may be shown, as `shareable` gives them."""
    return list(map(_Gate(report).traits, report["clusters"]))


def _picked(source: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: source[key] for key in keys if key in source}


class _Gate:
    """The rules for one report. A holder is the report itself or one of its clusters."""

    def __init__(self, report: Report) -> None:
        withheld = report.get("withheld") or {}
        self._report = report
        self._personal = set(withheld.get("columns", ()))
        self._rare = {column: set(values) for column, values in withheld.get("values", {}).items()}
        self.fewest_rows = FEWEST_ROWS_TO_SHOW if report["rows"] > MOST_ROWS_SHOWN_WHOLE else 0

    def cluster(self, cluster: Report) -> dict[str, Any]:
        shown = _picked(cluster, _SAFE_IN_CLUSTER)
        shown["center"] = {name: self._cell(cluster, name, each) for name, each in cluster["center"].items()}
        shown["distinctive"] = self.traits(cluster)
        shown["typical"] = [self._typical_row(cluster, row) for row in cluster.get("typical", ())]
        for section in "profile", "described", "parameters":
            shown[section] = self.profiles(cluster, section)
        if "name" in cluster:  # it was made from the traits that may be shown
            shown["name"] = without_contact_details(cluster["name"])
        return shown

    def traits(self, cluster: Report) -> list[dict[str, Any]]:
        """Drop the traits that rest on a withheld value. A number's limit is a quartile of the table."""
        traits = [
            _picked(trait, _SAFE_IN_TRAIT)
            | {"value": self._cell(self._report, trait["column"], trait["value"])}
            for trait in cluster["distinctive"]
        ]
        return [trait for trait in traits if trait["value"] != HIDDEN]

    def profiles(self, holder: Report, section: str) -> dict[str, Any]:
        return {
            column: self._profile(holder, section, column, profile)
            for column, profile in (holder.get(section) or {}).items()
            if column not in self._personal
        }

    def classes(self, weights: Mapping[str, float]) -> dict[str, float]:
        """Add up the known classes whose names are withheld."""
        shown: dict[str, float] = {}
        for name, weight in weights.items():
            name = self._level(self._report["label_column"], name)
            shown[name] = shown.get(name, 0) + weight
        return shown

    def change(self, center: Report) -> dict[str, Any]:
        cluster = self._report["clusters"][center["id"]]
        changes = {
            column: {end: self._cell(cluster, column, change[end]) for end in ("from", "to")}
            for column, change in center["changes"].items()
        }
        return {"id": center["id"], "changes": changes}

    def _profile(self, holder: Report, section: str, column: str, profile: Report) -> dict[str, Any]:
        shown = _picked(profile, _SAFE_IN_PROFILE)
        counted_in = "described" if section == "described" else "profile"
        for key, figure in _picked(profile, _FIGURES_OF_A_PROFILE).items():
            shown[key] = self._figure(holder, counted_in, column, figure)
        if "standard_deviation" in profile:
            shown["standard_deviation"] = HIDDEN if shown["mean"] == HIDDEN else profile["standard_deviation"]
        if "levels" in profile:
            shown["levels"] = [
                _picked(level, _SAFE_IN_LEVEL) | {"value": self._level(column, level["value"])}
                for level in profile["levels"]
            ]
        if "levels" in profile and "mean" in profile:  # latent classes list the values of a few numbers
            for level in shown["levels"]:
                level["value"] = self._figure(self._report, counted_in, column, level["value"])
        return shown

    def _typical_row(self, cluster: Report, row: Report) -> dict[str, Any]:
        """Round the numbers too: unlike a centre, a typical row is one person's."""
        shown = {}
        for column, value in row.items():
            value = self._cell(cluster, column, value)
            if self._is_numeric(column) and isinstance(value, int | float):
                value = _rounded(value, self._range("profile", column) / _STEPS_IN_A_RANGE)
            shown[column] = value
        return shown

    def _cell(self, holder: Report, column: str, value: Any) -> Any:
        """Gate a value of a clustered column."""
        if self._is_numeric(column):
            return self._figure(holder, "profile", column, value)
        if isinstance(value, list):
            return [self._level(column, choice) for choice in value]
        return self._level(column, value)

    def _level(self, column: str, level: Any) -> Any:
        if level is None:
            return None
        if column in self._personal or level in self._rare.get(column, ()):
            return HIDDEN
        return HIDDEN if isinstance(level, str) and holds_contact_details(level) else level

    def _figure(self, holder: Report, section: str, column: str, figure: Any) -> Any:
        """Gate a number or a date that describes the holder's rows, such as their median."""
        if figure is None:
            return None
        if column in self._personal or _filled_rows(holder, section, column) < self.fewest_rows:
            return HIDDEN
        if _is_date(figure):
            span = self._range(section, column)
            return figure[: next(length for least, length in _CHARACTERS_BY_RANGE if span >= least)]
        return figure

    def _is_numeric(self, column: str) -> bool:
        return self._report.get("column_kinds", {}).get(column) == "numeric"

    def _range(self, section: str, column: str) -> float:
        """Measure from the table's 5th to its 95th percentile. Dates are in seconds."""
        profile = self._report[section][column]
        return (as_number(profile["high"]) or 0) - (as_number(profile["low"]) or 0)


def _filled_rows(holder: Report, section: str, column: str) -> float:
    """Count the holder's rows that have a number. Reports of release 0.2.0 give only their share."""
    profile = holder[section][column]
    rows = holder["size"] if "size" in holder else holder["rows"]
    return profile.get("rows", round(rows * (1 - profile["missing"])))


def _is_date(figure: Any) -> bool:
    try:
        dt.date.fromisoformat(figure[:10])
    except (TypeError, ValueError):
        return False
    return True


def _rounded(number: float, step: float) -> float:
    """Round to the largest power of ten that is no more than `step`."""
    return round(number, -math.floor(math.log10(step))) if step > 0 else number
