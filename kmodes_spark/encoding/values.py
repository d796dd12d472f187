"""A level is the canonical text of a value, or None for missing.

One spelling for each value makes levels, their order and their hashes the same whatever the source: the
integer 1, the float 1.0 and the decimal 1.00 are all "1". A column's kind says how to get the value back.
"""

from __future__ import annotations

import datetime as dt
import decimal
import math
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

Level = str | None

NUMBERS = ("integer", "float", "float32", "decimal")
TIMES = ("date", "timestamp", "instant")  # an instant is a timestamp with a zone, kept in UTC
KINDS = ("text", "boolean", "binary", *NUMBERS, *TIMES)
_EPOCH = dt.datetime(1970, 1, 1)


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
    plain = format(value, "f")
    return plain.rstrip("0").rstrip(".") if "." in plain else plain


def _time(text: str) -> Level:
    """From ISO text, or from "@" and microseconds since 1970. Midnight is written as the date alone."""
    if text.startswith("@"):
        moment = _EPOCH + dt.timedelta(microseconds=int(text[1:]))
    elif len(text) == 10 or text[4:5] != "-":
        return text
    else:
        stamp = pd.Timestamp(text)
        moment = stamp.tz_convert(None) if stamp.tzinfo else stamp
    return moment.isoformat(" ").removesuffix(" 00:00:00")


_CANONICAL: dict[str, Callable[[str], Level]] = {
    "text": _text,
    "boolean": lambda text: text.lower() if text.lower() in ("true", "false") else text,
    "binary": str.lower,
    "integer": _number,
    "decimal": _number,
    # Java and Python can print one float with different digits.
    "float": lambda text: _number(repr(float(text))),
    "float32": lambda text: _number(str(np.float32(text))),
    **dict.fromkeys(TIMES, _time),
}


def canonical(kind: str, text: str | None) -> Level:
    """The level of a value printed as `text`. Text that is no value of this kind stays as it is."""
    if text is None:
        return None
    try:
        return _CANONICAL[kind](text)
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
    "timestamp": lambda text: pd.Timestamp(text).to_pydatetime(warn=False),
    "instant": lambda text: pd.Timestamp(text, tz="UTC").to_pydatetime(warn=False),
}


def value_of(kind: str, level: Level) -> Any:
    """The Python value of a level, or its text where the kind has no such value."""
    try:
        return None if level is None else _RESTORE[kind](level)
    except (ValueError, KeyError, ArithmeticError):
        return level


def json_value_of(kind: str, level: Level) -> Any:
    """Numbers and booleans as such where JSON holds them exactly; all else as text."""
    value = value_of(kind, level)
    if isinstance(value, float | decimal.Decimal):
        number = float(str(level))
        return number if math.isfinite(number) and _number(repr(number)) == level else level
    return value if isinstance(value, int) else level


def kind_of(value: Any) -> str | None:
    """The kind of one Python value; None for a list, a mapping or the like."""
    if isinstance(value, dt.datetime):
        return "instant" if value.tzinfo else "timestamp"
    for types, kind in _KIND_BY_TYPE:
        if isinstance(value, types):
            return kind
    return None if isinstance(value, list | tuple | set | frozenset | dict | np.ndarray) else "text"


_KIND_BY_TYPE: list[tuple[Any, str]] = [
    (str, "text"),
    (bool | np.bool_, "boolean"),
    (np.timedelta64, "text"),
    (int | np.integer, "integer"),
    (np.float32, "float32"),
    (float | np.floating, "float"),
    (decimal.Decimal, "decimal"),
    (dt.date, "date"),
    (np.datetime64, "timestamp"),
    (bytes | bytearray, "binary"),
]


def level_of(value: Any) -> Level:
    """The level of one Python value, by its own kind."""
    kind = kind_of(value) or "text"
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return None
    return canonical(kind, value.hex() if kind == "binary" else str(value))
