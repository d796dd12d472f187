"""Makes the columns that Spark takes from name=value folders agree with those of the memory engine."""

from __future__ import annotations

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StringType, StructField, StructType

from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.listing import partition_value, unescaped_by_byte

# The types of each set have a wider one in common. Any other mixture is text.
_WIDENING = ({"integer", "long", "decimal"}, {"integer", "double"}, {"date", "timestamp"})


def typed_apart(frames: Sequence[DataFrame], names: Sequence[str]) -> list[str]:
    """Find those of `names` for which Spark inferred types in `frames` that only text can join."""
    apart = []
    for name in names if len(frames) > 1 else ():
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
    columns = [_column(name) for name in in_files]
    for name in folder_columns:
        sparks_name = misread_names.get(name, name)
        if sparks_name in frame.columns:
            columns.append(_recoded(_column(sparks_name), misread_values.get(name)).alias(name))
    return frame.select(*columns)


def _partition_folders(file: DataFile) -> list[str]:
    folders = [name for name in file.location.path.parts[:-1] if "=" in name]
    return folders[-len(file.partition) :]


def _recoded(column: Column, misread: list[str] | None) -> Column:
    if not misread:
        return column
    return F.when(column.isin(misread), F.encode(column, "ISO-8859-1").cast("string")).otherwise(column)


def _column(name: str) -> Column:
    return F.col("`" + name.replace("`", "``") + "`")
