"""Numbers and values as the page words them."""

import decimal
import json
import math
import re
from typing import Any

from markupsafe import Markup

_LONGEST_VALUE = 120
_ROUND_DOWN = decimal.Context(3, decimal.ROUND_FLOOR)
# Control characters, lone surrogates, and the marks that reverse the direction of the text after them.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def visible(text: str) -> str:
    return _INVISIBLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def label(value: Any) -> str:
    """A column name or a value, cut to a length that a page can show."""
    if value is None:
        return "missing"
    if isinstance(value, list):
        value = "; ".join(value) or "nothing"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    if not text.strip():
        text = f'"{text}"'
    return visible(text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…")


def breakable(name: str) -> Markup:
    """A column's label, escaped, that wraps at its underscores and not in the middle of a word."""
    return Markup("_<wbr>").join(visible(name).split("_"))


def number(value: float) -> str:
    if value == int(value):
        return f"{int(value):,}"
    return f"{value:,.2f}" if abs(value) >= 1 else f"{value:.3g}"


def bound(value: float) -> str:
    """A lower bound, rounded down so that it stays true."""
    return (
        number(math.floor(value * 100) / 100)
        if value >= 1
        else f"{_ROUND_DOWN.create_decimal(repr(value)):f}"
    )


def percent(share: float, decimals: int = 0) -> str:
    """Only all is 100%, and only none is 0%."""
    step = 10**-decimals
    if 0 < share * 100 < step:
        return f"<{step:.{decimals}f}%"
    if 100 - step < share * 100 < 100 - 1e-9:
        return f">{100 - step:.{decimals}f}%"
    return f"{share:.{decimals}%}"


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"
