"""The job's backend on a classic Spark session."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.engine import Engine
from kmodes_spark.encoding.columns import Field, Schema
from kmodes_spark.files.backend import Destination, Facts, Labelled
from kmodes_spark.files.locations import Location
from kmodes_spark.files.source import Source
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.progress import Progress
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.internals import locator
from kmodes_spark.spark.labelling import LabelColumns, label_and_total, label_the_cache
from kmodes_spark.spark.layout import laid_out, sample_row
from kmodes_spark.spark.reading.opening import open_source, source_paths
from kmodes_spark.spark.schemas import fields_of
from kmodes_spark.spark.settings import telling_case_apart, with_settings
from kmodes_spark.spark.tables.catalog import CatalogTable
from kmodes_spark.spark.tables.jdbc import DatabaseTable
from kmodes_spark.spark.tables.target import Target
from kmodes_spark.spark.writing import check_writable, try_writing, write_rows

_DESCRIPTION = "spark.job.description"


@dataclass(eq=False)
class SparkTable:
    frame: DataFrame
    facts: Facts
    source: Source
    _target: Target | None = None  # the table that `check_writable` has checked
    _cache: DataFrame | None = None  # that of an open engine, if it holds the kept columns

    @cached_property
    def fields(self) -> Sequence[Field]:
        return fields_of(self.frame)

    def check_writable(self, destination: Destination) -> None:
        output = destination.output
        sample = sample_row(self.frame, destination.layout)
        if destination.folder is not None:
            check_writable(sample, output.format)
            try_writing(sample, destination.folder.parent / "trial", output)
            return
        kind = DatabaseTable if output.format.lower() == "jdbc" else CatalogTable
        self._target = kind(self.frame.sparkSession, output)
        self._target.refuse_input(self.source, self.frame, [*self.facts.paths, *filter(None, [output.path])])
        self._target.check(sample)

    @contextmanager
    def engine(
        self, schema: Schema, progress: Progress, kept: Sequence[str] | None = None
    ) -> Iterator[Engine]:
        with engine_for(self.frame, schema, progress, kept) as engine:
            self._cache = engine.pieces if "kept" in engine.pieces.columns else None
            try:
                yield engine
            finally:
                self._cache = None

    @contextmanager
    def label(
        self,
        labeller: Labeller,
        names: Mapping[int, str],
        destination: Destination | None,
        fitted: Totals | None,
    ) -> Iterator[Labelled]:
        columns = LabelColumns.free_in(self.frame, labeller.has_probabilities)
        written = None
        held: list[DataFrame] = []

        def write(labelled: DataFrame) -> None:
            nonlocal written
            if destination is None:
                _evaluate(labelled.select(columns.cluster))
                return
            rows = laid_out(labelled, columns, names, destination)
            if destination.folder is not None:
                written = write_rows(rows, destination.folder, destination.output)
            else:
                held.append(rows.persist(StorageLevel.DISK_ONLY))
                _evaluate(rows)

        try:
            if self._cache is not None and destination is not None:
                fields = [self.frame.schema[name] for name in destination.layout.kept or ()]
                totals = label_the_cache(self._cache, fields, labeller, columns, write)
            else:
                totals = label_and_total(self.frame, labeller, columns, write, fitted)
            yield Labelled(totals, written)
            if held and totals is not None:
                assert self._target is not None
                self._target.write(held[0], totals.rows)
        finally:
            for rows in held:
                with suppress(Exception):  # a lost session has lost its cache too
                    rows.unpersist()


def _evaluate(frame: DataFrame) -> None:
    frame.write.format("noop").mode("append").save()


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
            yield SparkTable(loaded.frame, loaded.facts, source)

    def hold(self, table: pa.Table) -> SparkTable:
        rows = list(zip(*table.to_pydict().values(), strict=True))
        frame = self.spark.createDataFrame(rows, table.column_names).coalesce(1)
        return SparkTable(frame, Facts(), Source())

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
