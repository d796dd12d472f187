"""Users' names and values as safe terminal text."""

from __future__ import annotations

import json
import shutil
import unicodedata
from collections.abc import Sequence
from typing import Any

from kmodes_spark.text.numbers import measured

LONGEST_SHOWN = 36
RELATIONS = {"above": ">", "at least": "≥", "at most": "≤", "includes": "incl."}


def printable(text: str) -> str:
    """Turn control characters into visible escapes, so that a value cannot drive the terminal."""
    return "".join(each if _is_harmless(each) else each.encode("unicode_escape").decode() for each in text)


def _is_harmless(character: str) -> bool:
    """Whether a character may be printed. Wide and no-break spaces may, so that names can be copied."""
    return character.isprintable() or unicodedata.category(character) == "Zs"


def shown(value: Any, rounded: bool = False) -> str:
    """Write a name or a JSON value, shortened. Missing is null, and text that looks like it has quotes."""
    if isinstance(value, list):
        value = "{" + "; ".join(value) + "}"
    elif rounded:
        value = measured(value)
    needs_no_quotes = isinstance(value, str) and value not in ("", "null")
    text = printable(value if needs_no_quotes else json.dumps(value))
    return text if len(text) <= LONGEST_SHOWN else text[: LONGEST_SHOWN - 3] + "..."


def screen_width() -> int:
    return max(60, min(140, shutil.get_terminal_size((100, 0)).columns))


def flowed(head: str, items: Sequence[str], most_lines: int) -> list[str]:
    """Write as many `items` after `head` as fit the lines, and then a count of the rest."""
    width = screen_width()
    lines = [head]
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
