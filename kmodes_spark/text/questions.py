"""Long questions as a person reads them: the stem that a battery shares, and each item's own words."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

from kmodes_spark.text.names import cut, distinct_short_names

_SHORTEST_STEM = 12
_SHARED_OPENING = 30  # characters; so long an opening is a stem even if no mark ends it
_END_OF_A_STEM = re.compile(r" ?\[| [-–—] |([?:….] +|\.\.\. *)([-–—] +|\[)?")
_ASIDE = re.compile(r" \([^()]*\)")
_SPACE = re.compile(" +")


def stems_and_items(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Cut each name after the longest opening that another shares. One with no such stem is all item."""
    cuts = {name: _places_to_cut(name) for name in names}
    shared = Counter(name[:end] for name, ends in cuts.items() for end in {end for _, end in ends})
    parts = {}
    for name, ends in cuts.items():
        _, end = max(
            ((is_marked, end) for is_marked, end in ends if shared[name[:end]] > 1), default=(False, 0)
        )
        stem = name[:end].rstrip(" [-–—")
        item = name[end:].removesuffix("]") if name[:end].endswith("[") else name[end:]
        parts[name] = stem, item
    return parts


def _places_to_cut(name: str) -> list[tuple[bool, int]]:
    """List where a stem could end, and whether a mark stands there."""
    marks = [(True, found.end()) for found in _END_OF_A_STEM.finditer(name) if found.end() >= _SHORTEST_STEM]
    spaces = [(False, found.end()) for found in _SPACE.finditer(name[:300]) if found.end() >= _SHARED_OPENING]
    return [(is_marked, end) for is_marked, end in marks + spaces if name[end:].strip(" ]")]


def items_alone(names: Iterable[str], longest: int) -> dict[str, str]:
    """Shorten names that are too long to their items, for where an answer beside one shows its question."""
    parts = stems_and_items(names)
    words = {name: name if len(name) <= longest else item for name, (_, item) in parts.items()}
    short = _shortened(words.values(), longest)
    return {name: short[text] for name, text in words.items()}


def _shortened(texts: Iterable[str], longest: int) -> dict[str, str]:
    """Shorten each text, first by its asides in brackets if it differs from the others without them."""
    bare = {text: text if len(text) <= longest else _ASIDE.sub("", text) for text in texts}
    uses = Counter(bare.values())
    bare = {text: own if uses[own] == 1 else text for text, own in bare.items()}
    short = distinct_short_names(bare.values(), longest)
    return {text: short[own] for text, own in bare.items()}


def readable_names(names: Iterable[str], longest: int, with_stem: int | None = None) -> dict[str, str]:
    """Shorten names that are too long to their items. An item that recurs gets a few words of its stem.

    `with_stem` is a lower limit for a name that keeps its stem.
    """
    names = list(dict.fromkeys(names))
    with_stem = with_stem or longest
    if all(len(name) <= with_stem for name in names):
        return {name: name for name in names}
    parts = stems_and_items(names)
    words = {name: name if len(name) <= with_stem else parts[name][1] for name in names}
    uses = Counter(words.values())
    items = _shortened(words.values(), longest)
    stems = {
        parts[name][0]: cut(parts[name][0].rstrip(":"), with_stem) for name in names if uses[words[name]] > 1
    }
    if len(set(stems.values())) < len(stems):
        stems = distinct_short_names(stems, with_stem)
    readable = {}
    for name in names:
        stem = stems.get(parts[name][0]) if uses[words[name]] > 1 and words[name] != name else ""
        readable[name] = f"{items[words[name]]} ({stem})" if stem else items[words[name]]
    return readable if len(set(readable.values())) == len(names) else distinct_short_names(names, longest)
