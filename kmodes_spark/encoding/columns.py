"""The columns of a fit, and the rules that prepare their values. A model stores both."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.encoding.values import NUMBERS, TIMES, Level, canonical, json_value_of, level_of, value_of
from kmodes_spark.errors import InputError, closest
from kmodes_spark.settings import check_whole

MOST_COLUMNS = 20_000
MOST_TOTAL_COLUMN_WEIGHT = 1_000_000
MOST_BINS = 1_000
LONGEST_VALUE = 1_000_000


@dataclass(frozen=True)
class Column:
    name: str
    kind: str
    weight: int = 1
    bins: int | None = None  # how many were asked for
    edges: tuple[float, ...] | None = None  # each bin but the last ends at an edge, which it includes
    levels: tuple[Level, ...] = ()  # in order of code
    complete: bool = True  # `levels` lists all that training saw

    def value(self, level: Level) -> object:
        return level if self.bins else value_of(self.kind, level)

    def json_value(self, level: Level) -> object:
        return level if self.bins else json_value_of(self.kind, level)

    def numbers(self, levels: Sequence[Level]) -> Array:
        """For binning. Missing becomes NaN."""
        numbers = np.full(len(levels), np.nan)
        for place, level in enumerate(levels):
            try:
                numbers[place] = np.nan if level is None else float(level)
            except ValueError:
                raise InputError(
                    f"Column {self.name!r} cannot be binned: {str(level)[:40]!r} is not a number. "
                    "If it stands for a missing value, say so with --missing."
                ) from None
        return numbers

    def bin_names(self) -> list[str]:
        ends = ["-inf", *(repr(edge).removesuffix(".0") for edge in self.edges or ())]
        return [
            *(f"({low}, {high}]" for low, high in pairwise(ends)),
            f"({ends[-1]}, inf)",
        ]

    def binned(self, levels: Sequence[Level]) -> Sequence[Level]:
        """Each level's range, if the column has bins."""
        if self.edges is None:
            return levels
        numbers, names = self.numbers(levels), [*self.bin_names(), None]
        return [
            names[i] for i in np.where(np.isnan(numbers), -1, np.searchsorted(self.edges, numbers)).tolist()
        ]

    def reading(self, kind: str | None) -> Column:
        """This column, fit to match input of another `kind`. None is input with only missing values."""
        if kind in (self.kind, "text", None):
            return self
        assert kind is not None
        if any(self.kind in family and kind in family for family in (NUMBERS, TIMES)) or (
            self.bins and kind in NUMBERS
        ):
            return replace(self, kind=kind)
        if self.kind == "text" and not self.bins:
            levels = tuple(canonical(kind, level) for level in self.levels)
            if len(set(levels)) == len(levels):
                return replace(self, kind=kind, levels=levels)
        raise InputError(
            f"Column {self.name!r} was {self.kind} in training and is now {kind}, so its values cannot be "
            f"matched safely. Give it as {self.kind}."
        )


@dataclass(frozen=True)
class Cleaning:
    missing: tuple[str, ...] = ()  # more spellings of missing
    ignore_case: bool = False

    @classmethod
    def of(cls, missing: object, ignore_case: bool) -> Cleaning:
        """`missing` is one value, several or None."""
        several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
        tokens = map(level_of, missing if several else [missing])  # type: ignore[call-overload]
        return cls(tuple(token for token in tokens if token is not None), bool(ignore_case))

    def levels(self, column: Column, texts: Sequence[str | None]) -> list[Level]:
        """The levels of values printed as `texts`, before any binning."""
        if max(map(len, filter(None, texts)), default=0) > LONGEST_VALUE:
            raise InputError(
                f"Column {column.name!r} has a value past the limit of {LONGEST_VALUE:,} "
                "characters. Exclude it."
            )
        levels = self._spelled(column.kind, texts)
        if not self.missing:
            return levels
        missing = set(self._spelled(column.kind, self.missing))
        return [None if level in missing else level for level in levels]

    def _spelled(self, kind: str, texts: Sequence[str | None]) -> list[Level]:
        if self.ignore_case and kind == "text":
            texts = [text and text.casefold() for text in texts]
        if kind == "text" and "".join(filter(None, texts)).isascii():
            return list(texts)
        return [canonical(kind, text) for text in texts]


@dataclass(frozen=True)
class Schema:
    columns: tuple[Column, ...]
    cleaning: Cleaning = Cleaning()
    label: Column | None = None  # known classes
    weight_name: str | None = None

    @property
    def encoded(self) -> tuple[Column, ...]:
        """The columns that blocks hold: those clustered on, then any known classes."""
        return (*self.columns, self.label) if self.label else self.columns

    def with_encoded(self, columns: Sequence[Column]) -> Schema:
        count = len(self.columns)
        return replace(self, columns=tuple(columns[:count]), label=columns[count] if self.label else None)


def check_names(wanted: Iterable[str], present: Sequence[str], what: str = "The table has no column") -> None:
    """Each wanted name must be there exactly once."""
    counts = Counter(present)
    for name in wanted:
        if not counts[name]:
            listed = ", ".join(map(repr, present[:8])) + (", ..." if len(present) > 8 else "")
            raise InputError(f"{what} {name!r}.{closest(name, present) or f' There are: {listed}.'}")
        if counts[name] > 1:
            raise InputError(f"More than one column is named {name!r}. Rename one of them.")


def make_columns(
    kinds: Mapping[str, str], weights: Mapping[str, int] | None, bins: Mapping[str, int] | None
) -> tuple[Column, ...]:
    """The columns to cluster on, checked against the limits."""
    weights, bins = weights or {}, bins or {}
    if not kinds:
        raise InputError("No column is left to cluster on.")
    if len(kinds) > MOST_COLUMNS:
        raise InputError(f"There are {len(kinds):,} columns to cluster on; the limit is {MOST_COLUMNS:,}.")
    check_names([*weights, *bins], list(kinds), "Weights and bins are for clustered columns, and there is no")
    for name, weight in weights.items():
        check_whole(f"The weight of column {name!r}", weight, 1, MOST_TOTAL_COLUMN_WEIGHT)
    for name, count in bins.items():
        check_whole(f"The number of bins of column {name!r}", count, 2, MOST_BINS)
        if kinds[name] not in ("text", *NUMBERS):
            raise InputError(f"Column {name!r} cannot be binned: it is {kinds[name]}, not a number.")
    if sum(weights.get(name, 1) for name in kinds) > MOST_TOTAL_COLUMN_WEIGHT:
        raise InputError(f"The column weights add up to more than the limit of {MOST_TOTAL_COLUMN_WEIGHT:,}.")
    return tuple(
        Column(name, kind, int(weights.get(name, 1)), int(bins[name]) if name in bins else None)
        for name, kind in kinds.items()
    )
