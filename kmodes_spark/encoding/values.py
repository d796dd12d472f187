"""A level is the canonical text of a value, or None for missing.

One spelling for each value makes levels, their order and their hashes the same whatever the source: the
integer 1, the float 1.0 and the decimal 1.00 are all "1". A column's value type says how to get the value
back. pandas is imported only where it is needed, as it takes longer than a small fit.
"""

from __future__ import annotations

import datetime as dt
import decimal
import math
import sys
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

Level = str | None

NUMBERS = ("integer", "float", "float32", "decimal")
TIMES = ("date", "timestamp", "instant")  # an instant is a timestamp with a zone, kept in UTC
SCALAR_TYPES = ("text", "boolean", "binary", *NUMBERS, *TIMES)
VALUE_TYPES = (*SCALAR_TYPES, "list")  # any other column is "nested"
LIST_SEPARATOR = "\x1f"  # a list's level is its items with this between them
EPOCH = dt.datetime(1970, 1, 1)


def _text(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _number(text: str) -> Level:
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    value = decimal.Decimal(text)
    if value.is_nan():
        return None
    if value.is_zero():
        return "0"
    if abs(value.adjusted()) > 400:
        return text
    digits = format(value, "f")
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def _float32(text: str) -> Level:
    with np.errstate(over="raise"):
        return _number(str(np.float32(text)))


def _timestamp(text: str, zone: str | None = None) -> dt.datetime:
    """Parse a datetime. It is pandas' own only if it has nanoseconds."""
    import pandas as pd

    stamp = pd.Timestamp(text, tz=zone) if zone else pd.Timestamp(text)  # tz=None would refuse an offset
    return stamp if stamp.nanosecond else stamp.to_pydatetime()


def _time(text: str) -> Level:
    """Spell ISO text, or "@" and microseconds since 1970. Midnight is written as the date alone."""
    if text.startswith("@"):
        moment = EPOCH + dt.timedelta(microseconds=int(text[1:]))
    elif len(text) == 10 or text[4:5] != "-":
        return text
    elif (moment := _timestamp(text)).tzinfo:
        moment = moment.astimezone(dt.timezone.utc).replace(tzinfo=None)
    return moment.isoformat(" ").removesuffix(" 00:00:00")


_CANONICAL: dict[str, Callable[[str], Level]] = {
    "text": _text,
    "list": _text,
    "boolean": lambda text: text.lower() if text.lower() in ("true", "false") else text,
    "binary": str.lower,
    "integer": _number,
    "decimal": _number,
    # Java and Python can print one float with different digits.
    "float": lambda text: _number(repr(float(text))),
    "float32": _float32,
    **dict.fromkeys(TIMES, _time),
}


def canonical(value_type: str, text: str | None) -> Level:
    """Give the level of a value printed as `text`. Text that is no value of this type stays as it is."""
    if text is None:
        return None
    try:
        return _CANONICAL[value_type](text)
    except (ValueError, ArithmeticError):
        return text


_RESTORE: dict[str, Callable[[str], Any]] = {
    "text": str,
    "boolean": {"true": True, "false": False}.__getitem__,
    "binary": bytes.fromhex,
    "integer": int,
    "decimal": decimal.Decimal,
    "float": float,
    "float32": lambda text: float(np.float32(text)),
    "date": dt.date.fromisoformat,
    "timestamp": _timestamp,
    "instant": lambda text: _timestamp(text, "UTC"),
}


def value_of(value_type: str, level: Level) -> Any:
    """Give the Python value of a level, or its text where the type has no such value."""
    try:
        return None if level is None else _RESTORE[value_type](level)
    except (ValueError, KeyError, ArithmeticError):
        return level


def json_value_of(value_type: str, level: Level) -> Any:
    """Give numbers and booleans as such where JSON holds them exactly, and all else as text."""
    value = level if value_type in TIMES else value_of(value_type, level)
    if isinstance(value, float | decimal.Decimal):
        number = float(str(level))
        return number if math.isfinite(number) and _number(repr(number)) == level else level
    return value if isinstance(value, int) else level


_BY_PYTHON_TYPE: list[tuple[Any, str]] = [
    (str, "text"),
    (bool | np.bool_, "boolean"),
    (np.timedelta64, "text"),
    (int | np.integer, "integer"),
    (np.float32, "float32"),
    (decimal.Decimal | np.longdouble, "decimal"),
    (float | np.floating, "float"),
    (dt.date, "date"),
    (np.datetime64, "timestamp"),
    (bytes | bytearray, "binary"),
    (list | tuple | set | frozenset | np.ndarray, "list"),
    (dict, "nested"),
]


def type_of_value(value: Any) -> str:
    """Name the value type of one Python value."""
    if isinstance(value, dt.datetime):
        return "instant" if value.tzinfo else "timestamp"
    return next((name for types, name in _BY_PYTHON_TYPE if isinstance(value, types)), "text")


_BY_ARROW_TYPE: list[tuple[Callable[[pa.DataType], bool], str]] = [
    (pa.types.is_string, "text"),
    (pa.types.is_integer, "integer"),
    (pa.types.is_boolean, "boolean"),
    (pa.types.is_float32, "float32"),
    (pa.types.is_floating, "float"),
    (pa.types.is_decimal, "decimal"),
    (pa.types.is_date, "date"),
    (lambda each: pa.types.is_timestamp(each) and each.tz is None, "timestamp"),
    (pa.types.is_timestamp, "instant"),
    (lambda each: not pa.types.is_nested(each) and "binary" in str(each), "binary"),
]


def value_type_of(arrow_type: pa.DataType) -> str:
    """Name the value type of an Arrow column."""
    if pa.types.is_dictionary(arrow_type):
        return value_type_of(arrow_type.value_type)
    if pa.types.is_nested(arrow_type):
        items = None if pa.types.is_map(arrow_type) else getattr(arrow_type, "value_type", None)
        return "list" if items is not None and value_type_of(items) in SCALAR_TYPES else "nested"
    return next((name for fits, name in _BY_ARROW_TYPE if fits(arrow_type)), "text")


def is_missing(value: Any) -> bool:
    if (pd := sys.modules.get("pandas")) is not None and (value is pd.NA or value is pd.NaT):
        return True
    if isinstance(value, decimal.Decimal):
        return value.is_nan()
    return (
        value is None or value is np.ma.masked or (isinstance(value, float | np.generic) and value != value)
    )


def level_of(value: Any) -> Level:
    """Give the level of one Python value, by its own type."""
    if is_missing(value):
        return None
    value_type = type_of_value(value)
    if value_type == "list":
        return LIST_SEPARATOR.join(sorted(filter(None, map(level_of, value))))
    text = value.hex() if value_type == "binary" else str(value)
    return text if value_type == "nested" else canonical(value_type, text)
