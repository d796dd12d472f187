"""The silhouette of any clustering, as a Spark ML evaluator."""

from __future__ import annotations

from pyspark.ml.evaluation import Evaluator
from pyspark.sql import DataFrame

from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.errors import InputError
from kmodes_spark.estimators.parameters import selection_from, values_for
from kmodes_spark.estimators.rewording import Wording, speaking
from kmodes_spark.fit.evaluation import mean_silhouette
from kmodes_spark.ml.params import ColumnParams, public
from kmodes_spark.ml.persistence import Persistent
from kmodes_spark.options.settings import Selection
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.schemas import fields_of


@public
class KModesEvaluator(ColumnParams, Evaluator, Persistent):
    """The mean silhouette of the clusters in `predictionCol`. Give it the estimator's column parameters.

    It is exact when every column is categorical. Otherwise, on a large table, it is estimated on a sample.

    Parameters
    ----------
    {parameters}

    Examples
    --------
    >>> from kmodes_spark import KModesEvaluator
    >>> frame = spark.createDataFrame([("a", 0), ("a", 0), ("b", 1), ("b", 1)], ["plan", "prediction"])
    >>> KModesEvaluator(inputCols=["plan"]).evaluate(frame)
    1.0
    """

    def _evaluate(self, dataset: DataFrame) -> float:
        fields = fields_of(dataset)
        values = values_for(Selection, self._values(), "spark")
        with speaking(Wording("spark", dataset.columns), stacklevel=3) as progress:
            selection = selection_from(values | {"label": self.value_of("predictionCol")}, fields)
            schema = choose_schema(fields, selection, None, progress)
            with engine_for(dataset, schema, progress) as raw:
                silhouette = mean_silhouette(raw, schema)
        if silhouette is None:
            raise InputError("The silhouette needs at least two clusters.")
        return silhouette
