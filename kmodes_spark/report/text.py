"""Users' names and values as safe terminal text."""

from __future__ import annotations

import json
import shutil
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

_LONGEST_SHOWN = 36


def printable(text: str) -> str:
    """Control characters become visible escapes, so that a value cannot drive the terminal."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def shown(value: Any) -> str:
    """A name or a JSON value, shortened. Missing is null; text that could be taken for it has quotes."""
    plain = isinstance(value, str) and value not in ("", "null")
    text = printable(value if plain else json.dumps(value))
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{int(value):,}" if value == int(value) else f"{value:,.2f}" if value >= 100 else f"{value:.4g}"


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


def _shared_length(one: str, other: str) -> int:
    return next((place for place, pair in enumerate(zip_longest(one, other)) if pair[0] != pair[1]), 0)


def distinct_short_names(names: Sequence[str], longest: int) -> dict[str, str]:
    """Each name in at most `longest` characters, and no two alike.

    Questions often share their first words, so a name that would clash shows where it differs.
    """
    ordered, short = sorted(set(names)), {}
    for place, name in enumerate(ordered):
        others = ordered[max(0, place - 1) : place] + ordered[place + 1 : place + 2]
        shared = max((_shared_length(name, other) for other in others), default=0)
        if len(name) <= longest:
            short[name] = name
        elif shared < longest // 2:
            short[name] = name[: longest - 1].rstrip() + "…"
        else:
            word = name.rfind(" ", 0, shared + 1) + 1
            rest = name[min(word if shared - word < longest // 2 else shared - 3, len(name) - 4) :]
            short[name] = "…" + (rest if len(rest) < longest else rest[: longest - 2].rstrip() + "…")
    taken: Counter[str] = Counter()
    for name in dict.fromkeys(names):
        taken[text := short[name]] += 1
        if taken[text] > 1:
            short[name] = f"{text[: longest - 2 - len(str(taken[text]))]} #{taken[text]}"
    return short
