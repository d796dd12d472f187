"""The fitted Spark ML models."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from pyspark.ml import Model as SparkModel
from pyspark.sql import DataFrame

from kmodes_spark.core.report import Drift, MapFigures, Report
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.selection import stored_weight
from kmodes_spark.errors import InputError
from kmodes_spark.estimators.bare_centers import bare_model
from kmodes_spark.estimators.families import check_model
from kmodes_spark.estimators.parameters import values_for
from kmodes_spark.estimators.rewording import Wording, speaking
from kmodes_spark.families.family import Family
from kmodes_spark.families.table import CENTERS, LATENT
from kmodes_spark.ml.params import ColumnParams, KModesParams, LatentClassesParams, public
from kmodes_spark.ml.persistence import Persistent
from kmodes_spark.ml.summary import KModesSummary, LatentClassesSummary
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model
from kmodes_spark.model.predecessor import Predecessor
from kmodes_spark.options.settings import Selection
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.labelling import with_labels
from kmodes_spark.spark.schemas import fields_of


class _FittedStage(ColumnParams, SparkModel, Persistent):
    _family: ClassVar[Family]
    _model: Model
    _map: MapFigures | None = None

    @classmethod
    def _of(cls, model: Model) -> Any:
        check_model(model, cls._family, suffix="Model")
        stage = cls()
        stage._model = model
        return stage.setParams(k=len(model.centers), inputCols=model.schema.source_names)

    def clusterCenters(self) -> list[dict[str, Any]]:
        """List a {column: value} for each cluster."""
        return self._model.center_values()

    def drift(self, dataset: DataFrame) -> Drift:
        """Score how far rows have moved from the fitted ones. The result is like `drift` in a report.

        Parameters
        ----------
        dataset : DataFrame
            The rows. They are weighted if they have the weight column of the fit.
        """
        fields = fields_of(dataset)
        with speaking(Wording("spark", dataset.columns)) as progress:
            weight = stored_weight(self._model.schema, fields, progress)
            schema = Labeller.of(self._model, fields, weighted=weight is not None).schema
            predecessor = Predecessor.of(self._model, schema)
            with engine_for(dataset, schema, progress) as engine:
                return predecessor.drift(engine.run(predecessor.totalling()))

    def to_sql(self, table: str, dialect: str = "spark") -> str:
        """Write the model as one SELECT, which gives a table's columns, `cluster` and `cluster_distance`.

        Parameters
        ----------
        table : str
            The name of the table to label.
        dialect : {"duckdb", "postgres", "spark", "bigquery", "snowflake", "trino"}, default="spark"
            The database. Only the first three have been run.
        """
        from kmodes_spark.export.sql import to_sql  # sqlglot is slow to import

        with speaking(Wording("spark", self._model.names)):
            return to_sql(self._model, table, dialect)

    @property
    def hasSummary(self) -> bool:
        """Whether the model comes from a fit."""
        return getattr(self, "_model", None) is not None and self._model.training is not None

    @property
    def clusterMap(self) -> MapFigures | None:
        """With `stability`, sampled rows in two dimensions, as `map_` in memory. `save` does not store it."""
        return self._map

    def _report(self) -> Report:
        if self._model.training is None:
            raise RuntimeError("A model built from bare centres has no training summary.")
        return self._model.training

    def _labeller(self, dataset: DataFrame, outputs: Sequence[str]) -> Labeller:
        """Fit the model to `dataset`, once the columns that the parameters `outputs` name can be added."""
        columns = self._model.schema.source_names
        if list(self.value_of("inputCols") or columns) != columns:
            raise InputError(
                "A fitted model's inputCols cannot change. Rename the DataFrame's columns instead."
            )
        taken = list(dataset.columns)
        for param in outputs:
            if name := self.value_of(param):
                if name in taken:
                    raise InputError(f"The column {name!r} already exists. Set {param} to another name.")
                taken.append(name)
        with speaking(Wording("spark", dataset.columns)):
            return Labeller.of(self._model, fields_of(dataset))

    def _repr_html_(self) -> str:
        from kmodes_spark.report.page import render_card

        if self._model.training is None:
            return html.escape(repr(self))
        return render_card(Wording("spark", self._model.names).report(self._model.training))


@public
class KModesModel(KModesParams, _FittedStage):
    """Centres, and the rules that prepare rows for them.

    It has the parameters of `KModes`. `transform` adds `predictionCol`, and `distanceCol` if that is set. It
    is lazy, needs no shuffle, and works on streams. `save` and `load` use the model folder of the commands.

    Examples
    --------
    >>> from kmodes_spark import KModesModel
    >>> model = KModesModel.fromCenters([{"plan": "basic"}, {"plan": "family"}])
    >>> model.transform(spark.createDataFrame([("family",)], ["plan"])).collect()
    [Row(plan='family', prediction=1)]
    """

    _family = CENTERS

    @classmethod
    def fromCenters(cls, centers: Sequence[Mapping[str, Any]], **params: Any) -> KModesModel:
        """Make a model with no fit behind it, and so no summary.

        Parameters
        ----------
        centers : list of dict
            A {column: value} for each centre. A column of ranges, as `bins` gives them, takes numbers.
        **params
            Parameters of `KModes`. Numbers and ranks need `scale="none"`, since scales come from a fit.
        """
        frame = Frame.of(centers)
        with speaking(Wording("spark", frame.names)):
            model = bare_model(frame, values_for(Selection, cls(**params)._values(), "spark"))
        return cls._of(model).setParams(**params)

    @property
    def summary(self) -> KModesSummary:
        """The figures of the fit."""
        return KModesSummary.of(self._report())

    def _transform(self, dataset: DataFrame) -> DataFrame:
        labeller = self._labeller(dataset, ["predictionCol", "distanceCol"])
        return with_labels(dataset, labeller, self.value_of("predictionCol"), self.value_of("distanceCol"))


@public
class LatentClassesModel(LatentClassesParams, _FittedStage):
    """Latent classes, and the rules that prepare rows for them.

    It has the parameters of `LatentClasses`. `transform` adds `predictionCol` and `probabilityCol`; set the
    latter to "" to leave it out. It is lazy, needs no shuffle, and works on streams. `save` and `load` use
    the model folder of the commands.
    """

    _family = LATENT

    @property
    def summary(self) -> LatentClassesSummary:
        """The figures of the fit."""
        return LatentClassesSummary.of(self._report())

    def _transform(self, dataset: DataFrame) -> DataFrame:
        labeller = self._labeller(dataset, ["predictionCol", "probabilityCol"])
        return with_labels(
            dataset, labeller, self.value_of("predictionCol"), None, self.value_of("probabilityCol")
        )
