"""The levels of a fitted column, spelled as input of another type spells them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.values import NUMBERS, TIMES, Level, canonical

_BITS = {"false": "0", "true": "1"}


def with_levels_matched(column: Column, value_type: str) -> Column | None:
    """Make `column` read this type, with each level in its place. None if that is not safe."""
    was = column.value_type
    known = set(column.levels) - {None}
    if (was, value_type) == ("text", "binary"):  # the bytes are read as UTF-8
        return column
    if (was, value_type) == ("binary", "text"):
        return _respelled(column, "text", _decoded) or column
    if (was, value_type) == ("boolean", "text"):
        bits = [(bit + end, word) for word, bit in _BITS.items() for end in ("", ".0")]
        return replace(column, aliases=tuple(bits))
    if was == "boolean" and value_type in NUMBERS:
        return _respelled(column, value_type, lambda level: _BITS.get(level, level))
    if was in NUMBERS and value_type == "boolean" and known <= set(_BITS.values()):
        return _respelled(column, value_type, {bit: word for word, bit in _BITS.items()}.__getitem__)
    if value_type == "text" or (was, value_type) == ("float32", "float"):  # compared at the model's precision
        return column
    if value_type == "list":
        return None
    respelled = _respelled(column, value_type, partial(canonical, value_type))
    if was in NUMBERS and value_type in NUMBERS:
        return respelled or replace(column, value_type=value_type)
    if was in TIMES and value_type in TIMES:
        return replace(column, value_type=value_type)
    return respelled if was == "text" else None


def _decoded(level: str) -> str:
    """Decode the text whose bytes a level holds. Raises ValueError if they are not text."""
    if not (text := bytes.fromhex(level).decode()).isprintable():
        raise ValueError(level)
    return canonical("text", text) or ""


def _respelled(column: Column, value_type: str, spell: Callable[[str], Level]) -> Column | None:
    """Spell each level anew. None if two levels would become one."""
    try:
        levels = tuple(None if level is None else spell(level) for level in column.levels)
    except ValueError:
        return None
    return replace(column, value_type=value_type, levels=levels) if len(set(levels)) == len(levels) else None
