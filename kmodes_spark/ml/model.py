"""The fitted Spark ML model and its training summary."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyspark.ml import Model as SparkModel
from pyspark.sql import DataFrame, SparkSession

from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.values import level_of
from kmodes_spark.errors import InputError
from kmodes_spark.labelling import Labeller
from kmodes_spark.ml.params import KModesParams, public
from kmodes_spark.ml.persistence import Persistent
from kmodes_spark.model.model import Model
from kmodes_spark.report.contents import PROFILE_COLUMNS, profile_rows
from kmodes_spark.settings import Selection
from kmodes_spark.spark.joined import fields_of
from kmodes_spark.spark.labelling import with_labels

_PROFILE_TYPES = ("int", "long", "string", "string", "double", "string", "double", "double")


@dataclass(frozen=True)
class KModesSummary:
    k: int
    trainingCost: float
    medoidCost: float | None
    lowerBound: float | None
    certifiedRatio: float | None
    guarantee: int | None
    silhouette: float | None
    clusterSizes: list[int]
    numIter: int
    _report: Mapping[str, Any] = field(repr=False)

    @property
    def profiles(self) -> DataFrame:
        """For each cluster and column: the centre's value, its share, and any distinctive value, as text."""
        rows = [
            (*row[:3], level_of(row[3]), row[4], level_of(row[5]), *row[6:])
            for row in profile_rows(self._report)
        ]
        schema = ", ".join(
            f"`{name}` {kind}" for name, kind in zip(PROFILE_COLUMNS, _PROFILE_TYPES, strict=True)
        )
        return SparkSession.active().createDataFrame(rows, schema)


@public
class KModesModel(SparkModel, KModesParams, Persistent):
    """Centres, and the rules that prepare rows for them. `transform` is lazy, and works on streams."""

    _model: Model

    @classmethod
    def _of(cls, model: Model) -> KModesModel:
        stage = cls()
        stage._model = model
        return stage.setParams(k=len(model.centers), inputCols=model.names)

    @classmethod
    def fromCenters(cls, centers: Sequence[Mapping[str, Any]], **params: Any) -> KModesModel:
        """A model with no fit, from one {column: value} for each centre."""
        options = cls().setParams(**params)
        if options.value_of("bins"):
            raise InputError("Bins come from a fit, so bare centres cannot have them.")
        model = Model.from_centers(
            Frame.of(centers),
            Selection(
                missing=options.value_of("missing"),
                ignore_case=options.value_of("ignoreCase"),
                column_weights=options.value_of("columnWeights"),
            ),
        )
        return cls._of(model).setParams(**params)

    def clusterCenters(self) -> list[dict[str, Any]]:
        return self._model.center_values()

    @property
    def hasSummary(self) -> bool:
        return getattr(self, "_model", None) is not None and self._model.training is not None

    @property
    def summary(self) -> KModesSummary:
        if (report := self._model.training) is None:
            raise RuntimeError("A model built from bare centres has no training summary.")
        return KModesSummary(
            k=report["k"],
            trainingCost=report["cost"],
            medoidCost=report["medoid_cost"],
            lowerBound=report["lower_bound"],
            certifiedRatio=report["certified_ratio"],
            guarantee=report["guarantee"],
            silhouette=report["silhouette"],
            clusterSizes=[cluster["size"] for cluster in report["clusters"]],
            numIter=report["iterations"],
            _report=report,
        )

    def _transform(self, dataset: DataFrame) -> DataFrame:
        prediction, distance = self.value_of("predictionCol"), self.value_of("distanceCol")
        if list(self.value_of("inputCols") or self._model.names) != self._model.names:
            raise InputError(
                "A fitted model's inputCols cannot change. Rename the DataFrame's columns instead."
            )
        for name, param in (prediction, "predictionCol"), (distance, "distanceCol"):
            if name in dataset.columns or (param == "distanceCol" and name == prediction):
                raise InputError(f"The column {name!r} already exists. Set {param} to another name.")
        return with_labels(dataset, Labeller.of(self._model, fields_of(dataset)), prediction, distance)

    def _repr_html_(self) -> str:
        from kmodes_spark.report.page import render_card

        return render_card(self._model.training) if self._model.training else html.escape(repr(self))
