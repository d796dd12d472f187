"""JSON files that Spark's own parser reads: large ones with a record to a line, and any with its options."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType, DataType, StringType, StructField, StructType

from kmodes_spark.errors import InputError
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import NO_BREAK_SPACES, Text
from kmodes_spark.files.json_rows import (
    MAX_DEPTH,
    MOST_SPARSE_FIELDS,
    all_records,
    describe_json,
    first_keys,
    json_texts,
    parser_options,
    starts_with_maps,
)
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.copies import Copier
from kmodes_spark.spark.reading.in_place import (
    Loaded,
    is_valid_utf8,
    read_files,
    read_lines,
    spark_sees_the_text,
)


def load_json(spark: SparkSession, listing: Listing, source: Source, copier: Copier) -> Loaded | None:
    """Load JSON files with Spark's parser. Returns None if they are for our own reader."""
    options = {"mode": "FAILFAST", **parser_options(source)}
    files = listing.files
    if any(key == "mode" or key.startswith("allow") for key in parser_options(source)):
        too_deep = read_lines(spark, files).where(_is_too_deep(F.col("value")))
        if not too_deep.isEmpty():  # Such a line would stop the JVM.
            raise InputError(
                f"{source.name}: the JSON is nested more than {MAX_DEPTH} levels deep. Flatten it."
            )
        frame = read_files(lambda: spark.read.options(**options).options(**source.options), "json", files)
        return Loaded(frame, Facts(["Read JSON with Spark's own parser, as --read-option asks."]))
    texts = json_texts(files, source)
    keys = first_keys(texts)
    may_read_ourselves = not parser_options(source)
    if may_read_ourselves and starts_with_maps(texts):
        return None
    if copier.is_cheap_for(files) or not _suits_spark(spark, texts):
        if may_read_ourselves:
            return None
        files = (copier.write("rows.json", partial(_write_lines, texts)),)
    bare = [DataFile(file.location, file.size) for file in files]
    folders = dict(listing.files[0].partition)
    inferred = read_files(lambda: spark.read.options(**options), "json", bare).schema
    if may_read_ourselves and any(_places(field.dataType) > MOST_SPARSE_FIELDS for field in inferred):
        return None  # Only our reader can tell whether these are maps.
    rank = {key: position for position, key in enumerate(keys)}
    fields = sorted(inferred, key=lambda field: rank.get(field.name, len(rank)))
    fields = [each for each in fields if each.name not in folders]
    schema = StructType(fields + [StructField(name, StringType()) for name in folders])
    # Every record has passed by now. This mode only lets empty text be missing in a column of another type.
    options |= {"mode": "PERMISSIVE", "columnNameOfCorruptRecord": "\x00"}
    frame = read_files(lambda: spark.read.options(**options).schema(schema), "json", files)
    return Loaded(_trimmed(frame), Facts([describe_json(texts)]))


def _places(kind: DataType) -> int:
    """Count the innermost fields of a type, however deeply nested."""
    if isinstance(kind, StructType):
        return sum(_places(field.dataType) for field in kind)
    return _places(kind.elementType) if isinstance(kind, ArrayType) else 1


def _suits_spark(spark: SparkSession, texts: Sequence[Text]) -> bool:
    """Whether each line holds exactly one record. Spark reads a line's first value and ignores the rest."""
    for text in texts:
        starts_with_object = text.file.head().lstrip().startswith(b"{")
        if not (starts_with_object and text.encoding in (None, "utf-8") and spark_sees_the_text(text.file)):
            return False
    line = F.trim(F.col("value"))
    values = F.json_array_length(F.concat(F.lit("["), line, F.lit("]")))
    is_record = line.startswith("{") & line.endswith("}") & values.eqNullSafe(1) & is_valid_utf8(spark, line)
    lines = read_lines(spark, [text.file for text in texts])
    return lines.where((line != "") & (~is_record | _is_too_deep(line))).isEmpty()


def _is_too_deep(line: Column) -> Column:
    """Whether a line is nested too deeply. Brackets are counted only in the few lines that hold enough."""
    brackets = F.split(F.regexp_replace(line, r'"(?:[^"\\]++|\\.)*+"|[^"\[\]{}]++', ""), "")

    def step(depth: Column, bracket: Column) -> Column:
        change = F.when(bracket.isin("[", "{"), 1).when(bracket.isin("]", "}"), -1).otherwise(0)
        return F.when(depth > MAX_DEPTH, depth).otherwise(depth + change)

    has_enough = line.rlike(rf"\A(?:[^\[{{]*+[\[{{]){{{MAX_DEPTH + 1}}}")
    return has_enough & (F.aggregate(brackets, F.lit(0), step) > MAX_DEPTH)


def _write_lines(texts: Sequence[Text], path: Path) -> None:
    with path.open("w", encoding="ascii") as copy:
        copy.writelines(json.dumps(record) + "\n" for record in all_records(texts))


def _trimmed(frame: DataFrame) -> DataFrame:
    names = [f"_c{position}" for position in range(len(frame.columns))]
    columns = [
        f"trim(regexp_replace({name}, '[{NO_BREAK_SPACES}]', ' '))" if kind == "string" else name
        for name, (_, kind) in zip(names, frame.dtypes, strict=True)
    ]
    return frame.toDF(*names).selectExpr(*columns).toDF(*frame.columns)
