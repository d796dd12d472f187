"""Columns of numbers, dates and times: quantities, or codes that only look like them."""

from __future__ import annotations

import re
from dataclasses import replace

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.auto.facts import ColumnFacts, Verdict
from kmodes_spark.encoding.auto.placeholders import MISSING_CODES
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.notation.evidence import AmbiguousError, Evidence
from kmodes_spark.encoding.notation.numbers import MACHINE_WRITTEN
from kmodes_spark.encoding.notation.reading import MACHINE
from kmodes_spark.encoding.values import TIMES
from kmodes_spark.errors import InputError

_MOST_SLIPS = 0.05  # the share of cells that may hold other text, as when someone types "forty"
_FEWEST_WITH_SLIPS = 10  # among fewer different numbers, a word is one more category
_LETTERED_CODE = re.compile(r"[A-Z]+-?\d[\d.]*|\d{3,}[A-Z]")  # beside "V57" or "8512A", 428 is a code too
_MOST_CATEGORIES = 20  # "1 week", "1 month" and "1 year" are categories, and not a mix of units


def slips(facts: ColumnFacts) -> dict[str, int]:
    """List the values that are neither quantities nor placeholders, with their rows."""
    return {text: rows for text, rows in facts.strays.items() if text not in facts.placeholders}


def holds_quantities(facts: ColumnFacts) -> bool:
    """Whether the answers are numbers, dates or times, but for a few slips."""
    if facts.is_typed_quantity:
        return True
    if facts.value_type != "text" or facts.evidence is None or not facts.evidence.sorts:
        return False
    slipped = slips(facts)
    if any(_LETTERED_CODE.fullmatch(text) for text in slipped):
        return False
    numbers = facts.distinct_answers - len(slipped)
    rare = sum(slipped.values()) <= _MOST_SLIPS * facts.answered
    return not slipped or (rare and numbers >= max(_FEWEST_WITH_SLIPS, 2 * len(slipped)))


def code_remark(facts: ColumnFacts) -> str | None:
    """Say why these numbers are labels, if they are."""
    if facts.value_type in TIMES:
        return None
    if facts.name.is_postcode:
        return "postcodes"
    # One "05" among ages is a slip of the hand; codes are padded to one width, or often.
    padded = facts.share_matching(r"0\d+") if facts.value_type == "text" else 0
    if padded and not facts.name.is_quantity and (padded >= 0.05 or len(set(map(len, facts.answers))) == 1):
        return "codes with leading zeros"
    return "codes, by their name" if facts.whole_numbers and facts.name.is_code else None


def judge_quantity(
    column: Column, facts: ColumnFacts, decimal: str | None, date_order: str | None
) -> Verdict | None:
    """Judge a column that `holds_quantities`. None if its few values do better as categories."""
    numeric = replace(
        column, kind="numeric", missing=(*column.missing, *facts.strays, *_missing_codes(facts))
    )
    if facts.is_typed_quantity:
        return Verdict(numeric, "dates and times" if facts.value_type in TIMES else MACHINE.description)
    try:
        notation = (facts.evidence or Evidence()).settle(column.name, decimal, date_order)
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
    if not (rows := sum(slips(facts).values())):
        return Verdict(replace(numeric, notation=notation), notation.description)
    caution = Caution(
        "text-among-numbers",
        f"Column {column.name!r} holds {notation.description}, but other text in {rows:,} of its cells. "
        "Those count as missing. To see that text, name the column in --numeric.",
    )
    return Verdict(replace(numeric, notation=notation), notation.description, caution=caution)


def _missing_codes(facts: ColumnFacts) -> list[str]:
    """Find codes such as -99 or 999, where they lie far outside all the other values."""
    customary = {f"{code}{end}" for code in MISSING_CODES for end in ("", ".0")}
    codes = [answer for answer in facts.answers if answer in customary]
    if not codes or facts.share_matching(MACHINE_WRITTEN) < 1:
        return []
    others = [float(answer) for answer in facts.answers if answer not in customary]
    if len(others) < 3 or min(others) < 0:
        return []
    # A count may have one large value, and a price may be 99. A rating from 1 to 10 has no such tail.
    most = max(others)
    filled = len(others) >= (max(others) - min(others)) / 2
    far = 5 * most if filled and not facts.name.is_money else float("inf")
    return [code for code in codes if float(code) > far or float(code) < (0 if most <= 10 else -10)]
