"""Which columns of a fit hold personal details, and which hold numbers that were taken for categories.

These are the rules of --auto, applied to what the census knows. They need no pass over the rows.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kmodes_spark.encoding.auto.facts import ColumnFacts
from kmodes_spark.encoding.auto.names import Name
from kmodes_spark.encoding.auto.personal import DATE, contact_details, is_identifier
from kmodes_spark.encoding.auto.quantities import code_remark, holds_quantities
from kmodes_spark.encoding.auto.sketch import SAMPLE_SIZE, Reading
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.findings import Counts
from kmodes_spark.encoding.kinds.numeric import Numeric
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.encoding.spelling import text_array
from kmodes_spark.encoding.values import Level

_FEW_LEVELS = 8
_BIRTH_DATE = rf"{DATE}|(19|20)\d\d[01]\d[0-3]\d"
_SHORT_LEVEL = 5
_FEWEST_NUMBERS = 8  # fewer do well enough as categories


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
    """Whether the numbers of a numeric or binned column are IDs, phone numbers or dates of birth."""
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
    if are_birth_dates(column.name, list(level_rows)):
        return True
    return is_personal(column.name, "integer", level_rows, distinct, census.rows)


def _may_be_either(column: Column) -> bool:
    """Whether a closer look, which takes milliseconds, is needed. A few short levels need none."""
    return len(column.levels) > _FEW_LEVELS or any(len(level or "") > _SHORT_LEVEL for level in column.levels)


def looks_numeric(
    name: str, value_type: str, levels: Mapping[Level, int], distinct: int | None, rows: int
) -> bool:
    """Whether the column holds many different quantities, and no IDs or codes."""
    facts = _facts(name, value_type, levels, distinct, rows)
    if facts.distinct_answers < _FEWEST_NUMBERS or not holds_quantities(facts):
        return False
    return not (code_remark(facts) or contact_details(facts) or is_identifier(facts))


def is_personal(
    name: str, value_type: str, levels: Mapping[Level, int], distinct: int | None, rows: int
) -> bool:
    """Whether the column holds IDs, contact details, or other text that differs in nearly every row."""
    facts = _facts(name, value_type, levels, distinct, rows)
    if contact_details(facts) or is_identifier(facts):
        return True
    return facts.nearly_all_differ and not holds_quantities(facts)


def are_birth_dates(name: str, levels: Sequence[Level]) -> bool:
    """Whether these levels or numbers are full dates of birth, which many rows of one person may share."""
    return Name(name).is_birth_date and any(
        re.fullmatch(_BIRTH_DATE, level or "") for level in levels[:SAMPLE_SIZE]
    )


def _facts(
    name: str, value_type: str, levels: Mapping[Level, int], distinct: int | None, rows: int
) -> ColumnFacts:
    """Gather the facts from the listed `levels` with their rows, of `distinct` levels and `rows` in all.

    Only the most frequent levels may be listed, so the share that repeats is estimated.
    """
    texts = [level for level in levels if level is not None]
    count = max(len(texts), (distinct or 0) - (len(texts) < len(levels)), 1)
    texts = texts[:: len(texts) // SAMPLE_SIZE + 1]
    counts = {text: max(1, levels[text]) for text in texts}
    repeated = min(1.0, max(0, rows - count) / count)
    reading = Reading.of(text_array(texts), np.array(list(counts.values()))) if value_type == "text" else None
    evidence, strays = (reading.evidence, reading.strays) if reading else (None, {})
    return ColumnFacts(name, value_type, rows, rows, count, counts, repeated, evidence, strays)
