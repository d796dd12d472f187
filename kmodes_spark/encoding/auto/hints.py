"""The rules of --auto, for a column that was clustered without it. They need no pass over the rows.

`levels` are those that the column lists, with their rows.
`distinct` is how many it has in all, and `rows` the table's.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from kmodes_spark.encoding.auto.names import Name
from kmodes_spark.encoding.auto.personal import DATE, contact_details, is_identifier
from kmodes_spark.encoding.auto.profile import ColumnFacts
from kmodes_spark.encoding.auto.quantities import code_remark, holds_quantities
from kmodes_spark.encoding.auto.sample import SAMPLE_SIZE
from kmodes_spark.encoding.auto.sketch import Reading
from kmodes_spark.encoding.spelling import text_array
from kmodes_spark.encoding.values import Level

_FEWEST_NUMBERS = 8  # fewer do well enough as categories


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
    """Whether a column of categories holds full dates of birth, which many rows of one person may share."""
    return Name(name).is_birth_date and any(re.fullmatch(DATE, level or "") for level in levels[:SAMPLE_SIZE])


def _facts(
    name: str, value_type: str, levels: Mapping[Level, int], distinct: int | None, rows: int
) -> ColumnFacts:
    """Gather the facts. Only the most frequent levels may be listed, so the repeats are estimated."""
    texts = [level for level in levels if level is not None]
    count = max(len(texts), (distinct or 0) - (len(texts) < len(levels)), 1)
    texts = texts[:: len(texts) // SAMPLE_SIZE + 1]
    counts = {text: max(1, levels[text]) for text in texts}
    repeated = min(1.0, max(0, rows - count) / count)
    reading = Reading.of(text_array(texts), np.array(list(counts.values()))) if value_type == "text" else None
    evidence, strays = (reading.evidence, reading.strays) if reading else (None, {})
    return ColumnFacts(name, value_type, rows, rows, count, counts, repeated, evidence, strays)
