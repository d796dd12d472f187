"""Columns that are profiled but not clustered. Their kind is settled from the census, with no pass."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.counting import Findings, by_value, heaviest
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.notation.evidence import Evidence
from kmodes_spark.encoding.notation.reading import PLAIN
from kmodes_spark.encoding.spelling import text_array
from kmodes_spark.errors import InputError

_LEVELS_PROFILED = 200


def as_described(schema: Schema, column: Column, found: Findings) -> tuple[Column, Findings]:
    """Text that holds more than two numbers, and nothing else, is numeric."""
    if column.kind in ("numeric", "ordinal"):
        return column, found
    if column.may_be_numeric:
        if found.counts is None and found.numbers is not None:
            return replace(column, kind="numeric", notation=PLAIN), found
        if numeric := _as_numeric(schema, column, found):
            return numeric
    listed = heaviest(found.counts or {}, _LEVELS_PROFILED).keys() - (
        [None] if column.kind == "multi" else []
    )
    complete = found.distinct is not None and found.distinct <= _LEVELS_PROFILED
    listing = replace(column, levels=tuple(sorted(listed, key=by_value)), complete=complete)
    return listing, replace(found, numbers=None)


def _as_numeric(schema: Schema, column: Column, found: Findings) -> tuple[Column, Findings] | None:
    counts = found.counts or {}
    if len(counts.keys() - {None}) <= 2:
        return None
    texts = text_array(list(counts))
    try:
        notation = Evidence.of(texts).settle(column.name, schema.decimal, schema.date_order)
    except InputError:
        return None
    numbers = Histogram.of(notation.numbers(texts), np.array(list(counts.values())))
    return replace(column, kind="numeric", notation=notation), replace(found, numbers=numbers)
