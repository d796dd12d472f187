"""Columns that hold the first, second and third mention of one question. Together they are one set."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from kmodes_spark.encoding.auto.choices import MOST_OPTIONS
from kmodes_spark.encoding.auto.facts import Verdict
from kmodes_spark.encoding.auto.table import Judged
from kmodes_spark.encoding.auto.vocabulary import ORDINALS
from kmodes_spark.encoding.columns import Column

_MOST_MENTIONS = 12
_EXPECTED_REPEATS = 6  # if the columns were separate questions; chance then gives none in 1 table of 400
_SLIPS = 0.05  # of those repeats
_PLACE = re.compile(rf"(?<![a-z])({ORDINALS})(?![a-z])|\d+(st|nd|rd|th)?(?=\D*$)|(?<=[\d_])[a-z]$")


def join_mentions(table: Judged) -> None:
    by_question = defaultdict(list)
    for column in table.undeclared:
        facts = table.facts[column.name]
        are_codes = column.kind == "categorical" or (column.kind == "numeric" and facts.whole_numbers)
        if are_codes and facts.distinct <= MOST_OPTIONS and not column.is_wanted:
            by_question[_PLACE.sub("", column.name.lower()), column.value_type].append(column)
    for columns in by_question.values():
        if not 1 < len(columns) <= _MOST_MENTIONS:
            continue
        as_levels = [
            replace(column, kind="categorical", notation=None, blank_is_answer=False) for column in columns
        ]
        if (fillers := _fillers(table, as_levels)) is None:
            continue
        first, *further = as_levels
        missing = tuple(dict.fromkeys([*(level for column in columns for level in column.missing), *fillers]))
        mentions = tuple(column.name for column in further)
        joined = replace(first, kind="multi", mentions=mentions, missing=missing, synonyms=())
        table.verdicts[first.name] = Verdict(joined, f"one set, with the mentions in {table.named(mentions)}")
        for name in mentions:
            del table.verdicts[name]


def _fillers(table: Judged, columns: Sequence[Column]) -> list[str] | None:
    """List any level that means "no more". None unless the columns share levels that no row repeats."""
    texts = [np.array([*cells.levels, None], object)[cells.codes] for cells in map(table.cells, columns)]
    repeats: Counter[str] = Counter()
    expected: dict[str, float] = defaultdict(float)
    for one, other in combinations(texts, 2):
        both = [pair for pair in zip(one, other, strict=True) if None not in pair]
        repeats.update(first for first, second in both if first == second)
        in_other = Counter(second for _, second in both)
        for level, rows in Counter(first for first, _ in both).items():
            expected[level] += rows * in_other[level] / len(both)
    fillers = [level for level, rows in repeats.most_common(1) if rows > expected[level] / 2]
    by_chance = sum(value for level, value in expected.items() if level not in fillers)
    slips = sum(rows for level, rows in repeats.items() if level not in fillers)
    # With no more levels than columns, every row would hold them all, as in a ranking.
    has_choice = len({level for own in texts for level in own} - {None, *fillers}) > len(columns)
    return fillers if has_choice and by_chance >= _EXPECTED_REPEATS and slips <= _SLIPS * by_chance else None
