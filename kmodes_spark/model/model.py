"""Centres with the rules that prepared their columns. The estimators and the commands share it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.core.engine import MemoryEngine
from kmodes_spark.encoding.census import take_census
from kmodes_spark.encoding.columns import Centers, Schema
from kmodes_spark.encoding.kinds import Kind, kind_of
from kmodes_spark.encoding.preparation import prepared
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.errors import InputError
from kmodes_spark.options.forms import check_whole
from kmodes_spark.options.settings import MOST_CLUSTERS, Selection
from kmodes_spark.progress import Progress

if TYPE_CHECKING:
    from kmodes_spark.encoding.frames import Frame


@dataclass(frozen=True, eq=False)
class Model:
    schema: Schema  # with levels and scales, and only the clustered columns
    centers: Centers
    training: Mapping[str, Any] | None = None  # the report of the fit, if there was one
    mixture: Mixture | None = None  # of latent classes, whose centres only describe them

    @property
    def is_latent(self) -> bool:
        return self.mixture is not None

    @property
    def names(self) -> list[str]:
        return self.schema.names

    @property
    def kinds(self) -> list[Kind]:
        return [kind_of(column, self.schema) for column in self.schema.columns]

    def center_values(self) -> list[dict[str, Any]]:
        kinds = self.kinds
        return [
            {k.column.name: k.value(cell) for k, cell in zip(kinds, row, strict=True)} for row in self.centers
        ]

    def json_centers(self) -> list[dict[str, Any]]:
        kinds = self.kinds
        return [
            {k.column.name: k.json_value(cell) for k, cell in zip(kinds, row, strict=True)}
            for row in self.centers
        ]

    def centers_in(self, schema: Schema) -> Centers:
        """As `schema` spells them: this model's own, made fit for input of other types."""
        by_column = []
        for old, new, cells in zip(
            self.schema.columns, schema.columns, zip(*self.centers, strict=True), strict=True
        ):
            spelling = dict(zip(old.levels, new.levels, strict=True))
            by_column.append([spelling.get(cell, cell) for cell in cells])
        return tuple(zip(*by_column, strict=True))

    @classmethod
    def from_centers(cls, centers: Frame, selection: Selection) -> Model:
        """A model with no fit behind it, from one row of values for each centre."""
        check_whole("The number of centres", centers.rows, 1, MOST_CLUSTERS)
        if selection.bins or selection.auto:
            raise InputError(
                "Bins and the choices of --auto come from a fit, so bare centres cannot have them."
            )
        if (selection.numeric or selection.ordinal) and selection.scale != "none":
            raise InputError(
                "Scales come from a fit, so bare centres with numbers or ranks need --scale none."
            )
        if len(set(centers.names)) < len(centers.names):
            raise InputError("The centres have two columns of one name.")
        bare = replace(selection, columns=centers.names, label=None, weight=None, describe=())
        schema = choose_schema(centers.fields(), bare, None, progress := Progress())
        engine = MemoryEngine([raw := centers.raw_block(schema)])
        schema = take_census(engine, prepared(engine, schema, progress), 1).codebook.schema
        columns = tuple(replace(column, complete=False) for column in schema.columns)
        return cls(replace(schema, columns=columns), centers_of(raw, schema))


def centers_of(raw: RawBlock, schema: Schema) -> Centers:
    """Each row as a centre."""
    return tuple(zip(*(kind_of(column, schema).cells(raw) for column in schema.columns), strict=True))
