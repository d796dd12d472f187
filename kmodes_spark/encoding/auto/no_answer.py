"""Codes and words for "no answer" that only the other values or the other columns give away."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.auto.placeholders import is_placeholder, is_written_by_a_program
from kmodes_spark.encoding.auto.table import Judged

_BATTERY = 3  # columns
_LONGEST_SCALE = 7


def find_no_answers(table: Judged) -> None:
    _in_categories(table)
    _beside_ratings(table)


def _in_categories(table: Judged) -> None:
    """NA may be North America in one column, but not in two. "Don't know" stays an answer."""
    doubtful = defaultdict(list)
    for column in table.undeclared:
        facts = table.facts[column.name]
        if column.kind not in ("categorical", "multi") or column.blank_is_answer or not facts.answers:
            continue
        table.add_missing(column.name, filter(is_written_by_a_program, facts.placeholders))
        for text in facts.placeholders:
            if re.fullmatch(r"\W*(na|n\.a\.?|nd|k\.? ?a\.?)?\W*", text.lower()) and is_placeholder(text):
                doubtful[text].append(column.name)
    for text, names in doubtful.items():
        for name in names if len(names) > 1 else ():
            table.add_missing(name, [text])


def _beside_ratings(table: Judged) -> None:
    """Take 8 or 9 beside a battery from 1 to 5 for missing. Of a single column, and of 0, only warn."""
    ratings = {}
    for column in table.undeclared:
        facts = table.facts[column.name]
        spellings = {level: rows for level, rows in facts.counts.items() if level not in column.missing}
        are_digits = all(re.fullmatch(r"\d(\.0)?", level) for level in spellings)
        if column.kind == "numeric" and column.metadata.measure is None and are_digits:
            ratings[column.name] = {int(level[0]): rows for level, rows in spellings.items()}
    scales = Counter(tuple(sorted(rows)) for rows in ratings.values())

    far = {name: codes for name, rows in ratings.items() if (codes := _beyond_the_scale(rows))}
    likely = defaultdict(list)
    for name, codes in far.items():
        if len(far) >= _BATTERY:
            table.add_missing(name, [each for each in table.facts[name].counts if each[0] in map(str, codes)])
        else:
            likely[codes[-1]].append(name)
    for name, rows in ratings.items():
        if _has_odd_zero(rows, scales) and not table.facts[name].name.is_count:
            likely[0].append(name)
    for code, names in sorted(likely.items()):
        text = (
            f"In {table.named(names)}, {code} lies beside a scale that starts at 1, and may stand for no "
            f"answer. If it does, give --missing {code}, which holds for every column."
        )
        table.cautions.append(Caution("likely-missing-code", text))


def _beyond_the_scale(rows: Mapping[int, int]) -> list[int]:
    """List the values from 7 to 9 that a gap parts from a scale. A count thins out instead."""
    top = next((value for value in range(1, _LONGEST_SCALE + 1) if value + 1 not in rows), _LONGEST_SCALE)
    beyond = sorted(value for value in rows if value > top)
    is_scale = 1 in rows and top >= 3 and rows[top] >= 0.04 * sum(rows.values())
    return beyond if is_scale and beyond and beyond[0] >= max(7, top + 2) and beyond[-1] >= 8 else []


def _has_odd_zero(rows: Mapping[int, int], scales: Mapping[tuple[int, ...], int]) -> bool:
    """Whether 0 looks added to a scale of five or seven points: by a dip after it, or by other columns."""
    values = tuple(sorted(rows))
    if values not in (tuple(range(6)), tuple(range(8))):
        return False
    has_dip = rows[0] > 1.5 * rows[1] and max(rows[value] for value in values[2:]) > 1.5 * rows[1]
    is_in_a_battery = scales[values] >= _BATTERY and max(rows, key=rows.__getitem__) >= 3
    return has_dip or scales.get(values[1:], 0) >= 2 or (is_in_a_battery and rows[0] > rows[1])
