"""Labelled rows together with what they add up to, for the commands. On classic Spark only."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pyspark import AccumulatorParam
from pyspark.sql import DataFrame

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.kernels.dispatch import has_numba
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.rule import Labels
from kmodes_spark.spark.internals import ScannedFiles
from kmodes_spark.spark.labelling import LabelColumns, labelled_in_python, labelled_in_sql
from kmodes_spark.spark.scanned import changed, noticing_changes


class _Sum(AccumulatorParam[Any]):
    def zero(self, value: Any) -> None:
        return None

    def addInPlace(self, one: Any, other: Any) -> Any:
        return other if one is None else one if other is None else one + other


def label_and_total(
    frame: DataFrame,
    labeller: Labeller,
    names: LabelColumns,
    write: Callable[[DataFrame], object],
    fitted: Totals | None = None,
) -> Totals | None:
    """Give the labelled rows to `write`, which must evaluate them once. None if there are no rows.

    `fitted` are the totals of a fit on `frame`. They still hold if its files are unchanged, and then the rows
    need not pass through Python.
    """
    with noticing_changes(frame):
        files = None if fitted is None else ScannedFiles.of(frame)
        if (
            files is None
            or files.first_changed()
            or (labelled := labelled_in_sql(frame, labeller, names)) is None
        ):
            return _totalled_in_python(frame, labeller, names, write)
        write(labelled)
        if path := files.first_changed():
            raise changed(path)
        return fitted


def _totalled_in_python(
    frame: DataFrame, labeller: Labeller, names: LabelColumns, write: Callable[[DataFrame], object]
) -> Totals | None:
    totals = frame.sparkSession.sparkContext.accumulator(None, _Sum())

    def label(raw: RawBlock) -> Labels:
        labels, counted = labeller.label_and_total(raw)
        totals.add(replace(counted, numba_missing=not has_numba()))
        return labels

    write(labelled_in_python(frame, labeller, names, label))
    return totals.value
