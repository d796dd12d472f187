"""A DataFrame as an engine, and the choice of its columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import pyarrow as pa
from pyspark import StorageLevel, TaskContext
from pyspark.sql import DataFrame

from kmodes_spark.encoding.columns import Cleaning, Column, Schema, check_names, make_columns
from kmodes_spark.encoding.values import NUMBERS
from kmodes_spark.errors import InputError
from kmodes_spark.model.model import Centers, Model
from kmodes_spark.progress import Progress
from kmodes_spark.settings import Selection
from kmodes_spark.spark import joined
from kmodes_spark.spark.engine import PIECES, Batches, SparkEngine, piece_batches
from kmodes_spark.spark.parquet import direct_pieces
from kmodes_spark.spark.shipping import ship_package


def choose_schema(
    frame: DataFrame, selection: Selection, start: Model | None, progress: Progress
) -> tuple[Schema, Centers | None]:
    """The schema of a fit, and the centres of `start` if there is one. Runs no Spark job."""
    selection = selection.resolved(frame.columns)
    roles = [name for name in (selection.label, selection.weight) if name is not None]
    check_names([*roles, *(selection.columns or ())], frame.columns)
    check_names(selection.exclude, list(dict.fromkeys(frame.columns)))
    if start is None:
        names = _clustered(frame, selection, roles, progress)
        kinds = dict(zip(names, joined.kinds_of(frame, names), strict=True))
        columns, cleaning, centers = (
            make_columns(kinds, selection.column_weights, selection.bins),  # type: ignore[arg-type]
            Cleaning(selection.missing, selection.ignore_case),
            None,
        )
    else:
        _check_same_rules(selection, start, roles)
        columns, centers = start.for_refit(joined.kinds_of(frame, start.names))
        cleaning = start.schema.cleaning
    label = None
    if selection.label is not None:
        label = Column(selection.label, joined.kinds_of(frame, [selection.label])[0])
    if selection.weight is not None:
        check_weight_column(frame, selection.weight)
    return Schema(columns, cleaning, label, selection.weight), centers


def check_weight_column(frame: DataFrame, name: str) -> None:
    if (kind := joined.kinds_of(frame, [name])[0]) not in ("text", *NUMBERS):
        raise InputError(f"The weight column {name!r} is {kind}, not a number.")


def _clustered(frame: DataFrame, selection: Selection, roles: Sequence[str], progress: Progress) -> list[str]:
    left_out = {*selection.exclude, *roles}
    if selection.columns is not None:
        return [name for name in dict.fromkeys(selection.columns) if name not in left_out]
    fields = [each for each in frame.schema.fields if each.name not in left_out]
    if nested := [each.name for each in fields if joined.is_nested(each)]:
        progress.notice(
            f"Nested columns are carried along but not clustered: {', '.join(map(repr, nested))}."
        )
    return [each.name for each in fields if not joined.is_nested(each)]


def _check_same_rules(selection: Selection, start: Model, roles: Sequence[str]) -> None:
    """A refit takes its rules from the model. Options may repeat them, but not change them."""
    columns, left_out = start.schema.columns, {*selection.exclude, *roles}
    agreements = {
        "columns": left_out.isdisjoint(start.names)
        and (selection.columns is None or set(selection.columns) - left_out == set(start.names)),
        "missing values": set(selection.missing) <= set(start.schema.cleaning.missing),
        "letter case": selection.ignore_case <= start.schema.cleaning.ignore_case,
        "column weights": selection.column_weights.items() <= {c.name: c.weight for c in columns}.items(),
        "bins": selection.bins.items() <= {c.name: c.bins for c in columns}.items(),
    }
    if differing := [rule for rule, agrees in agreements.items() if not agrees]:
        raise InputError(
            f"The options for {' and '.join(differing)} differ from those of the model to start from. "
            "Leave them out, or fit afresh."
        )


def _joined_pieces(frame: DataFrame, schema: Schema) -> DataFrame:
    def encode(batches: Batches) -> Iterator[pa.RecordBatch]:
        context = TaskContext.get()
        return piece_batches(joined.to_blocks(schema, batches, context.partitionId() if context else 0))

    values = [
        f"{expression} as v{place}" for place, expression in enumerate(joined.expressions(frame, schema))
    ]
    return joined.by_position(frame).selectExpr(*values).mapInArrow(encode, PIECES)


@contextmanager
def engine_for(frame: DataFrame, schema: Schema, progress: Progress) -> Iterator[SparkEngine]:
    """An engine over the raw blocks of `frame`. They are cached until the context ends."""
    if frame.isStreaming:
        raise InputError("A streaming DataFrame cannot be fitted. Fit on a table, then transform the stream.")
    ship_package(frame.sparkSession)
    if (pieces := direct_pieces(frame, schema)) is None:
        pieces = _joined_pieces(frame, schema)
    try:
        # Serialised, the cache is kept in 1 MiB arrays. In a small heap each takes twice that, unaccounted.
        pieces.persist(StorageLevel.MEMORY_AND_DISK_DESER)
    except Exception:  # each platform refuses with an error of its own
        progress.warn("This session refuses to cache data, so every pass reads the input again.")
        yield SparkEngine.over(pieces, cached=False)
        return
    try:
        yield SparkEngine.over(pieces, cached=True)
    finally:
        with suppress(Exception):  # a lost session has lost its cache too
            pieces.unpersist()
