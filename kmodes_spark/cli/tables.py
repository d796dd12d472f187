"""What both commands do with rows: open the input and the output, and write the labelled rows."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from itertools import chain, count
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from kmodes_spark.algorithms.totals import Totals
from kmodes_spark.cli import demo
from kmodes_spark.files.hadoop import locator
from kmodes_spark.files.locations import Location
from kmodes_spark.files.publishing import publishing
from kmodes_spark.labelling import Labeller
from kmodes_spark.progress import Progress
from kmodes_spark.spark.labelling import new_totals, with_labels
from kmodes_spark.spark.reading import Source, open_source, source_paths
from kmodes_spark.spark.writing.rows import check_writable, write_rows

ADDED_COLUMNS = ("cluster", "cluster_distance")


def staging_for(
    spark: SparkSession, options: argparse.Namespace, source: Source | None, also_read: Sequence[str] = ()
) -> AbstractContextManager[Location | None]:
    """The folder to write into, published when the context ends well; None without --output."""
    if options.output is None:
        return nullcontext()
    inputs = [*(source_paths(spark, source) if source else ()), *also_read]
    return publishing(locator(spark), options.output, inputs=inputs, overwrite=bool(options.overwrite))


@contextmanager
def open_input(
    spark: SparkSession, options: argparse.Namespace, source: Source | None, progress: Progress
) -> Iterator[DataFrame]:
    with ExitStack() as stack:
        if source is None:
            progress.notice(demo.NOTICE)
            frame = demo.demo_table(spark)
        else:
            with progress.phase("open", f"Opening {source.path or source.table or source.format}"):
                loaded = stack.enter_context(open_source(spark, source))
            frame = loaded.frame
            for notice in loaded.notices:
                progress.notice(notice)
        if options.output is not None:
            check_writable(frame, options.output_format)
        yield frame


def _free_names(frame: DataFrame, progress: Progress) -> list[str]:
    """Most readers ignore letter case, so `Cluster` takes the name too."""
    taken, names = {name.casefold() for name in frame.columns}, []
    for wanted in ADDED_COLUMNS:
        names.append(
            next(name for name in chain([wanted], (f"{wanted}_{n}" for n in count(1))) if name not in taken)
        )
        if names[-1] != wanted:
            progress.notice(f"The input has a column {wanted!r}, so the new one is named {names[-1]!r}.")
    return names


def label_rows(
    frame: DataFrame,
    labeller: Labeller,
    options: argparse.Namespace,
    staging: Location | None,
    progress: Progress,
) -> Totals | None:
    """Label every row in one pass, and write it if there is an output. None if there are no rows."""
    totals = new_totals(frame)
    cluster, distance = _free_names(frame, progress)
    labelled = with_labels(frame, labeller, cluster, distance, totals)
    with progress.phase(
        "label", "Labelling the rows" if staging is None else "Labelling and writing the rows"
    ):
        if staging is None:
            labelled.select(cluster).write.format("noop").mode("append").save()
            return totals.value
        folder, escape = staging / "assignments", options.escape_formulas
        written = write_rows(labelled, folder, options.output_format, escape_formulas=escape)
    if written != (read := totals.value.rows if totals.value else 0):
        raise RuntimeError(
            f"{read:,} rows were labelled, but the output holds {written:,}. Nothing was published."
        )
    return totals.value


def write_report(staging: Location, report: Mapping[str, Any]) -> None:
    (staging / "report.json").write_text(json.dumps(report, indent=2, allow_nan=False) + "\n")
