"""The silhouette of any clustering of categorical rows, as a Spark ML evaluator."""

from __future__ import annotations

from typing import Any

from pyspark.ml.evaluation import Evaluator
from pyspark.sql import DataFrame

from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.errors import InputError
from kmodes_spark.evaluation import mean_silhouette
from kmodes_spark.ml.params import ColumnParams, public
from kmodes_spark.ml.persistence import Persistent
from kmodes_spark.progress import Progress
from kmodes_spark.settings import Selection
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.joined import fields_of


@public
class KModesEvaluator(Evaluator, ColumnParams, Persistent):
    """The exact mean silhouette under the mismatch distance. Give it the estimator's column parameters."""

    def __init__(self, **params: Any) -> None:
        super().__init__()
        self.setParams(**params)

    def _evaluate(self, dataset: DataFrame) -> float:
        value, progress = self.value_of, Progress()
        selection = Selection(
            columns=value("inputCols"),
            label=value("predictionCol"),
            weight=value("weightCol") or None,
            missing=value("missing"),
            ignore_case=value("ignoreCase"),
            column_weights=value("columnWeights") or {},
            bins=value("bins") or {},
        )
        schema = choose_schema(fields_of(dataset), selection, None, progress)
        with engine_for(dataset, schema, progress) as raw:
            silhouette = mean_silhouette(raw, schema)
        if silhouette is None:
            raise InputError("The silhouette needs at least two clusters.")
        return silhouette
