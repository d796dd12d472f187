"""A column's levels as SQL values, where SQL's equality can say exactly which level a value has.

The values that may have a level are listed generously. The cleaning rules then say which level each has, so
those rules are not written a second time.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

import pyarrow as pa
from pyspark.sql import types

from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.raw import raw_block
from kmodes_spark.encoding.spelling import Cleaning, text_array
from kmodes_spark.encoding.values import NUMBERS, Level, value_of
from kmodes_spark.spark.equivalents import equivalents
from kmodes_spark.spark.joined import as_text
from kmodes_spark.spark.schemas import is_string, value_type_of

MOST_VALUES = 256  # of one column: Spark searches a small map from end to end
_LONGEST_TEXT = 1_000


@dataclass(frozen=True)
class SqlValues:
    key: str  # an expression of the column, null for null and NaN
    levels: dict[str, Level]  # by the literal that the key equals
    otherwise: str  # the long 0, or an error for a value that might be a listed one in another encoding


def sql_values(
    column: Column, cleaning: Cleaning, reference: str, data_type: types.DataType, wanted: set[Level]
) -> SqlValues | None:
    """Every value that has one of the `wanted` levels, or None if they cannot be listed."""
    value_type = column.value_type
    # Text has endless spellings of one number, and a double has many values that round to one float.
    if column.bins or value_type_of(data_type) != value_type:
        return None
    levels = wanted | {spelling for spelling, level in column.aliases if level in wanted}
    if None in wanted:
        levels |= {*column.missing, *(cleaning.level(value_type, token) for token in cleaning.missing)}
    texts = sorted(level for level in levels if level is not None)
    if value_type in NUMBERS:
        key, literals = _number_key(reference, value_type), _number_literals(texts, value_type, data_type)
    elif value_type in ("boolean", "date"):
        key, literals = as_text(reference, data_type), {_text_literal(text): text for text in texts}
    elif is_string(data_type) and not cleaning.ignore_case and (spellings := _spellings(texts)) is not None:
        key, literals = as_text(reference, data_type), {_text_literal(text): text for text in spellings}
    else:
        return None
    raw = raw_block(Schema((column,), cleaning), [text_array([*literals.values()])]).levels(column, cleaning)
    found = dict(zip(literals, raw.values.take(raw.codes).to_pylist(), strict=True))
    otherwise = _checked_zero(key, column) if value_type == "text" and not "".join(texts).isascii() else "0L"
    return SqlValues(key, {each: level for each, level in found.items() if level in wanted}, otherwise)


def _spellings(texts: Iterable[str]) -> list[str] | None:
    found: list[str] = []
    for text in texts:
        if len(text) > _LONGEST_TEXT or (more := equivalents(text, MOST_VALUES - len(found))) is None:
            return None
        found += more
    return found


def _text_literal(text: str) -> str:
    """In hexadecimal unless it is plain: settings change what quotes, backslashes and ${...} mean."""
    if text.isascii() and text.replace(" ", "").isalnum():
        return f"'{text}'"
    return f"cast(X'{text.encode().hex()}' as string)"


def _checked_zero(key: str, column: Column) -> str:
    """Beside a centre that is not ASCII, broken text is refused as it is in Python."""
    error = f"raise_error({_text_literal(f'Column {column.name!r} has text that is not valid UTF-8.')})"
    return f"if(decode(cast({key} as binary), 'UTF-8') <=> {key}, 0L, {error})"


def _number_key(reference: str, value_type: str) -> str:
    if value_type.startswith("float"):
        return f"nanvl(cast({reference} as double), null)"
    return f"cast({reference} as bigint)" if value_type == "integer" else reference


def _number_literals(texts: Iterable[str], value_type: str, data_type: types.DataType) -> dict[str, str]:
    """The text of each by its literal. A level that the type cannot hold is one that no row has."""
    literals = {}
    for text in texts:
        if isinstance(value := value_of(value_type, text), float):
            literals[f"cast('{value + 0.0!r}' as double)"] = repr(value)
        elif isinstance(value, int) and -(2**63) <= value < 2**63:
            literals[f"cast('{value}' as bigint)"] = str(value)
        elif isinstance(value, Decimal) and _holds(data_type, value):
            literals[f"cast('{value:f}' as {data_type.simpleString()})"] = str(value)
    return literals


def _holds(data_type: types.DataType, value: Decimal) -> bool:
    assert isinstance(data_type, types.DecimalType)
    try:
        pa.scalar(value, pa.decimal128(data_type.precision, data_type.scale))
    except (pa.ArrowInvalid, TypeError):
        return False
    return True
