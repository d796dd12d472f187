"""Centres with the rules that prepared their columns. Both estimators and the commands share it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy import ndarray as Array

from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Cleaning, Column, Schema, make_columns
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.values import Level
from kmodes_spark.errors import InputError
from kmodes_spark.settings import MOST_CLUSTERS, check_whole

Centers = tuple[tuple[Level, ...], ...]


@dataclass(frozen=True, eq=False)
class Model:
    schema: Schema  # with levels, and without a label column
    centers: Centers
    training: Mapping[str, Any] | None = None  # the report of the fit, if there was one

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.schema.columns]

    def center_values(self) -> list[dict[str, Any]]:
        columns = self.schema.columns
        return [
            {c.name: c.value(level) for c, level in zip(columns, row, strict=True)} for row in self.centers
        ]

    def for_input(self, kinds: Sequence[str | None]) -> tuple[Codebook, Array]:
        """A codebook for input whose columns have `kinds`, and the centres in its codes."""
        columns = tuple(column.reading(kind) for column, kind in zip(self.schema.columns, kinds, strict=True))
        codebook = Codebook(Schema(columns, self.schema.cleaning))
        return codebook, Codebook(self.schema).encode_centers(self.centers)

    def for_refit(self, kinds: Sequence[str | None]) -> tuple[tuple[Column, ...], Centers]:
        """Columns with the same rules and bins for a new fit on input of `kinds`, and its first centres."""
        codebook, codes = self.for_input(kinds)
        columns = tuple(replace(column, levels=(), complete=True) for column in codebook.schema.columns)
        return columns, codebook.decode_centers(codes)

    @classmethod
    def from_centers(
        cls, centers: Frame, cleaning: Cleaning, column_weights: Mapping[str, int] | None = None
    ) -> Model:
        """A model with no fit behind it, from one row of values for each centre."""
        check_whole("The number of centres", centers.rows, 1, MOST_CLUSTERS)
        series = centers.series(range(len(centers.names)), 1)
        kinds = {name: each.kind or "text" for name, each in zip(centers.names, series, strict=True)}
        if len(kinds) < len(series):
            raise InputError("The centres have two columns of one name.")
        columns, by_column = [], []
        for column, each in zip(make_columns(kinds, column_weights, None), series, strict=True):
            levels = cleaning.levels(column, each.texts)
            by_column.append([levels[code] for code in each.codes])
            columns.append(replace(column, levels=tuple(dict.fromkeys(by_column[-1])), complete=False))
        return cls(Schema(tuple(columns), cleaning), tuple(zip(*by_column, strict=True)))
