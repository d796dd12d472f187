"""Adding each row's cluster to a DataFrame, as `withColumn` would: lazy, in one pass, with no shuffle.

The frame's own plan stays underneath, so Spark still knows what is read, and how much.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import pandas as pd
import pyarrow as pa
from pyspark import AccumulatorParam
from pyspark.sql import Column, DataFrame, functions, types

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.kernels.dispatch import has_numba
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.rule import Labels
from kmodes_spark.spark.engine import Batches, loaded_in
from kmodes_spark.spark.failures import changed, noticing_changes, unwrapping_input_errors
from kmodes_spark.spark.internals import ScannedFiles
from kmodes_spark.spark.joined import Crossing, names_read
from kmodes_spark.spark.shipping import setting, ship_package
from kmodes_spark.spark.sql_labels import SqlLabels


@dataclass(frozen=True)
class LabelColumns:
    """The names of the columns to add. Those without one are left out."""

    cluster: str
    distance: str | None = None
    probability: str | None = None  # of the row's own class
    probabilities: str | None = None  # of every class, as a vector

    @classmethod
    def free_in(cls, frame: DataFrame, has_probabilities: bool) -> LabelColumns:
        """Choose working names that no column of `frame` has."""
        prefix = _free_prefix(frame.columns)
        return cls(f"{prefix}cluster", f"{prefix}distance", f"{prefix}own" if has_probabilities else None)

    @property
    def wanted(self) -> dict[str, str]:
        return {part: name for part, name in vars(self).items() if name or part == "cluster"}


def with_labels(
    frame: DataFrame, labeller: Labeller, cluster: str, distance: str | None, probabilities: str | None = None
) -> DataFrame:
    """Add the columns of these names, by SQL where that is possible."""
    names = LabelColumns(cluster, distance, probabilities=probabilities)
    labelled = labelled_in_sql(frame, labeller, names)
    return labelled_in_python(frame, labeller, names, labeller.label) if labelled is None else labelled


def labelled_in_sql(frame: DataFrame, labeller: Labeller, names: LabelColumns) -> DataFrame | None:
    """Add the labels by SQL alone. None unless that gives exactly what Python would, and sooner."""
    schema = labeller.schema
    prefix = _free_prefix([*frame.columns, *names.wanted.values()])
    by_name = {field.name: field.dataType for field in frame.schema.fields}
    working, references = _referring(frame, schema.names, prefix)
    if (labels := SqlLabels.of(labeller, references, [by_name[name] for name in schema.names])) is None:
        return None
    working, parts = labels.added_to(working, prefix)
    return _finished(working, prefix, names, {part: functions.expr(sql) for part, sql in parts.items()})


def labelled_in_python(
    frame: DataFrame, labeller: Labeller, names: LabelColumns, label: Callable[[RawBlock], Labels]
) -> DataFrame:
    """Add the labels by a Python function. Only the columns that `label` reads go to it."""
    ship_package(frame.sparkSession)
    prefix = _free_prefix([*frame.columns, *names.wanted.values()])
    crossing = Crossing.of(frame, labeller.schema)
    working, references = _referring(frame, names_read(labeller.schema), prefix)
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
        labels = label(crossing.block(list(map(_chunks, series))))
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


def _chunks(series: pd.Series) -> list[pa.Array]:
    """Convert doubles or bytes to Arrow, which cuts a large array into several."""
    array = pa.array(series, pa.float64() if series.dtype.kind == "f" else pa.large_binary())
    return getattr(array, "chunks", [array])


def _part(labels: Labels, part: str) -> object:
    """Give the values for one field of `LabelColumns`."""
    values = getattr(labels, part)
    return list(values) if part == "probabilities" else values


def _finished(working: DataFrame, prefix: str, names: LabelColumns, parts: dict[str, Column]) -> DataFrame:
    """Add the labels, and drop the working columns."""
    # `withColumn` would replace a column whose name differs only in case.
    added = (parts[part].alias(name) for part, name in names.wanted.items())
    return working.select("*", *added).drop(*(name for name in working.columns if name.startswith(prefix)))


class _TotalsAccumulator(AccumulatorParam[Any]):
    """Adds up `Totals`, starting from None."""

    def zero(self, value: Any) -> None:
        return None

    def addInPlace(self, one: Any, other: Any) -> Any:
        if one is None:
            return other
        return one if other is None else one + other


def label_and_total(
    frame: DataFrame,
    labeller: Labeller,
    names: LabelColumns,
    write: Callable[[DataFrame], object],
    fitted: Totals | None = None,
) -> Totals | None:
    """Give the labelled rows to `write`, which must evaluate them once. None if there are no rows.

    `fitted` are the totals of a fit on `frame`. They still hold if its files are unchanged, and then the rows
    need not pass through Python. Accumulators need a classic session.
    """
    with noticing_changes(frame):
        files = None if fitted is None else ScannedFiles.of(frame)
        if files is None or files.first_changed():
            return _totalled_in_python(frame, labeller, names, write)
        labelled = labelled_in_sql(frame, labeller, names)
        if labelled is None:
            return _totalled_in_python(frame, labeller, names, write)
        write(labelled)
        if path := files.first_changed():
            raise changed(path)
        return fitted


def _totalled_in_python(
    frame: DataFrame, labeller: Labeller, names: LabelColumns, write: Callable[[DataFrame], object]
) -> Totals | None:
    totals = frame.sparkSession.sparkContext.accumulator(None, _TotalsAccumulator())

    def label(raw: RawBlock) -> Labels:
        labels, counted = labeller.label_and_total(raw)
        totals.add(replace(counted, numba_missing=not has_numba()))
        return labels

    write(labelled_in_python(frame, labeller, names, label))
    return totals.value


def label_the_cache(
    pieces: DataFrame,
    kept: Sequence[types.StructField],
    labeller: Labeller,
    names: LabelColumns,
    write: Callable[[DataFrame], object],
) -> Totals | None:
    """Do as `label_and_total`, but from a fit's cached blocks and the `kept` columns beside them.

    The input is not read again. If an executor is lost, Spark reads its blocks and columns anew, together.
    """
    totals = pieces.sparkSession.sparkContext.accumulator(None, _TotalsAccumulator())
    added: dict[str, types.DataType] = {"cluster": types.IntegerType(), "probability": types.DoubleType()}
    added["distance"] = types.IntegerType() if labeller.whole_distances else types.DoubleType()
    parts = list(names.wanted)
    # Users' names may hold dots, which mapInArrow cannot take.
    fields = [
        types.StructField(f"c{at}", each.dataType, each.nullable, each.metadata)
        for at, each in enumerate(kept)
    ]
    schema = types.StructType([*fields, *(types.StructField(part, added[part]) for part in parts)])

    def label(batches: Batches) -> Iterator[pa.RecordBatch]:
        for raw, columns in loaded_in(batches):
            labels, counted = labeller.label_and_total(raw)
            totals.add(replace(counted, numba_missing=not has_numba()))
            arrays = [*(columns or ()), *(pa.array(getattr(labels, part)) for part in parts)]
            yield pa.record_batch(arrays, schema.names)

    with unwrapping_input_errors():
        write(pieces.mapInArrow(label, schema).toDF(*(each.name for each in kept), *names.wanted.values()))
    return totals.value


def _free_prefix(taken: Sequence[str]) -> str:
    """Choose a start for the names of working columns, which none of `taken` has in any letter case."""
    prefixes = (f"kmodes{number}_" for number in count())
    return next(prefix for prefix in prefixes if not any(name.lower().startswith(prefix) for name in taken))


def _referring(frame: DataFrame, names: Sequence[str], prefix: str) -> tuple[DataFrame, list[str]]:
    """Give `frame` a copy, under `prefix`, of any column that SQL cannot name. Returns SQL for each name too.

    Users' names may hold dots and backticks, or differ only in case. Renaming would give each column a new
    identity, after which `frame["id"]` would no longer find it.
    """
    alike = Counter(name.casefold() for name in frame.columns)
    as_patterns = setting(frame.sparkSession, "spark.sql.parser.quotedRegexColumnNames") == "true"
    references = []
    copies = []
    for place, name in enumerate(names):
        reference = "`" + name.replace("`", "``") + "`"
        is_ambiguous = alike[name.casefold()] > 1
        if is_ambiguous or as_patterns or "${" in name:  # the last would be taken for a variable
            # Only a pattern can tell a from A in a session that ignores case. A function makes it a column.
            pattern = "".join(f"\\x{{{ord(character):x}}}" for character in name)
            reference = f"{prefix}c{place}"
            matched = frame.colRegex(f"`(?-i){pattern}`")
            copies.append(functions.call_function("coalesce", matched).alias(reference))
        references.append(reference)
    working = frame.select("*", *copies) if copies else frame
    return working, references
