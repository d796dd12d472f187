"""Levels in an order, compared by how many steps lie between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.core.report import Profile
from kmodes_spark.core.space import Axis
from kmodes_spark.encoding.columns import Cell, Column
from kmodes_spark.encoding.findings import Distribution, Findings, Statements, Tally
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.kinds.measured import Measured
from kmodes_spark.encoding.kinds.respelling import with_levels_matched
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.spelling import Cleaning
from kmodes_spark.encoding.values import Level
from kmodes_spark.errors import InputError
from kmodes_spark.options.settings import Selection
from kmodes_spark.privacy import quoted_cell


class Ordinal(Measured):
    """A level outside the order is missing. Ranks are never clipped, so that a centre is always a level."""

    name = "ordinal"
    is_ranked = True

    # Options

    @classmethod
    def declared(cls, name: str, value_type: str | None, selection: Selection) -> Column:
        column = super().declared(name, value_type, selection)
        cleaning = Cleaning(ignore_case=selection.ignore_case)
        levels = tuple(cleaning.level(column.value_type, level) for level in selection.ordinal[name])
        if len(set(levels)) < len(levels):
            raise InputError(f"The order of column {name!r} names one level twice.")
        return replace(column, levels=levels)

    @property
    def option_value(self) -> list[Level]:
        return list(self.column.levels)

    # The census

    @property
    def span(self) -> float:
        return len(self.column.levels) - 1.0

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, self.span

    def tally(self, raw: RawBlock, weights: Array | None, limit: int) -> Tally:
        self._refuse_strays(raw)
        return super().tally(raw, weights, limit)

    # Rows and centres

    def features(self) -> list[Axis]:
        (axis,) = super().features()
        return [axis._replace(low=0.0, high=self.span)]

    def codes_of(self, levels: pa.Array) -> Array:
        """Find each level's rank. Without an exact match, letter case and padding are ignored."""
        codes = super().codes_of(levels)
        unknown = np.flatnonzero(codes == len(self.column.levels))
        if len(unknown):
            folded = pc.utf8_lower(self._listed)
            ranks = pc.index_in(pc.utf8_lower(pc.utf8_trim_whitespace(levels.take(unknown))), folded)
            codes = codes.copy()
            codes[unknown] = pc.fill_null(ranks, len(folded)).to_numpy()
        return codes

    def numbers(self, raw: RawBlock) -> Array:
        levels = self.levels_in(raw)
        ranks = self.codes_of(levels.values)
        return levels.by_row(np.where(ranks < len(self.column.levels), ranks, np.nan))

    def cells(self, raw: RawBlock) -> list[Cell]:
        self._refuse_strays(raw)
        return [None if np.isnan(rank) else self.column.levels[int(rank)] for rank in self.numbers(raw)]

    def encode_cell(self, cell: Level) -> list[float]:
        return [self.scale.median if cell is None else self._codes[cell]]

    def decode_cell(self, values: Sequence[float]) -> Level:
        return None if self.scale.least is None else self.column.levels[round(values[0])]

    def _strays(self, raw: RawBlock) -> tuple[pa.Array, Array]:
        """Find the levels outside the order, and the rows that have each."""
        levels = self.levels_in(raw)
        rows = levels.value_weights(None)
        is_stray = (self.codes_of(levels.values) == len(self.column.levels)) & (rows > 0)
        is_stray &= levels.values.is_valid().to_numpy(zero_copy_only=False)
        return pc.filter(levels.values, is_stray), rows[is_stray]

    def _refuse_strays(self, raw: RawBlock) -> None:
        strays, _ = self._strays(raw)
        if len(strays):
            stray = quoted_cell(pc.min(strays).as_py(), self.column.name)
            raise InputError(
                f"Column {self.column.name!r} holds {stray}, which is not in its order. "
                "Add it to --ordinal, or if it is no answer on the scale, name it with --missing."
            )

    # Profiles

    def cuts(self, numbers: Histogram | None, most: int) -> Array:
        return np.arange(len(self.column.levels), dtype=float)

    def profile(self, distribution: Distribution, clusters: slice, weight: int) -> Profile:
        counts = distribution.counts[clusters].sum(axis=0)
        levels = self._shares(counts, weight, range(len(self.column.levels)))
        return {"kind": self.name, "levels": levels, "missing": int(counts[-1]) / weight}

    def statements(self, distribution: Distribution) -> Statements:
        """State that a row is at most each level, or at least the next."""
        levels = self.column.levels
        places = np.arange(len(levels) - 1)
        return self._thresholds(distribution, places, [*levels[:-1], *levels[1:]], "at least")

    # Drift

    def _band_limits(self, cuts: Array, ends: Array, findings: Findings) -> Array:
        return np.array([-1, *ends, self.span]) + 0.5

    # A saved model

    def check_stored(self) -> None:
        super().check_stored()
        self._require_levels()

    def stored_cell(self, stored: Any) -> Level:
        self._require_known(stored is None or stored in self._codes)
        return stored

    def matched_to(self, value_type: str) -> Column | None:
        return with_levels_matched(self.column, value_type)

    def unseen_rows(self, raw: RawBlock) -> int:
        _, rows = self._strays(raw)
        return int(rows.sum())
