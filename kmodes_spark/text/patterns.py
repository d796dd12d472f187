"""Patterns such as Q2_*, which name a battery of columns: in options, and in what a run prints."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from kmodes_spark.text.names import distinct_short_names, first_few

_SMALLEST_GROUP = 4
_LONGEST_SHOWN = 60
# What follows a battery's stem: an item in brackets or after a dash, or a number or a letter.
_ITEM = re.compile(r"(?<=.)( ?\[.*| - .*|: .*|(?<=[_. ])[^_. ]+|\d+[a-z]?|(?<=\d)[a-z])$", re.DOTALL)


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    """List the names that fit a pattern, in which * is any text and ? any character."""
    if pattern in names:
        return [pattern]
    if "*" not in pattern and "?" not in pattern:
        return []
    wildcards = {"*": ".*", "?": "."}
    expression = "".join(wildcards.get(each) or re.escape(each) for each in re.sub(r"\*+", "*", pattern))
    return list(filter(re.compile(expression, re.DOTALL).fullmatch, names))


def expanded(patterns: Iterable[str], names: Sequence[str]) -> list[str]:
    """Put the names that fit each pattern in its place. One that fits none stays, for an error to name."""
    known = set(names)
    return [
        name for each in patterns for name in ([each] if each in known else matching(each, names) or [each])
    ]


def stem_of(name: str) -> str:
    """Give the part of a name that the other items of its battery share."""
    return _ITEM.sub("", name, count=1)


def batteries(names: Iterable[str]) -> dict[str, list[str]]:
    """Group names by their stem."""
    by_stem = defaultdict(list)
    for name in names:
        by_stem[stem_of(name)].append(name)
    return by_stem


def pattern_for(names: Sequence[str], everything: Sequence[str]) -> str | None:
    """Find a pattern that fits just these of all names, if their stem gives one."""
    pattern = f"{stem_of(names[0])}*"
    return pattern if set(matching(pattern, everything)) == set(names) else None


def in_groups(names: Sequence[str], everything: Sequence[str], limit: int = 20) -> str:
    """List some of a table's names, with a whole battery as its pattern."""
    counts: dict[str, int] = {}
    for members in batteries(names).values():
        is_large = len(members) >= _SMALLEST_GROUP and len(counts) <= limit
        pattern = pattern_for(members, everything) if is_large else None
        counts |= {pattern: len(members)} if pattern else dict.fromkeys(members, 1)
    short = distinct_short_names(list(counts)[:1000], _LONGEST_SHOWN)
    entries = [
        repr(short.get(name)) + (f" ({count:,} columns)" if count > 1 else "")
        for name, count in counts.items()
    ]
    return first_few(entries, limit)
