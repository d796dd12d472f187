"""A fitted column made fit to read input of another type."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.notation.reading import ISO, PLAIN
from kmodes_spark.encoding.values import NUMBERS, TIMES, Level, canonical
from kmodes_spark.errors import InputError

_BITS = {"false": "0", "true": "1"}


def reading(column: Column, value_type: str | None) -> Column:
    """Its levels keep their places. None is input with only missing values."""
    if value_type in (column.value_type, None):
        return column
    assert value_type is not None
    rule = {"numeric": _numeric, "multi": _multi}.get(column.kind, _binned if column.bins else _levels)
    if (matched := None if value_type == "nested" else rule(column, value_type)) is None:
        raise InputError(
            f"Column {column.name!r} was {column.value_type} in training and is now {value_type}, so its "
            f"values cannot be matched safely. Give it as {column.value_type}."
        )
    return matched


def _numeric(column: Column, value_type: str) -> Column | None:
    quantity = column.notation.quantity if column.notation else "number"
    is_time = column.value_type in TIMES or quantity in ("date", "timestamp")
    if value_type == "text":
        return replace(column, value_type="text", notation=column.notation or (ISO if is_time else PLAIN))
    fits = value_type in TIMES if is_time else value_type in (*NUMBERS, "boolean")
    return replace(column, value_type=value_type) if fits else None


def _multi(column: Column, value_type: str) -> Column | None:
    if value_type == "text" and column.separator is None:
        return None
    return replace(column, value_type=value_type) if value_type != "binary" else None


def _binned(column: Column, value_type: str) -> Column | None:
    if value_type == "text" or (column.value_type, value_type) == ("float32", "float"):
        return column
    return replace(column, value_type=value_type) if value_type in NUMBERS else None


def _levels(column: Column, value_type: str) -> Column | None:
    was, known = column.value_type, set(column.levels) - {None}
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
    """The text whose bytes a level holds. Raises ValueError if they are not text."""
    if not (text := bytes.fromhex(level).decode()).isprintable():
        raise ValueError(level)
    return canonical("text", text) or ""


def _respelled(column: Column, value_type: str, spell: Callable[[str], Level]) -> Column | None:
    """None if two levels would become one."""
    try:
        levels = tuple(None if level is None else spell(level) for level in column.levels)
    except ValueError:
        return None
    return replace(column, value_type=value_type, levels=levels) if len(set(levels)) == len(levels) else None
