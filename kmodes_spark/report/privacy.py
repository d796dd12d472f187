"""Which values could point to a person, so that the page and the summary leave them out.

`report.json` keeps every value, and lists these under `withheld`.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from kmodes_spark.encoding.census import FEWEST_ROWS_TO_SHOW, MOST_ROWS_SHOWN_WHOLE, Census
from kmodes_spark.encoding.kinds import kind_of
from kmodes_spark.naming import listed

HIDDEN = "(withheld)"
_FIGURES = ("low", "q1", "median", "q3", "high", "mean")

Report = Mapping[str, Any]
Slot = tuple[str, Any, Any]  # a column, a dict that holds one of its values, and the key


def _sections(holder: Report) -> list[str]:
    """The keys of a report or a cluster under which each column has a profile."""
    return [key for key in ("profile", "described", "parameters") if isinstance(holder.get(key), dict)]


def _slots(report: Report) -> Iterator[Slot]:
    """Every place in a report that holds a value from the rows, but for the names of known classes."""
    for holder in report, *report["clusters"]:
        for row in holder.get("center", {}), *holder.get("typical", ()):
            yield from ((column, row, column) for column in row)
        yield from ((each["column"], each, "value") for each in holder.get("distinctive", ()))
        for section in _sections(holder):
            for column, profile in holder[section].items():
                yield from ((column, each, "value") for each in profile.get("levels", ()))
                yield from ((column, profile, key) for key in _FIGURES if key in profile)
    for center in report.get("changed_centers") or ():
        for column, change in center["changes"].items():
            yield from ((column, change, key) for key in ("from", "to"))


def withheld(report: Report, census: Census, personal: list[str]) -> dict[str, Any]:
    """The `personal` columns; the rare values that `report` holds; and where the model lists either."""
    schema = census.codebook.schema
    if census.rows <= MOST_ROWS_SHOWN_WHOLE:
        return {"columns": [], "values": {}, "in_model": []}
    rare: dict[str, set[Any]] = {}
    for each in *schema.columns, *schema.described:
        if each.shows_levels and (levels := census.rare[each.name]) and each.name not in personal:
            shown = levels if each.kind == "multi" else map(kind_of(each, schema).json_value, levels)
            rare.setdefault(each.name, set()).update(shown)
    values: dict[str, dict[Any, None]] = {}
    for column, holder, key in _slots(report) if rare else ():
        for value in _items(holder[key]):
            if value in rare.get(column, ()):
                values.setdefault(column, {})[value] = None
    if schema.label and schema.label.name not in personal:
        values.setdefault(schema.label.name, {}).update(dict.fromkeys(census.rare[schema.label.name]))
    return {
        "columns": personal,
        "values": {column: list(found) for column, found in values.items() if found},
        "in_model": [name for name in schema.names if name in personal or name in rare],
    }


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def is_withheld(report: Report, column: str, value: Any) -> bool:
    rules = report.get("withheld") or {"columns": (), "values": {}}
    return value is not None and (column in rules["columns"] or value in rules["values"].get(column, ()))


def shareable(report: Report) -> Report:
    """`report` with HIDDEN for each withheld value, and without traits or profiles that rest on one."""
    rules = report.get("withheld")
    if not rules or not (rules["columns"] or rules["values"]):
        return report
    safe = json.loads(json.dumps(report))
    for holder in safe, *safe["clusters"]:
        if "distinctive" in holder:
            holder["distinctive"] = [
                each
                for each in holder["distinctive"]
                if not is_withheld(report, each["column"], each["value"])
            ]
        for section in _sections(holder):
            holder[section] = {
                name: each for name, each in holder[section].items() if name not in rules["columns"]
            }
    for column, holder, key in _slots(safe):
        hidden = [HIDDEN if is_withheld(report, column, each) else each for each in _items(holder[key])]
        holder[key] = hidden if isinstance(holder[key], list) else hidden[0]
    for counts in safe["confusion"] or ():
        for name in [name for name in counts if is_withheld(report, safe["label_column"], name)]:
            counts[HIDDEN] = counts.pop(name) + counts.get(HIDDEN, 0)
    return safe | {"withheld": rules | {"values": {column: [] for column in rules["values"]}}}


def privacy_warning(report: Report) -> str | None:
    """For a run that writes report.json and the model."""
    rules = report["withheld"]
    if not (names := list(dict.fromkeys([*rules["columns"], *rules["in_model"], *rules["values"]]))):
        return None
    return (
        f"report.json or the model holds IDs, contact details or values that fewer than "
        f"{FEWEST_ROWS_TO_SHOW} rows have, from {listed(names, 4, 40)}. Protect both as you do the table. "
        "report.html leaves those values out."
    )
