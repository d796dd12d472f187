"""Python values, as the libraries for these formats give them, as an Arrow column."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

import pyarrow as pa

from kmodes_spark.files.csv.records import PADDING


def text_of(value: Any) -> str:
    """Trimmed text, and a whole number without its point. It is empty for a missing value."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return str(value).lower() if isinstance(value, bool) else str(value).strip(PADDING)


def column_of(cells: Iterable[Any]) -> pa.Array:
    """Numbers, booleans, dates or timestamps if all values are, and otherwise text."""
    values = [
        None if cell != cell or (isinstance(cell, str) and not cell.strip(PADDING)) else cell
        for cell in cells
    ]
    kinds = set(map(type, values)) - {type(None)}
    if kinds and all(kind is int or issubclass(kind, float) for kind in kinds):
        return pa.array([None if value is None else float(value) for value in values], pa.float64())
    if kinds in ({bool}, {date}):
        return pa.array(values)
    if kinds and kinds <= {date, datetime}:
        times = [datetime(*each.timetuple()[:3]) if type(each) is date else each for each in values]
        return pa.array(times, pa.timestamp("us"))
    return pa.array([text_of(value) or None for value in values], pa.string())
