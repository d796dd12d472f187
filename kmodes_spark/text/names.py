"""Names, lists and counts, kept short for messages and reports."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, count, zip_longest

_SHORT_WORD = 4  # such a word, like a number, says little without the one before it


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def first_few(items: Sequence[str], limit: int, separator: str = ", ") -> str:
    return separator.join(items[:limit]) + (f" and {len(items) - limit:,} more" if items[limit:] else "")


def free_name(wanted: str, names: Iterable[str]) -> str:
    """Find a name like `wanted` that is none of `names`, in any letter case: most readers ignore that."""
    taken = {name.casefold() for name in names}
    return next(name for name in chain([wanted], (f"{wanted}_{n}" for n in count(1))) if name not in taken)


def listed(names: Sequence[str], limit: int = 5, longest: int = 60) -> str:
    """List the first few names, quoted so that control characters in them stay text."""
    short = distinct_short_names(names[:1000], longest)
    return first_few([repr(short.get(name)) for name in names], limit)


def distinct_short_names(names: Iterable[str], longest: int) -> dict[str, str]:
    """Shorten each name to at most `longest` characters, with no two alike.

    Questions often share their first words, so a name that would clash starts where it differs.
    """
    short = {name: name for name in names}
    if all(len(name) <= longest for name in short):
        return short
    ordered = ["", *sorted(short), ""]
    for before, name, after in zip(ordered, ordered[1:], ordered[2:], strict=False):
        if len(name) > longest:
            shared = max(_shared_length(name, before), _shared_length(name, after))
            start = _start_of_difference(name, shared, longest)
            short[name] = cut("…" + name[start:] if start else name, longest)
    taken: Counter[str] = Counter()
    for name, text in short.items():
        taken[text] += 1
        if taken[text] > 1:
            short[name] = f"{text[: longest - 2 - len(str(taken[text]))]} #{taken[text]}"
    return short


def _shared_length(one: str, other: str) -> int:
    return next((place for place, pair in enumerate(zip_longest(one, other)) if pair[0] != pair[1]), 0)


def _start_of_difference(name: str, shared: int, longest: int) -> int:
    if shared < longest // 2:
        return 0
    start = name.rfind(" ", 0, shared) + 1
    if len(name[start:].partition(" ")[0]) <= _SHORT_WORD:
        start = name.rfind(" ", 0, max(0, start - 1)) + 1
    return start if shared - start < longest // 2 else shared - _SHORT_WORD


def cut(text: str, longest: int) -> str:
    """Cut at the end of a word, unless that loses too much."""
    if len(text) <= longest:
        return text
    end = text.rfind(" ", 2 * longest // 3, longest)
    return text[: end if end > 0 else longest - 1] + "…"
