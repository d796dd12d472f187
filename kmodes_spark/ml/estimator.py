"""The Spark ML estimators."""

from __future__ import annotations

from functools import partial
from typing import Any

from pyspark.ml import Estimator
from pyspark.sql import DataFrame

from kmodes_spark.core.engine import available_threads
from kmodes_spark.encoding.selection import choose_schema, with_stored_weight
from kmodes_spark.estimators.families import check_algorithm
from kmodes_spark.estimators.parameters import selection_from, values_for
from kmodes_spark.estimators.rewording import Wording, speaking
from kmodes_spark.families.table import CENTERS
from kmodes_spark.files.secrets import without_secrets
from kmodes_spark.fit.fitting import fit
from kmodes_spark.fit.succession import Succession
from kmodes_spark.ml.model import KModesModel, LatentClassesModel
from kmodes_spark.ml.params import ColumnParams, KModesParams, LatentClassesParams, public
from kmodes_spark.ml.persistence import Persistent, read_model
from kmodes_spark.options.settings import LATENT_CLASS, Continuity, Selection, Settings
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.schemas import fields_of


@public
class KModes(KModesParams, Estimator[KModesModel], Persistent):
    """Clusters raw columns of categories, numbers, scales and sets, and proves how near the optimum it is.

    Parameters are given by keyword, and each has a getter and a setter. With a range of `k`, the best
    silhouette is picked, and `k="auto"` picks by a rule of its own. Every column is categorical unless a
    parameter says otherwise.

    Parameters
    ----------
    {parameters}

    Examples
    --------
    >>> from kmodes_spark import KModes
    >>> rows = [("basic", 21), ("basic", 23), ("basic", 28), ("family", 44), ("family", 47), ("family", 52)]
    >>> frame = spark.createDataFrame(rows, ["plan", "age"])
    >>> KModes(k=2, numericCols=["age"]).fit(frame).clusterCenters()
    [{'plan': 'basic', 'age': 23}, {'plan': 'family', 'age': 47}]
    """

    def _fit(self, dataset: DataFrame) -> KModesModel:
        check_algorithm(self.value_of("algorithm"), CENTERS)
        return _fitted(self, KModesModel, dataset)


@public
class LatentClasses(LatentClassesParams, Estimator[LatentClassesModel], Persistent):
    """A latent class model of raw columns. It sees groups that differ in their shares, not only their modes.

    Parameters are given by keyword, and each has a getter and a setter. With a range of `k`, the lowest BIC
    is picked, but `k="auto"` picks better. Missing cells are always skipped. There is no bound on the
    optimum.

    Parameters
    ----------
    {parameters}

    Examples
    --------
    >>> from kmodes_spark import LatentClasses
    >>> rows = [("basic", "phone", "card")] * 30 + [("family", "tv", "debit")] * 20
    >>> frame = spark.createDataFrame(rows, ["plan", "device", "payment"])
    >>> model = LatentClasses(k=2).fit(frame)
    >>> sorted(model.summary.clusterSizes), model.transform(frame).columns[3:]
    ([20, 30], ['prediction', 'probability'])
    """

    def _fit(self, dataset: DataFrame) -> LatentClassesModel:
        return _fitted(self, LatentClassesModel, dataset, algorithm=LATENT_CLASS)


def _fitted(stage: ColumnParams, model_type: Any, dataset: DataFrame, **fixed: Any) -> Any:
    """Fit `dataset` with the stage's parameters and the `fixed` settings. Returns a `model_type`."""
    params = stage._values()
    fields = fields_of(dataset)
    with speaking(Wording("spark", dataset.columns), stacklevel=4) as progress:
        start = read_model(dataset.sparkSession, params["initModel"]) if "initModel" in params else None
        if start is not None and not stage.isSet("k"):
            params["k"] = len(start.centers)
        settings = Settings.of(**values_for(Settings, params, "spark"), **fixed)
        selection = selection_from(values_for(Selection, params, "spark"), fields)
        if start is not None:
            selection = with_stored_weight(fields, selection, start.schema, progress)
        schema = choose_schema(fields, selection, start.schema if start else None, progress)
        continuity = Continuity(**values_for(Continuity, params, "spark"))
        succession = Succession.of(continuity, partial(read_model, dataset.sparkSession))
        schema = succession.reading(schema, fields, progress)
        with engine_for(dataset, schema, progress) as engine:
            result = fit(engine, schema, settings, progress, available_threads(), start, succession)
            model = model_type._of(result.model)
            model._map = result.draw_map() if settings.stability else None
    model._resetUid(stage.uid)
    stage._copyValues(model)
    paths = {name: params[name] for name in ("initModel", "matchModel") if name in params}
    model.setParams(**{name: without_secrets(path) for name, path in paths.items()})  # saving stores them
    return model.setParams(k=len(result.model.centers), inputCols=result.model.schema.source_names)
