"""The verdict that a file's own metadata gives: its levels of measurement, and its labelled codes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

from kmodes_spark.encoding.auto.facts import ColumnFacts, Verdict
from kmodes_spark.encoding.auto.orders import are_opposite_ends, find_order
from kmodes_spark.encoding.auto.placeholders import MISSING_CODES, is_placeholder
from kmodes_spark.encoding.auto.quantities import codes_among
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.notation.numbers import MACHINE_WRITTEN
from kmodes_spark.encoding.notation.reading import MACHINE
from kmodes_spark.encoding.values import NUMBERS, canonical

_FEWEST_STEPS = 3
_MOST_STEPS = 12  # of a scale with bare numbers; a longer one is numeric
_MOST_CODES = 60


def judge_by_metadata(column: Column, facts: ColumnFacts) -> Verdict | None:
    """Give the kind that the file states. None where it states too little."""
    metadata = column.metadata
    if not metadata.labels:
        is_coded = facts.value_type in NUMBERS and facts.whole_numbers and facts.distinct <= _MOST_CODES
        if metadata.measure == "nominal" and is_coded:
            return Verdict(replace(column, kind="categorical"), "codes, as their source says")
        return None

    labels = _spelled(metadata.labels, facts)
    bare = {
        level: float(level)
        for level in facts.counts
        if level not in labels and re.fullmatch(MACHINE_WRITTEN, level)
    }
    codes = labels | bare
    if not codes.keys() >= facts.counts.keys() and not column.metadata.measure:
        return None
    missing = _missing_levels(codes, facts)
    answers = sorted(codes.keys() - missing, key=codes.__getitem__)
    labelled = [level for level in answers if level in labels]
    column = replace(
        column,
        missing=(
            *column.missing,
            *(level for level in missing if level in facts.counts or not facts.is_complete),
        ),
    )

    if bare.keys() - missing and _are_landmarks(
        [codes[level] for level in labelled], [codes[level] for level in answers]
    ):
        return _partly_labelled(column, facts, answers, codes)
    if len(answers) >= _FEWEST_STEPS and facts.distinct_answers >= 2 and _is_ordered(column, labelled):
        return _ordinal(column, answers)
    on_the_scale = {level: rows for level, rows in facts.counts.items() if level not in missing}
    if order := find_order(on_the_scale):  # many files call every variable nominal
        return _ordinal(replace(column, missing=(*column.missing, *order.missing)), list(order.levels))
    apart = [
        level
        for level in column.missing
        if level not in codes or _lies_apart(codes[level], [codes[each] for each in answers])
    ]
    return Verdict(replace(column, kind="categorical", missing=tuple(apart)))


def _spelled(labels: tuple[tuple[float, str], ...], facts: ColumnFacts) -> dict[str, float]:
    """Give the code of each label, spelled as the column's levels are."""
    by_folded = {level.casefold(): level for level in facts.counts}
    levels = ((canonical("text", text) or "", code) for code, text in labels)
    return {
        text if text in facts.counts else by_folded.get(text.casefold(), text): code for text, code in levels
    }


def _missing_levels(codes: Mapping[str, float], facts: ColumnFacts) -> list[str]:
    """List the levels that stand for no answer, by their words or by a code that lies outside the others."""
    rows = {code: facts.counts.get(level, 0) for level, code in codes.items()}
    far = codes_among(rows, is_money=False)
    return [
        level
        for level, code in codes.items()
        if code in far or (is_placeholder(level) and level.lower() != "none")
    ]


def _lies_apart(code: float, answers: list[float]) -> bool:
    """Whether a gap shows that a file's "Don't know" is no answer, in a question that has no scale."""
    return not answers or code in MISSING_CODES or not min(answers) - 1 < code <= max(answers) + 1


def _are_landmarks(labelled: list[float], codes: list[float]) -> bool:
    """Whether only the ends and the middle of a scale have labels."""
    middle = (codes[0] + codes[-1]) / 2
    return all(code in (codes[0], codes[-1]) or abs(code - middle) <= 0.5 for code in labelled)


def _partly_labelled(
    column: Column, facts: ColumnFacts, answers: list[str], codes: Mapping[str, float]
) -> Verdict:
    by_code = {codes[level]: level for level in answers}
    low = codes[answers[0]]
    high = codes[answers[-1]]
    if high - low < _MOST_STEPS and all(float(code).is_integer() for code in by_code):
        return _ordinal(column, [by_code.get(code, str(code)) for code in range(int(low), int(high) + 1)])
    synonyms = tuple(
        (level, repr(float(codes[level]))) for level in answers if not re.fullmatch(MACHINE_WRITTEN, level)
    )
    strays = [text for text in facts.strays if text not in codes]
    notation = MACHINE if column.value_type == "text" else None
    numeric = replace(
        column, kind="numeric", notation=notation, synonyms=synonyms, missing=(*column.missing, *strays)
    )
    return Verdict(numeric, "numbers, of which some have labels")


def _is_ordered(column: Column, labelled: list[str]) -> bool:
    measure = column.metadata.measure
    if measure is not None and measure != "nominal":
        return True
    return len(labelled) >= _FEWEST_STEPS and are_opposite_ends(labelled[0], labelled[-1])


def _ordinal(column: Column, levels: list[str]) -> Verdict:
    return Verdict(replace(column, kind="ordinal", levels=tuple(levels)), " < ".join(levels))
