"""A fitted model of any family. The estimators and the commands share it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kmodes_spark.core.report import Report, Row
from kmodes_spark.encoding.columns import Centers, Schema
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.errors import InputError
from kmodes_spark.model.baseline import Baseline
from kmodes_spark.model.rule import Rule
from kmodes_spark.text.names import first_few


# Pickles of release 0.1.0 name this class by its path.
@dataclass(frozen=True, eq=False)
class Model:
    schema: Schema  # with levels and scales, and only the clustered columns
    centers: Centers  # one row that stands for each cluster
    rule: Rule
    training: Report | None = None  # the report of the fit, if there was one
    numbers: tuple[int, ...] | None = None  # of the clusters, rising, if they are not 0 to k - 1
    given_names: Mapping[int, str] | None = None  # the user's, by number; None if there never were any
    baseline: Baseline | None = None  # earlier releases stored none

    @property
    def names(self) -> list[str]:
        return self.schema.names

    @property
    def columns_read(self) -> list[str]:
        """The clustered columns, and any column of row weights."""
        return [*self.schema.source_names, *filter(None, [self.schema.weight_name])]

    @property
    def kinds(self) -> list[Kind]:
        return [kind_of(column, self.schema) for column in self.schema.columns]

    @property
    def format_version(self) -> int:
        """The lowest format that holds the model, so that earlier releases read all that they can apply."""
        if self.numbers is not None or self.schema.needs_format_3:
            return 3
        of_the_columns = 1 if self.schema.counts_mismatches and not self.schema.auto else 2
        return max(of_the_columns, self.rule.format_version)

    @property
    def cluster_numbers(self) -> tuple[int, ...]:
        return self.numbers or tuple(range(len(self.centers)))

    @property
    def cluster_names(self) -> dict[int, str]:
        """By number: the user's name, or else the generated one."""
        clusters = self.training["clusters"] if self.training else []
        names = {cluster["id"]: cluster.get("name") for cluster in clusters} | dict(self.given_names or {})
        return {number: names.get(number) or f"Cluster {number}" for number in self.cluster_numbers}

    @cached_property
    def drift_baseline(self) -> Baseline | None:
        """The stored baseline, or else as much of one as the report of the fit tells."""
        if self.baseline is None and self.training is not None:
            return Baseline.from_report(self.training, self.schema.columns)
        return self.baseline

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


def check_named(names: Mapping[int, str], numbers: Sequence[int]) -> None:
    for number in names:
        if number not in numbers:
            known = first_few(list(map(str, numbers)), 10)
            raise InputError(f"--name is given for cluster {number}, but the clusters are {known}.")


def centers_of(raw: RawBlock, schema: Schema) -> Centers:
    """Read each row as a centre."""
    return tuple(zip(*(kind_of(column, schema).cells(raw) for column in schema.columns), strict=True))


def json_rows(kinds: Sequence[Kind], centers: Centers) -> list[Row]:
    """List centres as a report holds them."""
    return [
        {kind.column.name: kind.json_value(cell) for kind, cell in zip(kinds, center, strict=True)}
        for center in centers
    ]
