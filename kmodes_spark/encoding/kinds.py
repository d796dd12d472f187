"""Each kind of column: its distance, and the way from its values to codes and back.

| Kind | Features | Distance | Best centre |
| --- | --- | --- | --- |
| categorical | one categorical | 0 or 1 | mode |
| multi | one categorical for each choice | choices in one set alone / all choices | majority's choices |
| numeric | one measured | scaled difference, or its square | median, or mean |
| ordinal | one measured | scaled difference of ranks | median |

The kernels and algorithms see only features.
"""

from __future__ import annotations

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.core.space import MISSING_NUMBER, Axis, Category
from kmodes_spark.encoding.columns import Cell, Column, Schema
from kmodes_spark.encoding.raw import RawBlock, RawColumn
from kmodes_spark.encoding.scales import Scale
from kmodes_spark.encoding.spelling import FEW_VALUES, TEXT, text_array, without
from kmodes_spark.encoding.values import EPOCH, LIST_SEPARATOR, Level, json_value_of, value_of
from kmodes_spark.errors import InputError
from kmodes_spark.privacy import quoted_cell

LARGEST_NUMBER = 1e100  # squares and sums of these stay finite
_KEPT_SEPARATOR = "\x1e"  # stands for a separator inside a choice while the cell is split

Codes = tuple[Array, Array]  # a block's own code for each row, and the feature's code for each of those


class Kind(ABC):
    """The rules of one column."""

    def __init__(self, column: Column, schema: Schema) -> None:
        self.column, self.schema = column, schema
        self.skips = schema.skips(column)

    @abstractmethod
    def features(self) -> Sequence[Category] | Sequence[Axis]:
        """What the column adds to the distance."""

    @abstractmethod
    def encode(self, raw: RawBlock) -> Sequence[Codes] | Sequence[Array]:
        """The rows' codes in each categorical feature, or their numbers in each measured one."""

    @abstractmethod
    def cells(self, raw: RawBlock) -> list[Cell]:
        """Each row as a centre's value."""

    @abstractmethod
    def encode_cell(self, cell: Any) -> Sequence[float]:
        """A centre's value in each feature."""

    @abstractmethod
    def decode_cell(self, values: Sequence[float]) -> Cell:
        """The reverse of `encode_cell`."""

    @abstractmethod
    def unseen_rows(self, raw: RawBlock) -> int:
        """How many rows have a value of a sort that training did not see."""

    def value(self, cell: Any) -> Any:
        """A centre's value as the user's own type."""
        return cell if self.column.bins else value_of(self.column.value_type, cell)

    def json_value(self, cell: Any) -> Any:
        return cell if self.column.bins else json_value_of(self.column.value_type, cell)

    def levels_in(self, raw: RawBlock) -> RawColumn:
        return raw.levels(self.column, self.schema.cleaning)

    @cached_property
    def _codes(self) -> dict[Level, int]:
        return {level: code for code, level in enumerate(self.column.levels)}

    @cached_property
    def _listed(self) -> pa.Array:
        return text_array(self.column.levels)

    def codes_of(self, levels: pa.Array) -> Array:
        """Each level's place in the column's list; one past the end if it is not listed."""
        unlisted = len(self.column.levels)
        if len(levels) <= max(FEW_VALUES, unlisted // 4):
            return np.array([self._codes.get(level, unlisted) for level in levels.to_pylist()], np.int64)
        return pc.fill_null(pc.index_in(levels, self._listed), unlisted).to_numpy()


class Categorical(Kind):
    def features(self) -> list[Category]:
        return [
            Category(len(self.column.levels), self.column.weight, self._codes[None] if self.skips else None)
        ]

    def encode(self, raw: RawBlock) -> list[Codes]:
        levels = self.levels_in(raw)
        assert levels.codes is not None
        return [(levels.codes, self.codes_of(levels.values))]

    def cells(self, raw: RawBlock) -> list[Cell]:
        """A binned column takes the names of its ranges, or numbers."""
        levels = raw.columns[self.column.name]
        if not (self.column.bins and {*levels.values.to_pylist()} <= {*self.column.bin_names(), None}):
            levels = self.levels_in(raw)
        return levels.values.take(levels.by_row(np.arange(len(levels.values)))).to_pylist()

    def encode_cell(self, cell: Level) -> list[int]:
        return [self._codes[cell]]

    def decode_cell(self, values: Sequence[float]) -> Level:
        return self.column.levels[int(values[0])]

    def unseen_rows(self, raw: RawBlock) -> int:
        ((codes, table),) = self.encode(raw)
        unseen = table == len(self.column.levels)
        return int(np.count_nonzero(unseen[codes])) if unseen.any() else 0


class Multi(Kind):
    """A choice's code is 1 if it was chosen, 0 if not, and 2 in a missing cell that is skipped."""

    def choices_in(self, raw: RawBlock) -> tuple[RawColumn, Array, pa.Array]:
        """The cells; then for every choice in any of their values, that value's place, and the choice."""
        cells, column = self.levels_in(raw), self.column
        separator = LIST_SEPARATOR if column.value_type == "list" else column.separator or LIST_SEPARATOR
        separator, texts = self.schema.cleaning.level("text", separator) or separator, cells.values
        for compound in column.compounds:
            texts = pc.replace_substring(texts, compound, compound.replace(separator, _KEPT_SEPARATOR))
        lists = pc.split_pattern(texts, separator)
        choices = pc.replace_substring(lists.flatten(), _KEPT_SEPARATOR, separator)
        tokens = [self.schema.cleaning.level("text", token) for token in self.schema.cleaning.missing]
        choices = without(["", *tokens], pc.utf8_trim_whitespace(choices.cast(TEXT)))
        made = choices.is_valid().to_numpy(zero_copy_only=False)
        return cells, pc.list_parent_indices(lists).to_numpy()[made], choices.drop_null()

    def _table(self, raw: RawBlock) -> tuple[RawColumn, Array]:
        """The cells, and the (choices + 1, values) codes; the last row stands for unlisted choices."""
        cells, owners, choices = self.choices_in(raw)
        table = np.zeros((len(self.column.levels) + 1, len(cells.values)), np.uint8)
        table[self.codes_of(choices), owners] = 1
        if self.skips:
            table[:, cells.values.is_null().to_numpy(zero_copy_only=False)] = 2
        return cells, table

    def features(self) -> list[Category]:
        count = max(1, len(self.column.levels))
        return [Category(2 + self.skips, self.column.weight / count, 2 if self.skips else None)] * count

    def encode(self, raw: RawBlock) -> list[Codes]:
        cells, table = self._table(raw)
        assert cells.codes is not None
        return [(cells.codes, codes) for codes in (table[:-1] if self.column.levels else table * 0)]

    def cells(self, raw: RawBlock) -> list[Cell]:
        cells, owners, choices = self.choices_in(raw)
        places = cells.by_row(np.arange(len(cells.values)))
        return [tuple(sorted(set(pc.filter(choices, owners == place).to_pylist()))) for place in places]

    def encode_cell(self, cell: tuple[str, ...]) -> list[int]:
        return [int(choice in cell) for choice in self.column.levels] or [0]

    def decode_cell(self, values: Sequence[float]) -> tuple[str, ...]:
        return tuple(
            str(choice) for choice, code in zip(self.column.levels, values, strict=False) if code == 1
        )

    def unseen_rows(self, raw: RawBlock) -> int:
        cells, table = self._table(raw)
        return int(cells.value_weights(None)[table[-1] == 1].sum())

    def value(self, cell: tuple[str, ...]) -> list[str] | str:
        return list(cell) if self.column.value_type == "list" else (self.column.separator or ";").join(cell)

    def json_value(self, cell: tuple[str, ...]) -> list[str]:
        return list(cell)


class Measured(Kind):
    """Unless it is skipped, a missing value stands at the median. That keeps the triangle inequality."""

    @abstractmethod
    def numbers(self, raw: RawBlock) -> Array:
        """(n,) float64 before clipping, with NaN for missing."""

    @property
    def scale(self) -> Scale:
        assert self.column.scale is not None
        return self.column.scale

    @property
    def is_squared(self) -> bool:
        return False

    @property
    def limits(self) -> tuple[float, float]:
        return self.scale.limits

    def features(self) -> list[Axis]:
        scale, power = self.scale, 1 + self.is_squared
        low, high = np.clip(scale.extent, *self.limits).tolist()
        weight = self.column.weight / scale.unit**power
        return [Axis(weight, self.is_squared, scale.median, scale.spread or 1.0, low, high, self.skips)]

    def encode(self, raw: RawBlock) -> list[Array]:
        numbers = np.clip(self.numbers(raw), *self.limits)
        numbers += 0.0  # -0.0 becomes 0.0
        numbers[np.isnan(numbers)] = MISSING_NUMBER if self.skips else self.scale.median
        return [numbers]


class Numeric(Measured):
    @property
    def is_squared(self) -> bool:
        return self.schema.numeric_distance == "squared"

    @property
    def quantity(self) -> str:
        """One of number, date, timestamp, instant and time."""
        column = self.column
        if column.value_type == "text":
            return column.notation.quantity if column.notation else "number"
        return column.value_type if column.value_type in ("date", "timestamp", "instant") else "number"

    def numbers(self, raw: RawBlock) -> Array:
        numbers = raw.numbers(self.column, self.schema.cleaning)
        if (wild := (numbers > LARGEST_NUMBER) | (numbers < -LARGEST_NUMBER)).any():
            shown = f"{numbers[wild][0]:g}"
            raise InputError(
                f"Column {self.column.name!r} holds {shown.replace('inf', 'infinity')}, which is too large "
                f"to measure. If it stands for a missing value, say so with --missing={shown}."
            )
        return numbers

    def cells(self, raw: RawBlock) -> list[Cell]:
        return [None if np.isnan(number) else number for number in self.numbers(raw).tolist()]

    def encode_cell(self, cell: float | None) -> list[float]:
        return [self.scale.median if cell is None else float(np.clip(cell, *self.limits))]

    def decode_cell(self, values: Sequence[float]) -> float | None:
        return None if self.scale.least is None else float(values[0])

    def unseen_rows(self, raw: RawBlock) -> int:
        """Those outside the range of the training values."""
        numbers, least, most = self.numbers(raw), self.scale.least, self.scale.most
        return int(
            np.count_nonzero(~np.isnan(numbers) if least is None else (numbers < least) | (numbers > most))
        )

    def value(self, cell: float | None) -> Any:
        quantity = self.quantity
        if cell is None or quantity == "number":
            whole = cell is not None and cell.is_integer() and self.column.value_type == "integer"
            return int(cell or 0) if whole else cell
        seconds = round(cell / 86_400) * 86_400 if quantity == "date" else cell
        try:
            moment = EPOCH + dt.timedelta(seconds=seconds)
        except OverflowError:  # as a float, the last microsecond of the year 9999 lies in the next year
            moment = dt.datetime.max if seconds > 0 else dt.datetime.min
        in_utc = moment.replace(tzinfo=dt.timezone.utc)
        return {"date": moment.date(), "time": moment.time(), "instant": in_utc}.get(quantity, moment)

    def json_value(self, cell: float | None) -> Any:
        value = self.value(cell)
        if isinstance(value, dt.datetime):
            return value.replace(tzinfo=None).isoformat(" ")
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
            return int(value)
        return value.isoformat() if isinstance(value, dt.date | dt.time) else value


class Ordinal(Measured):
    """A level outside the order is missing. Ranks are never clipped, so that a centre is always a level."""

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, len(self.column.levels) - 1.0

    def features(self) -> list[Axis]:
        return [super().features()[0]._replace(low=self.limits[0], high=self.limits[1])]

    def codes_of(self, levels: pa.Array) -> Array:
        """Without an exact match, a level matches in any letter case and with spaces around it."""
        codes = super().codes_of(levels)
        if len(unknown := np.flatnonzero(codes == len(self.column.levels))):
            folded = pc.utf8_lower(self._listed)
            codes = codes.copy()
            found = pc.index_in(pc.utf8_lower(pc.utf8_trim_whitespace(levels.take(unknown))), folded)
            codes[unknown] = pc.fill_null(found, len(folded)).to_numpy()
        return codes

    def numbers(self, raw: RawBlock) -> Array:
        levels = self.levels_in(raw)
        ranks = self.codes_of(levels.values)
        return levels.by_row(np.where(ranks < len(self.column.levels), ranks, np.nan))

    def strays(self, raw: RawBlock) -> tuple[pa.Array, Array]:
        """The levels outside the order, and the rows that have each."""
        levels = self.levels_in(raw)
        rows = levels.value_weights(None)
        stray = (self.codes_of(levels.values) == len(self.column.levels)) & (rows > 0)
        stray &= levels.values.is_valid().to_numpy(zero_copy_only=False)
        return pc.filter(levels.values, stray), rows[stray]

    def check(self, raw: RawBlock) -> None:
        if len(strays := self.strays(raw)[0]):
            stray = quoted_cell(pc.min(strays).as_py(), self.column.name)
            raise InputError(
                f"Column {self.column.name!r} holds {stray}, which is not in its "
                "order. Add it to --ordinal, or if it is no answer on the scale, name it with --missing."
            )

    def cells(self, raw: RawBlock) -> list[Cell]:
        self.check(raw)
        return [None if np.isnan(rank) else self.column.levels[int(rank)] for rank in self.numbers(raw)]

    def encode_cell(self, cell: Level) -> list[float]:
        return [self.scale.median if cell is None else self._codes[cell]]

    def decode_cell(self, values: Sequence[float]) -> Level:
        return None if self.scale.least is None else self.column.levels[round(values[0])]

    def unseen_rows(self, raw: RawBlock) -> int:
        return int(self.strays(raw)[1].sum())


_BY_NAME: dict[str, type[Categorical | Multi | Numeric | Ordinal]] = {
    "categorical": Categorical,
    "multi": Multi,
    "numeric": Numeric,
    "ordinal": Ordinal,
}


def kind_of(column: Column, schema: Schema) -> Kind:
    return _BY_NAME[column.kind](column, schema)
