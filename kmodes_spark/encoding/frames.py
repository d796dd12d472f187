"""Tables in memory (pandas, NumPy, Arrow, lists of rows) as raw blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark import kernels
from kmodes_spark.encoding.codebook import RawBlock, block_rows
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.values import NUMBERS, TIMES, kind_of, level_of
from kmodes_spark.engine import in_threads
from kmodes_spark.errors import InputError

# Object columns whose equal values also have equal levels. Elsewhere, True == 1 would merge them.
_UNIFORM = ("string", "integer", "floating", "boolean", "bytes", "decimal", "date", "datetime", "empty")


@dataclass(frozen=True, eq=False)
class Series:
    """One column with its distinct values numbered."""

    codes: Array
    texts: list[str | None]
    kind: str | None  # None if every value is missing


@dataclass(frozen=True, eq=False)
class Frame:
    names: list[str]
    named: bool  # the names are the user's own
    arrays: list[Any]
    rows: int

    @classmethod
    def of(cls, data: Any) -> Frame:
        if hasattr(data, "tocsr"):
            raise TypeError(
                "A sparse matrix is not supported: pass the categorical values themselves, dense."
            )
        if isinstance(data, pa.Table | pa.RecordBatch):
            return cls(list(data.schema.names), True, list(data.columns), data.num_rows)
        if (
            not isinstance(data, pd.DataFrame)
            and hasattr(data, "__arrow_c_stream__")
            and hasattr(data, "columns")
        ):
            return cls.of(pa.table(data))
        if isinstance(data, list | tuple) and data and isinstance(data[0], dict):
            data = pd.DataFrame(list(data), dtype=object)
        if isinstance(data, pd.DataFrame):
            return cls(
                [str(name) for name in data], True, [each.array for _, each in data.items()], len(data)
            )
        array = np.asarray(data, object if isinstance(data, list | tuple) else None)
        if array.ndim != 2:
            raise InputError(
                f"Expected rows of equal length in 2 dimensions, got {array.ndim}. Reshape your data: "
                "reshape(-1, 1) for one column, reshape(1, -1) for one row."
            )
        return cls([f"_c{j}" for j in range(array.shape[1])], False, _columns_of(array), len(array))

    def series(self, positions: Sequence[int], threads: int) -> list[Series]:
        busy = threads if self.rows > 20_000 else 1
        return in_threads(lambda j: _number_values(self.arrays[j], self.names[j]), positions, busy)


def _columns_of(array: Array) -> list[Array]:
    if array.dtype.kind in "biuf" and not array.flags.f_contiguous:  # in strips, which stay in the cache
        columns = np.empty(array.shape[::-1], array.dtype)
        for start in range(0, len(array), 1024):
            columns[:, start : start + 1024] = array[start : start + 1024].T
        return list(columns)
    return list(array.T)


def _factorize(values: Any, name: str) -> tuple[Array, list[Any]]:
    """Codes, with -1 for missing, and the distinct values."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        if pa.types.is_dictionary(values.type):
            values = values.cast(values.type.value_type)
        if pa.types.is_nested(values.type):
            raise _nested(name)
        values = pd.arrays.ArrowExtensionArray(values)
    if isinstance(values, pd.arrays.NumpyExtensionArray):
        values = np.asarray(values)
    if values.dtype.kind == "c":
        raise InputError(f"Complex data not supported: column {name!r}.")
    try:
        if values.dtype == object and pd.api.types.infer_dtype(values) not in _UNIFORM:
            codes, distinct = pd.factorize(pd.Series([(type(value), value) for value in values]))
            return codes, [value for _, value in distinct]
        codes, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):
        raise _nested(name) from None
    if "float" in str(distinct.dtype).lower() and distinct.dtype.itemsize == 4:
        return codes, list(np.asarray(distinct, np.float32))
    return codes, list(pd.Index(distinct)) if distinct.dtype.kind in "mM" else distinct.tolist()


def _nested(name: str) -> InputError:
    return InputError(
        f"Column {name!r} holds lists, maps or structs, which cannot be clustered. Leave it out."
    )


def _number_values(values: Any, name: str) -> Series:
    codes, distinct = _factorize(values, name)
    if all(type(value) is str for value in distinct):
        texts, kinds = distinct, {"text"} if distinct else set()
    else:
        texts = [level_of(value) for value in distinct]
        kinds = {kind_of(value) for value, text in zip(distinct, texts, strict=True) if text is not None}  # type: ignore[misc]
    if None in kinds:
        raise _nested(name)
    # Missing moves from code -1 to 0.
    return Series((codes + 1).astype(kernels.narrowest(len(texts))), [None, *texts], _common_kind(kinds))


def _common_kind(kinds: set[str]) -> str | None:
    """A column that mixes kinds is compared, and shown, as text."""
    if len(kinds) < 2:
        return next(iter(kinds), None)
    if kinds <= set(NUMBERS):
        return "decimal" if "decimal" in kinds else "float"
    return "timestamp" if kinds <= set(TIMES) else "text"


def raw_blocks(series: Sequence[Series], schema: Schema, weights: Array | None) -> list[RawBlock]:
    levels = [
        schema.cleaning.levels(column, each.texts)
        for column, each in zip(schema.encoded, series, strict=True)
    ]
    rows, size, blocks = len(series[0].codes), block_rows(len(series)), []
    for number, start in enumerate(range(0, rows, size)):
        part = slice(start, start + size)
        codes, listed = [each.codes[part] for each in series], list(levels)
        for j, known in enumerate(levels):
            if len(known) > size // 16 and rows > size:  # a block lists only what it holds
                codes[j], present = pd.factorize(codes[j])
                codes[j], listed[j] = codes[j].astype(np.uint16), [known[code] for code in present.tolist()]
        blocks.append(
            RawBlock(np.stack(codes), listed, None if weights is None else weights[part], (0, number))
        )
    return blocks
