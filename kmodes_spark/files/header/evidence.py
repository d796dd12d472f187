"""Whether a row names the columns or is one of the rows, judged by the values below it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase

from kmodes_spark.privacy import holds_contact_details

Row = Sequence[str]

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?|\d{4}-\d\d-\d\d([ T][\d:.+Z-]+)?")
_MISSING_NUMBERS = {"?", "-", "na", "n/a", "nan", "null", "none"}
_CELLS_COMPARED = 50_000

# Evidence is in log odds. About one name in twenty is also a value of its own column.
_RECURRING_VALUE = math.log(20)
_TEXT_OVER_NUMBERS = 4.0
_CLEAR_MARGIN = 0.5
_STRONG_MARGIN = 4.0


@dataclass(frozen=True)
class HeaderEvidence:
    for_header: float
    for_data: float

    @property
    def is_header(self) -> bool:
        return self.for_data == 0 or self.for_header > self.for_data + _CLEAR_MARGIN

    @property
    def is_surely_header(self) -> bool:
        return self.for_data == 0 and self.for_header > _STRONG_MARGIN

    @property
    def is_data(self) -> bool:
        return self.for_data > self.for_header + _CLEAR_MARGIN


def weigh(first: Row, below: Sequence[Row]) -> HeaderEvidence:
    """Weigh the evidence that `first` names the columns. `below` are rows as long as `first`."""
    below = below[: max(50, _CELLS_COMPARED // len(first))]
    votes = [
        _vote(value, Counter(column)) for value, column in zip(first, zip(*below, strict=True), strict=False)
    ]
    return HeaderEvidence(-sum(vote for vote in votes if vote < 0), sum(vote for vote in votes if vote > 0))


def has_header(first: Row, below: Sequence[Row]) -> bool | None:
    """Whether `first` is a header, or None where the rows do not settle it."""
    evidence = weigh(first, below)
    if evidence.for_data == 0:
        return True
    if _counts_up(first):
        is_lettered = not first[0].isdigit()
        recurs = all(any(row[index] == value for row in below) for index, value in enumerate(first))
        return True if evidence.is_header or (is_lettered and not recurs) else None
    if _is_repeated_header(first, below):
        return None
    if evidence.is_header:
        return True
    return False if evidence.is_data else None


def _vote(value: str, column: Counter[str]) -> float:
    """Return log odds: positive if `value` looks like a value of the column, negative if like its name."""
    if not value:
        return 0.0
    if value in column:
        return _RECURRING_VALUE
    if holds_contact_details(value) and any(map(holds_contact_details, column)):
        return _RECURRING_VALUE
    # The share of values seen once estimates the chance that a further row brings a new one (Good-Turing).
    seen_once = sum(count == 1 for count in column.values())
    surprise = math.log((column.total() + 1) / (seen_once + 1))
    if not _holds_numbers(column):
        return -surprise
    if _NUMBER.fullmatch(value):
        return _RECURRING_VALUE - surprise
    return -max(surprise, _TEXT_OVER_NUMBERS) if is_text_over_numbers(value, column) else 0.0


def is_text_over_numbers(value: str, column: Counter[str]) -> bool:
    return value.lower() not in _MISSING_NUMBERS and not _NUMBER.fullmatch(value) and _holds_numbers(column)


def _holds_numbers(column: Counter[str]) -> bool:
    values = [each for each in column if each and each.lower() not in _MISSING_NUMBERS]
    return bool(values) and all(map(_NUMBER.fullmatch, values))


def _counts_up(row: Row) -> bool:
    """Whether the row runs a, b, c or 0, 1, 2. Such names may well be values too."""
    letters = "".join(row).lower()
    if (
        len(row) > 1
        and all(len(cell) == 1 for cell in row)
        and (ascii_lowercase.startswith(letters) or letters == "xyz")
    ):
        return True
    return len(row) > 2 and list(row) == [str(index) for index in range(len(row))]


def _is_repeated_header(first: Row, below: Sequence[Row]) -> bool:
    """Whether the cells of `first` recur only in a few copies of it, as in files joined end to end."""
    others = [row for row in below if row != first]
    is_rare = 0 < len(below) - len(others) <= len(below) / 10
    return is_rare and 1 < len(first) == len(set(first)) and weigh(first, others).is_surely_header
