"""Saving and loading stages in Spark ML's layout, without reaching for the JVM under Spark Connect."""

from __future__ import annotations

import json
from typing import Any

from pyspark.errors import AnalysisException
from pyspark.ml.param import Param
from pyspark.ml.util import (
    DefaultParamsReader,
    MLReadable,
    MLReader,
    MLWritable,
    MLWriter,
)

from kmodes_spark.errors import InputError
from kmodes_spark.estimators.pickling import unpickled_model
from kmodes_spark.files import models
from kmodes_spark.files.globs import escaped
from kmodes_spark.files.model_format import FILE_NAME, to_json
from kmodes_spark.model.model import Model
from kmodes_spark.spark.internals import is_connect, locator, stage_metadata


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
        metadata = stage_metadata(stage, spark)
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

    def __copy__(self) -> Any:
        """`Params.copy` shares the model, rather than pickle it."""
        copied = object.__new__(type(self))
        vars(copied).update(vars(self))
        return copied

    def __getstate__(self) -> dict[str, Any]:
        """Parameters by name, and the model in its stored form."""
        state = _without_params(vars(self))
        state["_values"] = {param.name: value for param, value in vars(self)["_paramMap"].items()}
        return state | ({"_model": to_json(state["_model"])} if "_model" in state else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.1.0 pickled the parameters themselves."""
        stage: Any = self
        stage.__init__()
        stage._resetUid(state["uid"])
        values = state.pop("_values", {}) | {
            each.name: value for each, value in state.get("_paramMap", {}).items()
        }
        vars(stage.setParams(**values)).update(_without_params(state))
        if "_model" in state:
            stage._model = unpickled_model(state["_model"])


def _without_params(state: dict[str, Any]) -> dict[str, Any]:
    held = "_paramMap", "_defaultParamMap", "_params"
    return {name: value for name, value in state.items() if name not in held and not isinstance(value, Param)}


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
