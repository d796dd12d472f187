"""Adding each row's cluster and distance to a DataFrame: lazy, in one pass, with no shuffle."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy import ndarray as Array
from pyspark import Accumulator, AccumulatorParam
from pyspark.sql import DataFrame, functions

from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.kernels.backend import has_numba
from kmodes_spark.labelling import Labeller
from kmodes_spark.spark import joined
from kmodes_spark.spark.parquet import direct_rows
from kmodes_spark.spark.shipping import ship_package


class _Sum(AccumulatorParam[Any]):
    def zero(self, value: Any) -> None:
        return None

    def addInPlace(self, one: Any, other: Any) -> Any:
        return other if one is None else one if other is None else one + other


def new_totals(frame: DataFrame) -> Accumulator[Any]:
    """For `with_labels`, on classic Spark. Its value is a `Totals`, or None before any row."""
    return frame.sparkSession.sparkContext.accumulator(None, _Sum())


def with_labels(
    frame: DataFrame,
    labeller: Labeller,
    cluster_name: str,
    distance_name: str | None,
    totals: Accumulator[Any] | None = None,
) -> DataFrame:
    ship_package(frame.sparkSession)
    added = [cluster_name, distance_name] if distance_name else [cluster_name]
    compute = partial(_labels_and_distances, labeller, totals)
    direct = direct_rows(frame, labeller.schema, added, compute)
    return _through_udf(frame, labeller.schema, added, compute) if direct is None else direct


def _through_udf(
    frame: DataFrame, schema: Schema, added: Sequence[str], compute: Callable[[RawBlock], Sequence[Array]]
) -> DataFrame:
    """Only the joined values go to Python, and one long comes back: the label above the distance."""

    def label(rows, _, *given):  # type: ignore[no-untyped-def]  # pyspark would infer another UDF type from hints
        if not len(rows):
            return pd.Series(np.zeros(0, np.int64))
        weights = given[0].to_numpy(np.float64, na_value=np.nan) if given else None
        values = pa.array(rows, pa.large_binary())
        labels, distances = compute(
            joined.to_block(schema, getattr(values, "chunks", [values]), weights, (0, 0))
        )
        return pd.Series(labels.astype(np.int64) << 32 | distances)

    # Named twice, the joined value is sent once but stays in a projection of its own. Spark compiles that
    # with the scan, and labelling takes a third less time than if the UDF's operator computed it.
    row, *weight = map(functions.expr, joined.expressions(frame, schema))
    packed = functions.pandas_udf(label, "long")("row", "row", *weight)  # type: ignore[call-overload]
    both = joined.by_position(frame).withColumn("row", row).withColumn("packed", packed)
    halves = ["cast(shiftright(packed, 32) as int)", "cast(packed & 4294967295 as int)"]
    kept = (f"c{place}" for place in range(len(frame.columns)))
    return both.selectExpr(*kept, *halves[: len(added)]).toDF(*frame.columns, *added)


def _labels_and_distances(
    labeller: Labeller, totals: Accumulator[Any] | None, raw: RawBlock
) -> tuple[Array, Array]:
    if totals is None:
        return labeller.label(raw)[:2]
    labels, counted = labeller.label_and_total(raw)
    totals.add(replace(counted, numba_missing=not has_numba()))
    return labels[:2]
