"""Looking inside Arrow's nested and dictionary types."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import pyarrow as pa
from pyarrow import types


def with_leaves(field: pa.Field, change: Callable[[pa.Field], pa.Field]) -> pa.Field:
    """Return `field` with `change` applied to each innermost field, however deeply nested."""
    kind = field.type
    if isinstance(kind, pa.BaseExtensionType):
        return with_leaves(field.with_type(kind.storage_type), change)
    if types.is_map(kind):
        key, item = (with_leaves(each, change) for each in (kind.key_field, kind.item_field))
        return pa.field(field.name, pa.map_(key.with_nullable(False), item))
    if types.is_struct(kind):
        return pa.field(field.name, pa.struct([with_leaves(each, change) for each in kind]))
    if types.is_nested(kind):  # a list of any layout
        return pa.field(field.name, pa.list_(with_leaves(kind.field(0), change)))
    return change(field)


def leaves(kind: pa.DataType) -> Iterator[pa.DataType]:
    """Yield the innermost types in `kind`. A struct without fields counts as one."""
    if not kind.num_fields:
        yield kind
    for place in range(kind.num_fields):
        yield from leaves(kind.field(place).type)


def decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if types.is_dictionary(column.type) else column
