"""A fitted model of any family. The estimators and the commands share it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kmodes_spark.core.report import Report, Row
from kmodes_spark.encoding.columns import Centers, Schema
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.model.rule import Rule


# Pickles of release 0.1.0 name this class by its path.
@dataclass(frozen=True, eq=False)
class Model:
    schema: Schema  # with levels and scales, and only the clustered columns
    centers: Centers  # one row that stands for each cluster
    rule: Rule
    training: Report | None = None  # the report of the fit, if there was one

    @property
    def names(self) -> list[str]:
        return self.schema.names

    @property
    def kinds(self) -> list[Kind]:
        return [kind_of(column, self.schema) for column in self.schema.columns]

    @property
    def format_version(self) -> int:
        return format_version(self.schema, self.rule)

    def center_values(self) -> list[dict[str, Any]]:
        """List the centres in the user's own types."""
        kinds = self.kinds
        return [
            {kind.column.name: kind.value(cell) for kind, cell in zip(kinds, center, strict=True)}
            for center in self.centers
        ]

    def json_centers(self) -> list[Row]:
        return json_rows(self.kinds, self.centers)

    def centers_in(self, schema: Schema) -> Centers:
        """Spell the centres as in `schema`, which is this model's own, made fit for another input."""
        by_column = []
        columns = zip(self.schema.columns, schema.columns, zip(*self.centers, strict=True), strict=True)
        for old, new, cells in columns:
            spelling = dict(zip(old.levels, new.levels, strict=True))
            by_column.append([spelling.get(cell, cell) for cell in cells])
        return tuple(zip(*by_column, strict=True))


def format_version(schema: Schema, rule: Rule) -> int:
    """Find the lowest format that holds a model, so that earlier releases read all that they can apply."""
    of_the_columns = 1 if schema.counts_mismatches and not schema.auto else 2
    return max(of_the_columns, rule.format_version)


def centers_of(raw: RawBlock, schema: Schema) -> Centers:
    """Read each row as a centre."""
    return tuple(zip(*(kind_of(column, schema).cells(raw) for column in schema.columns), strict=True))


def json_rows(kinds: Sequence[Kind], centers: Centers) -> list[Row]:
    """List centres as a report holds them."""
    return [
        {kind.column.name: kind.json_value(cell) for kind, cell in zip(kinds, center, strict=True)}
        for center in centers
    ]
