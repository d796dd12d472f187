"""What every kind of column does, in the order in which a fit asks for it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block
from kmodes_spark.core.report import Profile, ProfiledLevel, Value
from kmodes_spark.core.space import Axis, Category
from kmodes_spark.encoding.bands import Bands, Total
from kmodes_spark.encoding.columns import Cell, Column, Schema
from kmodes_spark.encoding.findings import Distribution, Findings, Labelling, Statements, Tally, by_value
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.raw import RawBlock, RawColumn
from kmodes_spark.encoding.spelling import FEW_VALUES, text_array
from kmodes_spark.encoding.values import Level, json_value_of, value_of
from kmodes_spark.errors import InputError, require
from kmodes_spark.options.settings import Selection

Codes = tuple[Array, Array]  # a block's own code for each row, and the feature's code for each of those

MOST_DESCRIBED_LEVELS = 200


class Kind(ABC):
    """The rules of one column."""

    name: ClassVar[str]  # in reports and models, and of the option that declares the kind
    is_category: ClassVar[bool] = False  # a row has one of the levels, and the rarest may go unlisted
    is_measured: ClassVar[bool] = False  # its feature is a number, with a scale
    is_ranked: ClassVar[bool] = False  # those numbers are the places of levels in an order

    def __init__(self, column: Column, schema: Schema) -> None:
        self.column = column
        self.schema = schema
        self.skips = schema.skips(column)

    # Options

    @classmethod
    def declared(cls, name: str, value_type: str | None, selection: Selection) -> Column:
        """Make the column that this kind's option asks for. Raises `InputError` if its type cannot be one."""
        return replace(scalar_column(name, value_type), kind=cls.name)

    @property
    def option_value(self) -> Any:
        """What the option gives after the column's name, if it gives anything."""
        return None

    # The census

    @abstractmethod
    def tally(self, raw: RawBlock, weights: Array | None, limit: int) -> Tally:
        """Count a block's values, by (n,) whole `weights`. More than `limit` levels need not be listed."""

    @property
    def roots(self) -> int:
        """How many times the square root is taken of a number, to give its feature."""
        return self.column.scale.roots if self.column.scale else 0

    def missing_rows(self, raw: RawBlock) -> Array:
        """Mark the (n,) rows whose cell is missing."""
        levels = self.levels_in(raw)
        return levels.by_row(levels.values.is_null().to_numpy(zero_copy_only=False))

    @abstractmethod
    def counted_cells(self, findings: Findings) -> int:
        """Estimate how many counts the search will keep of this column for each cluster."""

    def required(self, given: Sequence[Cell]) -> list[Any]:
        """List the values that need a code however rare they are, from those of the centres to start from."""
        return list(given)

    @abstractmethod
    def learnt(self, findings: Findings, required: Sequence[Any], most_levels: int) -> Column:
        """Give the column its levels or its scale."""

    @abstractmethod
    def code_weights(self, findings: Findings, total: int) -> list[int]:
        """List the weight of each code of the learnt column's categorical features."""

    def as_described(self, findings: Findings) -> tuple[Column, Findings]:
        """Prepare a column that is profiled but not clustered."""
        return self.column, findings

    # Rows and centres

    @abstractmethod
    def features(self) -> Sequence[Category] | Sequence[Axis]:
        """List what the column adds to the distance."""

    @abstractmethod
    def encode(self, raw: RawBlock) -> Sequence[Codes] | Sequence[Array]:
        """Give the rows' codes in each categorical feature, or their numbers in each measured one."""

    @abstractmethod
    def cells(self, raw: RawBlock) -> list[Cell]:
        """Read each row as a centre's value."""

    @abstractmethod
    def encode_cell(self, cell: Any) -> Sequence[float]:
        """Give a centre's value in each feature."""

    @abstractmethod
    def decode_cell(self, values: Sequence[float]) -> Cell:
        """Reverse `encode_cell`."""

    @abstractmethod
    def stand_ins(self, profile: Profile) -> list[float]:
        """List what an encoded row may hold in its first feature in place of its own value."""

    def value(self, cell: Any) -> Any:
        """Give a centre's value as the user's own type."""
        return value_of(self.column.value_type, cell)

    def json_value(self, cell: Any) -> Value:
        return json_value_of(self.column.value_type, cell)

    # Profiles

    def cuts(self, numbers: Histogram | None, most: int) -> Array | None:
        """Choose at most `most` ascending values between which a measured column's rows are counted."""
        return None

    @abstractmethod
    def distributions(
        self, block: Block, labellings: Sequence[Labelling], cuts: Array | None, with_mean: bool
    ) -> list[Distribution]:
        """Count a block's rows by cluster, for each of the `labellings`."""

    def distribution_of_codes(self, counts: Array) -> Distribution:
        """Read the same from the (k, codes) counts that a search has of the categorical features."""
        return Distribution(counts)

    @abstractmethod
    def profile(self, distribution: Distribution, clusters: slice, weight: int) -> Profile:
        """Describe the rows of some `clusters`, which have this total `weight`."""

    @abstractmethod
    def statements(self, distribution: Distribution) -> Statements:
        """List what could set a cluster apart in this column."""

    def stated_value(self, value: Any) -> Value:
        """Give a level of a profile, or the value in a statement, as a report holds it."""
        return self.json_value(value)

    # Drift

    @abstractmethod
    def bands(self, findings: Findings, distribution: Distribution | None, total: Total) -> Bands:
        """Choose the bands, and count the training rows in them. A measured column has a `distribution`."""

    @abstractmethod
    def count_bands(self, raw: RawBlock, bands: Bands) -> Array:
        """Weigh a block's rows in each band. Returns (parts, bands)."""

    @abstractmethod
    def fits_bands(self, bands: Bands) -> bool:
        """Whether stored bands have the limits and the shape that this column needs."""

    # A saved model

    def check_stored(self) -> None:
        """Raise `ValueError` if a stored column lacks what this kind needs."""
        name = self.column.name
        require(bool(self.column.scale) == self.is_measured, f"the scale of {name!r} does not fit its kind")

    @abstractmethod
    def stored_cell(self, stored: Any) -> Cell:
        """Read a centre's value from JSON. Raises `ValueError` if the column cannot have it."""

    @abstractmethod
    def matched_to(self, value_type: str) -> Column | None:
        """Make the fitted column read input of another type. None if that is not safe."""

    @abstractmethod
    def unseen_rows(self, raw: RawBlock) -> int:
        """Count the rows with a value of a sort that training did not see."""

    # For the subclasses

    def levels_in(self, raw: RawBlock) -> RawColumn:
        return raw.levels(self.column, self.schema.cleaning)

    def codes_of(self, levels: pa.Array) -> Array:
        """Find each level's place in the column's list; one past the end if it is not listed."""
        unlisted = len(self.column.levels)
        if len(levels) <= max(FEW_VALUES, unlisted // 4):
            return np.array([self._codes.get(level, unlisted) for level in levels.to_pylist()], np.int64)
        return pc.fill_null(pc.index_in(levels, self._listed), unlisted).to_numpy()

    @cached_property
    def _codes(self) -> dict[Level, int]:
        return {level: code for code, level in enumerate(self.column.levels)}

    @cached_property
    def _listed(self) -> pa.Array:
        return text_array(self.column.levels)

    def _shares(self, counts: Array, weight: int, places: Iterable[int]) -> list[ProfiledLevel]:
        """Give the levels at `places` their shares of `weight`, from the (cells,) `counts`."""
        weights = counts.tolist()
        return [
            {"value": self.stated_value(self.column.levels[place]), "share": weights[place] / weight}
            for place in places
        ]

    def _with_described_levels(self, findings: Findings, levels: Iterable[Level]) -> tuple[Column, Findings]:
        complete = findings.distinct is not None and findings.distinct <= MOST_DESCRIBED_LEVELS
        column = replace(self.column, levels=tuple(sorted(levels, key=by_value)), complete=complete)
        return column, replace(findings, numbers=None)

    def _require_levels(self) -> None:
        require(self.column.levels, f"the levels of {self.column.name!r} are not valid")

    def _require_known(self, is_known: bool) -> None:
        require(is_known, f"a centre has a value that {self.column.name!r} does not list")


def scalar_column(name: str, value_type: str | None) -> Column:
    """Make a categorical column, or refuse one whose cells hold several values."""
    if value_type in ("list", "nested"):
        advice = "Give it to --multi, or leave it out" if value_type == "list" else "Leave it out"
        raise InputError(f"Column {name!r} holds lists, maps or structs, which are not categories. {advice}.")
    return Column(name, value_type or "text")


def refuse_bytes(name: str, value_type: str | None, kind: str) -> None:
    if value_type == "binary":
        raise InputError(f"Column {name!r} holds bytes, so it cannot be {kind}. Give it as text.")
