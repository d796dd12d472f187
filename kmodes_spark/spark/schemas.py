"""The value type of each of Spark's data types."""

from __future__ import annotations

from collections.abc import Mapping

from pyspark.sql import DataFrame, types

from kmodes_spark.encoding.columns import Field
from kmodes_spark.encoding.values import SCALAR_TYPES

_VALUE_TYPES = {
    "boolean": "boolean",
    "binary": "binary",
    **dict.fromkeys(("byte", "short", "integer", "long"), "integer"),
    "float": "float32",
    "double": "float",
    "decimal": "decimal",
    "date": "date",
    "timestamp_ntz": "timestamp",
    "timestamp": "instant",
    **dict.fromkeys(("map", "struct", "variant", "geometry", "geography"), "nested"),
}


def value_type_of(data_type: types.DataType) -> str:
    """Name the value type. Any type that is not listed above, such as an interval, is read as its text."""
    if isinstance(data_type, types.UserDefinedType):
        return "nested"
    if isinstance(data_type, types.ArrayType):
        return "list" if value_type_of(data_type.elementType) in SCALAR_TYPES else "nested"
    return _VALUE_TYPES.get(data_type.typeName(), "text")


def is_string(data_type: types.DataType) -> bool:
    return isinstance(data_type, types.StringType | types.CharType | types.VarcharType)


def columns_as(frame: DataFrame, places: Mapping[str, int]) -> DataFrame:
    """Pick columns by their places, and give them these names."""
    by_position = frame.toDF(*(f"c{place}" for place in range(len(frame.columns))))
    return by_position.select(*(f"c{place}" for place in places.values())).toDF(*places)


def fields_of(frame: DataFrame) -> list[Field]:
    return [Field(each.name, value_type_of(each.dataType)) for each in frame.schema.fields]
