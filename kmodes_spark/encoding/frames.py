"""Tables in memory (pandas, polars, NumPy, Arrow, lists of rows) as raw blocks."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark.core.engine import in_threads
from kmodes_spark.encoding.columns import Field, Schema
from kmodes_spark.encoding.list_views import without_list_views
from kmodes_spark.encoding.metadata import Metadata
from kmodes_spark.encoding.raw import RawBlock, RawColumn, block_rows, raw_block
from kmodes_spark.encoding.spelling import text_array
from kmodes_spark.encoding.values import NUMBERS, TIMES, is_missing, level_of, type_of_value, value_type_of
from kmodes_spark.errors import InputError

# Object columns whose equal values also have equal levels. Elsewhere, True == 1 would merge them.
_UNIFORM = ("string", "integer", "boolean", "bytes", "decimal", "date", "datetime", "empty")
_ROWS_WORTH_THREADS = 20_000
_NUMPY_BACKED = getattr(pd.arrays, "NumpyExtensionArray", None) or pd.arrays.PandasArray  # before pandas 2.1


@dataclass(frozen=True, eq=False)
class _Converted:
    values: RawColumn | pa.ChunkedArray
    value_type: str | None

    def part(self, rows: slice) -> RawColumn | pa.Array:
        if isinstance(self.values, RawColumn):
            return self.values[rows]
        part = self.values[rows]
        return part.chunk(0) if part.num_chunks == 1 else part.unify_dictionaries().combine_chunks()


@dataclass(frozen=True, eq=False)
class Frame:
    names: list[str]
    named: bool  # the names are the user's own
    arrays: list[Any]
    rows: int
    _converted: dict[int, _Converted] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, data: Any) -> Frame:
        if hasattr(data, "tocsr"):
            raise TypeError(
                "A sparse matrix is not supported: pass the categorical values themselves, dense."
            )
        if isinstance(data, pa.Table | pa.RecordBatch):
            return cls(list(data.schema.names), True, list(data.columns), data.num_rows)
        if isinstance(data, list | tuple) and data and isinstance(data[0], dict):
            data = pd.DataFrame(list(data), dtype=object)
        if isinstance(data, pd.DataFrame):
            return cls(
                [str(name) for name in data], True, [each.array for _, each in data.items()], len(data)
            )
        if hasattr(data, "__arrow_c_stream__") and hasattr(data, "columns"):
            return cls.of(_arrow_table(data))
        mask = np.ma.getmaskarray(data) if np.ma.is_masked(data) else None
        array = np.asarray(data, object if isinstance(data, list | tuple) else None)
        if array.ndim != 2:
            raise InputError(
                f"Expected rows of equal length in 2 dimensions, got {array.ndim}. Reshape your data: "
                "reshape(-1, 1) for one column, reshape(1, -1) for one row."
            )
        columns = _columns_of(array)
        if mask is not None:
            columns = list(map(np.ma.MaskedArray, columns, mask.T))
        return cls([f"_c{j}" for j in range(array.shape[1])], False, columns, len(array))

    def select(self, positions: Sequence[int], names: Sequence[str] | None = None) -> Frame:
        """Some of the columns, perhaps under other names."""
        kept = [self.names[j] for j in positions] if names is None else list(names)
        return replace(self, names=kept, arrays=[self.arrays[j] for j in positions])

    def fields(self, threads: int = 1) -> list[Field]:
        columns = in_threads(self._column, range(len(self.names)), self._busy(threads))
        return [Field(name, each.value_type) for name, each in zip(self.names, columns, strict=True)]

    def metadata(self) -> dict[str, Metadata]:
        """Describe the categorical columns of pandas, and the ordered dictionaries of Arrow."""
        by_name = {}
        for name, values in zip(self.names, self.arrays, strict=True):
            if isinstance(values, pd.Categorical):
                by_name[name] = Metadata.of_categories(values.categories, bool(values.ordered))
            elif isinstance(values, pa.Array | pa.ChunkedArray) and pa.types.is_dictionary(values.type):
                by_name[name] = Metadata.of_dictionary(values)
        return by_name

    def raw_blocks(self, schema: Schema, weights: Array | None = None, threads: int = 1) -> list[RawBlock]:
        """Cut the rows into blocks. The columns of `schema` are found by name."""
        size = block_rows(len(schema.read))
        parts = [slice(start, start + size) for start in range(0, self.rows, size)]
        return in_threads(lambda part: self.raw_block(schema, weights, part), parts, self._busy(threads))

    def raw_block(
        self, schema: Schema, weights: Array | None = None, part: slice = slice(0, None)
    ) -> RawBlock:
        places = {name: j for j, name in enumerate(self.names)}
        columns = [self._column(places[column.name]).part(part) for column in schema.read]
        return raw_block(schema, columns, None if weights is None else weights[part], (0, part.start))

    def _busy(self, threads: int) -> int:
        return threads if self.rows > _ROWS_WORTH_THREADS else 1

    def _column(self, j: int) -> _Converted:
        if j not in self._converted:
            self._converted[j] = _convert(self.arrays[j], self.names[j])
        return self._converted[j]


def _arrow_table(data: Any) -> pa.Table:
    """Import a frame. Old pyarrow refuses the string views of polars, whose own export avoids them."""
    try:
        return pa.table(data)
    except pa.ArrowInvalid:
        if not hasattr(data, "to_arrow"):
            raise
        return data.to_arrow()


def _columns_of(array: Array) -> list[Array]:
    if array.dtype.kind in "biuf" and not array.flags.f_contiguous:  # in strips, which stay in the cache
        columns = np.empty(array.shape[::-1], array.dtype)
        for start in range(0, len(array), 1024):
            columns[:, start : start + 1024] = array[start : start + 1024].T
        return list(columns)
    return list(array.T)


def _convert(values: Any, name: str) -> _Converted:
    if isinstance(values, _NUMPY_BACKED):
        values = np.asarray(values)
    if getattr(getattr(values, "dtype", None), "kind", None) == "c":
        raise InputError(f"Complex data not supported: column {name!r}.")
    if (typed := _as_arrow(values)) is not None:
        return _Converted(typed, value_type_of(typed.type) if typed.null_count < len(typed) else None)
    if isinstance(values, np.ma.MaskedArray):
        masked = np.ma.getmaskarray(values)
        values = values.data.astype(object)
        values[masked] = None
    return _from_objects(values)


def _as_arrow(values: Any) -> pa.ChunkedArray | None:
    """Convert to Arrow. None for values whose types only Python can tell apart."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "mM":
            values = pd.Index(
                np.ma.filled(values, values.dtype.type("NaT")).astype(values.dtype.newbyteorder("="))
            )
        elif values.dtype == object:
            return _ordinary_numbers(values)
        elif values.dtype.kind in "biuf" and values.dtype.itemsize <= 8:
            half = values.dtype.kind == "f" and values.dtype.itemsize == 2
            values = values.astype(np.float64 if half else values.dtype.newbyteorder("="), copy=False)
        else:
            return None
    elif not isinstance(values, pa.Array | pa.ChunkedArray) and not _converts_exactly(values):
        return None
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        masked = isinstance(values, np.ma.MaskedArray)
        mask = np.ma.getmaskarray(values) | pd.isna(values.data) if masked else None
        values = pa.array(values.data if masked else values, mask=mask, from_pandas=True)
    values = pa.chunked_array([values]) if isinstance(values, pa.Array) else values
    return (
        pa.chunked_array(list(map(_without_views, values.chunks))) if "_view" in str(values.type) else values
    )


def _converts_exactly(values: Any) -> bool:
    if isinstance(values, pd.arrays.SparseArray):
        return False
    return isinstance(values, pd.arrays.ArrowExtensionArray) or values.dtype.kind in "biufmM"


def _without_views(values: pa.Array) -> pa.Array:
    """Many of Arrow's functions do not take the string views in which polars exports text."""
    if pa.types.is_dictionary(values.type):
        return pa.DictionaryArray.from_arrays(values.indices, _without_views(values.dictionary))
    if _is_list(values):
        return pa.array(values.to_pylist(), pa.large_list(pa.large_string()))
    if pa.types.is_nested(values.type):
        return without_list_views(values)
    return values.cast(pa.large_binary() if "binary" in str(values.type) else pa.large_string())


def _is_list(values: pa.Array) -> bool:
    return value_type_of(values.type) == "list" and value_type_of(values.type.value_type) == "text"


def _ordinary_numbers(values: Array) -> pa.ChunkedArray | None:
    """Convert an object array of ordinary numbers, as `DataFrame.to_numpy` gives, with no Python loop."""
    if isinstance(values, np.ma.MaskedArray) or (len(values) and isinstance(values[0], str)):
        return None
    if set(map(type, values)) <= {int, float, np.int64, np.float64, type(None)}:
        with suppress(pa.ArrowInvalid, OverflowError):  # an integer that a float or a long cannot hold
            return pa.chunked_array([pa.array(values, from_pandas=True)])
    return None


def _factorize(values: Any) -> tuple[Array, list[Any]]:
    """Number the values. Returns their codes, with -1 for missing, and the distinct ones."""
    try:
        if values.dtype == object and pd.api.types.infer_dtype(values) not in _UNIFORM:
            codes, distinct = pd.factorize(pd.Series([(type(value), value) for value in values]))
            return codes, [value for _, value in distinct]
        if values.dtype == np.longdouble:
            return np.arange(len(values)), list(values)
        codes, distinct = pd.factorize(values)
    except TypeError:  # lists have no hash
        return np.arange(len(values)), list(values)
    if isinstance(distinct, pd.Categorical):
        distinct = distinct.categories.take(distinct.codes)
    return codes, list(np.asarray(distinct)) if distinct.dtype == np.float32 else distinct.tolist()


def _from_objects(values: Any) -> _Converted:
    """Missing moves from code -1 to 0."""
    codes, distinct = _factorize(values)
    if all(type(value) is str for value in distinct):
        texts = distinct
        value_type = "text" if distinct else None
    else:
        value_type = _common_type([value for value in distinct if not is_missing(value)])
        if value_type == "binary":
            present = [None, *(None if is_missing(value) else bytes(value) for value in distinct)]
            return _Converted(RawColumn(codes + 1, pa.array(present, pa.large_binary())), value_type)
        texts = [_as_text(value) if value_type == "text" else level_of(value) for value in distinct]
    return _Converted(RawColumn(codes + 1, text_array([None, *texts])), value_type)


def _as_text(value: Any) -> str | None:
    """Turn a value among text into text. Bytes are taken for its encoding."""
    with suppress(UnicodeDecodeError):
        value = value.decode() if isinstance(value, bytes) else value
    return level_of(value)


def _common_type(values: Sequence[Any]) -> str | None:
    """Find the type of a whole column. One that mixes types is compared, and shown, as text."""
    types = set(map(type_of_value, values))
    if "nested" in types or any(isinstance(each, list | tuple) and _holds_lists(each) for each in values):
        return "nested"
    if len(types) < 2 or "list" in types:
        return "list" if "list" in types else next(iter(types), None)
    if types <= set(NUMBERS):
        large = any(isinstance(each, int | np.integer) and abs(int(each)) > 2**53 for each in values)
        return "decimal" if "decimal" in types or large else "float"
    return "timestamp" if types <= set(TIMES) else "text"


def _holds_lists(items: Sequence[Any]) -> bool:
    return any(type_of_value(item) in ("list", "nested") for item in items)
