"""The whole rows that the one pass keeps, to see how columns bear on each other.

They are the distinct rows of least hash, so they are the same for any partitioning or row order.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark.core.blocks import scramble
from kmodes_spark.encoding.auto.sketch import least_hashes
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.kinds.measured import Measured
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.encoding.raw import RawBlock, RawColumn
from kmodes_spark.encoding.relations import Cells
from kmodes_spark.encoding.spelling import is_text

_MOST_ROWS = 2_048
_FEWEST_ROWS = 256
_MOST_CELLS = 2**18


@dataclass(frozen=True, eq=False)
class RowSample:
    columns: dict[str, pa.Array]  # levels, or float64 numbers
    hashes: Array  # ascending
    counts: Array  # the rows of the table that each stands for
    table_rows: int

    @classmethod
    def of(cls, columns: dict[str, RawColumn], hashes: Array) -> RowSample:
        """Sample a block, given its (n,) hashes."""
        places, counts = least_hashes(hashes, np.ones(len(hashes), np.int64), _size(len(columns)))
        kept = {
            name: column.values.take(places if column.codes is None else column.codes[places])
            for name, column in columns.items()
        }
        return cls(kept, hashes[places], counts, len(hashes))

    def __add__(self, other: RowSample) -> RowSample:
        hashes = np.append(self.hashes, other.hashes)
        places, counts = least_hashes(hashes, np.append(self.counts, other.counts), _size(len(self.columns)))
        kept = {
            name: pa.concat_arrays([values, other.columns[name]]).take(places)
            for name, values in self.columns.items()
        }
        return RowSample(kept, hashes[places], counts, self.table_rows + other.table_rows)

    @property
    def is_whole_table(self) -> bool:
        return int(self.counts.sum()) == self.table_rows

    @cached_property
    def block(self) -> RawBlock:
        """The rows in a random order. A table of few distinct rows has each in proportion."""
        places = np.arange(len(self.hashes))
        if self.is_whole_table:
            shrunk = self.counts * min(1.0, 2 * _size(len(self.columns)) / self.table_rows)
            places = np.repeat(places, np.ceil(shrunk).astype(np.int64))
            places = places[np.argsort(scramble(np.arange(len(places), dtype=np.uint64), 0))]
        columns = {}
        for name, values in self.columns.items():
            values = values.take(places)
            columns[name] = RawColumn.numbered(values) if is_text(values) else RawColumn(None, values)
        return RawBlock(columns, None)

    def cells(self, column: Column, schema: Schema) -> Cells:
        """Read a column whose kind is settled. A set of choices counts as one level."""
        kind = kind_of(column, schema)
        if (column.kind, column.value_type, column.notation) == ("numeric", "text", None):
            return Cells(column.name, np.full(len(self.block), -1))  # its notation is settled in a later pass
        if isinstance(kind, Measured):
            return Cells.of_numbers(column.name, kind.numbers(self.block))
        if column.bins:
            return Cells.of_numbers(column.name, self.block.numbers(column, schema.cleaning))
        raw = self.block.levels(column, schema.cleaning)
        texts = raw.values.to_pylist()
        levels: list[str | None] = sorted(set(texts) - {None})
        if column.blank_is_answer:
            levels.append(None)
        codes = {level: code for code, level in enumerate(levels)}
        return Cells(column.name, raw.by_row(np.array([codes.get(text, -1) for text in texts])), levels)


def _size(columns: int) -> int:
    return min(_MOST_ROWS, max(_FEWEST_ROWS, _MOST_CELLS // columns))
