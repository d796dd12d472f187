"""Models and other small texts for Spark ML. Spark Connect reaches files only through DataFrames."""

from __future__ import annotations

from typing import Any

from pyspark.errors import AnalysisException

from kmodes_spark.files import models
from kmodes_spark.files.globs import escaped
from kmodes_spark.files.model_format import FILE_NAME, to_json
from kmodes_spark.model.model import Model
from kmodes_spark.spark.internals import is_connect, locator


def read_text(spark: Any, path: str) -> bytes | None:
    """The content of a file, or of the part files in a folder; None if there is none."""
    if not is_connect(spark):
        return models.read_parts(locator(spark)(path))
    try:
        rows = spark.read.format("binaryFile").load(escaped(path)).select("content").collect()
    except AnalysisException:
        return None
    return b"".join(row[0] for row in rows) if rows else None


def write_text_folder(spark: Any, path: str, text: str, overwrite: bool) -> None:
    """A folder with one part file, as Spark ML writes its metadata."""
    frame = spark.createDataFrame([(text,)], "value string").coalesce(1)
    frame.write.mode("overwrite" if overwrite else "error").text(path)


def read_model(spark: Any, folder: str) -> Model:
    return models.find_model(folder, lambda name: read_text(spark, f"{folder.rstrip('/')}/{name}"))


def write_model(spark: Any, folder: str, model: Model, overwrite: bool = False) -> None:
    if is_connect(spark):
        write_text_folder(spark, f"{folder}/{FILE_NAME}", to_json(model), overwrite)
    else:
        models.write_model(locator(spark)(folder), model)
