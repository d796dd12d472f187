"""From the parameters of an estimator, in memory or on Spark, to the options of a fit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Number
from typing import Any

from kmodes_spark.encoding.columns import Field
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.encoding.spelling import Cleaning
from kmodes_spark.encoding.values import NUMBERS, level_of
from kmodes_spark.errors import InputError
from kmodes_spark.estimators.rewording import Interface
from kmodes_spark.options import forms
from kmodes_spark.options.declared import Declared
from kmodes_spark.options.settings import Selection
from kmodes_spark.progress import Progress

_FOR_ALL_COLUMNS = ("bins", "column_weights")  # these also take a list, or one number


def values_for(declared: type[Declared], params: Mapping[str, Any], interface: Interface) -> dict[str, Any]:
    """Pick the parameters that are set, by field of `declared`."""
    values = {name: params.get(getattr(option, interface)) for name, option in declared.options().items()}
    return {name: value for name, value in values.items() if value is not None}


def selection_from(values: Mapping[str, Any], fields: Sequence[Field]) -> Selection:
    """Make a selection from the user's own objects: columns by name or position, and levels of any type."""
    names = [field.name for field in fields]
    named = {}
    unnamed = {}
    for option, value in values.items():
        if option not in _FOR_ALL_COLUMNS or hasattr(value, "items"):
            named[option] = _spelled(option, value, names)
        elif not (isinstance(value, list | tuple | int) and not value):  # 0 and an empty list mean none
            unnamed[option] = value
    selection = Selection(**named)
    return _with_unnamed(selection, unnamed, fields) if unnamed else selection


def _spelled(option: str, value: Any, names: Sequence[str]) -> Any:
    """Turn the columns in an option's value into names, and its levels into text."""
    form = Selection.options()[option].form
    if option == "missing":
        return Cleaning.of(value, False).missing
    if option == "label":
        return _column_name(value, names)
    if isinstance(form, forms.Names):
        return column_names(value, names)
    if not isinstance(form, forms.ByName):
        return value
    if not hasattr(value, "items"):
        return column_names(value, names) if isinstance(form.each, forms.Separator) else value
    by_name = {_column_name(key, names): setting for key, setting in value.items()}
    if isinstance(form.each, forms.Levels):
        return {name: spelled_levels(levels) for name, levels in by_name.items()}
    return by_name


def spelled_levels(levels: Any) -> Any:
    """Spell values in an order as levels. Anything else is left for the option's check to refuse."""
    is_ordered = isinstance(levels, Iterable) and not isinstance(levels, str | bytes | set | frozenset)
    return [level_of(level) for level in levels] if is_ordered else levels


def column_names(given: Any, names: Sequence[str], positions_first: bool = False) -> list[str]:
    """Name one column, several, or those of a mask over all."""
    keys = forms.several(given.tolist() if hasattr(given, "tolist") else given)
    if keys and all(isinstance(key, bool) for key in keys) and len(keys) == len(names):
        return [name for name, is_chosen in zip(names, keys, strict=True) if is_chosen]
    return [_column_name(key, names, positions_first) for key in keys]


def _column_name(key: Any, names: Sequence[str], positions_first: bool = False) -> str:
    """Name one column. A whole number is a position, unless a column has it as its label."""
    if isinstance(key, bool) or not isinstance(key, Integral) or (str(key) in names and not positions_first):
        return str(key)
    if not -len(names) <= int(key) < len(names):
        raise InputError(f"There is no column at position {key}: the table has {len(names):,} columns.")
    return names[int(key)]


def _with_unnamed(selection: Selection, unnamed: Mapping[str, Any], fields: Sequence[Field]) -> Selection:
    """Add a weight, or a number of bins, for each clustered column; or one for all that can take it."""
    columns = choose_schema(fields, selection, None, Progress()).columns
    for name, value in unnamed.items():
        flag = Selection.options()[name].flag
        if isinstance(value, Number) and name == "bins":
            open_kinds = [each for each in columns if each.kind in ("categorical", "auto")]
            numbers = [each.name for each in open_kinds if each.value_type in NUMBERS]
            by_name = {each: value for each in numbers if each not in selection.categorical}
            if not by_name:
                raise InputError(f"{flag} is one number, but no column of numbers is left for it to cut.")
        elif len(entries := forms.several(value)) == len(columns) or isinstance(value, Number):
            entries = entries * len(columns) if isinstance(value, Number) else entries
            pairs = zip(columns, entries, strict=True)
            by_name = {column.name: entry for column, entry in pairs if entry is not None}
        else:
            raise InputError(
                f"{flag} has {len(entries):,} entries, but {len(columns):,} columns are clustered. "
                "Give one for each, or a dict by column."
            )
        changes: dict[str, Any] = {name: by_name}
        selection = replace(selection, **changes)
    return selection
