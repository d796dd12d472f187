"""Labelling in Spark SQL, with no Python on the executors.

A row's agreement with a centre is the weight of the columns in which they are equal. One long holds a small
counter for each of several centres. For each column, a literal map gives what its value adds to all those
counters at once. The nearest centre is the one with the greatest counter.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame, types

from kmodes_spark.encoding.values import Level
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.spark.shipping import setting
from kmodes_spark.spark.sql_values import SqlValues, sql_values

# Past any of these, the Python function is quicker.
_MOST_CLUSTERS = 64
_MOST_WORDS = 4
_MOST_LOOKUPS = 400

_LOOKUPS_IN_A_METHOD = 8
_SHARED_IN_FILTERS = "spark.sql.subexpressionElimination.filterExec.enabled"


@dataclass(frozen=True)
class SqlLabels:
    words: list[str]  # expressions for the longs that hold the counters
    clusters: int
    diameter: int  # the largest distance, and the largest counter

    @classmethod
    def of(
        cls, labeller: Labeller, references: Sequence[str], data_types: Sequence[types.DataType]
    ) -> SqlLabels | None:
        """From the SQL and the type of each clustered column. None unless SQL is exact and quick."""
        schema = labeller.schema
        if not labeller.counts_mismatches:
            return None
        centers = labeller.codebook.decode_centers(labeller.centers)
        diameter = int(sum(column.weight for column in schema.columns))
        bits, per_word = _counters(diameter)
        starts = range(0, len(centers), per_word)
        if len(centers) > _MOST_CLUSTERS or len(starts) > min(
            _MOST_WORDS, _MOST_LOOKUPS // len(schema.columns)
        ):
            return None
        lookups = []
        for column, reference, data_type, cells in zip(
            schema.columns, references, data_types, zip(*centers, strict=True), strict=True
        ):
            if (values := sql_values(column, schema.cleaning, reference, data_type, set(cells))) is None:
                return None
            weight = int(column.weight)
            lookups.append([_lookup(values, cells[at : at + per_word], weight, bits) for at in starts])
        return cls([_sum(each) for each in zip(*lookups, strict=True)], len(centers), diameter)

    def added_to(self, frame: DataFrame, prefix: str) -> tuple[DataFrame, dict[str, str]]:
        """`frame` with working columns under `prefix`, and expressions for the cluster and the distance."""
        (bits, per_word), last = _counters(self.diameter), self.clusters - 1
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
    """The bits of a counter, and how many fit in a long. None reaches the sign, so no sum overflows."""
    return diameter.bit_length(), 63 // diameter.bit_length()


def _lookup(values: SqlValues, cells: Sequence[Level], weight: int, bits: int) -> str:
    def adds(level: Level) -> int:
        return sum(weight << place * bits for place, cell in enumerate(cells) if cell == level)

    entries = [f"{literal}, {adds(level)}L" for literal, level in values.levels.items() if level in cells]
    found = f"try_element_at(map({', '.join(entries)}), {values.key})" if entries else "null"
    found = f"coalesce({found}, {values.otherwise})"
    return f"if({values.key} is null, {adds(None)}L, {found})" if None in cells else found


def _sum(lookups: Sequence[str]) -> str:
    """The JVM only interprets a method of over 8,000 bytes, some 40 look-ups.

    Spark generates a method of its own for an expression that is named twice, so each group is.
    """
    size = _LOOKUPS_IN_A_METHOD
    groups = [f"({' + '.join(lookups[at : at + size])})" for at in range(0, len(lookups), size)]
    return " + ".join(f"({group} | {group})" for group in groups)
