"""The parameters of the Spark ML stages, each with a getter and a setter in Spark's style."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pyspark.ml.param import Param, Params, TypeConverters

from kmodes_spark.encoding.columns import Cleaning
from kmodes_spark.errors import closest

Stage = TypeVar("Stage", bound=type)


def _param(name: str, doc: str, converter: Callable[[Any], Any]) -> Param[Any]:
    return Param(Params._dummy(), name, doc, converter)


def _whole_by_name(value: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(value, Mapping):
        raise TypeError("Expected a dict from column name to whole number")
    return {str(name): TypeConverters.toInt(number) for name, number in value.items()}


def _tokens(value: Any) -> list[str]:
    return list(Cleaning.of(value, False).missing)


def public(stage: Stage) -> Stage:
    """Give a stage its accessors, and the import path under which pipelines save it."""
    for name in dir(stage):
        if isinstance(getattr(stage, name, None), Param):
            title = name[0].upper() + name[1:]
            setattr(stage, f"get{title}", lambda self, name=name: self.value_of(name))
            setattr(stage, f"set{title}", lambda self, value, name=name: self.setParams(**{name: value}))
    stage.__module__ = "kmodes_spark"
    return stage


class ColumnParams(Params):
    """Which columns are read and written, and how their values are prepared."""

    inputCols = _param(
        "inputCols", "columns to cluster on; by default all others", TypeConverters.toListString
    )
    predictionCol = _param("predictionCol", "column for the cluster number", TypeConverters.toString)
    weightCol = _param("weightCol", "column of row weights", TypeConverters.toString)
    missing = _param("missing", "more spellings of missing", _tokens)
    ignoreCase = _param("ignoreCase", "whether to fold letter case", TypeConverters.toBoolean)
    columnWeights = _param("columnWeights", "whole-number weight by column name", _whole_by_name)
    bins = _param("bins", "number of quantile bins by column name", _whole_by_name)

    def __init__(self) -> None:
        super().__init__()
        self._setDefault(predictionCol="prediction", ignoreCase=False)

    def setParams(self, **params: Any) -> Any:
        """Set parameters by name. None clears one."""
        for name, value in params.items():
            if not self.hasParam(name):
                known = [param.name for param in self.params]
                raise TypeError(f"{type(self).__name__} has no parameter {name!r}.{closest(name, known)}")
            if value is None:
                self.clear(self.getParam(name))
            else:
                self._set(**{name: value})
        return self

    def value_of(self, name: str) -> Any:
        """The parameter's value or default; None if it has neither."""
        return self.getOrDefault(name) if self.isDefined(name) else None

    def _cleaning(self) -> Cleaning:
        return Cleaning.of(self.value_of("missing"), self.value_of("ignoreCase"))


class KModesParams(ColumnParams):
    k = _param("k", "number of clusters", TypeConverters.toInt)
    distanceCol = _param("distanceCol", "column for the distance to the centre", TypeConverters.toString)
    algorithm = _param("algorithm", "local-search, exact or kmodes", TypeConverters.toString)
    candidates = _param(
        "candidates", "auto, or all to force the sweep that earns factor 10", TypeConverters.toString
    )
    refine = _param("refine", "whether to go on from medoids to modes", TypeConverters.toBoolean)
    init = _param("init", "first centres: first, random, huang, cao or plusplus", TypeConverters.toString)
    nInit = _param("nInit", "number of independent starts", TypeConverters.toInt)
    update = _param("update", "batch or online, for the algorithm kmodes", TypeConverters.toString)
    maxIter = _param("maxIter", "most rounds of refinement over all rows", TypeConverters.toInt)
    initModel = _param(
        "initModel", "path of a model whose centres and numbers to start from", TypeConverters.toString
    )
    certify = _param("certify", "effort on the lower bound: off, quick or thorough", TypeConverters.toString)
    effort = _param("effort", "multiplies the work of the search", TypeConverters.toFloat)
    seed = _param("seed", "random seed", TypeConverters.toInt)

    def __init__(self) -> None:
        super().__init__()
        self._setDefault(
            k=2,
            algorithm="local-search",
            candidates="auto",
            refine=True,
            init="plusplus",
            update="batch",
            certify="quick",
            effort=1.0,
            seed=0,
        )
