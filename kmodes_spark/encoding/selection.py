"""From a table's fields and the user's options to the schema of a fit. No row is read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.columns import Column, Field, Schema, check_names
from kmodes_spark.encoding.kinds.base import scalar_column
from kmodes_spark.encoding.kinds.table import KINDS, kind_of
from kmodes_spark.encoding.metadata import Metadata
from kmodes_spark.encoding.spelling import Cleaning
from kmodes_spark.encoding.values import NUMBERS, TIMES
from kmodes_spark.errors import InputError
from kmodes_spark.options.settings import DISTANCE_OPTIONS, Selection
from kmodes_spark.progress import Progress

MOST_COLUMNS = 20_000
MOST_TOTAL_COLUMN_WEIGHT = 1_000_000
_HEAVIEST = 1e30


def choose_schema(
    fields: Sequence[Field],
    selection: Selection,
    start: Schema | None,
    progress: Progress,
    metadata: Mapping[str, Metadata] | None = None,
) -> Schema:
    """Give each column its part and its kind. If `start` gives a model's schema, its rules apply."""
    names = [field.name for field in fields]
    types = dict(fields)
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
    label = None if selection.label is None else scalar_column(selection.label, types[selection.label])
    described = (_described(name, types[name], selection) for name in dict.fromkeys(selection.describe))
    return replace(
        schema,
        columns=_with_metadata(schema.columns, metadata or {}),
        label=label,
        weight_name=selection.weight,
        described=_with_metadata(described, metadata or {}),
    )


def _with_metadata(columns: Iterable[Column], metadata: Mapping[str, Metadata]) -> tuple[Column, ...]:
    return tuple(
        replace(each, metadata=metadata[each.name]) if each.name in metadata else each for each in columns
    )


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
    progress.warn(
        Caution(
            "weights-missing",
            f"The input lacks the weight column {name!r} of the training run, so each row counts once.",
        )
    )
    return None


def for_input(schema: Schema, fields: Sequence[Field]) -> Schema:
    """Make a model's schema fit to read a table with these fields. Rows are not weighted."""
    check_names(schema.source_names, [each.name for each in fields])
    types = dict(fields)
    columns = tuple(_matched(column, schema, types[column.name]) for column in schema.columns)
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
    if schema.has_whole_distances:
        check_total_column_weight(schema)
    return schema


def check_total_column_weight(schema: Schema) -> None:
    if sum(column.weight for column in schema.columns) > MOST_TOTAL_COLUMN_WEIGHT:
        raise InputError(f"The column weights add up to more than the limit of {MOST_TOTAL_COLUMN_WEIGHT:,}.")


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


def declared_kinds(selection: Selection) -> dict[str, str]:
    """Find the option that sets each column's kind, without its dashes."""
    names_by_option = {kind: getattr(selection, kind) for kind in KINDS} | {"bin": selection.bins}
    names_by_option["numeric"] = [*selection.numeric, *selection.skewed]
    declared: dict[str, str] = {}
    for option, names in names_by_option.items():
        for name in names:
            earlier = declared.get(name, option)
            if earlier != option and (earlier, option) != ("categorical", "bin"):
                raise InputError(f"Column {name!r} is given to both --{earlier} and --{option}. Choose one.")
            declared[name] = option
    return declared


def _fresh(names: Sequence[str], types: Mapping[str, str | None], selection: Selection) -> Schema:
    declared = declared_kinds(selection)
    weights = selection.column_weights
    check_names(
        [*weights, *selection.bins], names, "Weights and bins are for clustered columns, and there is no"
    )
    check_names(declared, list(types))  # one that is left out of this run may keep its option
    unstated = "auto" if selection.auto else "categorical"
    columns = tuple(
        replace(
            _column(name, types[name], declared.get(name, unstated), selection),
            weight=weights.get(name, 1),
            is_wanted=name in weights,
            is_skewed=name in selection.skewed,
        )
        for name in names
    )
    distance = {name: getattr(selection, name) for name in DISTANCE_OPTIONS}
    distance = {name: value for name, value in distance.items() if value is not None}
    return Schema(
        columns,
        Cleaning.of(selection.missing, selection.ignore_case),
        skip_missing=selection.skip_missing if selection.auto else bool(selection.skip_missing),
        auto=selection.auto,
        open_options=tuple(name for name in DISTANCE_OPTIONS if selection.auto and name not in distance),
        decimal=selection.decimal,
        date_order=selection.date_order,
        **distance,
    )


def _column(name: str, value_type: str | None, kind: str, selection: Selection) -> Column:
    """Make a column of this kind. It may also be "bin", or "auto" until the rows have been seen."""
    if kind in KINDS:
        return KINDS[kind].declared(name, value_type, selection)
    if kind == "auto":
        column = Column(name, "list") if value_type == "list" else scalar_column(name, value_type)
        return replace(column, kind="auto")
    column = scalar_column(name, value_type)
    if column.value_type not in ("text", *NUMBERS):
        raise InputError(f"Column {name!r} cannot be binned: it is {value_type}, not a number.")
    return replace(column, bins=selection.bins[name])


def _matched(column: Column, schema: Schema, value_type: str | None) -> Column:
    """Make a fitted column read input of this type. None is input with only missing values."""
    if value_type is None or value_type == column.value_type:
        return column
    matched = None if value_type == "nested" else kind_of(column, schema).matched_to(value_type)
    if matched is None:
        raise InputError(
            f"Column {column.name!r} was {column.value_type} in training and is now {value_type}, so its "
            f"values cannot be matched safely. Give it as {column.value_type}."
        )
    return matched


def _described(name: str, value_type: str | None, selection: Selection) -> Column:
    """Make a column that is only profiled. By default the census settles whether text holds numbers."""
    kind = declared_kinds(selection).get(name, "")
    if kind in KINDS:
        return _column(name, value_type, kind, selection)
    if value_type == "list":
        return _column(name, value_type, "multi", selection)
    if value_type in (*NUMBERS, *TIMES):
        return _column(name, value_type, "numeric", selection)
    return replace(scalar_column(name, value_type), may_be_numeric=value_type == "text")


def _check_same_rules(selection: Selection, start: Schema, roles: Sequence[str]) -> None:
    """Refuse options that change the rules of the model to start from. They may repeat those rules."""
    columns = {column.name: column for column in start.columns}
    weights = {name: column.weight for name, column in columns.items()}
    bins = {name: column.bins for name, column in columns.items()}
    cleaning = Cleaning.of(selection.missing, selection.ignore_case)
    has_same_tokens = set(cleaning.missing) <= set(start.cleaning.missing)
    agreements = {
        "columns": _has_same_columns(selection, start, roles),
        "missing values": has_same_tokens and selection.skip_missing in (None, False, start.skip_missing),
        "letter case": start.cleaning.ignore_case or not cleaning.ignore_case,
        "column weights": selection.column_weights.items() <= weights.items(),
        "bins": selection.bins.items() <= bins.items(),
        "kinds of column": all(
            _has_same_kind(columns[name], kind, selection)
            for name, kind in declared_kinds(selection).items()
            if name in columns
        ),
        "skewed amounts": all(
            kind_of(columns[name], start).roots for name in selection.skewed if name in columns
        ),
        "numbers": all(getattr(selection, name) in (None, getattr(start, name)) for name in DISTANCE_OPTIONS),
    }
    if differing := [rule for rule, agrees in agreements.items() if not agrees]:
        raise InputError(
            f"The options for {' and '.join(differing)} differ from those of the model to start from. "
            "Leave them out, or fit afresh."
        )


def _has_same_columns(selection: Selection, start: Schema, roles: Sequence[str]) -> bool:
    left_out = {*selection.exclude, *roles}
    if not left_out.isdisjoint(start.source_names):
        return False
    if selection.columns is None:
        return True
    return set(selection.columns) - left_out - dict(start.left_out).keys() <= set(start.source_names) and set(
        start.names
    ) <= set(selection.columns)


def _has_same_kind(column: Column, kind: str, selection: Selection) -> bool:
    """Whether `column` has this kind, and any levels that the option lists for it."""
    if kind != ("bin" if column.bins else column.kind):
        return False
    levels = _column(column.name, column.value_type, kind, selection).levels
    return not levels or levels == column.levels
