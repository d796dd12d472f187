"""Blocks of rows as they are read. Each is made without knowing any other, so the input is read once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.notation.reading import ISO, MACHINE, Unreadable
from kmodes_spark.encoding.spelling import (
    FEW_VALUES,
    Cleaning,
    as_numbers,
    is_quantity,
    is_text,
    numbers_among,
    without,
)
from kmodes_spark.encoding.values import NUMBERS, TIMES
from kmodes_spark.encoding.weights import WeightUnits, read_weights
from kmodes_spark.errors import InputError
from kmodes_spark.kernels.tiles import narrowest
from kmodes_spark.privacy import quoted_cell

LONGEST_VALUE = 1_000_000
RANGE = r"^\((-inf|[-+.\de]+), (inf|[-+.\de]+)[\])]$"  # the name of a bin
BLOCK_CELLS = 2**21
BLOCK_ROWS = 2**16
_ROWS_WORTH_PAIRS = 2**14


def block_rows(columns: int) -> int:
    return max(1024, min(BLOCK_ROWS, BLOCK_CELLS // columns))


@dataclass(frozen=True, eq=False)
class RawColumn:
    """Row i is `values[codes[i]]`, or `values[i]` without codes. A value may repeat, or go unused.

    In a block, values that are text are levels, already cleaned. Any others are numbers or times.
    """

    codes: Array | None
    values: pa.Array

    @classmethod
    def numbered(cls, values: pa.Array) -> RawColumn:
        """Give the values codes, so that the work on a value is done once for all its rows."""
        if pa.types.is_nested(values.type) or pa.types.is_null(values.type):
            return cls(np.arange(len(values)), values)
        if pa.types.is_integer(values.type) and len(values) > FEW_VALUES**2 and not values.null_count:
            numbers = values.to_numpy()
            if int(most := numbers.max()) - int(least := numbers.min()) < FEW_VALUES:  # these need no hashing
                listed = least + np.arange(int(most - least) + 1, dtype=numbers.dtype)
                return cls((numbers - least).astype(np.uint8, copy=False), pa.array(listed))
        if not pa.types.is_dictionary(values.type):
            values = pc.dictionary_encode(values, null_encoding="encode")
        indices = values.indices
        values = values.dictionary
        if indices.null_count:
            indices = pc.fill_null(indices.cast(pa.int32()), len(values))
            values = pa.concat_arrays([values, pa.nulls(1, values.type)])
        return cls(indices.to_numpy(), values)

    def __len__(self) -> int:
        return len(self.values if self.codes is None else self.codes)

    def __getitem__(self, rows: slice) -> RawColumn:
        return (
            RawColumn(None, self.values[rows])
            if self.codes is None
            else replace(self, codes=self.codes[rows])
        )

    def by_row(self, by_value: Array) -> Array:
        return by_value if self.codes is None else by_value.take(self.codes)

    def value_weights(self, weights: Array | None) -> Array:
        """Sum the weight behind each value, from whole-number row weights."""
        if self.codes is None:
            return np.ones(len(self), np.int64) if weights is None else weights
        if weights is None and self.codes.dtype == np.uint8 and len(self.codes) >= _ROWS_WORTH_PAIRS:
            return _counted_in_pairs(self.codes, len(self.values))
        return np.bincount(self.codes, weights, len(self.values)).astype(np.int64, copy=False)

    def real_weights(self, weights: Array | None) -> Array:
        """Sum the weight behind each value of a column with codes, from row weights of any size."""
        assert self.codes is not None
        return np.bincount(self.codes, weights, len(self.values))

    def compact(self) -> RawColumn:
        """Narrow the codes, and drop most values that no row has, as in a file's dictionary."""
        codes = self.codes
        values = self.values
        assert codes is not None
        if len(values) > FEW_VALUES and not (used := np.bincount(codes, minlength=len(values)) > 0).all():
            codes = (np.cumsum(used) - 1)[codes]
            values = values.take(np.flatnonzero(used))
        return RawColumn(codes.astype(narrowest(max(len(values) - 1, 0)), copy=False), values)


def _counted_in_pairs(codes: Array, size: int) -> Array:
    """Count (n,) uint8 `codes` below `size`, two at a time, which halves the work. Returns (size,)."""
    even = len(codes) // 2 * 2
    pairs = np.ascontiguousarray(codes[:even]).view(np.uint16)
    by_pair = np.bincount(pairs, minlength=256 * size).reshape(size, 256)[:, :size]
    return by_pair.sum(axis=0) + by_pair.sum(axis=1) + np.bincount(codes[even:], minlength=size)


@dataclass(frozen=True, eq=False)
class RawBlock:
    columns: dict[str, RawColumn]
    weights: Array | None  # (n,) float64
    position: tuple[int, int] = (0, 0)  # sorts blocks into file order
    earlier: RawBlock | None = None  # the same rows under `Schema.earlier`

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def whole_weights(self, units: WeightUnits | None) -> Array | None:
        """Give the row weights as whole numbers; None if every row counts once."""
        return None if self.weights is None or units is None else units.to_units(self.weights)

    def levels(self, column: Column, cleaning: Cleaning) -> RawColumn:
        """Give the column's levels, with codes. Those of a binned column are its ranges."""
        raw = self.columns[column.name]
        if column.edges is not None and not _are_ranges(raw.values):
            numbers = self.numbers(column, cleaning)
            bins = np.where(np.isnan(numbers), len(column.edges) + 1, np.searchsorted(column.edges, numbers))
            return RawColumn(bins, pa.array([*column.bin_names(), None], pa.large_string())).compact()
        if raw.codes is None or not is_text(raw.values):
            raw = _cleaned(column, raw, cleaning)
        levels = without(column.missing, raw.values)
        levels = _respelled(levels, column.aliases)
        return raw if levels is raw.values else RawColumn(raw.codes, levels)

    def numbers(self, column: Column, cleaning: Cleaning) -> Array:
        """Read (n,) float64 for a numeric or binned column, with NaN for missing."""
        raw = self.columns[column.name]
        if is_text(raw.values):
            numbers = _parsed(column, _respelled(without(column.missing, raw.values), column.synonyms))
        elif column.bins and column.value_type == "float32":  # bins are cut at the values as they are spelled
            numbers = as_numbers(raw.values.cast(pa.float32(), safe=False).cast(pa.string()))
        else:
            numbers = as_numbers(raw.values)
        tokens = (*cleaning.missing, *column.missing)
        if tokens and not (column.bins and column.value_type == "text"):
            numbers = np.where(np.isin(numbers, numbers_among(tokens, column.value_type)), np.nan, numbers)
        return raw.by_row(numbers)


def _respelled(texts: pa.Array, spellings: Sequence[tuple[str, str]]) -> pa.Array:
    if not spellings:
        return texts
    old, new = (pa.array(side, texts.type) for side in zip(*spellings, strict=True))
    return pc.coalesce(new.take(pc.index_in(texts, old)), texts)


def _are_ranges(values: pa.Array) -> bool:
    """Whether the numbers have been cut already, as in a model's own centres."""
    if not is_text(values) or not len(present := values.drop_null()):
        return False
    return present[0].as_py().startswith("(") and pc.all(pc.match_substring_regex(present, RANGE)).as_py()


def _parsed(column: Column, texts: pa.Array) -> Array:
    if column.bins:
        return _floats_to_bin(column, texts)
    if column.value_type == "boolean":
        return as_numbers(pc.equal(texts, "true"))
    notation = column.notation if column.value_type == "text" else None
    try:
        return (notation or (ISO if column.value_type in TIMES else MACHINE)).numbers(texts)
    except Unreadable as error:
        raise InputError(
            f"Column {column.name!r} is numeric, but holds {quoted_cell(error.text, column.name)}. "
            "If that stands for a missing value, say so with --missing."
        ) from None


def _floats_to_bin(column: Column, texts: pa.Array) -> Array:
    with suppress(pa.ArrowInvalid):
        return as_numbers(texts)
    numbers = np.full(len(texts), np.nan)
    for place, text in enumerate(texts.to_pylist()):  # Python also takes padding and other scripts' digits
        try:
            numbers[place] = np.nan if text is None else float(text)
        except ValueError:
            raise InputError(
                f"Column {column.name!r} cannot be binned: {quoted_cell(text, column.name)} is not a number. "
                "If it stands for a missing value, say so with --missing. "
                "--numeric also reads units and decimal commas."
            ) from None
    return numbers


def _cleaned(column: Column, raw: RawColumn, cleaning: Cleaning) -> RawColumn:
    raw = (RawColumn.numbered(raw.values) if raw.codes is None else raw).compact()
    try:
        levels = cleaning.levels(column.value_type, raw.values)
    except pa.ArrowInvalid:
        raise InputError(f"Column {column.name!r} has text that is not valid UTF-8.") from None
    if levels.get_total_buffer_size() > LONGEST_VALUE < (pc.max(pc.utf8_length(levels)).as_py() or 0):
        raise InputError(
            f"Column {column.name!r} has a value past the limit of {LONGEST_VALUE:,} characters. Exclude it."
        )
    return RawColumn(raw.codes, levels)


def _raw_column(column: Column, given: RawColumn | pa.Array, cleaning: Cleaning) -> RawColumn:
    if not isinstance(given, RawColumn):
        given = RawColumn.numbered(given) if pa.types.is_dictionary(given.type) else RawColumn(None, given)
    wanted = column.reads_numbers or column.kind == "numeric"
    if wanted and is_quantity(given.values):
        return given if given.codes is None else given.compact()
    if column.value_type in (*NUMBERS, *TIMES) and column.kind == "numeric" and is_text(given.values):
        return RawColumn(given.codes, without(cleaning.missing, given.values))  # parsing needs no spelling
    return _cleaned(column, given, cleaning)


def raw_block(
    schema: Schema,
    columns: Sequence[RawColumn | pa.Array],
    weights: Array | None = None,
    position: tuple[int, int] = (0, 0),
) -> RawBlock:
    """Make a block. `columns` follow `schema.read`, with typed values or their text."""
    own = len(columns) - (len(schema.earlier.read) if schema.earlier else 0)
    cleaned = {
        column.name: _raw_column(column, given, schema.cleaning)
        for column, given in zip(schema.read[:own], columns[:own], strict=True)
    }
    earlier = raw_block(schema.earlier, columns[own:]) if schema.earlier else None
    return RawBlock(cleaned, weights, position, earlier)


def raw_blocks(schema: Schema, batches: Iterable[pa.RecordBatch], partition: int = 0) -> Iterator[RawBlock]:
    """Every row of `batches`, in order. Columns are found by name."""
    size = block_rows(len(read := schema.read))
    parts = (batch[start : start + size] for batch in batches for start in range(0, len(batch), size))
    for number, part in enumerate(parts):
        name = schema.weight_name
        weights = None if name is None else read_weights(part.column(name), name)
        yield raw_block(schema, [part.column(column.name) for column in read], weights, (partition, number))
