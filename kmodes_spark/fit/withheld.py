"""Which columns and values of a table could point to a person.

`report.json` keeps every value, and lists these under `withheld`. `report/sharing.py` then leaves them out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from kmodes_spark.cautions import Caution
from kmodes_spark.core.report import Holder, Report, Section, Value, Withheld, is_number, profiles_in
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.findings import Distribution
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.privacy import FEWEST_ROWS_TO_SHOW, MOST_ROWS_SHOWN_WHOLE, holds_contact_details
from kmodes_spark.text.names import listed


def withheld(
    report: Report, census: Census, measured: Mapping[str, Distribution], personal: list[str]
) -> Withheld:
    """List the `personal` columns, the private values that `report` holds, and where the model has either."""
    schema = census.codebook.schema
    private: dict[str, set[Any]] = {}
    for column in *schema.columns, *schema.described:
        if column.name not in personal and (levels := private_levels(column, census)):
            private.setdefault(column.name, set()).update(map(kind_of(column, schema).stated_value, levels))
    for name, numbers in _rare_numbers(report, census, measured):
        private.setdefault(name, set()).update(numbers)

    in_report: dict[str, dict[Any, None]] = {}
    for name, value in _levels_in(report) if private else ():
        if value in private.get(name, ()):
            in_report.setdefault(name, {})[value] = None
    if schema.label and schema.label.name not in personal:
        in_report.setdefault(schema.label.name, {}).update(
            dict.fromkeys(private_levels(schema.label, census))
        )
    return {
        "columns": personal,
        "values": {name: list(values) for name, values in in_report.items() if values},
        "in_model": [name for name in schema.names if name in personal or name in private],
    }


def privacy_caution(report: Report) -> Caution | None:
    """Word the warning for a run that writes report.json and the model, if they hold private values."""
    rules = report["withheld"]
    names = list(dict.fromkeys([*rules["columns"], *rules["in_model"], *rules["values"]]))
    if not names:
        return None
    return Caution(
        "private-values",
        f"report.json or the model holds IDs, contact details or values that fewer than "
        f"{FEWEST_ROWS_TO_SHOW} rows have, from {listed(names, 4, 40)}. Protect both as you do the table. "
        "report.html leaves those values out.",
    )


def private_levels(column: Column, census: Census) -> list[str]:
    """List the levels or choices that are rare, or are contact details."""
    if kind_of(column, census.codebook.schema).is_measured:
        return []
    fewest = FEWEST_ROWS_TO_SHOW if census.rows > MOST_ROWS_SHOWN_WHOLE else 0
    rows_of_level = census.level_rows[column.name]
    return [
        level
        for level in column.levels
        if level is not None and (rows_of_level[level] < fewest or holds_contact_details(level))
    ]


def _rare_numbers(
    report: Report, census: Census, measured: Mapping[str, Distribution]
) -> Iterator[tuple[str, list[Value]]]:
    """Find the rare values of each numeric column for whose every value the report has a probability."""
    parameters = profiles_in(report["clusters"][0], "parameters")
    for kind in census.codebook.kinds if census.rows > MOST_ROWS_SHOWN_WHOLE else ():
        name = kind.column.name
        if not (is_number(report, name) and "levels" in parameters.get(name, {})):
            continue
        distribution = measured[name]
        assert distribution.cuts is not None
        is_common = distribution.rows.sum(axis=0)[:-1] >= FEWEST_ROWS_TO_SHOW
        common = set(map(kind.json_value, distribution.cuts[is_common].tolist()))
        values = [level["value"] for level in parameters[name]["levels"]]
        if rare := [value for value in values if value not in common]:
            yield name, rare


def _levels_in(report: Report) -> Iterator[tuple[str, Any]]:
    """Yield each value that the report holds of a column, but for profiles' figures and the known classes."""
    for column, value in _cells_in(report):
        for choice in value if isinstance(value, list) else [value]:
            yield column, choice


def _cells_in(report: Report) -> Iterator[tuple[str, Value]]:
    for cluster in report["clusters"]:
        for row in cluster["center"], *cluster["typical"]:
            yield from row.items()
        for trait in cluster["distinctive"]:
            yield trait["column"], trait["value"]
    holders: list[Holder] = [report, *report["clusters"]]
    for holder in holders:
        for section in get_args(Section):
            for column, profile in profiles_in(holder, section).items():
                yield column, [level["value"] for level in profile.get("levels", ())]
    for center in report["changed_centers"] or ():
        for column, change in center["changes"].items():
            yield column, change["from"]
            yield column, change["to"]
