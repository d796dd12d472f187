"""Every spelling of a text that Unicode holds to be the same text (UAX #15, canonical equivalence).

Even ASCII can have several: the Kelvin sign is a K.
"""

from __future__ import annotations

import functools
import sys
import unicodedata
from collections import defaultdict

_RUN = 256


@functools.cache
def _composed() -> dict[str, list[tuple[str, str]]]:
    """List each character that decomposes, with its parts, under the first of those."""
    by_first_part = defaultdict(list)
    for start in range(0, sys.maxunicode, _RUN):
        run = "".join(map(chr, range(start, start + _RUN)))
        if unicodedata.is_normalized("NFD", run):
            continue
        for character in run:
            if (parts := unicodedata.normalize("NFD", character)) != character:
                by_first_part[parts[0]].append((character, parts))
    return dict(by_first_part)


def _may_lead(text: str) -> dict[str, int]:
    """Find the characters of decomposed text that can stand first, with their places.

    Only neighbouring marks of different combining classes may change places.
    """
    by_class: dict[int, int] = {}
    for place, character in enumerate(text):
        if not (combining := unicodedata.combining(character)):
            break
        by_class.setdefault(combining, place)
    return {text[place]: place for place in by_class.values()} or dict.fromkeys(text[:1], 0)


def _after(parts: str, text: str) -> str | None:
    """Take `parts` off the start of decomposed `text`. None if it cannot begin with them."""
    for part in parts:
        if (place := _may_lead(text).get(part)) is None:
            return None
        text = text[:place] + text[place + 1 :]
    return text


def equivalents(text: str, most: int) -> list[str] | None:
    """List all texts with the same normal form as `text`; None if there are more than `most`."""
    spellings = []
    begun = [("", unicodedata.normalize("NFD", text))]  # a start, and what it has yet to spell
    while begun:
        start, rest = begun.pop()
        if not rest:
            spellings.append(start)
        for first in _may_lead(rest):
            for character, parts in ((first, first), *_composed().get(first, ())):
                if parts[-1] in rest and (left := _after(parts, rest)) is not None:
                    begun.append((start + character, left))
        if len(spellings) + len(begun) > most:  # each beginning has at least one end
            return None
    return spellings
