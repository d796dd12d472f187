"""All that this package takes from Spark beyond its public API: the JVM, query plans and private functions.

Look here first when a new Spark breaks something. The JVM and plans exist only in a classic session, not
under Spark Connect. No Java object leaves this file, except Hadoop's and a database's values.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from py4j.java_gateway import JavaObject
from py4j.protocol import Py4JJavaError
from pyspark import SparkContext
from pyspark.errors import ParseException
from pyspark.sql import DataFrame, SparkSession

from kmodes_spark.files import hadoop
from kmodes_spark.files.locations import Locate

_MOST_FILES = 2_000  # the driver looks at each
_MOST_SPLITS = 10_000
_USUAL_CORES = 4  # of an executor, where no setting says
_SOURCES = "org.apache.spark.sql.execution.datasources"


# The process


def is_connect(spark: Any) -> bool:
    return ".connect." in type(spark).__module__


def is_spark_running() -> bool:
    return SparkContext._active_spark_context is not None


def start_jvm() -> None:
    """Start the JVM, or connect to that of spark-submit, without starting Spark in it."""
    SparkContext._ensure_initialized()


def silence_jvm() -> None:
    """Turn off the JVM's logs, if this Spark allows. It logs its start before any public setting applies."""
    jvm: Any = SparkContext._jvm
    with suppress(Exception):
        java_log = jvm.java.util.logging  # JDBC drivers quote their URLs there, password and all
        java_log.Logger.getLogger("").setLevel(java_log.Level.OFF)
        utils = getattr(getattr(jvm.org.apache.spark.util, "Utils$"), "MODULE$")
        utils.initializeLogIfNecessary(False, True)  # or Spark would load its defaults later, over ours
        log4j = jvm.org.apache.logging.log4j
        utils.setLogLevel(log4j.Level.OFF)
        # Its last words, such as an OutOfMemoryError, are the only ones when the JVM takes the job down.
        fatal = "org.apache.spark.util.SparkUncaughtExceptionHandler"
        log4j.core.config.Configurator.setLevel(fatal, log4j.Level.ERROR)


def has_hive() -> bool:
    """Whether the JVM has Hive's classes."""
    jvm: Any = SparkContext._jvm
    try:
        jvm.java.lang.Class.forName("org.apache.hadoop.hive.conf.HiveConf")
    except Exception:
        return False
    return True


def has_running_tasks(context: SparkContext) -> bool:
    java_context: Any = context._jsc
    executors = java_context.sc().statusTracker().getExecutorInfos()
    return any(executor.numRunningTasks() for executor in executors)


def locator(spark: Any) -> Locate:
    """Make the function that finds paths as this session does, with its settings for Hadoop."""
    configuration = spark._jsparkSession.sessionState().newHadoopConf()
    return hadoop.locator_in(spark.sparkContext._jvm, configuration)


def java_trace(error: BaseException) -> str:
    """Give the Java stack trace that PySpark's own exceptions keep apart from their text; else nothing."""
    return getattr(error, "_stackTrace", None) or getattr(error, "stackTrace", None) or ""


def stage_metadata(stage: Any, spark: SparkSession) -> str:
    """Make the JSON with which Spark ML saves a stage's class and parameters."""
    from pyspark.ml.util import DefaultParamsWriter  # slow to import, and the executors load this file

    return DefaultParamsWriter._get_metadata_to_save(stage, spark)


# Plans


def _planned(frame: DataFrame) -> Any:
    """Plan a copy of `frame`. A frame keeps its first plan, which would not know of a later cache."""
    return frame.select("*")._jdf.queryExecution()


def count_partitions(frame: DataFrame) -> int:
    """Count the partitions. With adaptive execution, this may run a part of the query."""
    return int(_planned(frame).toRdd().getNumPartitions())


def count_rows(frame: DataFrame) -> int:
    """Count the rows without reading a column. `DataFrame.count` would shuffle its partial counts."""
    return int(frame.select()._jdf.queryExecution().toRdd().count())


def _items(sequence: Any) -> list[Any]:
    """List the items of a Scala sequence."""
    return [sequence.apply(place) for place in range(sequence.size())]


def _class_of(java_object: Any) -> str:
    return str(java_object.getClass().getSimpleName())


def _listed_relation(plan: Any) -> Any:
    """Give the relation that `plan` is, if it is one of a fixed list of files; otherwise None."""
    if _class_of(plan) != "LogicalRelation":
        return None
    relation = plan.relation()
    if _class_of(relation) != "HadoopFsRelation":
        return None
    files = relation.location()
    if _class_of(files) != "InMemoryFileIndex" or files.allFiles().size() > _MOST_FILES:
        return None
    return relation


def is_deterministic(frame: DataFrame) -> bool:
    return bool(frame._jdf.queryExecution().analyzed().deterministic())


def tables_behind(frame: DataFrame) -> set[str]:
    """Name the catalog tables that `frame` reads, also through views. The names serve only to compare."""
    names = set()
    for leaf in _items(frame._jdf.queryExecution().analyzed().collectLeaves()):
        kind = _class_of(leaf)
        if kind == "LogicalRelation" and leaf.catalogTable().isDefined():
            names.add(leaf.catalogTable().get().qualifiedName())
        elif kind == "HiveTableRelation":
            names.add(leaf.tableMeta().qualifiedName())
        elif kind == "DataSourceV2Relation":
            names.add(leaf.table().name())
    return {name.lower() for name in names}


def conjuncts(spark: SparkSession, condition: str) -> list[str]:
    """List conditions that must each hold for `condition` to hold: itself, and the sides of its ANDs."""
    parser = spark._jsparkSession.sessionState().sqlParser()

    def sides(text: str) -> list[Any]:
        try:
            waiting = [parser.parseExpression(text)]
        except ParseException:
            return []
        found = []
        while waiting:
            expression = waiting.pop()
            if _class_of(expression) == "And":
                waiting += [expression.left(), expression.right()]
            else:
                found.append(expression)
        return found

    # A piece of the text counts only if Spark parses it to sides of the whole. BETWEEN has an AND of its own.
    whole = sides(condition)
    words = re.split(r"(?i)(\band\b)", condition)
    pieces = ["".join(words[at : at + size]) for at in range(0, len(words), 2) for size in (1, 3)]
    parts = [condition]
    for piece in dict.fromkeys(pieces):
        parsed = sides(piece)
        if parsed and all(any(side.equals(other) for other in whole) for side in parsed):
            parts.append(piece)
    return parts


# The files behind a DataFrame


@dataclass(frozen=True)
class Split:
    """A range of a file's bytes. Of Parquet, it stands for the row groups whose middle lies in it."""

    uri: str
    path: str  # without the scheme and the host
    file_size: int
    stamp: int  # when the file was written, in milliseconds
    start: int
    end: int
    folder_values: tuple[Any, ...]  # a date is its days since 1970


@dataclass(frozen=True)
class FileScan:
    """How a DataFrame that is only columns of files reads them."""

    is_parquet: bool
    options: set[str]  # the names of those given to the reader, in lower case
    file_columns: set[str]  # in lower case
    folder_columns: list[str]  # whose values stand in the names of folders
    partitions: list[list[Split]]  # Spark's own, without the folders that a filter rules out

    @property
    def is_local(self) -> bool:
        return all(split.uri.startswith("file:") for splits in self.partitions for split in splits)


def file_scan(frame: DataFrame) -> FileScan | None:
    """Describe the scan that `frame` is. None if it does more than pick columns and folders of listed files.

    A table format, such as Delta or Iceberg, has its own operator or list of files, and so gives None.
    """
    plan = _planned(frame).sparkPlan()
    if _class_of(plan) == "ProjectExec" and set(map(_class_of, _items(plan.projectList()))) == {
        "AttributeReference"
    }:
        plan = plan.child()
    if plan.getClass().getName() != "org.apache.spark.sql.execution.FileSourceScanExec":
        return None
    relation = plan.relation()
    files = relation.location()
    if files.getClass().getName() not in (f"{_SOURCES}.InMemoryFileIndex", f"{_SOURCES}.CatalogFileIndex"):
        return None
    by_partition = [partition.files() for partition in plan.inputRDD().partitions()]
    if sum(map(len, by_partition)) > _MOST_SPLITS:
        return None
    folder_types = [field.dataType() for field in relation.partitionSchema().fields()]
    return FileScan(
        is_parquet=relation.fileFormat().getClass().getName() == f"{_SOURCES}.parquet.ParquetFileFormat",
        options={name.lower() for name in _items(relation.options().keys().toList())},
        file_columns={name.lower() for name in relation.dataSchema().fieldNames()},
        folder_columns=list(relation.partitionSchema().fieldNames()),
        partitions=[[_split(file, folder_types) for file in splits] for splits in by_partition],
    )


def _split(file: Any, folder_types: Sequence[Any]) -> Split:
    start = file.start()
    path = file.toPath()
    values = [file.partitionValues().get(place, kind) for place, kind in enumerate(folder_types)]
    return Split(
        uri=path.toString(),
        path=path.toUri().getPath(),
        file_size=file.fileSize(),
        stamp=file.modificationTime(),
        start=start,
        end=start + file.length(),
        folder_values=tuple(value.toString() if isinstance(value, JavaObject) else value for value in values),
    )


def heap_of_a_task(spark: SparkSession) -> int:
    """Estimate the bytes of heap that each running task can count on."""
    context: Any = spark.sparkContext
    if context.master == "local" or context.master.startswith("local["):
        return int(context._jvm.java.lang.Runtime.getRuntime().maxMemory()) // context.defaultParallelism
    cores = int(context.getConf().get("spark.executor.cores", str(_USUAL_CORES)))
    return int(context._jsc.sc().executorMemory()) * 2**20 // cores


@dataclass(frozen=True)
class ScannedFiles:
    """The files that a DataFrame reads, as Spark listed them when the frame was made."""

    _statuses: list[Any]  # Hadoop's
    _configuration: Any

    @classmethod
    def of(cls, frame: DataFrame) -> ScannedFiles | None:
        """Find the files. None unless the rows are known to depend on them alone."""
        try:
            plan = frame._jdf.queryExecution().withCachedData()
            (relation,) = map(_listed_relation, _items(plan.collectLeaves()))
            if relation is None or not plan.deterministic():
                return None
            state = frame.sparkSession._jsparkSession.sessionState()
            configuration = state.newHadoopConfWithOptions(relation.options())
            return cls(_items(relation.location().allFiles().toIndexedSeq()), configuration)
        except Exception:
            return None

    def first_changed(self) -> str | None:
        """Name a file that has gone, or has another size or time. Each folder is listed once."""
        listed_folders = set()
        stamps_now = {}
        for status in self._statuses:
            path = status.getPath()
            name = str(path.toString())
            folder = name.rpartition("/")[0]
            if folder not in listed_folders:
                listed_folders.add(folder)
                stamps_now.update(self._stamps_in(path.getParent()))
            if stamps_now.get(name) != _stamp(status):
                return name
        return None

    def _stamps_in(self, folder: Any) -> dict[str, tuple[int, int]]:
        system = folder.getFileSystem(self._configuration)
        statuses = system.listStatus(folder) if system.exists(folder) else ()
        return {status.getPath().toString(): _stamp(status) for status in statuses}


def _stamp(status: Any) -> tuple[int, int]:
    return status.getLen(), status.getModificationTime()


# Formats to write


@dataclass(frozen=True)
class SparkFileFormat:
    """One of Spark's formats of files, which knows what it can hold."""

    _format: Any

    @classmethod
    def named(cls, spark: SparkSession, name: str) -> SparkFileFormat | None:
        """Look a format up, or raise Spark's error. None for another kind of source, as a table format is."""
        jvm: Any = spark.sparkContext._jvm
        configuration = spark._jsparkSession.sessionState().conf()
        source = getattr(jvm, f"{_SOURCES}.DataSource").lookupDataSource(name, configuration).newInstance()
        if jvm.java.lang.Class.forName(f"{_SOURCES}.v2.FileDataSourceV2").isInstance(source):
            return cls(source.fallbackFileFormat().newInstance())
        if jvm.java.lang.Class.forName(f"{_SOURCES}.FileFormat").isInstance(source):
            return cls(source)
        return None

    def holds_type(self, frame: DataFrame, place: int) -> bool:
        """Whether it can hold the type of the column at `place`."""
        return bool(self._format.supportDataType(frame._jdf.schema().fields()[place].dataType()))

    def holds_name(self, name: str) -> bool:
        return bool(self._format.supportFieldName(name))


# Databases


@dataclass(frozen=True)
class Database:
    """A JDBC connection of the driver. Outside a transaction, each statement commits by itself."""

    _connection: Any
    _dialect: Any
    _table: str

    def has_table(self) -> bool:
        """Whether the table of the options exists. As Spark does, this tries to read it."""
        try:
            self.rows(self._dialect.getTableExistsQuery(self._table))
        except Py4JJavaError as error:
            if "denied" in str(error.java_exception).lower():
                raise
            return False
        return True

    def quoted(self, name: str) -> str:
        return str(self._dialect.quoteIdentifier(name))

    def execute(self, sql: str, values: Sequence[Any] = ()) -> None:
        """Run a statement, with `values` that `rows` gave in place of its question marks."""
        with closing(self._connection.prepareStatement(sql)) as statement:
            for place, value in enumerate(values, 1):
                statement.setObject(place, value)
            statement.execute()

    def rows(self, sql: str) -> list[list[Any]]:
        with closing(self._connection.prepareStatement(sql)) as statement:
            result = statement.executeQuery()
            places = range(1, result.getMetaData().getColumnCount() + 1)
            rows = []
            while result.next():
                rows.append([result.getObject(place) for place in places])
            return rows

    def column_names(self, table: str) -> list[str]:
        with closing(self._connection.prepareStatement(self._dialect.getSchemaQuery(table))) as statement:
            columns = statement.executeQuery().getMetaData()
            return [columns.getColumnLabel(place) for place in range(1, columns.getColumnCount() + 1)]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._connection.setAutoCommit(False)
        try:
            yield
            self._connection.commit()
        except BaseException:
            self._connection.rollback()
            raise
        finally:
            self._connection.setAutoCommit(True)


@contextmanager
def connection(spark: SparkSession, options: Mapping[str, str]) -> Iterator[Database]:
    """Connect as Spark's own writer would with these options."""
    jvm: Any = spark.sparkContext._jvm
    parsed = getattr(jvm, f"{_SOURCES}.jdbc.JDBCOptions")(jvm.PythonUtils.toScalaMap(dict(options)))
    dialect = jvm.org.apache.spark.sql.jdbc.JdbcDialects.get(options["url"])
    with closing(dialect.createConnectionFactory(parsed).apply(-1)) as opened:
        yield Database(opened, dialect, options["dbtable"])
