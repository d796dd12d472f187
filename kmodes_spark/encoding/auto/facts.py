"""What the rules know of a column, and what they say of it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.auto.names import Name
from kmodes_spark.encoding.auto.placeholders import is_placeholder
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.notation.evidence import Evidence
from kmodes_spark.encoding.values import NUMBERS, TIMES

FEWEST_TO_JUDGE = 10  # in fewer cells, values differ by chance
_NEARLY_ALL = 0.8
_WITH_EXPONENT = re.compile(r"-?\d(\.\d+[eE]\+?|[eE]\+)\d\d?")  # as programs print a large float
_ALWAYS_WHOLE = 2**53  # from here on a float has no fraction, whatever it measures


@dataclass(frozen=True)
class ColumnFacts:
    column_name: str
    value_type: str
    rows: int
    present: int  # rows that are not missing
    distinct: int  # an estimate, if there are more than `counts` holds
    counts: Mapping[str, int]  # the rows of each level, or of a uniform sample of the levels
    repeated: float  # the share of the levels that more than one row holds
    evidence: Evidence | None  # of all the text that reads as numbers or times; None if too much does not
    strays: Mapping[str, int]  # the rows of each value that `evidence` leaves aside

    @cached_property
    def name(self) -> Name:
        return Name(self.column_name)

    @property
    def is_complete(self) -> bool:
        return len(self.counts) >= self.distinct

    @property
    def is_typed_quantity(self) -> bool:
        return self.value_type in (*NUMBERS, *TIMES)

    @cached_property
    def answers(self) -> list[str]:
        """The levels in `counts`, but for those that say that there is no answer."""
        return [level for level in self.counts if not is_placeholder(level)]

    @cached_property
    def placeholders(self) -> dict[str, int]:
        return {text: rows for text, rows in {**self.counts, **self.strays}.items() if is_placeholder(text)}

    @property
    def answered(self) -> int:
        return self.present - sum(self.placeholders.values())

    @property
    def distinct_answers(self) -> int:
        return self.distinct - len(self.placeholders)

    @property
    def unique_share(self) -> float:
        """The share of the answers that no other row gives."""
        return min(1.0, self.distinct * (1 - self.repeated) / max(self.answered, 1))

    @property
    def nearly_all_differ(self) -> bool:
        return self.answered >= FEWEST_TO_JUDGE and self.unique_share >= _NEARLY_ALL

    @cached_property
    def whole_numbers(self) -> list[int]:
        """The answers, if all are whole numbers, and none only because it is a large float; else none."""
        matches = [re.fullmatch(r"([-+]?[0-9]{1,40})(?:\.0)?", answer) for answer in self._answers_in_digits]
        numbers = [int(match[1]) for match in matches if match]
        if not all(matches) or (self._holds_floats and max(map(abs, numbers), default=0) >= _ALWAYS_WHOLE):
            return []
        return numbers

    def matching(self, pattern: str) -> list[str]:
        """List the different answers that are this pattern from end to end."""
        fits = re.compile(pattern, re.IGNORECASE | re.DOTALL).fullmatch
        spellings = zip(self.answers, self._answers_in_digits, strict=True)
        return [answer for answer, spelled in spellings if len(answer) < 300 and fits(spelled)]

    def share_matching(self, pattern: str) -> float:
        return len(self.matching(pattern)) / max(len(self.answers), 1)

    @cached_property
    def _answers_in_digits(self) -> list[str]:
        """The answers, trimmed, with whole numbers in digits as a typed column has them."""
        return [_in_digits(answer.strip()) for answer in self.answers]

    @property
    def _holds_floats(self) -> bool:
        if self.value_type == "text":
            return any("." in answer or "e" in answer.lower() for answer in self.answers)
        return self.value_type in ("float", "float32")


def _in_digits(text: str) -> str:
    """Spell 1.25E10 as 12500000000, and leave any text that is no such whole number."""
    if _WITH_EXPONENT.fullmatch(text) and float(text).is_integer():
        return str(int(float(text)))
    return text


@dataclass(frozen=True)
class Verdict:
    column: Column  # with its kind and rules
    remark: str = ""  # what was recognised; for a column that is left out, the reason
    left_out: bool = False
    caution: Caution | None = None
