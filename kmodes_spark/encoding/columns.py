"""The columns of a fit, and what it learnt about them. A model stores both."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from kmodes_spark.encoding.metadata import NO_METADATA, Metadata
from kmodes_spark.encoding.notation.reading import Notation
from kmodes_spark.encoding.scales import Scale
from kmodes_spark.encoding.spelling import Cleaning
from kmodes_spark.encoding.values import NUMBERS, TIMES, Level
from kmodes_spark.errors import InputError, closest
from kmodes_spark.options.settings import DISTANCE_OPTIONS

# A centre's value in one column: a level, a number, or a set of choices in order.
Cell = Level | float | tuple[str, ...]
Centers = tuple[tuple[Cell, ...], ...]


class Field(NamedTuple):
    """A column of a table, before any rule applies."""

    name: str
    value_type: str | None  # None if the column is known to hold only missing values


@dataclass(frozen=True)
class Column:
    name: str
    value_type: str
    weight: int | float = 1
    bins: int | None = None  # how many were asked for
    edges: tuple[float, ...] | None = None  # each bin but the last ends at an edge, which it includes
    levels: tuple[Level, ...] = ()  # in order of code: an ordinal column's order, a multi column's choices
    complete: bool = True  # `levels` lists all that training saw
    kind: str = "categorical"  # the name of a kind, or "auto" until the rows have been seen
    missing: tuple[str, ...] = ()  # levels that stand for missing in this column alone
    notation: Notation | None = None  # how the text of a numeric column is read
    separator: str | None = None  # between the choices of a multi column
    compounds: tuple[str, ...] = ()  # its choices that hold the separator themselves, longest first
    marks: tuple[str, ...] = ()  # dropped from its cells before they are split, as the brackets of ["a", "b"]
    blank_is_answer: bool = False  # as under a checkbox, so that it is never skipped
    scale: Scale | None = None  # of a numeric or ordinal column
    may_be_numeric: bool = False  # described text of no stated kind, until the census has seen it
    aliases: tuple[tuple[str, str], ...] = ()  # (spelling, level) for input of another type; never stored
    synonyms: tuple[tuple[str, str], ...] = ()  # (label, number) for the labelled values of a numeric column
    day_starts: float = 0.0  # seconds since midnight; an earlier time of day lies at the end of the day
    mentions: tuple[str, ...] = ()  # further columns of the table, whose values are choices of this one
    is_skewed: bool = False  # so its scale is to take roots; never stored
    is_wanted: bool = False  # an option gave it a weight, so --auto keeps it and that weight; never stored
    metadata: Metadata = NO_METADATA  # never stored

    @property
    def sources(self) -> tuple[Column, ...]:
        """The columns of the table that this one is read from."""
        return (self, *(replace(self, name=name, mentions=()) for name in self.mentions))

    @property
    def needs_format_3(self) -> bool:
        readings = self.synonyms, self.day_starts, self.mentions, self.marks
        return any(readings) or bool(self.scale and self.scale.roots)

    @property
    def reads_numbers(self) -> bool:
        """Whether a backend should hand over the numbers or times themselves, and not their text."""
        wanted = self.kind in ("numeric", "auto") or self.bins is not None
        return wanted and self.value_type in (*NUMBERS, *TIMES)

    def bin_names(self) -> list[str]:
        ends = ["-inf", *(repr(edge).removesuffix(".0") for edge in self.edges or ())]
        return [*(f"({low}, {high}]" for low, high in pairwise(ends)), f"({ends[-1]}, inf)"]


@dataclass(frozen=True)
class Schema:
    columns: tuple[Column, ...]  # those clustered on
    cleaning: Cleaning = field(default_factory=Cleaning)
    label: Column | None = None  # known classes
    weight_name: str | None = None
    described: tuple[Column, ...] = ()  # profiled for each cluster
    scale: str = DISTANCE_OPTIONS["scale"].fallback
    numeric_distance: str = DISTANCE_OPTIONS["numeric_distance"].fallback
    ordered_scales: bool = False
    correlated_numbers: bool = False
    open_options: tuple[str, ...] = ()  # those of the four above that --auto may set; never stored
    skip_missing: bool | None = False  # None until --auto has seen the rows
    auto: bool = False
    left_out: tuple[tuple[str, str], ...] = ()  # (name, reason), by --auto
    decimal: str | None = None  # these two settle ambiguous text, and end up in each column's notation
    date_order: str | None = None
    earlier: Schema | None = None  # of a model to match, whose columns are read a second time; never stored

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def source_names(self) -> list[str]:
        """The columns of the table that the clustered ones are read from."""
        return [name for column in self.columns for name in (column.name, *column.mentions)]

    @property
    def read(self) -> tuple[Column, ...]:
        """The columns that blocks hold: each of this schema's once, and then those of `earlier`."""
        first: dict[str, Column] = {}
        sources = (source for column in self.columns for source in column.sources)
        for column in (*sources, *([self.label] if self.label else ()), *self.described):
            first.setdefault(column.name, column)
        return (*first.values(), *(self.earlier.read if self.earlier else ()))

    @property
    def needs_format_3(self) -> bool:
        in_columns = any(column.needs_format_3 for column in self.columns)
        return in_columns or self.ordered_scales or self.correlated_numbers

    @property
    def has_whole_distances(self) -> bool:
        return all(each.kind == "categorical" and isinstance(each.weight, int) for each in self.columns)

    @property
    def counts_mismatches(self) -> bool:
        """Whether the distance just counts mismatches, with whole weights."""
        return self.has_whole_distances and not self.skip_missing

    def skips(self, column: Column) -> bool:
        return bool(self.skip_missing) and not column.blank_is_answer

    def for_model(self) -> Schema:
        """Drop the columns that serve only the report."""
        return replace(self, label=None, described=(), earlier=None, open_options=())


def check_names(wanted: Iterable[str], present: Sequence[str], what: str = "The table has no column") -> None:
    """Raise `InputError` unless each wanted name is there exactly once."""
    counts = Counter(present)
    for name in wanted:
        if not counts[name]:
            listed = ", ".join(map(repr, present[:8])) + (", ..." if len(present) > 8 else "")
            raise InputError(f"{what} {name!r}.{closest(name, present) or f' There are: {listed}.'}")
        if counts[name] > 1:
            raise InputError(f"More than one column is named {name!r}. Rename one of them.")
