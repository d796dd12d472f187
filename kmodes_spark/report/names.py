"""A short name for each cluster, from what sets it apart."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping, Sequence

from kmodes_spark.core.report import Report, Trait
from kmodes_spark.report.sharing import shareable_traits
from kmodes_spark.report.terminal_text import RELATIONS
from kmodes_spark.text.numbers import measured
from kmodes_spark.text.questions import items_alone

_LONGEST_COLUMN = 44
_LONGEST_VALUE = 28
_LONGEST_NAME = 56
_WORTH_A_MENTION = 0.4  # of the first trait's lead over the table


def cluster_names(report: Report, settled: Mapping[int, str]) -> list[str]:
    """Name each cluster by up to two traits that may be shown, or three where two would share a name.

    `settled` has the names that some clusters have already, by number.
    """
    numbers = [cluster["id"] for cluster in report["clusters"]]
    traits = dict(zip(numbers, shareable_traits(report), strict=True))
    wordings = {name: report.get("questions", {}).get(name, name) for name in report["columns"]}
    if len(set(wordings.values())) < len(wordings):
        wordings = {name: name for name in wordings}
    readable = items_alone(wordings.values(), _LONGEST_COLUMN)
    short = {name: readable[wording] for name, wording in wordings.items()}
    names = {number: _name(_leading(traits[number], short), short) for number in numbers} | dict(settled)

    def clashing() -> list[int]:
        taken = Counter(names.values())
        return [number for number in numbers if taken[names[number]] > 1 and number not in settled]

    for count in 2, 3:
        for number in clashing():
            names[number] = _name(traits[number][:count], short)
    for number in clashing():
        names[number] += f" ({number})"
    return [names[number] for number in numbers]


def _lead(trait: Trait) -> float:
    return float(trait["share"] - trait["overall_share"])


def _leading(traits: Sequence[Trait], short: Mapping[str, str]) -> list[Trait]:
    both = [each for each in traits[:2] if _lead(each) >= _WORTH_A_MENTION * _lead(traits[0])]
    return both if len(_name(both, short)) <= _LONGEST_NAME else both[:1]


def _name(traits: Sequence[Trait], short: Mapping[str, str]) -> str:
    return ", ".join(_phrase(short[each["column"]], each) for each in traits) or "like the whole table"


def _phrase(column: str, trait: Trait) -> str:
    value = trait["value"]
    if value is None:
        return f"{column} missing"
    value = measured(value) if "relation" in trait else value
    text = value if isinstance(value, str) else json.dumps(value)
    text = text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"
    return f"{column} {RELATIONS.get(trait.get('relation', ''), '=')} {text}"
