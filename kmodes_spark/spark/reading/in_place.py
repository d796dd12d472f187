"""Has Spark read listed files where they lie: exactly those files, with their partition columns.

The columns that Spark takes from name=value folders are made to agree with those of the memory engine.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from pyspark.sql import Column, DataFrame, DataFrameReader, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StringType, StructField, StructType

from kmodes_spark.errors import InputError
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.data_file import DataFile, Partition
from kmodes_spark.files.globs import escaped, is_hidden
from kmodes_spark.files.listing import partition_value, unescaped_by_byte

# The types of each set have a wider one in common. Any other mixture is text.
_WIDENING = ({"integer", "long", "decimal"}, {"integer", "double"}, {"date", "timestamp"})


class Loaded(NamedTuple):
    """A table under the user's column names."""

    frame: DataFrame
    facts: Facts


def is_hidden_from_spark(file: DataFile) -> bool:
    return file.name.startswith(("_", ".")) or ":" in file.name


def spark_sees_the_text(file: DataFile) -> bool:
    """Whether Spark finds the file and decompresses it rightly.

    Spark tells compression by the name, and reads xz never and Zstandard only with a native library.
    """
    by_name = (
        suffix for suffix in (".gz", ".bz2", ".deflate", ".lz4", ".snappy") if file.name.endswith(suffix)
    )
    return not is_hidden_from_spark(file) and file.compression() == next(by_name, None)


def read_files(reader: Callable[[], DataFrameReader], kind: str, files: Sequence[DataFile]) -> DataFrame:
    """Read exactly these files, with the columns of their partition folders.

    Spark makes columns of one run of name=value folders under one base, so each base is read apart.
    """
    groups: dict[tuple[str, Partition], list[DataFile]] = {}
    for file in files:
        groups.setdefault(_base(file), []).append(file)

    def read(base: str, above: Partition, schema: StructType | None = None) -> DataFrame:
        group = groups[base, above]
        options = {"basePath": base} if base else {"recursiveFileLookup": "true"}
        paths = [escaped(file.location.uri) for file in group]
        try:
            frame = reader().options(**options).load(paths, kind, schema)
        except Exception:
            for file in group:
                file.compression()  # Raises if the file has vanished since it was listed.
            raise
        frame = with_accents(frame, group) if base else frame
        for name, value in above:
            frame = frame.withColumn(name, F.lit(value).cast("string"))
        return frame

    frames = [read(*place) for place in groups]
    folder_columns = list(dict(files[0].partition))
    if names := typed_apart(frames, folder_columns):
        schemas = [as_text(frame.schema, names) for frame in frames]
        frames = [read(*place, schema) for place, schema in zip(groups, schemas, strict=True)]
    return stacked(frames, folder_columns)


def stacked(frames: Sequence[DataFrame], may_widen: Sequence[str] = ()) -> DataFrame:
    """Join the rows of all frames, by column name. Refuses to cast a column that is not in `may_widen`."""
    if len(frames) == 1:
        return frames[0]
    types: dict[str, str] = {}
    for frame in frames:
        for field in frame.schema:
            type_name = field.dataType.typeName()
            if types.setdefault(field.name, type_name) != type_name and field.name not in may_widen:
                raise InputError(
                    f"Cannot read the input: a column has different types in different files ({field.name!r} "
                    f"is {types[field.name]} and {type_name}). Save the files with the same types."
                )
    return reduce(lambda left, right: left.unionByName(right, allowMissingColumns=True), frames)


def _base(file: DataFile) -> tuple[str, Partition]:
    """Return the folder above a file's run of name=value folders, if any, and the values Spark misses."""
    base = ""
    above = file.partition
    if not above:
        return base, above
    for folder in file.location.parents:
        if above and "=" in folder.name and partition_value(folder.name) == above[-1]:
            base = folder.parent.uri
            above = above[:-1]
        elif base or "=" in folder.name or is_hidden(folder.name):
            break
    return base, above


def read_lines(spark: SparkSession, files: Sequence[DataFile]) -> DataFrame:
    """Read lines into one column, `value`, which keeps their bytes even where they are not UTF-8."""
    return read_files(lambda: spark.read, "text", [DataFile(file.location, file.size) for file in files])


def is_valid_utf8(spark: SparkSession, line: Column) -> Column:
    if spark.version.startswith("3."):
        # Decoding replaces bad bytes, so only a valid line comes back unchanged.
        return F.decode(line.cast("binary"), "UTF-8") == line
    return F.call_function("is_valid_utf8", line)


def typed_apart(frames: Sequence[DataFrame], names: Sequence[str]) -> list[str]:
    """Find those of `names` for which Spark inferred types in `frames` that only text can join."""
    if len(frames) == 1:
        return []
    apart = []
    for name in names:
        fields = [field for frame in frames for field in frame.schema if field.name == name]
        types = {field.dataType.typeName() for field in fields} - {"void"}
        if len(types) > 1 and not any(types <= widening for widening in _WIDENING):
            apart.append(name)
    return apart


def as_text(schema: StructType, names: Sequence[str]) -> StructType:
    return StructType(
        [StructField(each.name, StringType()) if each.name in names else each for each in schema]
    )


def with_accents(frame: DataFrame, files: Sequence[DataFile]) -> DataFrame:
    """Mend the names and values whose escapes Spark read byte by byte, as M%C3%BCnchen into MÃ¼nchen."""
    folders = {name for file in files for name in _partition_folders(file)}
    misread_names: dict[str, str] = {}
    misread_values: dict[str, list[str]] = {}
    for folder in sorted(folders):
        name, value = partition_value(folder)
        sparks_name, _, sparks_value = map(unescaped_by_byte, folder.partition("="))
        if sparks_name != name and sparks_name in frame.columns:
            misread_names[name] = sparks_name
        if value not in (None, sparks_value):
            misread_values.setdefault(name, []).append(sparks_value)
    if not misread_names and not misread_values:
        return frame
    folder_columns = dict(files[0].partition)
    in_files = [name for name in frame.columns if name not in (*folder_columns, *misread_names.values())]
    columns = [column_named(name) for name in in_files]
    for name in folder_columns:
        sparks_name = misread_names.get(name, name)
        if sparks_name in frame.columns:
            columns.append(_recoded(column_named(sparks_name), misread_values.get(name)).alias(name))
    return frame.select(*columns)


def _partition_folders(file: DataFile) -> list[str]:
    folders = [name for name in file.location.path.parts[:-1] if "=" in name]
    return folders[-len(file.partition) :]


def _recoded(column: Column, misread: list[str] | None) -> Column:
    if not misread:
        return column
    return F.when(column.isin(misread), F.encode(column, "ISO-8859-1").cast("string")).otherwise(column)


def column_named(name: str) -> Column:
    return F.col("`" + name.replace("`", "``") + "`")
