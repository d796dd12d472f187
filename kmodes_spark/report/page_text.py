"""Users' names and values as safe text for the page."""

import json
import re
from typing import Any

from markupsafe import Markup

from kmodes_spark.text.numbers import measured

_LONGEST_VALUE = 120
# Control characters, lone surrogates, and the marks that reverse the direction of the text after them.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def visible(text: str) -> str:
    return _INVISIBLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def label(value: Any) -> str:
    """Write a column name or a value, cut to a length that a page can show."""
    if value is None:
        return "missing"
    if isinstance(value, list):
        value = "; ".join(value) or "nothing"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    if not text.strip():
        text = f'"{text}"'
    return visible(text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…")


def mean(value: float) -> str:
    """Write a mean so that those of a scale line up, with two decimals."""
    return f"{value:.2f}" if 0.1 <= abs(value) < 100 else str(measured(value))


def breakable(name: str) -> Markup:
    """Escape a column's name, and let it wrap at its underscores and not in the middle of a word."""
    return Markup("_<wbr>").join(visible(name).split("_"))
