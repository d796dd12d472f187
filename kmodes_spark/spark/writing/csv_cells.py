"""Turns a table into cells that CSV can hold and that a spreadsheet does not run."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from pyspark.sql.types import DataType, NullType, StringType

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_BLANKS = r"[ \t\r\n]*"
_HARMLESS = r" *[+-](([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?)? *(?![\s\S])"
# Matches the empty start of a cell that needs an apostrophe. Python and Java read it alike.
_FORMULA_START = rf"\A(?!{_HARMLESS})(?=[\t\r]|{_BLANKS}[=+\-@\uff1d\uff0b\uff0d\uff20])"
_NESTED = {"array", "map", "struct", "variant"}


def csv_cells(frame: DataFrame, *, escape_formulas: bool) -> DataFrame:
    """Nested columns become JSON text. With `escape_formulas`, text that looks like a formula gets a `'`."""
    fields = frame.schema.fields
    positions = [f"c{index}" for index in range(len(fields))]  # These need no quoting.
    cells = [
        _cell(position, field.dataType, escape_formulas)
        for position, field in zip(positions, fields, strict=True)
    ]
    names = [re.sub(_FORMULA_START, "'", field.name) if escape_formulas else field.name for field in fields]
    return frame.toDF(*positions).selectExpr(*cells).toDF(*names)


def _cell(column: str, kind: DataType, escape_formulas: bool) -> str:
    if kind.typeName() in _NESTED:
        return f"to_json({column})"
    if isinstance(kind, NullType):
        return f"cast({column} as string)"
    if isinstance(kind, StringType) and escape_formulas:
        return f"regexp_replace({column}, r'{_FORMULA_START}', chr(39))"
    return column
