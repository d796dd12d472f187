"""A table of Spark's catalog.

Iceberg and other catalogs of Spark's second interface commit a write in one step. A metastore such as Hive's
does not, and Spark deletes a table's files before it writes the new ones. So there a whole table is built
under another name, and then renamed.
"""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame

from kmodes_spark.errors import InputError
from kmodes_spark.files.output import refuse_repeated_names
from kmodes_spark.files.publishing.overlap import overlap
from kmodes_spark.files.publishing.shielding import shielded
from kmodes_spark.files.publishing.transaction import writing_to
from kmodes_spark.files.source import Source, option_named
from kmodes_spark.spark.descriptions import Description, describe
from kmodes_spark.spark.internals import locator, tables_behind
from kmodes_spark.spark.schemas import columns_as
from kmodes_spark.spark.settings import set_for_now
from kmodes_spark.spark.tables.target import Target, misfit, unquoted_parts
from kmodes_spark.spark.writing import no_stray_tasks


class CatalogTable(Target):
    _is_built_aside = False  # whether a whole table is written under another name; `check` finds out

    def refuse_input(self, source: Source, frame: DataFrame, paths: Sequence[str]) -> None:
        with self._session():
            old = self._recovered()
            if old is not None and tables_behind(self.spark.table(self.name)) & tables_behind(frame):
                raise self.is_the_input()
            folder = old.location if old else self._path
            locate = locator(self.spark)
            if folder and (found := overlap(locate, [locate(folder)], paths)):
                raise InputError(
                    f"The folder of the table {self.name} {found.relation} {found.path}, which the run "
                    "also uses. Choose another --output-table."
                )

    def check(self, sample: DataFrame) -> None:
        refuse_repeated_names(name.lower() for name in sample.columns)
        with self._session():
            old = self._recovered()
            if old is not None:
                self._check_existing(old, sample)
            elif self._path and (folder := locator(self.spark)(self._path)).is_folder() and folder.children():
                raise InputError(f"Cannot create the table {self.name}: {folder} is not empty.")
            if old is None or self._is_rebuilt(old, sample):
                self._try_building(old, sample)

    def write(self, rows: DataFrame, count: int) -> None:
        mode = self.output.mode
        with self._session(), no_stray_tasks(self.spark.sparkContext):
            old = describe(self.spark, self.name)
            if old is not None and mode == "create":
                raise self.already_exists()
            if old is not None and not self._is_rebuilt(old, rows):
                self._insert(rows, self.name, mode)
            elif self._is_built_aside:
                self._build_aside(old, rows)
            elif old is not None and self._fits(old, rows):
                self._insert(rows, self.name, mode)
            else:
                self._save(rows, self.name, "error" if old is None else "overwrite", self._path)

    # Before the fit

    def _check_existing(self, old: Description, sample: DataFrame) -> None:
        mode = self.output.mode
        if mode == "create":
            raise self.already_exists()
        if old.is_view:
            raise InputError(f"{self.name} is a view. Give a table to --output-table.")
        if mode == "replace" and old.is_external and old.is_hive and old.partitioning:
            raise InputError(
                f"Hive replaces only single partitions of the external table {self.name}. "
                "Use --write-mode replace-partitions."
            )
        if (reason := self._misfit(old, sample)) and not self._is_rebuilt(old, sample):
            raise InputError(
                f"The rows do not fit the table {self.name}: {reason}. "
                "Change --keep or --partition-by, or alter the table."
            )
        if old.is_in_metastore and old.location:
            folder = locator(self.spark)(old.location)
            with writing_to(folder):
                trial = folder / f"_kmodes_trial_{uuid.uuid4().hex}"
                trial.make_folder()
                trial.delete()

    def _try_building(self, old: Description | None, sample: DataFrame) -> None:
        """Create a table under another name, and find out whether this one is to be built aside."""
        with self._staging() as trial, self._staging() as renamed:
            self._create_empty(old, sample, trial)
            created = describe(self.spark, trial)
            if created is None or not created.is_in_metastore or self._path:
                return
            # Some catalogs cannot rename. Spark's own, in memory, loses a partition whose folder has escapes.
            self._insert(_with_text(sample, "a:b"), trial, "append")
            with suppress(PySparkException):
                self._rename(trial, renamed)
                self._is_built_aside = len(self.spark.table(renamed).collect()) == 1

    def _misfit(self, old: Description, rows: DataFrame) -> str | None:
        partitioning = [name.lower() for name in self.output.partition_by]
        if partitioning and partitioning != old.partitioning:
            return f"it is partitioned by {', '.join(old.partitioning) or 'nothing'}"
        schema = self.spark.table(self.name).schema
        written = {name.lower() for name in rows.columns}
        unwritten = [name for name in schema.names if name.lower() not in written]
        return misfit(rows.schema, schema) or (
            f"it also has a column {unwritten[0]!r}" if unwritten else None
        )

    def _fits(self, old: Description, rows: DataFrame) -> bool:
        return self._misfit(old, rows) is None

    def _is_rebuilt(self, old: Description, rows: DataFrame) -> bool:
        """Whether a new table takes the place of the old one, and not just new rows that of its rows."""
        if self.output.mode != "replace":
            return False
        return not old.is_external if old.is_in_metastore else not self._fits(old, rows)

    # Writing

    def _build_aside(self, old: Description | None, rows: DataFrame) -> None:
        with self._staging() as staging:
            self._create_empty(old, rows, staging)
            self._insert(rows, staging, "append")
            shielded(lambda: self._swap_in(staging, has_old=old is not None))

    def _swap_in(self, staging: str, has_old: bool) -> None:
        try:
            if has_old:
                self._rename(self.name, self._displaced)
            self._rename(staging, self.name)
        finally:
            self._recovered()

    def _recovered(self) -> Description | None:
        """Finish or undo a swap that was cut short, and describe the table if it exists."""
        if describe(self.spark, self._displaced) is not None:
            if describe(self.spark, self.name) is None:
                self._rename(self._displaced, self.name)
            else:
                self.spark.sql(f"DROP TABLE {self._displaced}")
        return describe(self.spark, self.name)

    def _create_empty(self, old: Description | None, rows: DataFrame, name: str) -> None:
        if old is not None and self._fits(old, rows):
            self.spark.sql(f"CREATE TABLE {name} LIKE {self.name}")
        else:
            self._save(rows.limit(0), name, "error", path=None)

    def _save(self, rows: DataFrame, name: str, mode: str, path: str | None) -> None:
        options = {key: value for key, value in self.output.options.items() if key.lower() != "path"}
        writer = rows.write.options(**options, **({"path": path} if path else {}))
        writer.saveAsTable(name, self.output.format, mode, list(self.output.partition_by) or None)

    def _insert(self, rows: DataFrame, name: str, mode: str) -> None:
        """Write into a table that exists. Spark matches the columns by position."""
        places = {column.lower(): place for place, column in enumerate(rows.columns)}
        in_table = self.spark.table(name).columns
        ordered = columns_as(rows, {column: places[column.lower()] for column in in_table})
        overwriting = "dynamic" if mode == "replace-partitions" else "static"
        with set_for_now(self.spark, "spark.sql.sources.partitionOverwriteMode", overwriting):
            writer = ordered.write.options(**self.output.options).option(
                "partitionOverwriteMode", overwriting
            )
            writer.insertInto(name, overwrite=mode != "append")

    def _rename(self, name: str, new_name: str) -> None:
        self.spark.sql(f"ALTER TABLE {name} RENAME TO {new_name}")

    @contextmanager
    def _staging(self) -> Iterator[str]:
        """Give a free name, and drop any table that has it at the end."""
        name = self.staging_name()
        try:
            yield name
        finally:
            with suppress(Py4JError, PySparkException):  # the JVM may be gone, or the database absent
                self.spark.sql(f"DROP TABLE IF EXISTS {name} PURGE")

    @contextmanager
    def _session(self) -> Iterator[None]:
        with self.explaining(), ExitStack() as settings:
            settings.enter_context(set_for_now(self.spark, "spark.sql.caseSensitive", "false"))
            settings.enter_context(set_for_now(self.spark, "hive.exec.dynamic.partition.mode", "nonstrict"))
            yield

    @property
    def _path(self) -> str | None:
        """The folder of an external table that is yet to be created."""
        return option_named(self.output.options, "path")

    @property
    def _displaced(self) -> str:
        """The name that the old table has during a swap."""
        return self.beside(f"`kmodes_old_{unquoted_parts(self.name)[-1]}`")


def _with_text(row: DataFrame, text: str) -> DataFrame:
    """Put `text` into each string column."""
    by_position = row.toDF(*(f"c{place}" for place in range(len(row.columns))))
    return by_position.fillna(text).toDF(*row.columns)
