"""Finding the order of a column's levels."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kmodes_spark.encoding.auto.brackets import by_bracket
from kmodes_spark.encoding.auto.placeholders import bare_words, is_placeholder
from kmodes_spark.encoding.auto.wordings import by_degree, by_rate, on_a_ladder

_FEWEST_STEPS = 3  # two levels are equally far apart in any order
_MOST_LEVELS = 60
_LONGEST_LEVEL = 100
_NUMBERED = (
    re.compile(r"[(\[]?(?P<number>[-+]?\d\d?)(?:[-–—=:.)\]\s]+\(?(?P<label>[^\W\d]\D*?)\)?)?"),
    re.compile(r"(?P<label>[^\W\d]\D*?)\s*[-–=(\[]\s*(?P<number>\d\d?)[)\]]?"),
)


@dataclass(frozen=True)
class Order:
    levels: tuple[
        str, ...
    ]  # from low to high; of spellings that differ only in case or padding, the most frequent
    missing: tuple[str, ...]  # answers beside the scale, such as "Don't know"


def find_order(counts: Mapping[str, int]) -> Order | None:
    """Order the levels, given with their rows. Each must be on one scale, or be no answer."""
    if len(counts) > _MOST_LEVELS or any(len(level) > _LONGEST_LEVEL for level in counts):
        return None
    beside = [level for level in counts if is_placeholder(level) or is_placeholder(_parts(level)[1] or "0")]
    # "None" is the foot of some scales, and a program's word for a blank beside others.
    for missing in ([level for level in beside if bare_words(level) != "none"], beside):
        ranked = sorted(counts.keys() - missing, key=lambda level: (counts[level], level))
        levels = sorted({level.strip().lower(): level.strip() for level in ranked}.values())
        if len(levels) >= _FEWEST_STEPS and (
            places := _by_wording(levels) or _by_number(levels) or by_bracket(levels)
        ):
            return Order(
                tuple(level for _, level in sorted(zip(places, levels, strict=True))), tuple(missing)
            )
    return None


def _by_wording(levels: Sequence[str]) -> list[float] | None:
    answers = [bare_words(level) for level in levels]
    distinct = sorted(set(answers))
    places = all(distinct) and (on_a_ladder(distinct) or by_degree(distinct) or by_rate(distinct))
    return [places[distinct.index(answer)] for answer in answers] if places else None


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
