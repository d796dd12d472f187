"""Categories: two levels are equal or they differ. A binned column's levels are its ranges."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block
from kmodes_spark.core.report import Profile, Value
from kmodes_spark.core.space import Category
from kmodes_spark.encoding.bands import MISSING_BAND, RARE_BAND, Bands, Total, bands_of_levels
from kmodes_spark.encoding.columns import Cell, Column
from kmodes_spark.encoding.findings import (
    Distribution,
    Findings,
    Labelling,
    Statements,
    Tally,
    by_value,
    heaviest,
    weights_and_rows,
)
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.kinds.base import MOST_DESCRIBED_LEVELS, Codes, Kind
from kmodes_spark.encoding.kinds.respelling import with_levels_matched
from kmodes_spark.encoding.notation.evidence import Evidence
from kmodes_spark.encoding.notation.reading import MACHINE, Unreadable
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.spelling import text_array
from kmodes_spark.encoding.values import NUMBERS, Level
from kmodes_spark.errors import InputError, require

_LEVELS_IN_A_PROFILE = 12


class Categorical(Kind):
    """A level's code is its place in the column's list. One more code stands for every unlisted level."""

    name = "categorical"
    is_category = True

    # The census

    def tally(self, raw: RawBlock, weights: Array | None, limit: int) -> Tally:
        levels = self.levels_in(raw)
        numbers = None
        if self.column.may_be_numeric:  # it may hold more numbers than can be listed
            with suppress(Unreadable):
                numbers = Histogram.of(MACHINE.numbers(levels.values), levels.value_weights(weights))
        return Tally.of(levels.values, weights_and_rows(levels, weights), limit, numbers)

    def counted_cells(self, findings: Findings) -> int:
        return len(findings.counts or ())

    def required(self, given: Sequence[Cell]) -> list[Any]:
        """Add a skipped blank. Were it booked as an unlisted level, the lower bound would charge for it."""
        return [*given, None] if self.skips else list(given)

    def learnt(self, findings: Findings, required: Sequence[Any], most_levels: int) -> Column:
        frequent = heaviest(findings.counts or {}, most_levels)
        levels = tuple(sorted({*frequent, *required}, key=by_value))
        return replace(self.column, levels=levels, complete=len(frequent) == findings.distinct)

    def code_weights(self, findings: Findings, total: int) -> list[int]:
        counts = findings.counts or {}
        weights = [counts.get(level, 0) for level in self.column.levels]
        return [*weights, total - sum(weights)]

    def as_described(self, findings: Findings) -> tuple[Column, Findings]:
        """List the most frequent levels. Text of no stated kind that holds only numbers becomes numeric."""
        if self.column.may_be_numeric and (numeric := self._as_numeric(findings)):
            return numeric
        return self._with_described_levels(findings, heaviest(findings.counts or {}, MOST_DESCRIBED_LEVELS))

    def _as_numeric(self, findings: Findings) -> tuple[Column, Findings] | None:
        if findings.counts is None and findings.numbers is not None:
            return replace(self.column, kind="numeric", notation=MACHINE), findings
        counts = findings.counts or {}
        if len(counts.keys() - {None}) <= 2:
            return None
        texts = text_array(list(counts))
        try:
            notation = Evidence.of(texts).settle(
                self.column.name, self.schema.decimal, self.schema.date_order
            )
        except InputError:
            return None
        numbers = Histogram.of(notation.numbers(texts), np.array(list(counts.values())))
        return replace(self.column, kind="numeric", notation=notation), replace(findings, numbers=numbers)

    # Rows and centres

    def features(self) -> list[Category]:
        skipped = self._codes[None] if self.skips else None
        return [Category(len(self.column.levels), self.column.weight, skipped)]

    def encode(self, raw: RawBlock) -> list[Codes]:
        levels = self.levels_in(raw)
        assert levels.codes is not None
        return [(levels.codes, self.codes_of(levels.values))]

    def cells(self, raw: RawBlock) -> list[Cell]:
        """Read each row as a centre's value. A binned column takes the names of its ranges, or numbers."""
        levels = raw.columns[self.column.name]
        are_ranges = self.column.bins and {*levels.values.to_pylist()} <= {*self.column.bin_names(), None}
        if not are_ranges:
            levels = self.levels_in(raw)
        return levels.values.take(levels.by_row(np.arange(len(levels.values)))).to_pylist()

    def encode_cell(self, cell: Level) -> list[int]:
        return [self._codes[cell]]

    def decode_cell(self, values: Sequence[float]) -> Level:
        return self.column.levels[int(values[0])]

    def stand_ins(self, profile: Profile) -> list[float]:
        return [len(self.column.levels)]

    def value(self, cell: Any) -> Any:
        return cell if self.column.bins else super().value(cell)

    def json_value(self, cell: Any) -> Value:
        return cell if self.column.bins else super().json_value(cell)

    # Profiles

    def distributions(
        self, block: Block, labellings: Sequence[Labelling], cuts: Array | None, with_mean: bool
    ) -> list[Distribution]:
        ((codes, table),) = self.encode(block.source)
        cells = table[codes]
        size = len(self.column.levels) + 1
        return [Distribution.of_cells(cells, size, block, labelling) for labelling in labellings]

    def profile(self, distribution: Distribution, clusters: slice, weight: int) -> Profile:
        """Give the shares of the levels that are most frequent in the whole table."""
        in_table = distribution.counts[:, :-1].sum(axis=0)
        frequent = np.argsort(-in_table, kind="stable")[:_LEVELS_IN_A_PROFILE].tolist()
        counts = distribution.counts[clusters].sum(axis=0)
        other = (weight - int(counts[frequent].sum())) / weight
        return {"kind": self.name, "levels": self._shares(counts, weight, frequent), "other": other}

    def statements(self, distribution: Distribution) -> Statements:
        return Statements(distribution.counts[:, :-1], self.column.levels)

    # Drift

    def bands(self, findings: Findings, distribution: Distribution | None, total: Total) -> Bands:
        levels = self.column.levels
        weights = self.code_weights(findings, total.weight)
        if findings.rows is None:  # too many weighted levels to count their rows
            rows = [weight * total.rows // total.weight for weight in weights[:-1]]
        else:
            rows = [findings.rows.get(level, 0) for level in levels]
        limits = np.append(bands_of_levels(rows, total.rows), RARE_BAND)
        if None in self._codes:
            limits[self._codes[None]] = MISSING_BAND
        by_weight = np.bincount(limits, weights)
        by_rows = np.bincount(limits, [*rows, total.rows - sum(rows)])
        return Bands.of_counts(limits, by_weight[None], by_rows[None])

    def count_bands(self, raw: RawBlock, bands: Bands) -> Array:
        levels = self.levels_in(raw)
        places = bands.limits[self.codes_of(levels.values)]
        if None not in self._codes:
            places[levels.values.is_null().to_numpy(zero_copy_only=False)] = MISSING_BAND
        return np.bincount(places, levels.real_weights(raw.weights), bands.by_weight.shape[1])[None]

    def fits_bands(self, bands: Bands) -> bool:
        return len(bands.by_weight) == 1 and bands.sorts_codes(len(self.column.levels) + 1)

    # A saved model

    def check_stored(self) -> None:
        super().check_stored()
        self._require_levels()
        lists_blank = None in self.column.levels
        require(lists_blank or not self.skips, "a column that skips missing cells does not list them")

    def stored_cell(self, stored: Any) -> Level:
        self._require_known(stored in self._codes)
        return stored

    def matched_to(self, value_type: str) -> Column | None:
        column = self.column
        if not column.bins:
            return with_levels_matched(column, value_type)
        if value_type == "text" or (column.value_type, value_type) == ("float32", "float"):
            return column
        return replace(column, value_type=value_type) if value_type in NUMBERS else None

    def unseen_rows(self, raw: RawBlock) -> int:
        ((codes, table),) = self.encode(raw)
        unseen = table == len(self.column.levels)
        return int(np.count_nonzero(unseen[codes])) if unseen.any() else 0
