"""The values of name=value folders above Parquet and ORC files, with the types that Spark infers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timezone
from decimal import Decimal
from typing import Any

import pyarrow as pa

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,4})?")
_DOUBLE = re.compile(rf"[-+]?(NaN|Infinity)|{_NUMBER.pattern}[dDfF]?")
_TIME = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d)?)?")
INSTANT = pa.timestamp("us", "UTC")


def partition_column(texts: Sequence[str | None]) -> pa.Array:
    """Return one value for each file. Types that have no wider one in common give text."""
    parsed = [_parse(text) if text else (None, None) for text in texts]
    kinds = {kind for kind, _ in parsed if kind is not None}
    values = [value for _, value in parsed]
    integers = {pa.int32(): 10, pa.int64(): 20}
    if kinds and kinds <= integers.keys():
        return pa.array(values, pa.int64() if pa.int64() in kinds else pa.int32())
    if kinds and all(kind in integers or pa.types.is_decimal(kind) for kind in kinds):
        return pa.array(values, pa.decimal128(max(integers.get(kind) or kind.precision for kind in kinds), 0))
    if kinds and kinds <= {pa.int32(), pa.float64()}:
        return pa.array(values, pa.float64())
    if kinds == {pa.date32()}:
        return pa.array([value and value.date() for value in values], pa.date32())
    if kinds and kinds <= {pa.date32(), INSTANT}:
        return pa.array([value and value.astimezone(timezone.utc) for value in values], INSTANT)
    return pa.array([text or None for text in texts], pa.string())


def _parse(text: str) -> tuple[pa.DataType, Any]:
    if re.fullmatch(r"[-+]?[0-9]{1,100}", text) and -(2**63) <= (whole := int(text)) < 2**63:
        return pa.int32() if -(2**31) <= whole < 2**31 else pa.int64(), whole
    if _NUMBER.fullmatch(text):
        number = Decimal(text)
        if int(number.as_tuple().exponent) >= 0 and number.adjusted() < 38:
            return pa.decimal128(number.adjusted() + 1, 0), int(number)
    if _DOUBLE.fullmatch(text):
        return pa.float64(), float(text.rstrip("dDfF"))
    if match := _TIME.fullmatch(text):
        with suppress(ValueError):
            if not match[1]:
                return pa.date32(), datetime(*date.fromisoformat(text).timetuple()[:3])
            padded = f"{text}00" if match[2] else text  # Python 3.10 needs three digits after the point
            return INSTANT, datetime.fromisoformat(padded)
    return pa.string(), text
