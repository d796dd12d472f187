"""The forms that an option's value can take: how each is read from text, and how it is checked."""

from __future__ import annotations

import csv
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from kmodes_spark.errors import InputError, closest

_LONGEST_NAME = 200
_AUTO_LIMITS = "2..10"
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class Form:
    """Plain text. `parse` raises a ValueError that says what is wrong with the text."""

    python_type = "str"
    repeatable = False

    def parse(self, text: str) -> Any:
        return text

    def checked(self, value: Any, subject: str) -> Any:
        """Check `value`, and give it its standard type. `subject` names it in the error."""
        if not isinstance(value, str):
            raise InputError(f"{subject} must be text, not {value!r}.")
        return value


class NotEmpty(Form):
    def parse(self, text: str) -> str:
        if not text:
            raise ValueError("it is empty")
        return text


class Path(NotEmpty):
    python_type = "str or Path"

    def checked(self, value: Any, subject: str) -> str:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{subject} is the path of a model. Save the model first.")
        return os.fspath(value)


class Switch(Form):
    python_type = "bool"

    def checked(self, value: Any, subject: str) -> bool:
        if value not in (True, False):
            raise InputError(f"{subject} must be true or false, not {value!r}.")
        return bool(value)


@dataclass(frozen=True)
class Choice(Form):
    allowed: tuple[str, ...]

    @property
    def python_type(self) -> str:  # type: ignore[override]
        return "{" + ", ".join(f'"{each}"' for each in self.allowed) + "}"

    def checked(self, value: Any, subject: str) -> str:
        if not isinstance(value, str) or value.lower() not in self.allowed:
            raise InputError(
                f"{subject} must be one of {', '.join(self.allowed)}, not "
                f"{value!r}.{closest(str(value), self.allowed)}"
            )
        return value.lower()


@dataclass(frozen=True)
class Whole(Form):
    least: int
    most: int
    python_type = "int"

    def parse(self, text: str) -> int:
        try:
            return int(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a whole number") from None

    def checked(self, value: Any, subject: str) -> int:
        check_whole(subject, value, self.least, self.most)
        return int(value)


@dataclass(frozen=True)
class Positive(Form):
    or_zero: bool = False
    python_type = "float"

    def parse(self, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a number") from None

    def checked(self, value: Any, subject: str) -> float:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not (0 < value < math.inf or (self.or_zero and value == 0)):
            limit = "from 0 up" if self.or_zero else "above 0"
            raise InputError(f"{subject} must be a number {limit}, not {value!r}.")
        return float(value)


class Weight(Positive):
    """Whole weights stay integers, and so do the costs under them."""

    def checked(self, value: Any, subject: str) -> float:
        number = super().checked(value, subject)
        return int(number) if number.is_integer() else number


class AutoRange(tuple[int, ...]):
    """The values of k among which --k auto chooses."""


@dataclass(frozen=True)
class ClusterCounts(Form):
    each: Whole
    most: int
    python_type = 'int, range or "auto"'

    def parse(self, text: str) -> range | str:
        word, colon, limits = text.lower().partition(":")
        if word == "auto":
            _range(limits if colon else _AUTO_LIMITS, text)
            return text
        return _range(text, text)

    def checked(self, value: Any, subject: str) -> tuple[int, ...]:
        if isinstance(value, str) and re.fullmatch(r"auto(:\d+(\.\.\d+)?)?", value, re.IGNORECASE):
            return AutoRange(self._rising(_range(value.partition(":")[2] or _AUTO_LIMITS, value), subject))
        return value if isinstance(value, AutoRange) else self._rising(value, subject)

    def _rising(self, value: Any, subject: str) -> tuple[int, ...]:
        ks = value if isinstance(value, range) else several(value)
        if 0 < len(ks[: self.most + 1]) <= self.most:
            whole = [self.each.checked(k, subject) for k in ks]
            if whole == sorted(set(whole)):
                return tuple(whole)
        raise InputError(f"A range of k must rise, and hold at most {self.most} values.")


def _range(limits: str, given: str) -> range:
    low, dots, high = limits.partition("..")
    try:
        return range(int(low), int(high if dots else low) + 1)
    except ValueError:
        raise ValueError(f"{given!r} is not a number such as 5, a range such as 2..10, or auto") from None


class Texts(Form):
    """One text for each time that the flag is given."""

    python_type = "value or list"
    repeatable = True

    def checked(self, value: Any, subject: str) -> tuple[str, ...]:
        return tuple(Form().checked(each, f"Each entry of {subject}") for each in several(value))


class Names(Texts):
    python_type = "list of columns"

    def parse(self, text: str) -> list[str]:
        return split_names(text)


class Levels(Form):
    python_type = "list"

    def parse(self, text: str) -> list[str]:
        return [level.rstrip() for level in split_names(text)]

    def checked(self, value: Any, subject: str) -> tuple[str, ...]:
        levels = () if isinstance(value, set | frozenset) else Texts().checked(value, subject)
        if len(levels) < 2:
            raise InputError(f"{subject} needs two or more levels in order, such as low,middle,high.")
        if repeated := [level for place, level in enumerate(levels) if level in levels[:place]]:
            raise InputError(f"{subject} lists {repeated[0]!r} twice.")
        return levels


class Separator(Form):
    """None, or no text, stands for detecting it."""

    python_type = "str or None"

    def checked(self, value: Any, subject: str) -> str | None:
        return None if value in (None, "") else super().checked(value, subject)


@dataclass(frozen=True)
class ByName(Form):
    """NAME=VALUE, once for each name. A name that holds "=" can be quoted as in CSV."""

    each: Form
    example: str
    repeatable = True

    @property
    def python_type(self) -> str:  # type: ignore[override]
        return f"dict of column to {self.each.python_type}"

    def parse(self, text: str) -> tuple[str, Any]:
        if quoted := re.fullmatch(r'"((?:[^"]|"")+)"(=|$)(.*)', text, re.DOTALL):
            name = quoted[1].replace('""', '"')
            equals = quoted[2]
            value = quoted[3]
        else:
            is_number = isinstance(self.each, Whole | Positive)
            name, equals, value = text.rpartition("=") if is_number else text.partition("=")
        try:
            if name and (equals or isinstance(self.each, Separator)):
                return name, self.each.parse(value)
        except ValueError:
            pass
        raise ValueError(f"{text!r} is not {self.example}")

    def checked(self, value: Any, subject: str) -> dict[str, Any]:
        if isinstance(self.each, Separator) and not isinstance(value, Mapping):
            value = dict.fromkeys(several(value))
        if not isinstance(value, Mapping):
            raise InputError(f"{subject} must be a {self.python_type}, not {value!r}.")
        return {str(name): self.each.checked(each, f"{subject} for {name!r}") for name, each in value.items()}


class ClusterNames(ByName):
    python_type = "dict of int to str"

    def checked(self, value: Any, subject: str) -> dict[Any, Any]:
        names = super().checked(value, subject)
        for number, name in names.items():
            if not re.fullmatch("[0-9]{1,9}", number):
                raise InputError(f"{subject} takes the number of a cluster, not {number!r}.")
            if not name.strip() or len(name) > _LONGEST_NAME or _CONTROL.search(name):
                raise InputError(
                    f"{subject} for {number} must be one line of 1 to {_LONGEST_NAME} characters."
                )
        return {int(number): name for number, name in names.items()}


def check_whole(name: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")


def several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def split_names(text: str) -> list[str]:
    """Split names with commas between them, quoted as in CSV where need be."""
    try:
        pieces = next(csv.reader([text], skipinitialspace=True), [])
    except csv.Error:  # a line break outside quotes
        pieces = [piece.lstrip(" ") for piece in text.split(",")]
    return [piece for piece in pieces if piece]


def rejoin_names(pieces: Sequence[str], present: Sequence[str]) -> tuple[str, ...]:
    """Undo `split_names` where it cut a name of `present` apart.

    Of all readings, this is the one with the fewest unknown names, and then the fewest joins.
    """
    known = set(present)
    if known.issuperset(pieces):
        return tuple(pieces)
    by_pieces: dict[tuple[str, ...], list[str]] = {}
    for name in known:
        by_pieces.setdefault(tuple(split_names(name)), []).append(name)
    longest = max(map(len, by_pieces), default=0)
    # readings[n] is the best reading of the first n pieces: (unknown names, joins, names)
    readings: list[tuple[int, int, tuple[str, ...]]] = [(0, 0, ())]
    for end, piece in enumerate(pieces, 1):
        unknown, joins, names = readings[-1]
        options = [(unknown + (piece not in known), joins, (*names, piece))]
        for start in range(max(0, end - longest), end):
            if len(matches := by_pieces.get(tuple(pieces[start:end]), [])) == 1:
                unknown, joins, names = readings[start]
                options.append((unknown, joins + 1, (*names, *matches)))
        readings.append(min(options))
    return readings[-1][2]
