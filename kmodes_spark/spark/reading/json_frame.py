"""JSON files as a DataFrame: in place where each line is one UTF-8 record, else from a converted copy."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from kmodes_spark.errors import InputError
from kmodes_spark.files.decoding import Text
from kmodes_spark.files.json_records import json_records
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.source import Source, counted, listed
from kmodes_spark.spark.reading.in_place import (
    Loaded,
    is_valid_utf8,
    read_files,
    read_lines,
    spark_sees_the_text,
)
from kmodes_spark.spark.reading.staging import Staging

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, DataFrameReader, SparkSession

_RECORDS_SAMPLED = 1000


def load_json(spark: SparkSession, listing: Listing, source: Source, staging: Staging) -> Loaded:
    options = {key.lower(): value for key, value in source.options.items()}

    def reader() -> DataFrameReader:
        return spark.read.options(mode="FAILFAST").options(**options)

    if any(key == "mode" or key.startswith("allow") for key in options):
        frame = read_files(reader, "json", listing.files)
        return Loaded(frame, ("Read JSON with Spark's own parser, as --read-option asks.",), listing.roots)
    encoding = source.encoding or options.get("encoding")
    options = {
        key: value for key, value in options.items() if key not in ("encoding", "multiline", "pathglobfilter")
    }
    texts = [Text(file, encoding) for file in listing.files]
    keys = _first_keys(texts)
    if not staging.is_cheap_for(listing.files) and _suits_spark(spark, texts):
        frame = read_files(reader, "json", listing.files)
    else:
        copy = staging.write("rows.json", partial(_write_copy, texts, keys))
        frame = read_files(reader, "json", [copy])
    encodings = " and ".join(sorted({text.encoding_name for text in texts}))
    notice = f"Read {counted(len(texts), 'JSON file')}: {encodings}, spaces around text trimmed."
    return Loaded(_tidy(frame, list(keys)), (notice,), listing.roots)


def _first_keys(texts: Sequence[Text]) -> dict[str, None]:
    """The keys of the first records, in the order in which they appear."""
    sample = list(islice((record for text in texts for record in json_records(text)), _RECORDS_SAMPLED))
    keys = {key: None for record in sample for key in record}
    if not keys:
        raise InputError(f"{texts[0].file} is empty: it holds no JSON records with values.")
    if len(sample) == 1 and all(isinstance(value, list | dict) for value in sample[0].values()):
        raise InputError(
            f"{texts[0].file} is one JSON object with its data nested in {listed(list(keys))}. "
            "Save the rows as JSON Lines, or as one array of objects."
        )
    return keys


def _suits_spark(spark: SparkSession, texts: Sequence[Text]) -> bool:
    """Spark reads the first value of a line and ignores the rest, so each line must hold exactly one."""
    from pyspark.sql import functions as F

    for text in texts:
        starts_with_object = text.file.head().lstrip().startswith(b"{")
        if not (starts_with_object and text.encoding in (None, "utf-8") and spark_sees_the_text(text.file)):
            return False
    line = F.trim(F.col("value"))
    values = F.json_array_length(F.concat(F.lit("["), line, F.lit("]")))
    is_record = line.startswith("{") & line.endswith("}") & values.eqNullSafe(1) & is_valid_utf8(spark, line)
    return read_lines(spark, [text.file for text in texts]).where((line != "") & ~is_record).isEmpty()


def _write_copy(texts: Sequence[Text], keys: dict[str, None], path: Path) -> None:
    """Writes JSON Lines, and adds the keys of later records to `keys`."""
    with path.open("w", encoding="ascii") as copy:
        for text in texts:
            folder_values = dict(text.file.partition)
            for record in json_records(text):
                keys.update(dict.fromkeys(record))
                copy.write(json.dumps(record | folder_values) + "\n")


def _tidy(frame: DataFrame, keys: Sequence[str]) -> DataFrame:
    """Columns in the order of `keys`, as Spark sorts them by name, and text trimmed as in a CSV file."""
    rank = {key: position for position, key in enumerate(keys)}
    names, types = zip(*frame.dtypes, strict=True)
    order = sorted(range(len(names)), key=lambda position: rank.get(names[position], len(rank)))
    by_position = frame.toDF(*(f"_c{position}" for position in range(len(names))))
    columns = [
        f"trim(_c{position})" if types[position] == "string" else f"_c{position}" for position in order
    ]
    return by_position.selectExpr(*columns).toDF(*(names[position] for position in order))
