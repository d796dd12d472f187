"""A table of a database.

Spark's writer commits task by task, so it fills a table of its own. One transaction then moves the rows
over, and the real table keeps its grants, indexes and views.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from py4j.protocol import Py4JError
from pyspark.sql import DataFrame
from pyspark.sql.types import StructType

from kmodes_spark.errors import InputError
from kmodes_spark.files.output import refuse_repeated_names
from kmodes_spark.files.source import Source, option_named
from kmodes_spark.spark.internals import Database, connection
from kmodes_spark.spark.tables.target import Target, misfit, unquoted_parts
from kmodes_spark.spark.writing import no_stray_tasks

_NAME = r"""(?:\w+|"[^"]+"|`[^`]+`)"""


class DatabaseTable(Target):
    def refuse_input(self, source: Source, frame: DataFrame, paths: Sequence[str]) -> None:
        if _address(source.option("url") or "") != _address(self._url):
            return
        text = source.option("dbtable") or source.option("query") or ""
        is_query = text.lstrip().startswith("(") or not source.option("dbtable")
        before = r"(?i:from|join|,)\s*" if is_query else "^"
        written = unquoted_parts(self.name)[::-1]
        for name in re.findall(rf"{before}({_NAME}(?:\.{_NAME})*)", text.strip()):
            # One that names no schema may lie in any.
            if all(one == other for one, other in zip(unquoted_parts(name)[::-1], written, strict=False)):
                raise self.is_the_input()

    def check(self, sample: DataFrame) -> None:
        refuse_repeated_names(name.lower() for name in sample.columns)
        for name in sample.columns:
            if re.search(r'["`\]]', name):  # Spark would put it into its SQL as it is
                raise InputError(f"A database cannot be given the column {name!r}. Leave it out with --keep.")
        with self._database() as database:
            exists = database.has_table()
            if exists and self.output.mode == "create":
                raise self.already_exists()
            if exists and (reason := misfit(sample.schema, self._schema())):
                raise InputError(
                    f"The rows do not fit the table {self.name}: {reason}. "
                    "Change --keep, or alter or drop the table."
                )
            with self._staged(database, sample.limit(0)) as staging:
                if exists:
                    self._try_changing(database, staging, sample.columns)

    def write(self, rows: DataFrame, count: int) -> None:
        with self._database() as database, self._staged(database, rows) as staging:
            ((staged,),) = database.rows(f"SELECT COUNT(*) FROM {staging}")
            if staged != count:  # a task can commit, fail, and be run again
                raise RuntimeError(
                    f"{count:,} rows were labelled, but the database received {staged:,}. "
                    "Nothing was published."
                )
            exists = database.has_table()
            if exists and self.output.mode == "create":
                raise self.already_exists()
            if not exists:
                self._save(rows.limit(0), self.name)
            with database.transaction():
                self._delete_replaced(database, staging)
                self._copy(database, staging, rows.columns)

    def _try_changing(self, database: Database, staging: str, columns: Sequence[str]) -> None:
        """Run statements that change no row, to learn whether they are allowed."""
        if self.output.mode != "append":
            database.execute(f"DELETE FROM {self.name} WHERE 1 = 0")
        self._copy(database, staging, columns)

    def _delete_replaced(self, database: Database, staging: str) -> None:
        if self.output.mode == "replace":
            database.execute(f"DELETE FROM {self.name}")
        if self.output.mode != "replace-partitions":
            return
        staged = ", ".join(map(database.quoted, self.output.partition_by))
        columns = self._in_table(database, self.output.partition_by)
        for values in database.rows(f"SELECT DISTINCT {staged} FROM {staging}"):
            conditions = [
                f"{column} IS NULL" if value is None else f"{column} = ?"
                for column, value in zip(columns, values, strict=True)
            ]
            present = [value for value in values if value is not None]
            database.execute(f"DELETE FROM {self.name} WHERE {' AND '.join(conditions)}", present)

    def _copy(self, database: Database, staging: str, columns: Sequence[str]) -> None:
        into = ", ".join(self._in_table(database, columns))
        staged = ", ".join(map(database.quoted, columns))
        database.execute(f"INSERT INTO {self.name} ({into}) SELECT {staged} FROM {staging}")

    def _in_table(self, database: Database, columns: Sequence[str]) -> list[str]:
        """Quote the columns, in the letter case that the table has."""
        spellings = {name.lower(): name for name in database.column_names(self.name)}
        return [database.quoted(spellings[column.lower()]) for column in columns]

    @contextmanager
    def _staged(self, database: Database, rows: DataFrame) -> Iterator[str]:
        """Write the rows to a new table, which is dropped at the end. Yields its name."""
        staging = self.staging_name()
        try:
            with no_stray_tasks(self.spark.sparkContext):
                self._save(rows, staging)
            yield staging
        finally:
            with suppress(Py4JError):  # it may never have been created
                database.execute(f"DROP TABLE {staging}")

    def _save(self, rows: DataFrame, table: str) -> None:
        rows.write.format("jdbc").options(**self._options(table)).save()

    def _schema(self) -> StructType:
        return self.spark.read.format("jdbc").options(**self._options(self.name)).load().schema

    @contextmanager
    def _database(self) -> Iterator[Database]:
        with self.explaining(), connection(self.spark, self._options(self.name)) as database:
            yield database

    def _options(self, table: str) -> dict[str, str]:
        given = {key: value for key, value in self.output.options.items() if key.lower() != "dbtable"}
        return given | {"url": self._url, "dbtable": table}

    @property
    def _url(self) -> str:
        url = option_named(self.output.options, "url")
        if url is None:
            raise InputError("--output-format jdbc needs the database: --write-option url=jdbc:...")
        return url


def _address(url: str) -> str:
    """Reduce a URL to its server and its database, so that two spellings of one compare equal."""
    address = url.lower().partition("?")[0].rstrip("/")
    address = re.sub(r";(?!database)[^;]*", "", address)
    return re.sub(r":(5432|3306|1433|1521)\b", "", address.replace("localhost", "127.0.0.1"))
