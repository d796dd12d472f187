"""Blocks as they are read, with codes of their own, and their translation to the table's codes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark import kernels
from kmodes_spark.blocks import Block, Space
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.values import Level
from kmodes_spark.encoding.weights import WeightScale

BLOCK_CELLS = 2**21
BLOCK_ROWS = 2**16


def block_rows(columns: int) -> int:
    return max(1024, min(BLOCK_ROWS, BLOCK_CELLS // columns))


@dataclass(frozen=True, eq=False)
class RawBlock:
    """Made without knowing any other block, so that the input is read only once."""

    codes: Array  # (encoded columns, n)
    levels: list[list[Level]]  # for each column, the cleaned level of each code; one may repeat
    weights: Array | None  # (n,) float64
    position: tuple[int, int] = (0, 0)

    def __len__(self) -> int:
        return self.codes.shape[1]

    def __reduce__(self) -> tuple[Any, ...]:
        """Cached with each column in its own narrowest type, so that one wide column widens no other."""
        columns = [
            codes.astype(kernels.narrowest(len(levels)), copy=False)
            for codes, levels in zip(self.codes, self.levels, strict=True)
        ]
        return _from_columns, (columns, self.levels, self.weights, self.position)

    def units(self, scale: WeightScale | None) -> Array:
        if self.weights is None or scale is None:
            return np.ones(len(self), np.int64)
        return scale.to_units(self.weights)


def _from_columns(columns: list[Array], *rest: Any) -> RawBlock:
    return RawBlock(np.stack(columns), *rest)


@dataclass(frozen=True, eq=False)
class Codebook:
    schema: Schema  # with the levels of every column
    scale: WeightScale | None = None  # None ignores row weights

    def __getstate__(self) -> dict[str, Any]:
        return {"schema": self.schema, "scale": self.scale}  # the look-up tables are rebuilt where needed

    @cached_property
    def space(self) -> Space:
        columns = self.schema.columns
        return Space.of([len(column.levels) for column in columns], [column.weight for column in columns])

    @property
    def class_codes(self) -> int:
        return len(self.schema.label.levels) + 1 if self.schema.label else 1

    @cached_property
    def _codes(self) -> list[dict[Level, int]]:
        return [{level: code for code, level in enumerate(column.levels)} for column in self.schema.encoded]

    def code_of(self, column: int, level: Level) -> int:
        return self._codes[column].get(level, len(self._codes[column]))

    def encode(self, raw: RawBlock) -> Block:
        tables = [
            [codes.get(level, len(codes)) for level in column.binned(levels)]
            for column, codes, levels in zip(self.schema.encoded, self._codes, raw.levels, strict=True)
        ]
        classes = np.array(tables.pop(), np.int32)[raw.codes[-1]] if self.schema.label else None
        offsets = np.cumsum([0, *map(len, tables)])
        table = np.array([code for each in tables for code in each], self.space.code_type)
        tiles = kernels.recode(raw.codes[: len(tables)], offsets, table)
        return Block(self.space, tiles, raw.units(self.scale), classes, raw.position)

    def encode_centers(self, centers: tuple[tuple[Level, ...], ...]) -> Array:
        codes = [
            [known[level] for known, level in zip(self._codes, center, strict=False)] for center in centers
        ]
        return np.array(codes, self.space.code_type)

    def decode_centers(self, centers: Array) -> tuple[tuple[Level, ...], ...]:
        columns = self.schema.columns
        return tuple(
            tuple(c.levels[code] for c, code in zip(columns, row, strict=True)) for row in centers.tolist()
        )
