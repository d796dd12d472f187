"""Brackets of a quantity: "Under 18", "18-24", "$50k to $75k", "[10-20)", "5+ years"."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from kmodes_spark.encoding.auto.translating import bracket_in_english

_FACTORS = {
    "k": 1e3, "thousand": 1e3, "myriad": 1e4, "m": 1e6, "million": 1e6,
    "second": 1 / 60, "min": 1, "minute": 1, "hr": 60, "hour": 60, "day": 1440, "week": 10_080,
    "month": 43_830, "yr": 525_960, "year": 525_960,
}  # fmt: skip
_NUMBER_WORDS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_REWORDED = {
    r"^(none|never)$": "0",
    r"^(just|only) (me|myself|one)$": "1",
    r"^once or twice$": "1-2 times",
    r"^once$": "1 time",
    r"^twice$": "2 times",
    r"^aged? ": "",
    r"\bperson\b": "people",
    r"\b(rs\.?|inr|usd|eur|gbp|chf) ?(?=\d)": "",
    r"^(within|in) the (last|past) (?=\d)": "up to ",
    r"^(within|in) the (last|past) ": "up to 1 ",
    r"(?<=than )an?\b|(?<=to )an?\b|(?<=over )an?\b": "1",
    r"\+ ?([a-z]+)": r" \1+",  # "5+ years" as "5 years+"
    **{rf"\b{word}\b": str(number) for number, word in enumerate(_NUMBER_WORDS)},
}
_AMOUNT = re.compile(
    rf"[$€£¥₹]? ?(\d{{1,3}}(?:[,.' ]\d{{3}})+(?!\d)|\d+(?:[.,]\d+)?)"
    rf"(?: ?({'|'.join(_FACTORS)})s?\b)?(?: ?[$€£%])?"
)
# In these, # stands for an amount, and any last words name what is counted.
_FORMS = {
    "between": r"(?:between|from)? ?[\[(]?# ?(?:[-–—,]|to|and|or|(?:to|but) (?:less than|under)) ?#[\])]?",
    "below": r"(?:<=?|≤|under|below|before|(?:less|fewer|younger) than|up to) ?#|"
    r"#(?: \w+)? (?:or|and) (?:less|fewer|under|below|younger|earlier|before)",
    "above": r"(?:>=?|≥|over|above|after|since|(?:more|greater|older|longer) than|at least) ?#|# ?\+|"
    r"#(?: \w+)? (?:or|and) (?:more|over|above|older|up|higher|later|after|longer)",
    "exactly": "#",
}
_FORM = re.compile(
    "(?:" + "|".join(f"(?P<{name}>{form})" for name, form in _FORMS.items()) + r")((?: [a-z]+){0,3})"
)
_END = r"[-+]?(?:inf|\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
_INTERVAL = re.compile(rf"[\[(]({_END}), ?({_END})[\])]", re.IGNORECASE)  # as pandas and R write them
_ITEM_MARK = re.compile(r"^\(?(?:[a-z]|\d\d?)[.:)] +", re.IGNORECASE)


class _Bracket(NamedTuple):
    low: float
    high: float
    subject: str = ""  # the words for what is counted


def by_bracket(answers: Sequence[str]) -> list[float] | None:
    """Rank the answers, if they are brackets that do not overlap. Scores such as 2-1 and 3-0 are not."""
    if all(map(_ITEM_MARK.match, answers)):
        answers = [_ITEM_MARK.sub("", answer) for answer in answers]
    for spelled in answers, list(map(_in_english, answers)):
        # The unit may stand in some of them only, as in "under 18 years" and "18-25".
        for has_units in True, False:
            brackets = [_bracket(answer, has_units) for answer in spelled]
            if ranks := _ranks([each for each in brackets if each], len(answers)):
                return ranks
    return None


def _ranks(brackets: Sequence[_Bracket], wanted: int) -> list[float] | None:
    if len(brackets) < wanted or len({each.subject for each in brackets} - {""}) > 1:
        return None
    ends = [(each.low, each.high) for each in brackets]
    ordered = sorted(set(ends))
    if len(ordered) < wanted or any(low > high for low, high in ordered):
        return None
    if all(low == high for low, high in ordered):
        return None
    # Brackets that are open below may nest, as "within a week" and "within a month" do.
    if any(one[1] > other[0] > -math.inf for one, other in pairwise(ordered)):
        return None
    return [ordered.index(each) for each in ends]


def _in_english(answer: str) -> str:
    """Reword a bracket of another language, or one that a program has spelled, such as 18_24 or 65plus."""
    text = re.sub(r"[~〜～]|(?<=\d)_(?=\d)|\.\.+", "-", answer.casefold()).replace("_", " ")
    text = bracket_in_english(re.sub(r"(?<=\d)(?=[a-z]{2})", " ", text))
    text = re.sub(r"\b(\d)0 ?'?s\b(?! or)", r"\g<1>0-\g<1>9", text)  # a decade
    text = re.sub(r"\b(\d)0 ?'?s or (less|younger)", r"\g<1>9 or less", text)
    text = re.sub(r"(?<=0) ?'?s(?= or)", "", text)
    text = re.sub(r"^to ", "up to ", text)
    text = re.sub(r"or more (?=\D*\d)", "to ", text) if text[:1].isdigit() else text  # 300以上500未満
    return re.sub(r"( to .*) or less$", r"\1", text) if text[:1].isdigit() else text


def _bracket(answer: str, has_units: bool) -> _Bracket | None:
    """Read one bracket. Without `has_units`, years are bare numbers, and no other unit is taken."""
    text = " ".join(answer.casefold().split())
    if interval := _INTERVAL.fullmatch(text):
        return _Bracket(float(interval[1]), float(interval[2]))
    for pattern, plainer in _REWORDED.items():
        text = re.sub(pattern, plainer, text)
    if not has_units:
        text = re.sub(r" ?\byears?\b", "", text)
    amounts = _AMOUNT.findall(text)
    if not has_units and any(unit for _, unit in amounts):
        return None
    shape = re.sub(r"(?<=\w)#", " #", _AMOUNT.sub("#", text))
    shape = re.sub(r"# ([a-z]+)\+", r"#+ \1", shape)
    if "#" in text or not (form := _FORM.fullmatch(shape)):
        return None

    first, first_unit = _number(amounts[0][0]), amounts[0][1]
    last, last_unit = _number(amounts[-1][0]), amounts[-1][1]
    if not first_unit and first <= last:  # "1-2 years", but not "500-1k"
        first_unit = last_unit
    return _Bracket(
        low=-math.inf if form["below"] else first * _FACTORS.get(first_unit, 1),
        high=math.inf if form["above"] else last * _FACTORS.get(last_unit, 1),
        subject=re.sub(r"\b(old|ago)\b|s\b|ren\b", "", form.groups()[-1]).strip(),
    )


def _number(digits: str) -> float:
    return float(re.sub(r"[,.' ](?=\d{3}\b)", "", digits).replace(",", "."))
