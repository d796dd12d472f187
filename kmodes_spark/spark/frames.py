"""A DataFrame as an engine, and the choice of its columns."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pyarrow as pa
from pyspark import StorageLevel, TaskContext
from pyspark.sql import DataFrame

from kmodes_spark.encoding.columns import Schema
from kmodes_spark.errors import InputError
from kmodes_spark.progress import Progress
from kmodes_spark.spark import joined
from kmodes_spark.spark.engine import PIECES, Batches, SparkEngine, piece_batches
from kmodes_spark.spark.parquet import direct_pieces
from kmodes_spark.spark.shipping import ship_package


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
