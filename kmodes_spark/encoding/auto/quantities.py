"""Columns of numbers, dates and times: quantities, or codes that only look like them."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.auto.facts import ColumnFacts, Verdict
from kmodes_spark.encoding.auto.placeholders import MISSING_CODES
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.notation.evidence import AmbiguousError, Evidence
from kmodes_spark.encoding.notation.reading import MACHINE, Notation, Unreadable
from kmodes_spark.encoding.spelling import text_array
from kmodes_spark.encoding.values import TIMES
from kmodes_spark.errors import InputError

_MOST_SLIPS = 0.05  # the share of cells that may hold other text, as when someone types "forty"
_FEWEST_WITH_SLIPS = 10  # among fewer different numbers, a word is one more category
_LETTERED_CODE = re.compile(r"[A-Z]+-?\d[\d.]*|\d{3,}[A-Z]")  # beside "V57" or "8512A", 428 is a code too
_ROWS_FOR_AN_ODD_CELL = 50  # among so many, a single cell changes no kind
_FEWEST_MEASURED = 12  # different numbers
_FEWEST_WITH_A_CODE = 3  # rows
_SPANS_APART = 2
_MOST_CATEGORIES = 20  # "1 week", "1 month" and "1 year" are categories, and not a mix of units


def slips(facts: ColumnFacts) -> dict[str, int]:
    """List the values that are neither quantities nor placeholders, with their rows."""
    return {text: rows for text, rows in facts.strays.items() if text not in facts.placeholders}


def has_one_slip(facts: ColumnFacts) -> bool:
    return sum(slips(facts).values()) == 1 and facts.answered >= _ROWS_FOR_AN_ODD_CELL


def holds_quantities(facts: ColumnFacts) -> bool:
    """Whether the answers are numbers, dates or times, but for a few slips."""
    if facts.is_typed_quantity:
        return True
    if facts.value_type != "text" or facts.evidence is None or not facts.evidence.sorts:
        return False
    slipped = slips(facts)
    numbers = facts.distinct_answers - len(slipped)
    if has_one_slip(facts):
        return numbers >= 3
    if any(_LETTERED_CODE.fullmatch(text) for text in slipped):
        return False
    rare = sum(slipped.values()) <= _MOST_SLIPS * facts.answered
    return not slipped or (rare and numbers >= max(_FEWEST_WITH_SLIPS, 2 * len(slipped)))


def code_remark(facts: ColumnFacts) -> str | None:
    """Say why these numbers are labels, if they are."""
    if facts.value_type in TIMES:
        return None
    if facts.name.is_postcode:
        return "postcodes"
    # One "05" among ages is a slip of the hand; codes are padded to one width, or often.
    padded = facts.matching(r"0\d+") if facts.value_type == "text" else []
    is_odd_cell = facts.answered >= _ROWS_FOR_AN_ODD_CELL and [facts.counts.get(each) for each in padded] == [
        1
    ]
    are_many = len(padded) >= 0.05 * len(facts.answers) or len(set(map(len, facts.answers))) == 1
    if padded and are_many and not is_odd_cell and not facts.name.is_quantity:
        return "codes with leading zeros"
    return "codes, by their name" if facts.whole_numbers and facts.name.is_code else None


def judge_quantity(
    column: Column, facts: ColumnFacts, decimal: str | None, date_order: str | None
) -> Verdict | None:
    """Judge a column that `holds_quantities`. None if its few values do better as categories."""

    def numeric(notation: Notation, odd: Sequence[str] = ()) -> Column:
        missing = dict.fromkeys([*column.missing, *facts.strays, *odd, *missing_codes(facts, notation)])
        return replace(column, kind="numeric", levels=(), missing=tuple(missing))

    if facts.is_typed_quantity:
        return Verdict(
            numeric(MACHINE), "dates and times" if facts.value_type in TIMES else MACHINE.description
        )
    try:
        notation, odd = _settled(column, facts, decimal, date_order)
    except AmbiguousError as error:
        raise AmbiguousError(f"{error} Or leave the column out with --exclude.") from None
    except InputError:
        if facts.distinct <= _MOST_CATEGORIES:
            return None
        mixed = "units" if facts.evidence and len(facts.evidence.units) > 1 else "notations"
        caution = Caution(
            "mixed-notations",
            f"Column {column.name!r} mixes {mixed}, so it cannot be read as numbers or dates, and is left "
            "out. To see which, name the column in --numeric.",
        )
        return Verdict(column, "numbers or dates in mixed notations", left_out=True, caution=caution)
    read = replace(numeric(notation, odd), notation=notation)
    if not (rows := sum(slips(facts).values()) + len(odd)):
        return Verdict(read, notation.description)
    caution = Caution(
        "text-among-numbers",
        f"Column {column.name!r} holds {notation.description}, but other text in {rows:,} of its cells. "
        "Those count as missing. To see that text, name the column in --numeric.",
    )
    return Verdict(read, notation.description, caution=caution)


def _settled(
    column: Column, facts: ColumnFacts, decimal: str | None, date_order: str | None
) -> tuple[Notation, list[str]]:
    """Find the notation. Also lists the one odd cell, if there is one, without which all others agree."""
    evidence = facts.evidence or Evidence()
    try:
        return evidence.settle(column.name, decimal, date_order), []
    except InputError:
        if not facts.is_complete or facts.answered < _ROWS_FOR_AN_ODD_CELL:
            raise
        readable = [text for text in facts.counts if text not in facts.strays]
        for odd in dict.fromkeys(text for _, text in (*evidence.sorts, *evidence.units)):
            if facts.counts.get(odd) == 1:
                with suppress(InputError):
                    rest = Evidence.of(text_array([text for text in readable if text != odd]))
                    return rest.settle(column.name, decimal, date_order), [odd]
        raise


def has_two_values(facts: ColumnFacts, codes: Sequence[str]) -> bool:
    """Whether there are at most two answers beside the missing `codes`, but for one odd cell."""
    rows = sorted(facts.counts[answer] for answer in facts.answers if answer not in codes)
    has_odd_cell = len(rows) == 3 and rows[0] == 1 < rows[1] and facts.answered >= _ROWS_FOR_AN_ODD_CELL
    return facts.is_complete and (len(rows) <= 2 or has_odd_cell)


def missing_codes(facts: ColumnFacts, notation: Notation) -> list[str]:
    """List the answers that are codes for a missing number, or are infinite."""
    if facts.value_type in TIMES or notation.quantity != "number" or notation.duration:
        return []
    answers = [answer for answer in facts.answers if answer not in facts.strays]
    infinite = [answer for answer in answers if answer in ("inf", "-inf")]
    answers = [answer for answer in answers if answer not in infinite]
    try:
        numbers = notation.numbers(text_array(answers)).tolist()
    except Unreadable:
        return []
    rows: dict[float, int] = defaultdict(int)
    for answer, number in zip(answers, numbers, strict=True):
        rows[number] += facts.counts[answer]
    codes = codes_among(rows, facts.name.is_money)
    return [*infinite, *(answer for answer, number in zip(answers, numbers, strict=True) if number in codes)]


def codes_among(rows: Mapping[float, int], is_money: bool) -> set[float]:
    """Find the customary codes that lie outside all the other values. `rows` are those of each value."""
    values = [value for value in rows if not math.isnan(value)]
    spikes = _spikes(sorted(values), rows, is_money)
    codes = {value for value in values if value in MISSING_CODES} - spikes
    others = sorted(set(values) - codes - spikes)
    if not codes or len(others) < 2:
        return spikes
    negative = {code for code in codes if code < 0}
    # A count may have one large value, and a price may be 99. A rating from 1 to 10 has no such tail.
    is_filled = len(others) >= (others[-1] - others[0]) / 2 and others[0] >= 0
    high = {code for code in codes if is_filled and not is_money and code > 5 * others[-1]}
    return spikes | high | _negative_codes(negative, others, rows)


def _spikes(values: Sequence[float], rows: Mapping[float, int], is_money: bool) -> set[float]:
    """Find an end of a measurement's sorted `values` that recurs far outside all the others.

    It must also be negative, or all nines: a zero or a ceiling is a real value.
    """
    if len(values) <= _FEWEST_MEASURED or is_money:
        return set()
    lowest, *between, highest = values
    far = _SPANS_APART * (between[-1] - between[0])
    ends = set()
    if lowest < 0 and between[0] - lowest > far:
        ends.add(lowest)
    if re.fullmatch(r"99+(\.9+)?", f"{highest:.10g}") and highest - between[-1] > far:
        ends.add(highest)
    return {end for end in ends if rows[end] >= _FEWEST_WITH_A_CODE}


def _negative_codes(codes: set[float], others: Sequence[float], rows: Mapping[float, int]) -> set[float]:
    least = others[0]
    span = others[-1] - least
    if least < 0:  # a measurement with both signs: a code lies far below, and recurs
        return {code for code in codes if code < least - span and rows[code] > 1}
    if {-code for code in codes} >= set(others) - {0} or not codes:  # a scale with two sides
        return set()
    if least > 0 or -1 not in codes or len(codes) > 1:
        runs_on = least == 0 and codes == set(range(-len(codes), 0))
        return set() if runs_on else codes
    # -1 next to 0 is a code beside a rating, or where it is no thin tail.
    is_rating = 4 <= len(others) <= 11 and span == len(others) - 1
    is_spike = len(others) > 11 and (rows[-1] > 2 * rows[0] or any(value % 1 for value in others))
    return codes if is_rating or is_spike else set()
