"""Python values, as the libraries for these formats give them, as an Arrow column."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.files.csv.records import PADDING

EXACT_BELOW = 2**53  # a float holds every whole number up to here
_FLOAT_DIGITS = 15  # and any number with this many significant digits
_LONGEST_DECIMAL = pa.decimal128(38, 0)


def text_of(value: Any) -> str:
    """Return trimmed text, and a whole number without its point. It is empty for a missing value."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        if abs(value) < EXACT_BELOW:
            return str(int(value))
        return str(_integer(value) if _is_whole(value) else value)
    return str(value).lower() if isinstance(value, bool) else str(value).strip(PADDING)


def column_of(cells: Iterable[Any]) -> pa.Array:
    """Return numbers, booleans, dates or timestamps if all values are, and otherwise text."""
    values = [
        None if cell != cell or (isinstance(cell, str) and not cell.strip(PADDING)) else cell
        for cell in cells
    ]
    kinds = set(map(type, values)) - {type(None)}
    if kinds and all(kind in (int, Decimal) or issubclass(kind, float) for kind in kinds):
        return column_of_numbers(values)
    if kinds in ({bool}, {date}):
        return pa.array(values)
    if kinds and kinds <= {date, datetime}:
        times = [datetime(*each.timetuple()[:3]) if type(each) is date else each for each in values]
        return pa.array(times, pa.timestamp("us"))
    return pa.array([text_of(value) or None for value in values], pa.string())


def column_of_numbers(values: Sequence[Any]) -> pa.Array:
    """Return floats, or decimals if all numbers are whole and one is too long for a float."""
    floats = pa.array([None if value is None else float(value) for value in values], pa.float64())
    if not has_long_numbers(floats) or not all(value is None or _is_whole(value) for value in values):
        return floats
    return pa.array([None if value is None else _integer(value) for value in values], _LONGEST_DECIMAL)


def joined(pieces: Sequence[pa.Array]) -> pa.ChunkedArray:
    """Join the pieces of a column under one type. These formats store integers as floats."""
    kinds = {piece.type for piece in pieces if piece.null_count < len(piece)} or {pa.string()}
    if len(kinds) > 1:
        column = pa.chunked_array([column_of(value for piece in pieces for value in piece.to_pylist())])
    else:
        kind = kinds.pop()
        typed = [each if each.type == kind else pa.nulls(len(each), kind) for each in pieces]
        column = pa.chunked_array(typed)
    return column.cast(pa.int64()) if _fits_integers(column) else column


def has_long_numbers(column: pa.Array | pa.ChunkedArray) -> bool:
    """Tell whether a column of numbers has one so long that a float may have rounded it."""
    return _largest(column) >= EXACT_BELOW


def _largest(column: pa.Array | pa.ChunkedArray) -> Any:
    return max(abs(end or 0) for end in pc.min_max(column).as_py().values())


def _fits_integers(column: pa.ChunkedArray) -> bool:
    if pa.types.is_floating(column.type):
        return pc.all(pc.equal(column, pc.floor(column))).as_py() and not has_long_numbers(column)
    return pa.types.is_decimal(column.type) and _largest(column) < 2**63


def _is_whole(number: Any) -> bool:
    return abs(number) < 1e38 and number == int(number)


def _integer(number: Any) -> int:
    """Return a whole number as it was typed: the float nearest to 10**23 is 99999999999999991611392."""
    if isinstance(number, float) and abs(number) >= EXACT_BELOW:
        typed = f"{number:.{_FLOAT_DIGITS}g}"
        if float(typed) == number:
            return int(Decimal(typed))
    return int(number)
