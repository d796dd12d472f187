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
from kmodes_spark.model.model import Model
from kmodes_spark.model_format import FILE_NAME, to_json
from kmodes_spark.spark.internals import is_connect, locator, stage_metadata


class _StageWriter(MLWriter):
    def __init__(self, stage: Any) -> None:
        super().__init__()
        self._stage = stage

    def save(self, path: str) -> None:
        """Write the stage. Overwriting replaces a stage's own files, and deletes nothing else."""
        spark = self.sparkSession
        stage = self._stage
        path = str(path)
        taken = any(_read_text(spark, f"{path}/{name}") is not None for name in ("metadata", FILE_NAME))
        if taken and not self.shouldOverwrite:
            raise InputError(f"{path} already exists. Use write().overwrite().save(path) to replace it.")
        if model := getattr(stage, "_model", None):
            write_model(spark, path, model, self.shouldOverwrite)
        metadata = stage_metadata(stage, spark)
        _write_text_folder(spark, f"{path}/metadata", metadata, self.shouldOverwrite)


class _StageReader(MLReader[Any]):
    def __init__(self, stage_type: Any) -> None:
        super().__init__()
        self._type = stage_type

    def load(self, path: str) -> Any:
        spark = self.sparkSession
        path = str(path)
        is_model = hasattr(self._type, "_of")
        stage = self._type._of(read_model(spark, path)) if is_model else self._type()
        if (content := _read_text(spark, f"{path}/metadata")) is None:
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
    """Saving, loading, copying and pickling, for every stage."""

    def write(self) -> MLWriter:
        return _StageWriter(self)

    @classmethod
    def read(cls) -> MLReader[Any]:
        return _StageReader(cls)

    def __copy__(self) -> Any:
        """Share the model, which `Params.copy` would otherwise pickle."""
        copied = object.__new__(type(self))
        vars(copied).update(vars(self))
        return copied

    def __getstate__(self) -> dict[str, Any]:
        """Keep the parameters by name, and the model in its stored form."""
        state = _without_params(vars(self))
        state["_values"] = {param.name: value for param, value in vars(self)["_paramMap"].items()}
        if "_model" in state:
            state["_model"] = to_json(state["_model"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a stage. Release 0.1.0 pickled the parameters themselves, not their names."""
        stage: Any = self
        stage.__init__()
        stage._resetUid(state["uid"])
        old_values = {param.name: value for param, value in state.get("_paramMap", {}).items()}
        stage.setParams(**state.pop("_values", {}) | old_values)
        vars(stage).update(_without_params(state))
        if "_model" in state:
            stage._model = unpickled_model(state["_model"])


def _without_params(state: dict[str, Any]) -> dict[str, Any]:
    held = "_paramMap", "_defaultParamMap", "_params"
    return {name: value for name, value in state.items() if name not in held and not isinstance(value, Param)}


def _read_text(spark: Any, path: str) -> bytes | None:
    """Read a file, or the part files in a folder; None if there is none. Connect needs a DataFrame for it."""
    if not is_connect(spark):
        return models.read_parts(locator(spark)(path))
    try:
        rows = spark.read.format("binaryFile").load(escaped(path)).select("content").collect()
    except AnalysisException:
        return None
    return b"".join(row[0] for row in rows) if rows else None


def _write_text_folder(spark: Any, path: str, text: str, overwrite: bool) -> None:
    """Write a folder with one part file, as Spark ML writes its metadata."""
    frame = spark.createDataFrame([(text,)], "value string").coalesce(1)
    frame.write.mode("overwrite" if overwrite else "error").text(path)


def read_model(spark: Any, folder: str) -> Model:
    return models.find_model(folder, lambda name: _read_text(spark, f"{folder.rstrip('/')}/{name}"))


def write_model(spark: Any, folder: str, model: Model, overwrite: bool = False) -> None:
    if is_connect(spark):
        _write_text_folder(spark, f"{folder}/{FILE_NAME}", to_json(model), overwrite)
    else:
        models.write_model(locator(spark)(folder), model)
