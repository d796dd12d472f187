"""The one way in which each sort of figure is written, on the page and in the terminal."""

from __future__ import annotations

import math
import re
from fractions import Fraction
from typing import Any

_FRACTION_OF_A_SECOND = re.compile(r"(?<=\d\d:\d\d:\d\d)\.\d+$")


def number(value: float | None) -> str:
    """Write a count, a weight or a cost."""
    if value is None:
        return "-"
    if value == int(value):
        return f"{int(value):,}"
    return f"{value:,.2f}" if abs(value) >= 1 else f"{value:.3g}"


def bound(value: float) -> str:
    """Write a lower bound, rounded down so that it stays true."""
    exact = Fraction(str(value))
    if exact.denominator == 1:
        return number(value)
    decimals = 2 if exact >= 1 else 2 - math.floor(math.log10(exact))
    whole, fraction = divmod(math.floor(exact * 10**decimals), 10**decimals)
    return f"{whole:,}.{fraction:0{decimals}}".rstrip("0").rstrip(".")


def three_decimals(score: float) -> str:
    return f"{score:.3f}"


def percent(share: float, decimals: int = 0) -> str:
    """Write a share. Only all is 100%, and only none is 0%."""
    step = 10**-decimals
    if 0 < share * 100 < step:
        return f"<{step:.{decimals}f}%"
    if 100 - step < share * 100 < 100 - 1e-9:
        return f">{100 - step:.{decimals}f}%"
    return f"{share:.{decimals}%}"


def measured(value: Any) -> Any:
    """Write a value of a numeric column with the digits that a reader needs. A time loses its fraction."""
    if isinstance(value, str):
        return _FRACTION_OF_A_SECOND.sub("", value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if abs(value) >= 1e15 or abs(value) < 1000:
        return f"{value:.4g}"
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.0f}"  # a year has no comma
