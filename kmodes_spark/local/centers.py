"""What the estimators share whose rows go to the nearest centre."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy import ndarray as Array
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from kmodes_spark.encoding.frames import Frame
from kmodes_spark.errors import InputError
from kmodes_spark.estimators.bare_centers import bare_model
from kmodes_spark.estimators.families import check_algorithm
from kmodes_spark.estimators.parameters import values_for
from kmodes_spark.estimators.profiles import PROFILE_COLUMNS, profile_rows
from kmodes_spark.estimators.rewording import Wording, speaking
from kmodes_spark.families.table import CENTERS
from kmodes_spark.local import tables
from kmodes_spark.local.base import KINDS_ATTRIBUTE, Clusterer
from kmodes_spark.model.model import Model
from kmodes_spark.options.settings import Selection

Self = TypeVar("Self", bound="CenterClusterer")

_PROFILE_NUMBERS = {"cluster": int, "size": int, "agreement": float, "share": float, "overall_share": float}
_PACKAGE_DISTANCES: dict[str, tuple[str, Callable[[Array, Array], Array]]] = {
    "cat_dissim": ("matching_dissim", lambda rows, center: (rows != center).sum(axis=1)),
    "num_dissim": ("euclidean_dissim", lambda rows, center: np.square(rows - center).sum(axis=1)),
}


class CenterClusterer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Clusterer):
    _family = CENTERS
    _figures = ("cost", "medoid_cost", "lower_bound", "certified_ratio", "guarantee", "silhouette")

    def transform(self, X: Any) -> Array:
        """Give the (rows, k) distances to all centres.

        Parameters
        ----------
        X : table
            As for `predict`.
        """
        return self._for_rows(X, lambda labeller, raw: labeller.distances(raw))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Give minus the cost of the rows, so that higher is better.

        Parameters
        ----------
        X : table
            As for `predict`.
        y : ignored
            For pipelines.
        sample_weight : array of shape (rows,), default=None
            How many times each row counts.
        """
        distances = self._for_rows(X, lambda labeller, raw: labeller.label(raw).distance)
        weights = tables.row_weights(sample_weight, len(distances))
        return -float(distances.sum() if weights is None else weights @ distances)

    @classmethod
    def from_centers(cls: type[Self], centers: Any, **params: Any) -> Self:
        """Make a model with no fit behind it.

        Parameters
        ----------
        centers : table
            One row of values for each centre, such as another model's `centers_`. A column of
            ranges, as `bins` gives them, takes numbers.
        **params
            Parameters of the estimator. Numbers and ranks need `scale="none"`, since scales come from a fit.
        """
        estimator = cls(**params)
        frame = estimator._bare_frame(Frame.of(centers))
        estimator.n_clusters = frame.rows
        with speaking(Wording("local", frame.names)):
            values = values_for(Selection, estimator._bare_params(frame), "local")
            model = bare_model(frame, values)
            if "categorical" not in values:
                _check_kinds(model, getattr(centers, "attrs", {}).get(KINDS_ATTRIBUTE, {}))
        model = replace(model, schema=estimator._with_own_weights(model.schema))
        return estimator._adopt(model, frame.names, frame.named, tables.dtypes_of(centers))

    @property
    def profiles_(self) -> pd.DataFrame:
        if self.report_ is None:
            raise AttributeError("A model built from bare centres has no profiles.")
        frame = pd.DataFrame(profile_rows(self.report_), columns=PROFILE_COLUMNS, dtype=object)
        return frame.astype(_PROFILE_NUMBERS)

    @property
    def epoch_costs_(self) -> list[float]:
        report = self.report_
        return [] if report is None else list(report.get("epoch_costs") or [report["cost"]])

    def _bare_frame(self, centers: Frame) -> Frame:
        return centers

    def _bare_params(self, centers: Frame) -> dict[str, Any]:
        return self._checked_params()

    def _checked_params(self) -> dict[str, Any]:
        params = self.get_params(deep=False)
        for parameter in params.keys() & _PACKAGE_DISTANCES.keys():
            if params[parameter] is not None:
                _check_distance(parameter, params[parameter])
        check_algorithm(params["algorithm"], self._family)
        return params

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []
        return tags


def _check_kinds(model: Model, fitted: Mapping[str, str]) -> None:
    for column in model.schema.columns:
        if column.kind == "categorical" and (kind := fitted.get(column.name)):
            raise InputError(
                f"Column {column.name!r} was {kind} in the fit that gave these centres, and would now be "
                f"categorical. Save and load that model to keep its distance, or name the column in --{kind}."
            )


def _check_distance(parameter: str, function: Any) -> None:
    """Refuse a function that lacks the name of the kmodes package's default, or its values."""
    name, expected = _PACKAGE_DISTANCES[parameter]
    rows = np.arange(12).reshape(4, 3) % 5
    given = getattr(function, "__name__", repr(function))
    if given != name or not np.array_equal(function(rows, rows[1] % 3), expected(rows, rows[1] % 3)):
        raise InputError(
            f"{parameter} takes only the kmodes package's {name}, not {given}: the search and its proofs "
            "are built on that distance. Leave it out. KModes tunes the distance with column_weights, "
            "numeric, ordinal and multi."
        )
