"""`--where`. Spark leaves out other partitions when it scans, but we look into every file that is listed."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import pyarrow as pa
from pyspark.errors import AnalysisException, ParseException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from kmodes_spark.errors import InputError, NoRowsError
from kmodes_spark.files.data_file import Partition
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.partitions import partition_column
from kmodes_spark.files.source import Source
from kmodes_spark.spark.internals import conjuncts, is_deterministic
from kmodes_spark.spark.reading.failures import first_line
from kmodes_spark.spark.shipping import setting

_PLACE = "kmodes_partition_place"
_INFERS_TYPES = "spark.sql.sources.partitionColumnTypeInference.enabled"
_SURE_TYPES = (pa.string(), pa.int32(), pa.int64(), pa.date32())  # others depend on a zone, or on rounding


def meeting(frame: DataFrame, condition: str | None) -> DataFrame:
    """Keep the rows that meet the condition."""
    if condition is None:
        return frame
    try:
        return frame.where(condition)
    except (AnalysisException, ParseException) as error:
        raise InputError(f"--where is not valid: {first_line(error)}.") from None


def pruned(spark: SparkSession, listing: Listing, source: Source) -> Listing:
    """Leave out the files whose partition folders show that none of their rows can meet the condition."""
    partitions = list(dict.fromkeys(file.partition for file in listing.files))
    if source.where is None or not partitions[0] or setting(spark, _INFERS_TYPES) == "false":
        return listing
    are_typed = source.format in ("parquet", "orc")
    values = _values_of(partitions, are_typed)
    places = _places_meeting(spark, values, source.where)
    if not places:
        raise NoRowsError
    kept = [partitions[place] for place in places]
    if len(kept) == len(partitions) or _values_of(kept, are_typed).schema != values.schema:
        return listing  # beside "north", 01 is text; alone it would become the number 1
    wanted = set(kept)
    notice = f"--where leaves {len(kept):,} of {len(partitions):,} partitions to read."
    files = tuple(file for file in listing.files if file.partition in wanted)
    return replace(listing, files=files, notices=(*listing.notices, notice))


def _values_of(partitions: list[Partition], are_typed: bool) -> pa.Table:
    """Make a row for each partition."""
    columns = {}
    for name in dict(partitions[0]):
        texts = [dict(partition)[name] or None for partition in partitions]
        columns[name] = partition_column(texts) if are_typed else pa.array(texts, pa.string())
    return pa.table(columns)


def _places_meeting(spark: SparkSession, values: pa.Table, condition: str) -> list[int]:
    """Find the rows of `values` that meet every part of the condition that is about them alone."""
    table = values.select([field.name for field in values.schema if field.type in _SURE_TYPES])
    table = pa.table([*table.columns, range(len(values))], [*table.column_names, _PLACE])
    rows = list(zip(*table.to_pydict().values(), strict=True))
    frame = spark.createDataFrame(rows, from_arrow_schema(table.schema))
    for part in conjuncts(spark, condition):
        with suppress(AnalysisException, ParseException):  # it names a column of the files
            filtered = frame.where(part)
            frame = filtered if is_deterministic(filtered) else frame
    return sorted(row[0] for row in frame.select(_PLACE).collect())
