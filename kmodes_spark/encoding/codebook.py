"""The translation of raw blocks and centres to a table's features, and back."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space
from kmodes_spark.encoding.columns import Centers, Schema
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.kinds.categorical import Categorical
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.weights import WeightUnits
from kmodes_spark.kernels.levels import recode
from kmodes_spark.kernels.tiles import empty_tiles, tiles_of_columns


@dataclass(frozen=True, eq=False)
class Codebook:
    schema: Schema  # with all that a census learns about each column
    weighting: WeightUnits | None = None  # None ignores row weights
    most_units: int = 2**30  # in the largest distance, where a search has to round distances

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the look-up tables, which are rebuilt where they are needed."""
        return {"schema": self.schema, "weighting": self.weighting, "most_units": self.most_units}

    @property
    def units(self) -> WeightUnits:
        return self.weighting or WeightUnits()

    @cached_property
    def kinds(self) -> list[Kind]:
        """The rules of each clustered column."""
        return [kind_of(column, self.schema) for column in self.schema.columns]

    @cached_property
    def _coded(self) -> list[Kind]:
        return [kind for kind in self.kinds if not kind.is_measured]

    @cached_property
    def _measured(self) -> list[Kind]:
        return [kind for kind in self.kinds if kind.is_measured]

    @cached_property
    def space(self) -> Space:
        categories: list[Any] = [feature for kind in self._coded for feature in kind.features()]
        if self.schema.counts_mismatches:
            return Space.of([each.levels for each in categories], [each.weight for each in categories])
        axes: list[Any] = [feature for kind in self._measured for feature in kind.features()]
        return Space.mixed(categories, axes, self.most_units)

    @cached_property
    def places(self) -> list[slice]:
        """Where each column's features lie in a row or a centre. Categorical features come first."""
        by_kind = {}
        start = 0
        for kind in (*self._coded, *self._measured):
            end = start + len(kind.features())
            by_kind[kind] = slice(start, end)
            start = end
        return [by_kind[kind] for kind in self.kinds]

    @cached_property
    def kinds_by_feature(self) -> list[Kind]:
        """The rules of the column that each feature comes from."""
        return [kind for kind in (*self._coded, *self._measured) for _ in kind.features()]

    @cached_property
    def _classes(self) -> Categorical | None:
        return Categorical(self.schema.label, self.schema) if self.schema.label else None

    @property
    def class_codes(self) -> int:
        return len(self.schema.label.levels) + 1 if self.schema.label else 1

    def encode(self, raw: RawBlock) -> Block:
        space = self.space
        numbers = classes = None
        coded: list[Any] = [feature for kind in self._coded for feature in kind.encode(raw)]
        if coded:
            table = np.concatenate([table for _, table in coded]).astype(space.code_type)
            offsets = np.cumsum([0, *(len(table) for _, table in coded)])
            tiles = recode(np.stack([codes for codes, _ in coded]), offsets, table)
        else:
            tiles = empty_tiles(len(raw), 0, space.code_type)
        if not space.counts_mismatches:
            measured: list[Any] = [feature for kind in self._measured for feature in kind.encode(raw)]
            numbers = tiles_of_columns(measured, len(raw))
        if self._classes:
            ((codes, table),) = self._classes.encode(raw)
            classes = table.astype(np.int32)[codes]
        if (weights := raw.whole_weights(self.weighting)) is None:
            weights = np.ones(len(raw), np.int64)
        return Block(space, tiles, weights, classes, raw.position, numbers, raw, self.units.cap)

    def encode_centers(self, centers: Centers) -> Array:
        rows = np.zeros((len(centers), self.space.features), self.space.row_type)
        for kind, place, cells in zip(self.kinds, self.places, zip(*centers, strict=True), strict=True):
            rows[:, place] = [kind.encode_cell(cell) for cell in cells]
        return rows

    def decode_centers(self, centers: Array) -> Centers:
        return tuple(
            tuple(kind.decode_cell(row[place]) for kind, place in zip(self.kinds, self.places, strict=True))
            for row in centers.tolist()
        )

    def weight_figure(self, weight: Any) -> int | float:
        """Give an exact sum of row weights as a report holds it: an int, unless the weights have decimals."""
        is_whole = weight.denominator == 1 and self.units.decimals <= 0
        return int(weight) if is_whole else float(weight)

    def cost_figure(self, cost: Any) -> Any:
        """Give an exact cost, or None, as a report holds it."""
        if cost is None:
            return None
        return self.weight_figure(cost) if self.schema.has_whole_distances else float(cost)
