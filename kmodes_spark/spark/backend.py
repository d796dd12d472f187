"""The job's backend on a classic Spark session."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.engine import Engine
from kmodes_spark.encoding.columns import Field, Schema
from kmodes_spark.files.backend import Added, Destination, Facts, Labelled
from kmodes_spark.files.locations import Location
from kmodes_spark.files.source import Source
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.progress import Progress
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.internals import locator
from kmodes_spark.spark.labelling import LabelColumns, label_and_total
from kmodes_spark.spark.reading.opening import open_source, source_paths
from kmodes_spark.spark.schemas import fields_of
from kmodes_spark.spark.settings import telling_case_apart, with_settings
from kmodes_spark.spark.writing import check_writable, try_writing, write_rows

_DESCRIPTION = "spark.job.description"


@dataclass(frozen=True)
class SparkTable:
    frame: DataFrame
    fields: Sequence[Field]
    facts: Facts

    def check_writable(self, destination: Destination) -> None:
        check_writable(self.frame, destination.format)
        try_writing(self.frame, destination.folder.parent / "trial", destination.format)

    def engine(self, schema: Schema, progress: Progress) -> AbstractContextManager[Engine]:
        return engine_for(self.frame, schema, progress)

    def label(
        self, labeller: Labeller, added: Added, destination: Destination | None, fitted: Totals | None
    ) -> Labelled:
        written = None

        def write(labelled: DataFrame) -> None:
            nonlocal written
            if destination is None:
                labelled.select(added.cluster).write.format("noop").mode("append").save()
            else:
                folder = destination.folder
                escape = destination.escape_formulas
                written = write_rows(labelled, folder, destination.format, escape_formulas=escape)

        names = LabelColumns(added.cluster, added.distance, added.probability)
        totals = label_and_total(self.frame, labeller, names, write, fitted)
        return Labelled(totals, written)


@dataclass(frozen=True)
class SparkBackend:
    spark: SparkSession
    tag: str  # on this job's Spark jobs: the session may be running others
    name = "spark"

    def locate(self, path: str) -> Location:
        return locator(self.spark)(path)

    def paths_of(self, source: Source) -> Sequence[str]:
        with ExitStack() as stack:
            return with_settings(stack, self.spark, source, lambda: source_paths(self.spark, source))

    @contextmanager
    def open(self, source: Source) -> Iterator[SparkTable]:
        with ExitStack() as stack:
            loaded = with_settings(
                stack, self.spark, source, lambda: stack.enter_context(open_source(self.spark, source))
            )
            if len({name.lower() for name in loaded.frame.columns}) < len(set(loaded.frame.columns)):
                stack.enter_context(telling_case_apart(self.spark))
            yield SparkTable(loaded.frame, fields_of(loaded.frame), loaded.facts)

    def hold(self, table: pa.Table) -> SparkTable:
        rows = list(zip(*table.to_pydict().values(), strict=True))
        frame = self.spark.createDataFrame(rows, table.column_names).coalesce(1)
        return SparkTable(frame, fields_of(frame), Facts())

    def describe(self, phase: str) -> None:
        self.spark.sparkContext.setJobDescription(f"kmodes-spark: {phase}")

    def cancel(self) -> None:
        with suppress(Exception):  # the JVM may be gone already
            self.spark.sparkContext.cancelJobsWithTag(self.tag)


@contextmanager
def spark_backend(spark: SparkSession) -> Iterator[SparkBackend]:
    """Give a backend on `spark`, and leave the session as it was found."""
    context = spark.sparkContext
    tag = f"kmodes-{uuid.uuid4().hex}"
    description = context.getLocalProperty(_DESCRIPTION)
    context.addJobTag(tag)
    try:
        yield SparkBackend(spark, tag)
    finally:
        with suppress(Exception):
            context.removeJobTag(tag)
            context.setLocalProperty(_DESCRIPTION, description)  # type: ignore[arg-type]  # None removes it
