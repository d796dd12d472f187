"""The Arrow types of JSON values: those that Spark would infer, and maps for objects whose keys are data."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from typing import Any

import pyarrow as pa

_MAX_DIGITS = 38
# A struct has a place in every row for each key of any row. Objects become maps if they would need more
# places than this, and would leave nearly all of them empty.
MOST_SPARSE_FIELDS = 1000
_LEAST_FILLED = 0.1


class Shape:
    """What has been seen at one place in the records."""

    def __init__(self) -> None:
        self.count = 0  # of the values that are not missing
        self.kinds: set[type] = set()
        self.digits = 0  # of the longest integer beyond 64 bits
        self.fields: defaultdict[str, Shape] = defaultdict(Shape)
        self.items: Shape | None = None

    def add(self, values: list[Any]) -> None:
        values = [value for value in values if value is not None and value != ""]
        self.count += len(values)
        self.kinds |= (kinds := set(map(type, values)))
        if int in kinds:
            large = (each for each in values if type(each) is int and not -(2**63) <= each < 2**63)
            self.digits = max([self.digits, *(len(str(abs(each))) for each in large)])
        if self.kinds == {list}:
            self.items = self.items or Shape()
            self.items.add([item for value in values for item in value])
        if self.kinds == {dict}:
            by_key = defaultdict(list)
            for value in values:
                for key, item in value.items():
                    by_key[key].append(item)
            for key, items in by_key.items():
                self.fields[key].add(items)

    def merge(self, other: Shape) -> None:
        """Add all that `other` has seen."""
        self.count += other.count
        self.kinds |= other.kinds
        self.digits = max(self.digits, other.digits)
        for key, shape in other.fields.items():
            self.fields[key].merge(shape)
        if other.items:
            self.items = self.items or Shape()
            self.items.merge(other.items)

    def field_types(self) -> dict[str, pa.DataType]:
        return {name: kind for name, shape in self.fields.items() if (kind := shape.type()) is not None}

    def type(self) -> pa.DataType | None:
        """None where all objects are empty: Spark leaves those out. Values of mixed kinds are text."""
        if self.is_map:
            return self._map_type()
        if self.kinds == {dict}:
            return pa.struct(sorted(fields.items())) if (fields := self.field_types()) else None
        if self.kinds == {list} and self.items:
            return None if (item := self.items.type()) is None else pa.list_(item)
        if self.kinds == {int} and self.digits <= _MAX_DIGITS:
            return pa.decimal128(max(20, self.digits), 0) if self.digits else pa.int64()
        if self.kinds and self.kinds <= {int, float}:
            return pa.float64()
        return pa.bool_() if self.kinds == {bool} else pa.string()

    def _map_type(self) -> pa.DataType:
        values = Shape()
        for shape in self.fields.values():
            values.merge(shape)
        return pa.map_(pa.string(), values.type() or pa.string())

    @cached_property
    def is_map(self) -> bool:
        return self.kinds == {dict} and self.is_sparse()

    def has_maps(self) -> bool:
        inner = [self.items] if self.items else self.fields.values()
        return self.is_map or any(each.has_maps() for each in inner)

    def is_sparse(self) -> bool:
        """Tell whether a struct of these objects would have very many places, nearly all empty."""
        counts = self._counts_of_places()
        return len(counts) > MOST_SPARSE_FIELDS and sum(counts) < _LEAST_FILLED * self.count * len(counts)

    def _counts_of_places(self) -> list[int]:
        """Count the values in each place of the struct, and of the structs in it."""
        counts = []
        for shape in self.fields.values():
            is_struct = shape.kinds == {dict} and not shape.is_map
            counts += shape._counts_of_places() if is_struct else [shape.count]
        return counts


def converter(kind: pa.DataType) -> Callable[[Any], Any]:
    """Return the function that turns a JSON value into what Arrow takes for `kind`."""
    if pa.types.is_string(kind):
        return _as_text
    convert = _converter_of_filled(kind)
    return lambda value: None if value is None or value == "" else convert(value)


def _converter_of_filled(kind: pa.DataType) -> Callable[[Any], Any]:
    if pa.types.is_struct(kind):
        fields = {field.name: converter(field.type) for field in kind}
        return lambda value: {key: fields[key](item) for key, item in value.items() if key in fields}
    if pa.types.is_map(kind):
        convert_value = converter(kind.item_type)
        return lambda value: [(key, convert_value(item)) for key, item in value.items()]
    if pa.types.is_list(kind):
        convert_item = converter(kind.value_type)
        return lambda value: list(map(convert_item, value))
    if pa.types.is_floating(kind):
        return lambda value: float(Decimal(value)) if type(value) is int else value
    return lambda value: value


def _as_text(value: Any) -> str | None:
    if value is None or type(value) is str:
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
