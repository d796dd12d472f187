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
    """Each character that decomposes, with its parts, under the first of those."""
    found = defaultdict(list)
    for start in range(0, sys.maxunicode, _RUN):
        run = "".join(map(chr, range(start, start + _RUN)))
        for character in "" if unicodedata.is_normalized("NFD", run) else run:
            if (parts := unicodedata.normalize("NFD", character)) != character:
                found[parts[0]].append((character, parts))
    return dict(found)


def _may_lead(text: str) -> dict[str, int]:
    """The characters of decomposed text that can stand first, with their places.

    Only neighbouring marks of different combining classes may change places.
    """
    by_class: dict[int, int] = {}
    for place, character in enumerate(text):
        if not (combining := unicodedata.combining(character)):
            break
        by_class.setdefault(combining, place)
    return {text[place]: place for place in by_class.values()} or dict.fromkeys(text[:1], 0)


def _after(parts: str, text: str) -> str | None:
    """What is left of decomposed `text` if it can begin with `parts`."""
    for part in parts:
        if (place := _may_lead(text).get(part)) is None:
            return None
        text = text[:place] + text[place + 1 :]
    return text


def equivalents(text: str, most: int) -> list[str] | None:
    """All texts with the same normal form as `text`; None if there are more than `most`."""
    found, begun = [], [("", unicodedata.normalize("NFD", text))]
    while begun:
        start, rest = begun.pop()
        if not rest:
            found.append(start)
        for first in _may_lead(rest):
            for character, parts in ((first, first), *_composed().get(first, ())):
                if parts[-1] in rest and (left := _after(parts, rest)) is not None:
                    begun.append((start + character, left))
        if len(found) + len(begun) > most:  # each beginning has at least one end
            return None
    return found
