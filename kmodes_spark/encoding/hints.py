"""Which columns of a fit hold personal details, and which hold numbers that were taken for categories."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kmodes_spark.encoding.auto.hints import are_birth_dates, is_personal, looks_numeric
from kmodes_spark.encoding.auto.sample import SAMPLE_SIZE
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.findings import Counts
from kmodes_spark.encoding.kinds.numeric import Numeric
from kmodes_spark.encoding.kinds.table import kind_of

_FEW_LEVELS = 8
_SHORT_LEVEL = 5


class Hints(NamedTuple):
    personal: list[str]  # the columns of IDs or contact details, whatever their part
    personal_clustered: list[str]
    numeric: list[str]  # the clustered categories that look like quantities


def column_hints(census: Census) -> Hints:
    schema = census.codebook.schema
    clustered = set(schema.names)
    personal = []
    numeric = []
    for column in schema.read:
        if not kind_of(column, schema).is_category or column.bins or not _may_be_either(column):
            continue
        level_rows = census.level_rows[column.name]
        facts = column.name, column.value_type, level_rows, census.distinct[column.name], census.rows
        if is_personal(*facts):
            personal.append(column.name)
        elif column.name in clustered and looks_numeric(*facts):
            numeric.append(column.name)
    others = [
        column.name
        for column in (*schema.columns, *schema.described, *filter(None, [schema.label]))
        if _has_personal_choices(column, census)
        or _has_personal_numbers(column, census)
        or (not kind_of(column, schema).is_measured and are_birth_dates(column.name, column.levels))
    ]
    in_centers = [name for name in personal if name in clustered]
    return Hints(list(dict.fromkeys([*personal, *others])), in_centers, numeric)


def _has_personal_choices(column: Column, census: Census) -> bool:
    """Whether a set's choices are personal. A row can make many, so that there are many says nothing."""
    if column.kind != "multi":
        return False
    level_rows = census.level_rows[column.name]
    count = len(column.levels)
    return is_personal(column.name, "text", level_rows, count, max(sum(level_rows.values()), 2 * count))


def _has_personal_numbers(column: Column, census: Census) -> bool:
    """Whether the numbers of a numeric or binned column are IDs or phone numbers."""
    kind = kind_of(column, census.codebook.schema)
    if not (column.bins or (isinstance(kind, Numeric) and kind.quantity == "number")):
        return False
    if histogram := census.histograms.get(column.name):
        numbers = histogram.tops
        weights = histogram.weights
        distinct = len(numbers)
    else:  # a refit knows only the edges of its bins
        numbers = np.array(column.edges)
        distinct = census.rows
        weights = np.ones(len(numbers))
    if not len(numbers) or not np.isfinite(numbers).all() or (numbers % 1).any():
        return False
    if len(numbers) <= _FEW_LEVELS and numbers.max() < 10**_SHORT_LEVEL:  # as in `_may_be_either`
        return False
    rows = np.maximum(1, np.rint(weights / weights.sum() * census.rows))
    step = len(numbers) // SAMPLE_SIZE + 1
    level_rows: Counts = {
        f"{number:.0f}": int(count) for number, count in zip(numbers[::step], rows[::step], strict=True)
    }
    return is_personal(column.name, "integer", level_rows, distinct, census.rows)


def _may_be_either(column: Column) -> bool:
    """Whether a closer look, which takes milliseconds, is needed. A few short levels need none."""
    return len(column.levels) > _FEW_LEVELS or any(len(level or "") > _SHORT_LEVEL for level in column.levels)
