"""Answers that are brackets of a quantity: "Under 18", "18-24", "$50k to $75k", "[10-20)", "5+ years"."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise

_FACTORS = {
    "k": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6,
    "second": 1 / 60, "min": 1, "minute": 1, "hr": 60, "hour": 60, "day": 1440, "week": 10_080,
    "month": 43_830, "yr": 525_960, "year": 525_960,
}  # fmt: skip
_AMOUNT = re.compile(
    rf"[$€£¥₹]? ?(\d{{1,3}}(?:[,.' ]\d{{3}})+(?!\d)|\d+(?:[.,]\d+)?)"
    rf"(?: ?({'|'.join(_FACTORS)})s?\b)?(?: ?[$€£%])?"
)
# In these, # stands for an amount, and any last words name what is counted.
_FORMS = {
    "between": r"(?:between|from|aged?)? ?[\[(]?# ?"
    r"(?:[-–—,]|to|and|bis|(?:to|but) (?:less than|under)) ?#[\])]?",
    "below": r"(?:<=?|≤|under|below|(?:less|fewer|younger) than|up to|unter) ?#|"
    r"#(?: \w+)? (?:or|and) (?:less|fewer|under|below|younger)",
    "above": r"(?:>=?|≥|over|above|(?:more|greater|older) than|at least|über) ?#|# ?\+|"
    r"#(?: \w+)? (?:or|and) (?:more|over|above|older|up|higher)",
    "exactly": "#",
}
_FORM = re.compile(
    "(?:" + "|".join(f"(?P<{name}>{form})" for name, form in _FORMS.items()) + r")((?: [a-z]+){0,3})"
)


def by_bracket(answers: Sequence[str]) -> list[float] | None:
    """Rank the answers, if they are brackets that do not overlap. Scores such as 2-1 and 3-0 are not."""
    parsed = [bracket for answer in answers if (bracket := _bracket(answer))]
    if len(parsed) < len(answers) or len({subject for _, _, subject in parsed} - {""}) > 1:
        return None
    brackets = [(low, high) for low, high, _ in parsed]
    ordered = sorted(brackets)
    if all(low == high for low, high in ordered) or any(low > high for low, high in ordered):
        return None
    if any(one[1] > other[0] for one, other in pairwise(ordered)):
        return None
    return [ordered.index(bracket) for bracket in brackets]


def _bracket(answer: str) -> tuple[float, float, str] | None:
    """Read the ends, and the words for what is counted."""
    text = " ".join(answer.casefold().split())
    text = re.sub(r"(?<=than )(an?|one)\b", "1", "0" if text in ("none", "never", "zero") else text)
    text = re.sub(r"\+ ?([a-z]+)", r" \1+", text)  # "5+ years" as "5 years+"
    amounts = _AMOUNT.findall(text)
    shape = re.sub(r"# ([a-z]+)\+", r"#+ \1", re.sub(r"(?<=\w)#", " #", _AMOUNT.sub("#", text)))
    if "#" in text or not (form := _FORM.fullmatch(shape)):
        return None
    numbers = [float(re.sub(r"[,.' ](?=\d{3}\b)", "", digits).replace(",", ".")) for digits, _ in amounts]
    low, high = (
        number * _FACTORS.get(unit, 1) for number, (_, unit) in [(numbers[i], amounts[i]) for i in (0, -1)]
    )
    if not amounts[0][1] and numbers[0] <= numbers[-1]:  # "1-2 years", but not "500-1k"
        low = numbers[0] * _FACTORS.get(amounts[-1][1], 1)
    subject = re.sub(r"\b(old|ago)\b|s\b|ren\b", "", form.groups()[-1]).strip()
    return -math.inf if form["below"] else low, math.inf if form["above"] else high, subject
