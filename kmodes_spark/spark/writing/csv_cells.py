"""Turns a table into cells that CSV can hold and that a spreadsheet does not run."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame, functions
from pyspark.sql.types import DataType, NullType, StringType

from kmodes_spark.files.output import FORMULA_START, HARMLESS, without_formula
from kmodes_spark.spark.writing.formats import MICROSECONDS

_BEFORE_FORMULA = rf"\A(?!{HARMLESS}\z)(?={FORMULA_START})"  # the empty start of such a cell
_NESTED = {"array", "map", "struct", "variant"}


def csv_cells(frame: DataFrame, *, escape_formulas: bool) -> DataFrame:
    """Nested columns become JSON text. With `escape_formulas`, text that looks like a formula gets a `'`."""
    fields = frame.schema.fields
    positions = [f"c{index}" for index in range(len(fields))]  # These need no quoting.
    cells = [
        _cell(functions.col(position), field.dataType, escape_formulas)
        for position, field in zip(positions, fields, strict=True)
    ]
    names = [without_formula(field.name) if escape_formulas else field.name for field in fields]
    return frame.toDF(*positions).select(*cells).toDF(*names)


def _cell(column: Column, kind: DataType, escape_formulas: bool) -> Column:
    if kind.typeName() in _NESTED:
        return functions.to_json(column, MICROSECONDS)
    if isinstance(kind, NullType):
        return column.cast("string")
    if isinstance(kind, StringType) and escape_formulas:
        return functions.regexp_replace(column, _BEFORE_FORMULA, "'")
    return column
