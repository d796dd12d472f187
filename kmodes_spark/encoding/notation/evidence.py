"""Finding the one notation that fits all of a column's values."""

from __future__ import annotations

import enum
import functools
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.encoding.notation.numbers import MACHINE_WRITTEN, Amounts, fit_numbers
from kmodes_spark.encoding.notation.reading import Notation
from kmodes_spark.encoding.notation.texts import as_strings, blank, containing, matching
from kmodes_spark.encoding.notation.times import read_dates, read_durations, read_times
from kmodes_spark.errors import InputError
from kmodes_spark.privacy import quoted_cell

_LONGEST_SHOWN = 60


class AmbiguousError(InputError):
    """Two notations fit a column, and give different numbers."""


class Shape(enum.IntFlag):
    """How one value can be read, and what else its spelling shows."""

    POINT = enum.auto()
    COMMA = enum.auto()
    DAY_FIRST = enum.auto()
    MONTH_FIRST = enum.auto()
    TIME_OF_DAY = enum.auto()
    DURATION = enum.auto()
    TYPED = enum.auto()  # a number that no program would print so
    MARKED = enum.auto()  # a number with a point or a comma
    REVERSIBLE = enum.auto()  # a date in digits, with its year last
    DOUBTFUL = enum.auto()  # such a date whose two readings differ, and which has no dots to decide
    TIMED = enum.auto()  # a date with a time

    NUMBER = POINT | COMMA
    DATE = DAY_FIRST | MONTH_FIRST
    READINGS = NUMBER | DATE | TIME_OF_DAY | DURATION


@dataclass(frozen=True)
class Evidence:
    """The sorts of value that a column holds, each with its least example. Adds up in any order."""

    sorts: tuple[tuple[int, str], ...] = ()  # by their shapes
    units: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, texts: pa.Array) -> Evidence:
        texts = as_strings(texts)
        evidence, stray = cls.sift(texts)
        strays = pc.utf8_trim_whitespace(pc.filter(texts, stray))
        return evidence + cls(_examples(strays, np.zeros(len(strays), int)))

    @classmethod
    def sift(cls, texts: pa.Array) -> tuple[Evidence, Array]:
        """Gather the evidence of the values that some notation reads. Also returns the mask of the rest."""
        texts = pc.utf8_trim_whitespace(as_strings(texts))
        by_machine = matching(texts, MACHINE_WRITTEN)
        stray = ~by_machine & ~blank(texts)
        typed = stray.copy()
        typed[stray] = matching(pc.filter(texts, stray), r"(?s).*\d.*")
        encoded = pc.filter(texts, typed).dictionary_encode()
        evidence, unread = _of_typed(encoded.dictionary)
        stray[typed] = unread[encoded.indices.to_numpy()]
        return _of_machine_written(pc.filter(texts, by_machine)) + evidence, stray

    def __add__(self, other: Evidence) -> Evidence:
        return Evidence(_least(self.sorts + other.sorts), _least(self.units + other.units))

    @property
    def readable(self) -> bool:
        """Whether some notation fits every value. More values can only make this false."""
        return bool(self._shared() & Shape.READINGS) and len(self.units) < 2

    def settle(self, name: str, decimal: str | None = None, date_order: str | None = None) -> Notation:
        """Find the notation of column `name`. The options choose only where the values allow both."""
        if not self.readable:
            raise InputError(
                f"Column {name!r} cannot be read as numbers, dates or times: {self._fault(name)}"
            )
        if self._shared() & Shape.NUMBER:
            return Notation("number", self._decimal(name, decimal), self.units[0][0] if self.units else "")
        if self._shared() & Shape.DATE:
            quantity = "timestamp" if self._example(Shape.TIMED) else "date"
            return Notation(quantity, date_order=self._date_order(name, date_order))
        return Notation("time") if self._shared() & Shape.TIME_OF_DAY else Notation(duration=True)

    def _decimal(self, name: str, chosen: str | None) -> str | None:
        fitting = self._shared() & Shape.NUMBER
        typed = self._example(Shape.TYPED)
        if fitting == Shape.COMMA:
            return "comma"
        if fitting == Shape.POINT:
            return "point" if typed or chosen == "point" else None
        if not chosen and typed and (marked := self._example(Shape.MARKED)):
            raise AmbiguousError(
                f"In column {name!r}, {quoted_cell(marked, name)} could hold a decimal mark or a mark for "
                "thousands. Say which mark is the decimal one with "
                "--decimal point or --decimal comma."
            )
        return chosen

    def _date_order(self, name: str, chosen: str | None) -> str | None:
        fitting = self._shared() & Shape.DATE
        if fitting != Shape.DATE:
            return "dmy" if fitting == Shape.DAY_FIRST else "mdy"
        if not self._example(Shape.REVERSIBLE):
            return None
        if not chosen and (doubtful := self._example(Shape.DOUBTFUL)):
            raise AmbiguousError(
                f"In column {name!r}, {quoted_cell(doubtful, name)} could have the day or the month first. "
                "Say which with --date-order dmy or --date-order mdy."
            )
        return chosen or "dmy"

    def _shared(self) -> int:
        return functools.reduce(operator.and_, (shapes for shapes, _ in self.sorts), int(Shape.READINGS))

    def _example(self, shape: Shape) -> str | None:
        return min((text for shapes, text in self.sorts if shapes & shape), default=None)

    def _fault(self, name: str) -> str:
        if strays := [text for shapes, text in self.sorts if not shapes & Shape.READINGS]:
            stray = quoted_cell(min(strays), name)
            return f"it holds {stray}. If that stands for a missing value, say so with --missing."
        advice = "Write them all one way, or give a value that stands for a missing one to --missing."
        for shapes, text in self.sorts:
            for other_shapes, other in self.sorts:
                if not shapes & other_shapes & Shape.READINGS:
                    both = f"{quoted_cell(text, name)} and {quoted_cell(other, name)}"
                    return f"no one convention fits both {both}. {advice}"
        both = " and ".join(quoted_cell(text, name) for _, text in self.units[:2])
        return f"it mixes units, as in {both}. Convert them to one."


def _of_machine_written(texts: pa.Array) -> Evidence:
    marked = containing(texts, ".")
    also_comma = ~marked
    also_comma[marked] = matching(pc.filter(texts, marked), r"[-+]?[1-9]\d{0,2}\.\d{3}")
    shapes = Shape.POINT.value | Shape.COMMA.value * also_comma | Shape.MARKED.value * marked
    return Evidence(_examples(texts, shapes))


def _of_typed(texts: pa.Array) -> tuple[Evidence, Array]:
    if not len(texts):
        return Evidence(), np.zeros(0, bool)
    shapes = Shape.POINT.value * fit_numbers(texts, "point") | Shape.COMMA.value * fit_numbers(texts, "comma")
    number = shapes > 0
    numbers = pc.filter(texts, number)
    others = pc.filter(texts, ~number)
    amounts = Amounts.of(numbers)
    marked = containing(amounts.digits, ".") | containing(amounts.digits, ",")
    shapes[number] |= Shape.TYPED.value | Shape.MARKED.value * marked
    shapes[~number] = _shapes_of_times(others)
    units = ((amounts.units[code], text) for code, text in _examples(numbers, amounts.unit_codes))
    read = (shapes & Shape.READINGS.value) > 0
    sorts = _examples(pc.filter(texts, read), shapes[read])
    return Evidence(sorts, _least(pair for pair in units if pair[0])), ~read


def _shapes_of_times(texts: pa.Array) -> Array:
    dates = read_dates(texts)
    dotted = matching(texts, r"\D*\d\d?\..*")
    masks = {
        Shape.DAY_FIRST: ~np.isnan(dates.day_first),
        Shape.MONTH_FIRST: ~np.isnan(dates.month_first),
        Shape.TIME_OF_DAY: ~np.isnan(read_times(texts)),
        Shape.DURATION: ~np.isnan(read_durations(texts)),
        Shape.REVERSIBLE: dates.reversible,
        Shape.DOUBTFUL: (dates.day_first != dates.month_first) & dates.reversible & ~dotted,
        Shape.TIMED: dates.timed,
    }
    return np.sum([shape.value * mask for shape, mask in masks.items()], axis=0)


def _examples(texts: pa.Array, keys: Array) -> tuple[tuple[int, str], ...]:
    """Pick the least text of each key."""
    present = np.flatnonzero(np.bincount(keys)).tolist()
    return tuple((key, pc.min(pc.filter(texts, keys == key)).as_py()[:_LONGEST_SHOWN]) for key in present)


def _least(examples: Iterable[tuple[Any, str]]) -> tuple[tuple[Any, str], ...]:
    return tuple(sorted(dict(sorted(examples, reverse=True)).items()))
