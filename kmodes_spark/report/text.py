"""Users' names and values as safe terminal text."""

from __future__ import annotations

import json
import re
import shutil
import unicodedata
from collections.abc import Sequence
from typing import Any

LONGEST_SHOWN = 36
RELATIONS = {"above": ">", "at least": "≥", "at most": "≤", "includes": "incl."}
_FRACTION_OF_A_SECOND = re.compile(r"(?<=\d\d:\d\d:\d\d)\.\d+$")


def printable(text: str) -> str:
    """Control characters become visible escapes, so that a value cannot drive the terminal."""
    return "".join(each if _is_harmless(each) else each.encode("unicode_escape").decode() for each in text)


def _is_harmless(character: str) -> bool:
    """No-break and wide spaces stay as they are, so that a name which holds one can be copied."""
    return character.isprintable() or unicodedata.category(character) == "Zs"


def measured(value: Any) -> Any:
    """A measurement with only the digits that a reader needs. A time loses its fraction of a second."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return _FRACTION_OF_A_SECOND.sub("", value) if isinstance(value, str) else value
    if abs(value) >= 1e15 or abs(value) < 1000:
        return f"{value:.4g}"
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.0f}"  # a year has no comma


def shown(value: Any, rounded: bool = False) -> str:
    """A name or a JSON value, shortened. Missing is null; text that could be taken for it has quotes."""
    value = "{" + "; ".join(value) + "}" if isinstance(value, list) else measured(value) if rounded else value
    plain = isinstance(value, str) and value not in ("", "null")
    text = printable(value if plain else json.dumps(value))
    return text if len(text) <= LONGEST_SHOWN else text[: LONGEST_SHOWN - 3] + "..."


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return (
        f"{int(value):,}" if value == int(value) else f"{value:,.2f}" if abs(value) >= 100 else f"{value:.4g}"
    )


def screen_width() -> int:
    return max(60, min(140, shutil.get_terminal_size((100, 0)).columns))


def flowed(head: str, items: Sequence[str], most_lines: int) -> list[str]:
    """`items` after `head`, as many as fit the lines, then a count of the rest."""
    width, lines = screen_width(), [head]
    for place, item in enumerate(items):
        text = item + ("," if place < len(items) - 1 else "")
        room = width - (10 if len(lines) == most_lines and place < len(items) - 1 else 0)
        if place and len(lines[-1]) + 1 + len(text) > room:
            if len(lines) == most_lines:
                lines[-1] += f" +{len(items) - place:,} more"
                break
            lines.append(" " * len(head))
        lines[-1] += f" {text}"
    return lines


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]
