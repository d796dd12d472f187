"""From a table's fields and the user's options to the schema of a fit. No row is read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from kmodes_spark.encoding.columns import Column, Field, Schema, check_names
from kmodes_spark.encoding.matching import reading
from kmodes_spark.encoding.spelling import Cleaning
from kmodes_spark.encoding.values import NUMBERS, TIMES
from kmodes_spark.errors import InputError
from kmodes_spark.options.settings import Selection
from kmodes_spark.progress import Progress

MOST_COLUMNS = 20_000
MOST_TOTAL_COLUMN_WEIGHT = 1_000_000
_HEAVIEST = 1e30


def choose_schema(
    fields: Sequence[Field], selection: Selection, start: Schema | None, progress: Progress
) -> Schema:
    """`start` is the schema of a model to start from, whose rules then apply."""
    names, types = [each.name for each in fields], dict(fields)
    selection = selection.resolved(names)
    roles = [name for name in (selection.label, selection.weight) if name is not None]
    check_names([*roles, *selection.describe, *(selection.columns or ())], names)
    check_names(selection.exclude, list(types))
    if start is None:
        clustered = _clustered(fields, selection, roles, progress)
        check_names(clustered, names)
        schema = check_limits(_fresh(clustered, types, selection))
    else:
        _check_same_rules(selection, start, roles)
        schema = replace(for_input(start, fields), decimal=selection.decimal, date_order=selection.date_order)
    if selection.weight is not None:
        check_weight_column(selection.weight, types)
    label = None if selection.label is None else _plain(selection.label, types[selection.label])
    described = (_described(name, types[name], selection) for name in dict.fromkeys(selection.describe))
    return replace(schema, label=label, weight_name=selection.weight, described=tuple(described))


def with_stored_weight(
    fields: Sequence[Field], selection: Selection, start: Schema, progress: Progress
) -> Selection:
    """Make a refit weigh its rows as the model `start` did, unless the options name or exclude a weight."""
    if start.weight_name is None or selection.weight is not None:
        return selection
    if start.weight_name in selection.resolved([each.name for each in fields]).exclude:
        progress.notice(
            f"The model's weight column {start.weight_name!r} is excluded, so each row counts once."
        )
        return selection
    if (weight := stored_weight(start, fields, progress)) is not None:
        progress.notice(f"Rows are weighted by {weight!r}, as in the model to start from.")
    return replace(selection, weight=weight)


def stored_weight(schema: Schema, fields: Sequence[Field], progress: Progress) -> str | None:
    """Return the weight column of a model's schema if the table has it. Warns if the table lacks it."""
    name = schema.weight_name
    if name is None or name in dict(fields):
        return name
    progress.warn(f"The input lacks the weight column {name!r} of the training run, so each row counts once.")
    return None


def for_input(schema: Schema, fields: Sequence[Field]) -> Schema:
    """A model's schema, made fit to read a table with these fields. Rows are not weighted."""
    check_names(schema.names, [each.name for each in fields])
    types = dict(fields)
    columns = tuple(reading(column, types[column.name]) for column in schema.columns)
    return replace(schema, columns=columns, weight_name=None)


def check_weight_column(name: str, types: Mapping[str, str | None]) -> None:
    if types[name] not in ("text", *NUMBERS, None):
        raise InputError(f"The weight column {name!r} is {types[name]}, not a number.")


def check_limits(schema: Schema) -> Schema:
    if not (columns := schema.columns):
        raise InputError("No column is left to cluster on.")
    if len(columns) > MOST_COLUMNS:
        raise InputError(f"There are {len(columns):,} columns to cluster on; the limit is {MOST_COLUMNS:,}.")
    weights = [column.weight for column in columns]
    if not all(1 / _HEAVIEST <= weight <= _HEAVIEST for weight in weights if weight):
        raise InputError(f"A column weight must lie between {1 / _HEAVIEST:g} and {_HEAVIEST:g}.")
    if schema.has_whole_distances and sum(weights) > MOST_TOTAL_COLUMN_WEIGHT:
        raise InputError(f"The column weights add up to more than the limit of {MOST_TOTAL_COLUMN_WEIGHT:,}.")
    return schema


def _clustered(
    fields: Sequence[Field], selection: Selection, roles: Sequence[str], progress: Progress
) -> list[str]:
    if selection.columns is not None:
        return [name for name in dict.fromkeys(selection.columns) if name not in {*selection.exclude, *roles}]
    left_out = {*selection.exclude, *roles, *selection.describe}
    offered = [each for each in fields if each.name not in left_out]
    nested = [
        name
        for name, value_type in offered
        if value_type == "nested"
        or (value_type == "list" and not selection.auto and name not in selection.multi)
    ]
    if nested:
        progress.notice(
            f"Nested columns are carried along but not clustered: {', '.join(map(repr, nested))}."
        )
    return [each.name for each in offered if each.name not in nested]


def _declared_kinds(selection: Selection) -> dict[str, str]:
    """The option that sets each column's kind, without its dashes."""
    declared: dict[str, str] = {}
    for option in "numeric", "ordinal", "multi", "categorical", "bins":
        for name in getattr(selection, option):
            earlier, kind = declared.get(name), option.removesuffix("s")
            if earlier not in (None, kind) and (earlier, kind) != ("categorical", "bin"):
                raise InputError(f"Column {name!r} is given to both --{earlier} and --{kind}. Choose one.")
            declared[name] = kind
    return declared


def _fresh(names: Sequence[str], types: Mapping[str, str | None], selection: Selection) -> Schema:
    declared, weights = _declared_kinds(selection), selection.column_weights
    check_names(
        [*weights, *selection.bins], names, "Weights and bins are for clustered columns, and there is no"
    )
    check_names(declared, list(types))  # one that is left out of this run may keep its option
    unstated = "auto" if selection.auto else "categorical"
    columns = tuple(
        replace(
            _column(name, types[name], declared.get(name, unstated), selection), weight=weights.get(name, 1)
        )
        for name in names
    )
    return Schema(
        columns,
        Cleaning.of(selection.missing, selection.ignore_case),
        scale=selection.scale or "spread",
        numeric_distance=selection.numeric_distance or "absolute",
        skip_missing=selection.skip_missing if selection.auto else bool(selection.skip_missing),
        auto=selection.auto,
        decimal=selection.decimal,
        date_order=selection.date_order,
    )


def _plain(name: str, value_type: str | None) -> Column:
    if value_type in ("list", "nested"):
        advice = "Give it to --multi, or leave it out" if value_type == "list" else "Leave it out"
        raise InputError(f"Column {name!r} holds lists, maps or structs, which are not categories. {advice}.")
    return Column(name, value_type or "text")


def _column(name: str, value_type: str | None, kind: str, selection: Selection) -> Column:
    if value_type == "list" and kind in ("multi", "auto"):
        return Column(name, "list", kind=kind, separator=selection.multi.get(name))
    column = _plain(name, value_type)
    if kind == "bin":
        if column.value_type not in ("text", *NUMBERS):
            raise InputError(f"Column {name!r} cannot be binned: it is {value_type}, not a number.")
        return replace(column, bins=selection.bins[name])
    if kind in ("numeric", "multi") and value_type == "binary":
        raise InputError(f"Column {name!r} holds bytes, so it cannot be {kind}. Give it as text.")
    if kind == "ordinal":
        cleaning = Cleaning(ignore_case=selection.ignore_case)
        levels = tuple(cleaning.level(column.value_type, level) for level in selection.ordinal[name])
        if len(set(levels)) < len(levels):
            raise InputError(f"The order of column {name!r} names one level twice.")
        return replace(column, kind=kind, levels=levels)
    return replace(column, kind=kind, separator=selection.multi.get(name))


def _described(name: str, value_type: str | None, selection: Selection) -> Column:
    """Unless an option says so, whether text holds numbers is settled by the census."""
    if (kind := _declared_kinds(selection).get(name, "bin")) != "bin":
        return _column(name, value_type, kind, selection)
    kind = (
        "multi" if value_type == "list" else "numeric" if value_type in (*NUMBERS, *TIMES) else "categorical"
    )
    return replace(_column(name, value_type, kind, selection), may_be_numeric=value_type == "text")


def _check_same_rules(selection: Selection, start: Schema, roles: Sequence[str]) -> None:
    """A refit takes its rules from the model. Options may repeat them, but not change them."""
    columns, left_out = {each.name: each for each in start.columns}, {*selection.exclude, *roles}
    cleaning = Cleaning.of(selection.missing, selection.ignore_case)
    named = (
        None if selection.columns is None else set(selection.columns) - left_out - dict(start.left_out).keys()
    )
    kinds = {name: "bin" if each.bins else each.kind for name, each in columns.items()}
    orders = {name: _column(name, each.value_type, "ordinal", selection).levels
              for name, each in columns.items() if name in selection.ordinal}  # fmt: skip
    agreements = {
        "columns": left_out.isdisjoint(columns) and named in (None, set(columns)),
        "missing values": set(cleaning.missing) <= set(start.cleaning.missing)
        and selection.skip_missing in (None, False, start.skip_missing),
        "letter case": cleaning.ignore_case <= start.cleaning.ignore_case,
        "column weights": selection.column_weights.items()
        <= {n: c.weight for n, c in columns.items()}.items(),
        "bins": selection.bins.items() <= {name: each.bins for name, each in columns.items()}.items(),
        "kinds of column": all(
            kinds.get(name, kind) == kind for name, kind in _declared_kinds(selection).items()
        )
        and all(columns[name].levels == levels for name, levels in orders.items()),
        "numbers": selection.scale in (None, start.scale)
        and selection.numeric_distance in (None, start.numeric_distance),
    }
    if differing := [rule for rule, agrees in agreements.items() if not agrees]:
        raise InputError(
            f"The options for {' and '.join(differing)} differ from those of the model to start from. "
            "Leave them out, or fit afresh."
        )
