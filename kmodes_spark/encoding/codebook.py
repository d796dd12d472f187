"""The translation of raw blocks and centres to a table's features, and back."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark import kernels
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space
from kmodes_spark.encoding.columns import Centers, Schema
from kmodes_spark.encoding.kinds import Categorical, Kind, Measured, kind_of
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.weights import WeightScale


@dataclass(frozen=True, eq=False)
class Codebook:
    schema: Schema  # with all that a census learns about each column
    scale: WeightScale | None = None  # None ignores row weights
    most_units: int = 2**30  # in the largest distance, where a search has to round distances

    def __getstate__(self) -> dict[str, Any]:
        """The look-up tables are rebuilt where they are needed."""
        return {"schema": self.schema, "scale": self.scale, "most_units": self.most_units}

    @cached_property
    def kinds(self) -> list[Kind]:
        """The rules of each clustered column."""
        return [kind_of(column, self.schema) for column in self.schema.columns]

    @cached_property
    def _coded(self) -> list[Kind]:
        return [kind for kind in self.kinds if not isinstance(kind, Measured)]

    @cached_property
    def _measured(self) -> list[Measured]:
        return [kind for kind in self.kinds if isinstance(kind, Measured)]

    @cached_property
    def space(self) -> Space:
        categories: list[Any] = [feature for kind in self._coded for feature in kind.features()]
        if self.schema.is_plain:
            return Space.of([each.levels for each in categories], [each.weight for each in categories])
        axes = [feature for kind in self._measured for feature in kind.features()]
        return Space.mixed(categories, axes, self.most_units)

    @cached_property
    def places(self) -> list[slice]:
        """Where each column's features lie in a row or a centre. Categorical features come first."""
        found, start = {}, 0
        for kind in (*self._coded, *self._measured):
            found[kind] = slice(start, start := start + len(kind.features()))
        return [found[kind] for kind in self.kinds]

    @cached_property
    def _classes(self) -> Categorical | None:
        return Categorical(self.schema.label, self.schema) if self.schema.label else None

    @property
    def class_codes(self) -> int:
        return len(self.schema.label.levels) + 1 if self.schema.label else 1

    def encode(self, raw: RawBlock) -> Block:
        space, numbers, classes = self.space, None, None
        coded = [feature for kind in self._coded for feature in kind.encode(raw)]
        if coded:
            table = np.concatenate([table for _, table in coded]).astype(space.code_type)
            offsets = np.cumsum([0, *(len(table) for _, table in coded)])
            tiles = kernels.recode(np.stack([codes for codes, _ in coded]), offsets, table)
        else:
            tiles = kernels.empty_tiles(len(raw), 0, space.code_type)
        if not space.is_plain:
            numbers = kernels.tiles_of_columns([kind.encode(raw)[0] for kind in self._measured], len(raw))
        if self._classes:
            ((codes, table),) = self._classes.encode(raw)
            classes = table.astype(np.int32)[codes]
        if (weights := raw.units(self.scale)) is None:
            weights = np.ones(len(raw), np.int64)
        cap = self.scale.cap if self.scale else None
        return Block(space, tiles, weights, classes, raw.position, numbers, raw, cap)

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
