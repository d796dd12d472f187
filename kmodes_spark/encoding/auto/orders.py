"""Whether the levels of a column lie on one scale: by their wording, their numbers, or as brackets."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from kmodes_spark.encoding.auto.brackets import by_bracket
from kmodes_spark.encoding.auto.languages import NEGATIONS
from kmodes_spark.encoding.auto.placeholders import bare_words, is_placeholder
from kmodes_spark.encoding.auto.translating import translations, without_accents
from kmodes_spark.encoding.auto.wordings import (
    by_degree,
    by_rate,
    by_schooling,
    is_a_rung,
    on_a_ladder,
    without_common_words,
)

_FEWEST_STEPS = 3  # two levels are equally far apart in any order
_MOST_LEVELS = 60
_LONGEST_LEVEL = 100
_MOST_LEVELS_WITH_A_STRAY = 12
_MOST_TYPOS = 0.03  # of the rows
_MOST_OPTING_OUT = 0.9
_ALIKE = 0.85  # by difflib's ratio
_OPTS_OUT = re.compile(
    rf"\b(not|cannot|never)\b.|n't\b|\b(have|has) no\b|^(unfamiliar|unable|unaware|other)\b|{NEGATIONS}"
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "vi": 6, "vii": 7}
_COUNTED = re.compile(
    rf"(\d\d?) stars?|(\d)(?:st|nd|rd|th)(?: \w+)?|(?:level|stage|grade|tier) (\d\d?|{'|'.join(_ROMAN)})"
)
_NUMBERED = (
    re.compile(r"[(\[]?(?P<number>[-+]?\d\d?)(?:[-–—=:.)\]\s]+\(?(?P<label>[^\W\d]\D*?)\)?)?"),
    re.compile(r"(?P<label>[^\W\d]\D*?)\s*[-–=(\[]\s*(?P<number>\d\d?)[)\]]?"),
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
    rules = _by_wording, _by_number, by_bracket, _by_count, _by_corrected_wording
    return next(filter(None, (rule(levels) for rule in rules)), None)


def _may_be_off_the_scale(counts: Mapping[str, int]) -> list[str]:
    """List the levels that may be a way to opt out, and then those that may be a typo, the rarest first.

    Any other level may be a step whose words are not known, and must not be taken for missing.
    """
    total = sum(counts.values())
    if len(counts) > _MOST_LEVELS_WITH_A_STRAY:
        return []
    rarest_first = sorted(counts, key=lambda level: (counts[level], level))
    opt_outs = [
        level
        for level in rarest_first
        if counts[level] <= _MOST_OPTING_OUT * total and _opts_out(level, counts.keys() - {level})
    ]
    return [*opt_outs, *(level for level in rarest_first if counts[level] <= _MOST_TYPOS * total)]


def _opts_out(level: str, others: Collection[str]) -> bool:
    """Whether an answer denies something, and is not the foot of the scale, as "Not at all useful" is."""
    words = without_accents(bare_words(level))
    if not _OPTS_OUT.search(words) or any(is_a_rung(english) for (english,) in translations([words])):
        return False
    uses = Counter(word for other in others for word in set(bare_words(other).split()))
    shares_a_subject = any(uses[word] > 1 and len(word) > 3 for word in bare_words(level).split())
    return not shares_a_subject and "at all" not in words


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


def _by_count(levels: Sequence[str]) -> list[float] | None:
    """Rank "1 star" to "5 stars", "1st" to "3rd", "Stage I" to "Stage IV", and rows of one symbol."""
    if len(set("".join(levels))) == 1 and not levels[0].isalnum():
        return [len(level) for level in levels]
    matches = [_COUNTED.fullmatch(bare_words(level)) for level in levels]
    numerals = [match[match.lastindex or 0] for match in matches if match]
    ranks: list[float] = [_ROMAN.get(numeral) or int(numeral) for numeral in numerals]
    return ranks if len(set(ranks)) == len(levels) else None


def _parts(level: str) -> tuple[int | None, str | None]:
    match = next(filter(None, (pattern.fullmatch(level.strip()) for pattern in _NUMBERED)), None)
    return (int(match["number"]), match["label"]) if match else (None, None)
