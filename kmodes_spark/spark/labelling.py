"""Adding each row's cluster to a DataFrame, as `withColumn` would: lazy, in one pass, with no shuffle.

The frame's own plan stays underneath, so Spark still knows what is read, and how much.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import Column, DataFrame, functions

from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.rule import Labels
from kmodes_spark.spark.joined import Crossing, names_read
from kmodes_spark.spark.references import free_prefix, referring
from kmodes_spark.spark.shipping import ship_package
from kmodes_spark.spark.sql_labels import SqlLabels


@dataclass(frozen=True)
class LabelColumns:
    """The names of the columns to add. Those without one are left out."""

    cluster: str
    distance: str | None = None
    probability: str | None = None  # of the row's own class
    probabilities: str | None = None  # of every class, as a vector

    @property
    def wanted(self) -> dict[str, str]:
        return {part: name for part, name in vars(self).items() if name or part == "cluster"}


def with_labels(
    frame: DataFrame, labeller: Labeller, cluster: str, distance: str | None, probabilities: str | None = None
) -> DataFrame:
    names = LabelColumns(cluster, distance, probabilities=probabilities)
    labelled = labelled_in_sql(frame, labeller, names)
    return labelled_in_python(frame, labeller, names, labeller.label) if labelled is None else labelled


def labelled_in_sql(frame: DataFrame, labeller: Labeller, names: LabelColumns) -> DataFrame | None:
    """None unless SQL gives exactly what Python would, and sooner."""
    prefix, schema = free_prefix([*frame.columns, *names.wanted.values()]), labeller.schema
    by_name = {field.name: field.dataType for field in frame.schema.fields}
    working, references = referring(frame, schema.names, prefix)
    if (labels := SqlLabels.of(labeller, references, [by_name[name] for name in schema.names])) is None:
        return None
    working, parts = labels.added_to(working, prefix)
    return _finished(working, prefix, names, {part: functions.expr(sql) for part, sql in parts.items()})


def labelled_in_python(
    frame: DataFrame, labeller: Labeller, names: LabelColumns, label: Callable[[RawBlock], Labels]
) -> DataFrame:
    """Only the columns that `label` reads go to Python."""
    ship_package(frame.sparkSession)
    prefix, crossing = (
        free_prefix([*frame.columns, *names.wanted.values()]),
        Crossing.of(frame, labeller.schema),
    )
    working, references = referring(frame, names_read(labeller.schema), prefix)
    sent = {
        f"{prefix}a{at}": sql for at, sql in enumerate(crossing.expressions(references, through_pandas=True))
    }
    part_types = {
        "cluster": "int",
        "distance": "int" if labeller.whole_distances else "double",
        "probability": "double",
        "probabilities": "array<double>",
    }
    parts = list(names.wanted)

    def apply(_, *series):  # type: ignore[no-untyped-def]  # pyspark would infer another UDF type from hints
        if not len(series[0]):
            return pd.DataFrame({part: [] for part in parts})
        arrays = [
            pa.array(each, pa.float64() if each.dtype.kind == "f" else pa.large_binary()) for each in series
        ]
        labels = label(crossing.block([getattr(each, "chunks", [each]) for each in arrays]))
        return pd.DataFrame({part: _part(labels, part) for part in parts})

    # Named twice, the joined value is sent once but stays in a projection of its own. Spark compiles that
    # with the scan, and labelling takes a third less time than if the UDF's operator computed it.
    function = functions.pandas_udf(apply, ", ".join(f"{part} {part_types[part]}" for part in parts))  # type: ignore[call-overload]
    working = working.selectExpr("*", *(f"{sql} as {name}" for name, sql in sent.items()))
    working = working.select("*", function(next(iter(sent)), *sent).alias(f"{prefix}labels"))
    columns = {part: functions.col(f"{prefix}labels.{part}") for part in parts}
    if "probabilities" in columns:
        from pyspark.ml.functions import array_to_vector  # slow to import, and the executors load this file

        columns["probabilities"] = array_to_vector(columns["probabilities"])
    return _finished(working, prefix, names, columns)


def _part(labels: Labels, part: str) -> object:
    if part in ("cluster", "distance"):
        return getattr(labels, part)
    assert labels.probabilities is not None
    if part == "probabilities":
        return list(labels.probabilities)
    return labels.probabilities[np.arange(len(labels.cluster)), labels.cluster]


def _finished(working: DataFrame, prefix: str, names: LabelColumns, parts: dict[str, Column]) -> DataFrame:
    """Not by `withColumn`, which would replace a column whose name differs only in case."""
    added = (parts[part].alias(name) for part, name in names.wanted.items())
    return working.select("*", *added).drop(*(name for name in working.columns if name.startswith(prefix)))
