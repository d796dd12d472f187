"""Whether the levels of a column lie on one scale: by their wording, their numbers, or as brackets."""

from __future__ import annotations

import difflib
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

from kmodes_spark.encoding.auto.placeholders import bare_words, is_placeholder
from kmodes_spark.encoding.auto.translating import bracket_in_english, translations
from kmodes_spark.encoding.auto.wordings import (
    by_degree,
    by_rate,
    by_schooling,
    on_a_ladder,
    without_common_words,
)

_FEWEST_STEPS = 3  # two levels are equally far apart in any order
_MOST_LEVELS = 60
_LONGEST_LEVEL = 100
_MOST_LEVELS_WITH_A_STRAY = 12
_MOST_TYPOS = 0.03  # of the rows
_MOST_OPTING_OUT = 0.4
_ALIKE = 0.85  # by difflib's ratio
_OPTS_OUT = re.compile(
    r"(i |i've |have not|haven't|never (used|heard|tried|been)|did not|didn't|do not|don't|"
    r"not (used|relevant|familiar)|unfamiliar|other\b|unable)"
)
_NUMBERED = (
    re.compile(r"[(\[]?(?P<number>[-+]?\d\d?)(?:[-–—=:.)\]\s]+\(?(?P<label>[^\W\d]\D*?)\)?)?"),
    re.compile(r"(?P<label>[^\W\d]\D*?)\s*[-–=(\[]\s*(?P<number>\d\d?)[)\]]?"),
)
# Brackets of a quantity: "Under 18", "18-24", "$50k to $75k", "[10-20)", "5+ years".
_FACTORS = {
    "k": 1e3, "thousand": 1e3, "myriad": 1e4, "m": 1e6, "million": 1e6,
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


@dataclass(frozen=True)
class Order:
    # From low to high. Of spellings that differ only in case or padding, the most frequent.
    levels: tuple[str, ...]
    missing: tuple[str, ...]  # answers beside the scale, such as "Don't know"


def find_order(counts: Mapping[str, int]) -> Order | None:
    """Order the levels, given with their rows. Each must be on one scale, or be no answer, but for one."""
    if len(counts) > _MOST_LEVELS or any(len(level) > _LONGEST_LEVEL for level in counts):
        return None
    beside = [level for level in counts if is_placeholder(level) or is_placeholder(_parts(level)[1] or "0")]
    # "None" is the foot of some scales, and a program's word for a blank beside others.
    for missing in ([level for level in beside if bare_words(level) != "none"], beside):
        if order := _order_without(missing, counts):
            return order
    answers = {level: rows for level, rows in counts.items() if level not in beside}
    orders = (_order_without([*beside, level], counts) for level in _may_be_off_the_scale(answers))
    return next(filter(None, orders), None)


def are_opposite_ends(first: str, last: str) -> bool:
    """Whether two labels could end one scale, as "Strongly agree" and "Strongly disagree" do."""
    return bare_words(first) != bare_words(last) and _by_wording([first, last]) is not None


def _order_without(missing: Sequence[str], counts: Mapping[str, int]) -> Order | None:
    ranked = sorted(counts.keys() - missing, key=lambda level: (counts[level], level))
    levels = sorted({level.strip().lower(): level.strip() for level in ranked}.values())
    if len(levels) < _FEWEST_STEPS:
        return None
    places = _places(tuple(levels))
    if not places:
        return None
    return Order(tuple(level for _, level in sorted(zip(places, levels, strict=True))), tuple(missing))


@lru_cache(256)  # the columns of a battery have the same levels
def _places(levels: tuple[str, ...]) -> Sequence[Any] | None:
    return _by_wording(levels) or _by_number(levels) or _by_bracket(levels) or _by_corrected_wording(levels)


def _may_be_off_the_scale(counts: Mapping[str, int]) -> list[str]:
    """List the levels that may be a typo or a way to opt out, the rarest first."""
    total = sum(counts.values())
    if len(counts) > _MOST_LEVELS_WITH_A_STRAY:
        return []
    most = _MOST_OPTING_OUT if len(counts) > _FEWEST_STEPS + 1 else _MOST_TYPOS
    strays = [
        level
        for level, rows in counts.items()
        if rows <= total * (_MOST_OPTING_OUT if _OPTS_OUT.match(bare_words(level)) else most)
    ]
    return sorted(strays, key=lambda level: (not _OPTS_OUT.match(bare_words(level)), counts[level], level))


def _by_wording(levels: Sequence[str]) -> list[float] | None:
    answers = [bare_words(level) for level in levels]
    distinct = sorted(set(answers))
    if not all(distinct) or all(answer.isdigit() for answer in distinct):
        return None
    for english in translations(distinct):
        places = on_a_ladder(english) or by_degree(english) or by_rate(english) or by_schooling(english)
        if places := places or on_a_ladder(without_common_words(english)):
            return [places[distinct.index(answer)] for answer in answers]
    return None


def _by_corrected_wording(levels: Sequence[str]) -> list[float] | None:
    """Rank a scale in which one word is misspelled, and another level has that word right."""
    answers = [bare_words(level) for level in levels]
    uses = Counter(word for answer in answers for word in answer.split())
    for word in (
        [word for word, count in uses.items() if count == 1]
        if len(levels) <= _MOST_LEVELS_WITH_A_STRAY
        else ()
    ):
        for right in difflib.get_close_matches(word, uses.keys() - {word}, 2, _ALIKE):
            corrected = [re.sub(rf"\b{re.escape(word)}\b", right, answer) for answer in answers]
            if len(set(corrected)) == len(corrected) and (places := _by_wording(corrected)):
                return places
    return None


def _by_number(levels: Sequence[str]) -> list[float] | None:
    """Rank "1 - Poor" to "5 - Good", or numbers with the ends named. "1 - Red" is a code, not a step."""
    parts = [_parts(level) for level in levels]
    numbers: list[float] = [number for number, _ in parts if number is not None]
    labels = {number: label for number, label in parts if label}
    if len(set(numbers)) < len(levels) or len(set(map(bare_words, labels.values()))) < len(labels):
        return None
    if len(labels) == len(levels):
        return numbers if _by_wording(list(labels.values())) else None
    middle = (min(numbers) + max(numbers)) / 2
    is_anchored = labels and labels.keys() <= {min(numbers), middle, max(numbers)}
    return numbers if is_anchored else None


def _parts(level: str) -> tuple[int | None, str | None]:
    match = next(filter(None, (pattern.fullmatch(level.strip()) for pattern in _NUMBERED)), None)
    return (int(match["number"]), match["label"]) if match else (None, None)


def _by_bracket(answers: Sequence[str]) -> list[float] | None:
    """Rank the answers, if they are brackets that do not overlap. Scores such as 2-1 and 3-0 are not."""
    parsed = [bracket for answer in answers if (bracket := _bracket(answer) or _bracket(_in_english(answer)))]
    if len(parsed) < len(answers) or len({subject for _, _, subject in parsed} - {""}) > 1:
        return None
    brackets = [(low, high) for low, high, _ in parsed]
    ordered = sorted(brackets)
    if all(low == high for low, high in ordered) or any(low > high for low, high in ordered):
        return None
    if any(one[1] > other[0] for one, other in pairwise(ordered)):
        return None
    return [ordered.index(bracket) for bracket in brackets]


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
