"""Parquet and ORC files as one table, with the columns of all of them and of their partition folders."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Protocol

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.encoding.list_views import without_list_views
from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.columnar import describe_columnar, stored_categories, stored_index
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.partitions import partition_column
from kmodes_spark.memory.reading.stored import StoredOrc, StoredParquet

Stored = StoredParquet | StoredOrc


class NeedsSpark(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"Only Spark can read {reason}. Use --engine spark.")
        self.reason = reason


class TablePart(Protocol):
    """Some consecutive rows, which can be read any number of times, by any thread."""

    def __call__(
        self, columns: Sequence[str] | None = None, dictionaries: bool = True
    ) -> Iterator[pa.RecordBatch]:
        """Read the rows. With `dictionaries`, any text column of any batch may come dictionary-encoded."""


@dataclass(frozen=True)
class ArrowTable:
    """A table in parts, which give Arrow batches."""

    schema: pa.Schema
    parts: Sequence[TablePart]
    rows: int
    facts: Facts

    def batches(
        self, columns: Sequence[str] | None = None, dictionaries: bool = False
    ) -> Iterator[pa.RecordBatch]:
        return (batch for part in self.parts for batch in part(columns, dictionaries))


def open_columnar(kind: str, files: Sequence[DataFile], cleanup: ExitStack) -> ArrowTable:
    opened: list[Stored] = []
    for file in files:
        path = cleanup.enter_context(file.on_disk())
        with _explaining(file):
            opened.append(StoredOrc(path) if kind == "orc" else StoredParquet(path))
    folders = {
        name: partition_column([dict(file.partition)[name] for file in files])
        for name in dict(files[0].partition)
    }
    types = _merged_types(files, opened) | {name: values.type for name, values in folders.items()}
    schema = pa.schema(types)
    parts = []
    for number, (file, stored) in enumerate(zip(files, opened, strict=True)):
        _refuse_what_spark_reads_otherwise(file, stored)
        constants = {name: values[number] for name, values in folders.items()}
        names = {name: name for name in stored.schema.names if name not in constants}
        parts += _parts_of(file, stored, schema, names, constants)
    common = set.intersection(*(set(each.schema.names) for each in opened)).union(folders)
    index = stored_index(files[0], schema.names)
    notices = describe_columnar(kind, len(files), [name for name in types if name not in common], index)
    facts = Facts(notices, not_data=index, metadata=stored_categories(files[0]))
    return ArrowTable(schema, parts, sum(sum(each.pieces) for each in opened), facts)


def open_copy(path: Path, names: Sequence[str], facts: Facts) -> ArrowTable:
    """Open what `write_copy` wrote, under its real names."""
    file = DataFile.local(path)
    stored = StoredParquet(path)
    schema = pa.schema(zip(names, stored.schema.types, strict=True))
    in_file = dict(zip(names, stored.schema.names, strict=True))
    parts = _parts_of(file, stored, schema, in_file, constants={})
    return ArrowTable(schema, parts, sum(stored.pieces), facts)


@dataclass(frozen=True)
class _FilePart:
    """`names` maps the table's columns to the file's, and `constants` to the values of its folders."""

    file: DataFile
    stored: Stored
    piece: int
    schema: pa.Schema
    names: Mapping[str, str]
    constants: Mapping[str, pa.Scalar]

    def __call__(
        self, columns: Sequence[str] | None = None, dictionaries: bool = True
    ) -> Iterator[pa.RecordBatch]:
        wanted = list(self.schema.names if columns is None else columns)
        # Some column must be read, to learn the number of rows.
        read = [self.names[name] for name in wanted if name in self.names] or self.stored.schema.names[:1]
        with _explaining(self.file):
            for batch in self.stored.read(self.piece, list(dict.fromkeys(read)), dictionaries):
                if len(batch):
                    yield pa.record_batch(
                        [self._column(batch, name, dictionaries) for name in wanted], wanted
                    )

    def _column(self, batch: pa.RecordBatch, name: str, dictionaries: bool) -> pa.Array:
        kind = self.schema.field(name).type
        if name in self.constants:
            return pa.repeat(self.constants[name], len(batch))
        if name not in self.names:
            return pa.nulls(len(batch), kind)
        column = without_list_views(batch.column(self.names[name]))
        if dictionaries and pa.types.is_dictionary(column.type) and kind == pa.string():
            return column.cast(pa.dictionary(column.type.index_type, kind))
        return column.cast(options=pc.CastOptions(kind, allow_time_truncate=True))


def _parts_of(
    file: DataFile,
    stored: Stored,
    schema: pa.Schema,
    names: Mapping[str, str],
    constants: Mapping[str, pa.Scalar],
) -> list[_FilePart]:
    return [
        _FilePart(file=file, stored=stored, piece=piece, schema=schema, names=names, constants=constants)
        for piece in range(len(stored.pieces))
    ]


def _merged_types(files: Sequence[DataFile], opened: Sequence[Stored]) -> dict[str, pa.DataType]:
    types: dict[str, pa.DataType] = {}
    for file, stored in zip(files, opened, strict=True):
        if repeated := [name for name, count in Counter(stored.schema.names).items() if count > 1]:
            raise InputError(f"Cannot read {file}: it has several columns named {repeated[0]!r}.")
        for field in stored.schema:
            if (known := types.setdefault(field.name, field.type)) != field.type:
                types[field.name] = _merged(file, field, known)
    return types


def _merged(file: DataFile, field: pa.Field, known: pa.DataType) -> pa.DataType:
    """Merge the types that a column has in two files.

    As in Spark, structs gain each other's fields and decimals of one scale widen. Nothing else merges.
    """
    if pa.types.is_decimal(known) and pa.types.is_decimal(field.type) and known.scale == field.type.scale:
        return known if known.precision > field.type.precision else field.type
    try:
        return pa.unify_schemas([pa.schema([field.with_type(known)]), pa.schema([field])]).field(0).type
    except pa.ArrowException:
        raise InputError(
            f"Cannot read {file}: a column has different types in different files ({field.name!r} is {known} "
            f"and {field.type}). Save the files with the same types."
        ) from None


def _refuse_what_spark_reads_otherwise(file: DataFile, stored: Stored) -> None:
    """Raise `NeedsSpark` for a file that pyarrow would not read as Spark does.

    Only a trial tells whether pyarrow gets Hadoop's lz4 right, or whether any date is too old.
    """
    if stored.spark_type:
        raise NeedsSpark(f"the {stored.spark_type} column in {file}")
    dated = [field.name for field in stored.schema if re.search(r"date32|timestamp\[", str(field.type))]
    tried = stored.schema.names if stored.has_hadoop_lz4 else dated
    if not tried or not (stored.has_hadoop_lz4 or stored.has_old_calendar):
        return
    for piece in range(len(stored.pieces)):
        try:
            for batch in stored.read(piece, tried, dictionaries=False):
                if stored.has_old_calendar and any(_is_old(batch.column(name)) for name in dated):
                    raise NeedsSpark(f"the dates from before 1900 in {file}, which has Spark's old calendar")
        except (pa.ArrowException, OSError) as error:
            if stored.has_hadoop_lz4 or "out of range" in str(error):
                cause = "lz4 compression" if stored.has_hadoop_lz4 else "distant timestamps"
                raise NeedsSpark(f"the {cause} in {file}") from None
            return  # It is damaged, as reading it will tell.


def _is_old(column: pa.Array) -> bool:
    """Whether a column has a time that Spark's old calendar changes.

    The calendars differ for dates before 1582, and the rules of time zones for instants before 1900.
    """
    kind = column.type
    if pa.types.is_map(kind):
        return _is_old(column.keys) or _is_old(column.items)
    if pa.types.is_nested(kind):
        return any(map(_is_old, column.flatten() if pa.types.is_struct(kind) else [column.flatten()]))
    if not (pa.types.is_date(kind) or pa.types.is_timestamp(kind)):
        return False
    limit = date(1582, 10, 15) if pa.types.is_date(kind) else date(1900, 1, 2)
    return bool(pc.any(pc.less(column.cast(pa.date32(), safe=False), pa.scalar(limit))).as_py())


@contextmanager
def _explaining(file: DataFile) -> Iterator[None]:
    with file.explaining():
        try:
            yield
        except (pa.ArrowException, OSError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise
            if (status := file.location.status()) is None or status.size != file.size:
                raise SourceChangedError(f"Cannot read {file}: it was replaced during the run.") from None
            raise InputError(
                f"Cannot read {file}: it is damaged, cut short, or not of the format that its name or "
                "--format says."
            ) from None
