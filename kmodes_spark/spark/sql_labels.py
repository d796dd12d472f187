"""Labelling in Spark SQL, with no Python on the executors.

A row's agreement with a centre is the weight of the columns in which they are equal. One long holds a small
counter for each of several centres. For each column, a literal map gives what its value adds to all those
counters at once. The nearest centre is the one with the greatest counter.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import pyarrow as pa
from pyspark.sql import DataFrame, types

from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.raw import raw_block
from kmodes_spark.encoding.spelling import Cleaning, text_array
from kmodes_spark.encoding.values import NUMBERS, Level, value_of
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.spark.joined import as_text
from kmodes_spark.spark.schemas import is_string, value_type_of
from kmodes_spark.spark.shipping import setting
from kmodes_spark.text.equivalents import equivalents

# Past any of these, the Python function is quicker.
_MOST_CLUSTERS = 64
_MOST_WORDS = 4
_MOST_LOOKUPS = 400

_LOOKUPS_IN_A_METHOD = 8
_SHARED_IN_FILTERS = "spark.sql.subexpressionElimination.filterExec.enabled"
_MOST_VALUES = 256  # of one column: Spark searches a small map from end to end
_LONGEST_TEXT = 1_000


@dataclass(frozen=True)
class SqlLabels:
    """The SQL that finds a row's nearest centre."""

    words: list[str]  # expressions for the longs that hold the counters
    clusters: int
    diameter: int  # the largest distance, and the largest counter

    @classmethod
    def of(
        cls, labeller: Labeller, references: Sequence[str], data_types: Sequence[types.DataType]
    ) -> SqlLabels | None:
        """Build from the SQL and the type of each clustered column. None unless SQL is exact and quick."""
        schema = labeller.schema
        if not labeller.counts_mismatches or labeller.numbers is not None:
            return None
        centers = labeller.codebook.decode_centers(labeller.centers)
        diameter = int(sum(column.weight for column in schema.columns))
        bits, per_word = _counters(diameter)
        starts = range(0, len(centers), per_word)
        most_words = min(_MOST_WORDS, _MOST_LOOKUPS // len(schema.columns))
        if len(centers) > _MOST_CLUSTERS or len(starts) > most_words:
            return None
        lookups = []
        for column, reference, data_type, cells in zip(
            schema.columns, references, data_types, zip(*centers, strict=True), strict=True
        ):
            if (values := _sql_values(column, schema.cleaning, reference, data_type, set(cells))) is None:
                return None
            weight = int(column.weight)
            lookups.append([_lookup(values, cells[at : at + per_word], weight, bits) for at in starts])
        words = [_sum(of_one_word) for of_one_word in zip(*lookups, strict=True)]
        return cls(words, len(centers), diameter)

    def added_to(self, frame: DataFrame, prefix: str) -> tuple[DataFrame, dict[str, str]]:
        """Add working columns under `prefix`. Returns expressions for the cluster and the distance too."""
        bits, per_word = _counters(self.diameter)
        last = self.clusters - 1
        # The counter stands above the centre's number, counted backwards so that a tie goes to the lowest.
        ranks = [
            f"(shiftright({prefix}w{center // per_word}, {center % per_word * bits}) & {2**bits - 1})"
            f" * {_MOST_CLUSTERS} + {last - center}"
            for center in range(self.clusters)
        ]
        best = f"cast(greatest(0L, {', '.join(ranks)}) as int)"
        if setting(frame.sparkSession, _SHARED_IN_FILTERS) != "true":
            # A filter on the label, pushed down, would repeat every look-up for each centre. This stops it.
            best = f"explode(array({best}))"
        frame = frame.selectExpr("*", *(f"{word} as {prefix}w{at}" for at, word in enumerate(self.words)))
        return frame.selectExpr("*", f"{best} as {prefix}best"), {
            "cluster": f"{last} - ({prefix}best & {_MOST_CLUSTERS - 1})",
            "distance": f"{self.diameter} - shiftright({prefix}best, {_MOST_CLUSTERS.bit_length() - 1})",
        }


def _counters(diameter: int) -> tuple[int, int]:
    """Count the bits of a counter, and how many fit in a long. None reaches the sign, so no sum overflows."""
    return diameter.bit_length(), 63 // diameter.bit_length()


def _lookup(values: _SqlValues, cells: Sequence[Level], weight: int, bits: int) -> str:
    """Write SQL for what a column's value adds to one long, whose centres have these `cells`."""

    def adds(level: Level) -> int:
        return sum(weight << place * bits for place, cell in enumerate(cells) if cell == level)

    entries = [f"{literal}, {adds(level)}L" for literal, level in values.levels.items() if level in cells]
    added = f"try_element_at(map({', '.join(entries)}), {values.key})" if entries else "null"
    added = f"coalesce({added}, {values.otherwise})"
    return f"if({values.key} is null, {adds(None)}L, {added})" if None in cells else added


def _sum(lookups: Sequence[str]) -> str:
    """Write SQL for the sum, in groups that Spark compiles one by one.

    The JVM only interprets a method of over 8,000 bytes, some 40 look-ups. Spark generates a method of its
    own for an expression that is named twice, so each group is.
    """
    size = _LOOKUPS_IN_A_METHOD
    groups = [f"({' + '.join(lookups[at : at + size])})" for at in range(0, len(lookups), size)]
    return " + ".join(f"({group} | {group})" for group in groups)


@dataclass(frozen=True)
class _SqlValues:
    """A column's levels as SQL values, where SQL's equality can say exactly which level a value has."""

    key: str  # an expression of the column, null for null and NaN
    levels: dict[str, Level]  # by the literal that the key equals
    otherwise: str  # the long 0, or an error for a value that might be a listed one in another encoding


def _sql_values(
    column: Column, cleaning: Cleaning, reference: str, data_type: types.DataType, wanted: set[Level]
) -> _SqlValues | None:
    """List every value that has one of the `wanted` levels. None if they cannot be listed.

    The values that may have a level are listed generously. The cleaning rules then say which level each has,
    so those rules are not written a second time.
    """
    value_type = column.value_type
    # Text has endless spellings of one number, and a double has many values that round to one float.
    if column.bins or value_type_of(data_type) != value_type:
        return None
    levels = wanted | {spelling for spelling, level in column.aliases if level in wanted}
    if None in wanted:
        levels |= {*column.missing, *(cleaning.level(value_type, token) for token in cleaning.missing)}
    texts = sorted(level for level in levels if level is not None)
    if value_type in NUMBERS:
        key = _number_key(reference, value_type)
        literals = _number_literals(texts, value_type, data_type)
    elif value_type in ("boolean", "date"):
        key = as_text(reference, data_type)
        literals = {_text_literal(text): text for text in texts}
    elif is_string(data_type) and not cleaning.ignore_case and (spellings := _spellings(texts)) is not None:
        key = as_text(reference, data_type)
        literals = {_text_literal(text): text for text in spellings}
    else:
        return None
    raw = raw_block(Schema((column,), cleaning), [text_array([*literals.values()])]).levels(column, cleaning)
    cleaned = zip(literals, raw.values.take(raw.codes).to_pylist(), strict=True)
    otherwise = _checked_zero(key, column) if value_type == "text" and not "".join(texts).isascii() else "0L"
    return _SqlValues(key, {literal: level for literal, level in cleaned if level in wanted}, otherwise)


def _spellings(texts: Iterable[str]) -> list[str] | None:
    """List every Unicode spelling of the texts. None if they are too many or too long."""
    spellings: list[str] = []
    for text in texts:
        if len(text) > _LONGEST_TEXT or (more := equivalents(text, _MOST_VALUES - len(spellings))) is None:
            return None
        spellings += more
    return spellings


def _text_literal(text: str) -> str:
    """Write text as SQL, with any symbol in hexadecimal: settings change what quotes and ${...} mean."""
    if text.isascii() and text.replace(" ", "").isalnum():
        return f"'{text}'"
    return f"cast(X'{text.encode().hex()}' as string)"


def _checked_zero(key: str, column: Column) -> str:
    """Write SQL for 0 that refuses broken text, as Python does. A centre that is not ASCII needs it."""
    error = f"raise_error({_text_literal(f'Column {column.name!r} has text that is not valid UTF-8.')})"
    return f"if(decode(cast({key} as binary), 'UTF-8') <=> {key}, 0L, {error})"


def _number_key(reference: str, value_type: str) -> str:
    if value_type.startswith("float"):
        return f"nanvl(cast({reference} as double), null)"
    return f"cast({reference} as bigint)" if value_type == "integer" else reference


def _number_literals(texts: Iterable[str], value_type: str, data_type: types.DataType) -> dict[str, str]:
    """Map the literal of each number to its text. No row has a level that the type cannot hold."""
    literals = {}
    for text in texts:
        if isinstance(value := value_of(value_type, text), float):
            literals[f"cast('{value + 0.0!r}' as double)"] = repr(value)
        elif isinstance(value, int) and -(2**63) <= value < 2**63:
            literals[f"cast('{value}' as bigint)"] = str(value)
        elif isinstance(value, Decimal) and _holds(data_type, value):
            literals[f"cast('{value:f}' as {data_type.simpleString()})"] = str(value)
    return literals


def _holds(data_type: types.DataType, value: Decimal) -> bool:
    assert isinstance(data_type, types.DecimalType)
    try:
        pa.scalar(value, pa.decimal128(data_type.precision, data_type.scale))
    except (pa.ArrowInvalid, TypeError):
        return False
    return True
