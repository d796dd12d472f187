"""The Spark ML estimator."""

from __future__ import annotations

import warnings
from typing import Any

from pyspark.ml import Estimator
from pyspark.sql import DataFrame

from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.engine import available_threads
from kmodes_spark.fitting import fit
from kmodes_spark.ml.model import KModesModel
from kmodes_spark.ml.params import KModesParams, public
from kmodes_spark.ml.persistence import Persistent
from kmodes_spark.progress import Progress
from kmodes_spark.settings import Selection, Settings
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.joined import fields_of
from kmodes_spark.spark.models import read_model


@public
class KModes(Estimator[KModesModel], KModesParams, Persistent):
    """k-modes clustering of raw columns. `explainParams()` lists the parameters, given by keyword."""

    def __init__(self, **params: Any) -> None:
        super().__init__()
        self.setParams(**params)

    def _fit(self, dataset: DataFrame) -> KModesModel:
        value, progress = self.value_of, Progress()
        start = read_model(dataset.sparkSession, value("initModel")) if value("initModel") else None
        settings = Settings(
            ks=[len(start.centers) if start and not self.isSet("k") else value("k")],
            algorithm=value("algorithm"),
            candidates=value("candidates"),
            refine=value("refine"),
            init=value("init").lower(),
            n_init=value("nInit"),
            update=value("update"),
            max_iter=value("maxIter"),
            certify=value("certify"),
            effort=value("effort"),
            seed=value("seed"),
        )
        selection = Selection(
            columns=value("inputCols"),
            weight=value("weightCol") or None,
            missing=value("missing"),
            ignore_case=value("ignoreCase"),
            column_weights=value("columnWeights") or {},
            bins=value("bins") or {},
        )
        schema = choose_schema(fields_of(dataset), selection, start.schema if start else None, progress)
        with engine_for(dataset, schema, progress) as engine:
            result = fit(engine, schema, settings, progress, available_threads(), start)
        for warning in progress.warnings:
            warnings.warn(warning, stacklevel=3)
        model = KModesModel._of(result.model)
        model._resetUid(self.uid)
        return self._copyValues(model).setParams(k=len(result.model.centers), inputCols=result.model.names)
