"""Sets of choices, as text with a separator or as arrays. Each choice is a feature of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.core.report import Profile, Value
from kmodes_spark.core.space import Category
from kmodes_spark.encoding.bands import NEGLIGIBLE_SHARE, Bands, Total
from kmodes_spark.encoding.columns import Cell, Column
from kmodes_spark.encoding.findings import (
    Counts,
    Distribution,
    Findings,
    Labelling,
    Statements,
    Tally,
    heaviest,
    weights_and_rows,
)
from kmodes_spark.encoding.kinds.base import MOST_DESCRIBED_LEVELS, Codes, Kind, refuse_bytes, scalar_column
from kmodes_spark.encoding.kinds.respelling import with_levels_matched
from kmodes_spark.encoding.raw import RawBlock, RawColumn
from kmodes_spark.encoding.spelling import TEXT, without
from kmodes_spark.encoding.values import LIST_SEPARATOR
from kmodes_spark.errors import InputError
from kmodes_spark.options.settings import Selection

MOST_CHOICES = 1_000
CHOSEN = 1  # a choice's code. It is 0 if the choice was not made
SKIPPED = 2  # the code of every choice in a missing cell that is skipped
_COUNTS_OF_A_CHOICE = 4
_KEPT_SEPARATOR = "\x1e"  # stands for a separator inside a choice while the cell is split


class _Choices(NamedTuple):
    cells: RawColumn
    owners: Array  # for each entry of `choices`, the place of the value in `cells` that holds it
    choices: pa.Array


class Multi(Kind):
    name = "multi"

    # Options

    @classmethod
    def declared(cls, name: str, value_type: str | None, selection: Selection) -> Column:
        refuse_bytes(name, value_type, cls.name)
        column = Column(name, "list") if value_type == "list" else scalar_column(name, value_type)
        return replace(column, kind=cls.name, separator=selection.multi.get(name))

    @property
    def option_value(self) -> str | None:
        return self.column.separator

    @property
    def separator(self) -> str:
        """What lies between the choices in the level of a cell."""
        return LIST_SEPARATOR if self.column.value_type == "list" else self.separator_in_text

    @property
    def separator_in_text(self) -> str:
        separator = self.column.separator or LIST_SEPARATOR
        return self.schema.cleaning.level("text", separator) or separator

    # The census

    def tally(self, raw: RawBlock, weights: Array | None, limit: int) -> Tally:
        """Count the rows that make each choice, and under null those whose cell is missing."""
        cells, owners, choices = self._choices_in(raw)
        if not self.column.complete:  # --auto has listed the choices, and the others are write-ins
            is_listed = self.codes_of(choices) < len(self.column.levels)
            owners = owners[is_listed]
            choices = pc.filter(choices, is_listed)
        by_cell = weights_and_rows(cells, weights)
        numbered = RawColumn.numbered(choices)
        count = len(numbered.values)
        size = max(1, count)
        # A cell that names a choice twice makes it once.
        pairs = np.unique(owners.astype(np.int64) * size + numbered.by_row(np.arange(size)))
        owners, codes = np.divmod(pairs, size)
        chosen = np.stack([sums_by(codes, figures, count) for figures in by_cell[owners].T], axis=1)
        missing = by_cell[cells.values.is_null().to_numpy(zero_copy_only=False)].sum(axis=0)
        levels = pa.concat_arrays([numbered.values, pa.nulls(1, TEXT)])
        return Tally.of(levels, np.vstack([chosen, missing]), limit)

    def counted_cells(self, findings: Findings) -> int:
        return _COUNTS_OF_A_CHOICE * len(findings.counts or ())

    def learnt(self, findings: Findings, required: Sequence[Any], most_levels: int) -> Column:
        if findings.counts is None or len(findings.counts) > MOST_CHOICES:
            raise InputError(
                f"Column {self.column.name!r} has more than the limit of {MOST_CHOICES:,} choices. "
                "Name the right separator with --multi, or leave the column out."
            )
        choices = {choice for cell in (findings.counts, *required) for choice in cell if choice is not None}
        return replace(self.column, levels=tuple(sorted(choices)))

    def code_weights(self, findings: Findings, total: int) -> list[int]:
        counts = findings.counts or {}
        skipped = [counts.get(None, 0)] if self.skips else []
        weights = []
        for chosen in [counts.get(choice, 0) for choice in self.column.levels] or [0]:
            not_chosen = total - chosen - sum(skipped)
            weights += [not_chosen, chosen, *skipped, 0]  # no row has the unlisted code
        return weights

    def as_described(self, findings: Findings) -> tuple[Column, Findings]:
        frequent = heaviest(findings.counts or {}, MOST_DESCRIBED_LEVELS)
        return self._with_described_levels(findings, frequent.keys() - {None})

    # Rows and centres

    def features(self) -> list[Category]:
        count = max(1, len(self.column.levels))
        weight = self.column.weight * len(self.column.sources) / count
        return [Category(3, weight, SKIPPED) if self.skips else Category(2, weight)] * count

    def encode(self, raw: RawBlock) -> list[Codes]:
        cells, table = self._table(raw)
        assert cells.codes is not None
        return [(cells.codes, codes) for codes in (table[:-1] if self.column.levels else table * 0)]

    def cells(self, raw: RawBlock) -> list[Cell]:
        cells, owners, choices = self._choices_in(raw)
        places = cells.by_row(np.arange(len(cells.values)))
        return [tuple(sorted(set(pc.filter(choices, owners == place).to_pylist()))) for place in places]

    def encode_cell(self, cell: tuple[str, ...]) -> list[int]:
        return [int(choice in cell) for choice in self.column.levels] or [0]

    def decode_cell(self, values: Sequence[float]) -> tuple[str, ...]:
        codes = zip(self.column.levels, values, strict=False)
        return tuple(str(choice) for choice, code in codes if code == CHOSEN)

    def stand_ins(self, profile: Profile) -> list[float]:
        return [SKIPPED]

    def value(self, cell: tuple[str, ...]) -> list[str] | str:
        return list(cell) if self.column.value_type == "list" else (self.column.separator or ";").join(cell)

    def json_value(self, cell: tuple[str, ...]) -> list[str]:
        return list(cell)

    def levels_in(self, raw: RawBlock) -> RawColumn:
        """Give the cells. With mentions, a row's cell is a list of them all."""
        if not self.column.mentions:
            return super().levels_in(raw)
        joined = None
        for source in self.column.sources:
            levels = raw.levels(source, self.schema.cleaning)
            texts = levels.values.cast(TEXT).take(levels.codes)
            if joined is not None:
                both = pc.binary_join_element_wise(joined, texts, pa.scalar(LIST_SEPARATOR, TEXT))
                texts = pc.coalesce(both, joined, texts)
            joined = texts
        return RawColumn.numbered(joined)

    def _choices_in(self, raw: RawBlock) -> _Choices:
        """Split each distinct cell of a block into its choices."""
        cells = self.levels_in(raw)
        cleaning = self.schema.cleaning
        separator = self.separator
        texts = cells.values
        for mark in self.column.marks:
            texts = pc.replace_substring(texts, mark, "")
        for compound in self.column.compounds:
            texts = pc.replace_substring(texts, compound, compound.replace(separator, _KEPT_SEPARATOR))
        lists = pc.split_pattern(texts, separator)
        choices = pc.replace_substring(lists.flatten(), _KEPT_SEPARATOR, separator)
        tokens = [cleaning.level("text", token) for token in cleaning.missing]
        choices = without(["", *tokens], pc.utf8_trim_whitespace(choices.cast(TEXT)))
        is_made = choices.is_valid().to_numpy(zero_copy_only=False)
        return _Choices(cells, pc.list_parent_indices(lists).to_numpy()[is_made], choices.drop_null())

    def _table(self, raw: RawBlock) -> tuple[RawColumn, Array]:
        """Return the cells, and the (choices + 1, values) codes. The last row is for unlisted choices."""
        cells, owners, choices = self._choices_in(raw)
        table = np.zeros((len(self.column.levels) + 1, len(cells.values)), np.uint8)
        table[self.codes_of(choices), owners] = CHOSEN
        if self.skips:
            table[:, cells.values.is_null().to_numpy(zero_copy_only=False)] = SKIPPED
        return cells, table

    # Profiles

    def distributions(
        self, block: Block, labellings: Sequence[Labelling], cuts: Array | None, with_mean: bool
    ) -> list[Distribution]:
        features = self.encode(block.source)[: len(self.column.levels)]
        chosen = [block.weights * (table[codes] == CHOSEN) for codes, table in features]
        chosen.append(np.zeros_like(block.weights))  # the rest
        return [
            Distribution(np.stack([sums_by(labels, weights, k) for weights in chosen], axis=1))
            for labels, k in labellings
        ]

    def distribution_of_codes(self, counts: Array) -> Distribution:
        codes_of_a_choice = self.features()[0].levels + 1
        chosen = counts[:, CHOSEN::codes_of_a_choice][:, : len(self.column.levels)]
        return Distribution(np.pad(chosen, [(0, 0), (0, 1)]))

    def profile(self, distribution: Distribution, clusters: slice, weight: int) -> Profile:
        counts = distribution.counts[clusters].sum(axis=0)
        return {"kind": self.name, "levels": self._shares(counts, weight, range(len(self.column.levels)))}

    def statements(self, distribution: Distribution) -> Statements:
        choices = self.column.levels or ("",)
        return Statements(distribution.counts[:, : len(choices)], choices, ["includes"] * len(choices))

    def stated_value(self, value: str) -> Value:
        return value

    # Drift

    def bands(self, findings: Findings, distribution: Distribution | None, total: Total) -> Bands:
        """Make a part of each choice, whose bands are its codes.

        A last part is of all unseen choices, unless write-ins are common: healthy rows then bring new ones.
        """
        in_one_row = sum(rows == 1 for rows in (findings.rows or {}).values())
        has_write_ins = not self.column.complete or in_one_row > NEGLIGIBLE_SHARE * total.rows
        unseen = [] if has_write_ins and self.column.levels else [0]

        def by_code(counts: Counts | None, of_all: int) -> Array:
            counts = counts or {}
            missing = counts.get(None, 0)
            chosen = [*(counts.get(choice, 0) for choice in self.column.levels), *unseen]
            return np.array([[of_all - count - missing, count, missing] for count in chosen])

        weights = by_code(findings.counts, total.weight)
        return Bands.of_counts(np.arange(SKIPPED + 1), weights, by_code(findings.rows, total.rows))

    def count_bands(self, raw: RawBlock, bands: Bands) -> Array:
        cells, table = self._table(raw)
        table[:, cells.values.is_null().to_numpy(zero_copy_only=False)] = SKIPPED
        weights = cells.real_weights(raw.weights)
        parts, size = bands.by_weight.shape
        return np.array([np.bincount(bands.limits[codes], weights, size) for codes in table[:parts]])

    def fits_bands(self, bands: Bands) -> bool:
        return len(bands.by_weight) - len(self.column.levels) in (0, 1) and bands.sorts_codes(SKIPPED + 1)

    # A saved model

    def stored_cell(self, stored: Any) -> tuple[str, ...]:
        self._require_known(isinstance(stored, list) and all(choice in self._codes for choice in stored))
        return tuple(stored)

    def matched_to(self, value_type: str) -> Column | None:
        if self.column.mentions:  # each is one level, as in a categorical column
            return with_levels_matched(self.column, value_type)
        if value_type == "binary" or (value_type == "text" and self.column.separator is None):
            return None
        return replace(self.column, value_type=value_type)

    def unseen_rows(self, raw: RawBlock) -> int:
        cells, table = self._table(raw)
        return int(cells.value_weights(None)[table[-1] == CHOSEN].sum())
