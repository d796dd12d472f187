"""Models and other small texts on any file system, from classic Spark or Spark Connect."""

from __future__ import annotations

import re
from typing import Any

from pyspark.errors import AnalysisException

from kmodes_spark.files.hadoop import Location
from kmodes_spark.model import format as model_format
from kmodes_spark.model.model import Model
from kmodes_spark.spark.shipping import is_connect


def read_text(spark: Any, path: str) -> bytes | None:
    """The content of a file, or of the part files in a folder; None if there is none."""
    if is_connect(spark):
        try:
            literal = re.sub(r"([\\\[\]{}*?])", r"\\\1", path)
            rows = spark.read.format("binaryFile").load(literal).select("content").collect()
        except AnalysisException:
            return None
        return b"".join(row[0] for row in rows) if rows else None
    location = Location.of(spark, path)
    if not location.exists():
        return None
    parts = (
        [each for each in location.children() if each.name.startswith("part-")]
        if location.is_folder()
        else [location]
    )
    return b"".join(part.read_bytes() for part in parts) if parts else None


def write_text_folder(spark: Any, path: str, text: str, overwrite: bool) -> None:
    """A folder with one part file, as Spark ML writes its metadata."""
    frame = spark.createDataFrame([(text,)], "value string").coalesce(1)
    frame.write.mode("overwrite" if overwrite else "error").text(path)


def read_model(spark: Any, folder: str) -> Model:
    """From a model's folder, or the output folder that holds it."""
    for inner in "", "/model":
        if (content := read_text(spark, f"{folder.rstrip('/')}{inner}/{model_format.FILE_NAME}")) is not None:
            return model_format.from_json(content, folder)
    raise model_format.no_model_at(folder)


def write_model(spark: Any, folder: str, model: Model, overwrite: bool = False) -> None:
    path, text = f"{folder}/{model_format.FILE_NAME}", model_format.to_json(model)
    if is_connect(spark):  # it can write only folders
        write_text_folder(spark, path, text, overwrite)
    else:
        location = Location.of(spark, path)
        if overwrite:
            location.delete()
        location.write_text(text)
