"""A DataFrame as an engine."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.errors import InputError
from kmodes_spark.progress import Progress
from kmodes_spark.spark.engine import (
    Batches,
    SparkEngine,
    current_partition,
    is_whole,
    piece_batches,
    pieces_schema,
)
from kmodes_spark.spark.failures import naming_damage, noticing_changes
from kmodes_spark.spark.joined import Crossing, names_read
from kmodes_spark.spark.parquet import direct_pieces
from kmodes_spark.spark.shipping import ship_package

_PLAIN_TYPE = re.compile(
    r"string|binary|boolean|(tiny|small|big)?int|float|double|decimal.*|date|timestamp(_ntz)?"
)


@contextmanager
def engine_for(
    frame: DataFrame, schema: Schema, progress: Progress, kept: Sequence[str] | None = None
) -> Iterator[SparkEngine]:
    """Yield an engine over the raw blocks of `frame`. They are cached until the context ends.

    So are the `kept` columns, in the engine's `pieces`, if they come through Arrow unchanged.
    """
    if frame.isStreaming:
        raise InputError("A streaming DataFrame cannot be fitted. Fit on a table, then transform the stream.")
    ship_package(frame.sparkSession)
    with ExitStack() as stack:
        if (pieces := direct_pieces(frame, schema, kept)) is not None:
            with _attempt(pieces, progress) as engine:
                if engine:
                    yield engine
                    return
            stack.enter_context(naming_damage())
        stack.enter_context(noticing_changes(frame))
        pieces = _joined_pieces(frame, schema, kept if _are_plain(frame, kept) else None)
        yield SparkEngine.over(pieces, stack.enter_context(_caching(pieces, progress)))


@contextmanager
def _attempt(pieces: DataFrame, progress: Progress) -> Iterator[SparkEngine | None]:
    """Read the rows into the cache. Yields None if they cannot be read in this way, or cannot be cached."""
    with _caching(pieces, progress) as cached:
        with progress.phase("encode", "Caching the rows"):
            whole = cached and is_whole(pieces)
        yield SparkEngine.over(pieces, cached) if whole else None


def _are_plain(frame: DataFrame, names: Sequence[str] | None) -> bool:
    types = dict(frame.dtypes)
    return all(_PLAIN_TYPE.fullmatch(types[name]) for name in names or ())


def _joined_pieces(frame: DataFrame, schema: Schema, kept: Sequence[str] | None) -> DataFrame:
    """Encode the rows by the general way."""
    crossing = Crossing.of(frame, schema)
    places = {name: place for place, name in enumerate(frame.columns)}

    def encode(batches: Batches) -> Iterator[pa.RecordBatch]:
        return piece_batches(
            crossing.blocks(batches, current_partition(), None if kept is None else len(kept))
        )

    # Users' names may hold dots, which mapInArrow cannot take.
    by_position = frame.toDF(*(f"c{place}" for place in range(len(frame.columns))))
    sent = crossing.expressions([f"c{places[name]}" for name in names_read(schema)])
    sent += [f"c{places[name]}" for name in kept or ()]
    rows = by_position.selectExpr(*(f"{sql} as v{at}" for at, sql in enumerate(sent)))
    return rows.mapInArrow(encode, pieces_schema(kept))


@contextmanager
def _caching(pieces: DataFrame, progress: Progress) -> Iterator[bool]:
    """Cache `pieces` until the context ends. Yields whether the session agreed."""
    try:
        # Serialised, the cache is kept in 1 MiB arrays. In a small heap each takes twice that, unaccounted.
        pieces.persist(StorageLevel.MEMORY_AND_DISK_DESER)
        cached = True
    except Exception:  # each platform refuses with an error of its own
        progress.warn(
            Caution("no-cache", "This session refuses to cache data, so every pass reads the input again.")
        )
        cached = False
    try:
        yield cached
    finally:
        with suppress(Exception):  # a lost session has lost its cache too
            pieces.unpersist()
