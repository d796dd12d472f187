"""Saving and loading stages in Spark ML's layout, without reaching for the JVM under Spark Connect."""

from __future__ import annotations

import json
from typing import Any

from pyspark.ml.util import (
    DefaultParamsReader,
    DefaultParamsWriter,
    MLReadable,
    MLReader,
    MLWritable,
    MLWriter,
)

from kmodes_spark.errors import InputError
from kmodes_spark.model.format import FILE_NAME
from kmodes_spark.spark.models import read_model, read_text, write_model, write_text_folder


class _Writer(MLWriter):
    def __init__(self, stage: Any) -> None:
        super().__init__()
        self._stage = stage

    def save(self, path: str) -> None:
        """Overwriting replaces a stage's own files, and deletes nothing else."""
        spark, stage, path = self.sparkSession, self._stage, str(path)
        taken = any(read_text(spark, f"{path}/{name}") is not None for name in ("metadata", FILE_NAME))
        if taken and not self.shouldOverwrite:
            raise InputError(f"{path} already exists. Use write().overwrite().save(path) to replace it.")
        if model := getattr(stage, "_model", None):
            write_model(spark, path, model, self.shouldOverwrite)
        metadata = DefaultParamsWriter._get_metadata_to_save(stage, spark)
        write_text_folder(spark, f"{path}/metadata", metadata, self.shouldOverwrite)


class _Reader(MLReader[Any]):
    def __init__(self, stage_type: Any) -> None:
        super().__init__()
        self._type = stage_type

    def load(self, path: str) -> Any:
        spark, path = self.sparkSession, str(path)
        is_model = hasattr(self._type, "_of")
        stage = self._type._of(read_model(spark, path)) if is_model else self._type()
        if (content := read_text(spark, f"{path}/metadata")) is None:
            if is_model:  # the commands and the in-memory estimator store no Spark parameters
                return stage
            raise InputError(f"There is no saved {self._type.__name__} in {path}.")
        try:
            metadata = json.loads(content)
            if metadata["class"] != f"kmodes_spark.{self._type.__name__}":
                raise ValueError(f"it describes a {metadata['class']}")
            stage._resetUid(metadata["uid"])
            DefaultParamsReader.getAndSetParams(stage, metadata)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"The metadata in {path} is not that of a {self._type.__name__}: {error}."
            ) from None
        return stage


class Persistent(MLReadable[Any], MLWritable):
    def write(self) -> MLWriter:
        return _Writer(self)

    @classmethod
    def read(cls) -> MLReader[Any]:
        return _Reader(cls)
