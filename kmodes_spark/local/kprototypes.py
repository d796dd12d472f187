"""k-prototypes in memory, with the interface and the cost of the kmodes package."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray as Array

from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.kinds.measured import LARGEST_NUMBER
from kmodes_spark.encoding.kinds.table import KINDS
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.encoding.values import NUMBERS
from kmodes_spark.errors import InputError
from kmodes_spark.estimators.parameters import column_names, selection_from
from kmodes_spark.estimators.rewording import Wording, speaking
from kmodes_spark.local import tables
from kmodes_spark.local.base import DEFAULT_K
from kmodes_spark.local.centers import CenterClusterer
from kmodes_spark.local.documentation import public
from kmodes_spark.model.model import Model
from kmodes_spark.options.forms import Positive
from kmodes_spark.progress import Progress

_DISTANCE = {"scale": "none", "numeric_distance": "squared", "decimal": "point"}


@public(
    num_dissim=("function", "Only `euclidean_dissim` of the kmodes package, which is the default distance."),
    init=(
        '{"first", "random", "huang", "cao", "plusplus"}, table or pair of arrays',
        "How the first centres are chosen, or the centres themselves: a DataFrame, an array laid out as "
        "`cluster_centroids_`, or as in the kmodes package an array of numbers and one of category codes.",
    ),
    gamma=(
        "float",
        "The cost of a mismatch. By default half the mean standard deviation of the numeric columns, or 1 "
        "if that is 0. After a fit the attribute holds the value used.",
    ),
    categorical=(
        "list of columns",
        "The categorical columns, by position or name; all others are numeric. By default those whose type "
        "is not a number.",
    ),
    algorithm=('{"local-search", "exact", "kmodes"}', "How the centres are found, as in `KModes`."),
)
class KPrototypes(CenterClusterer):
    """Clusters numbers and categories together. A drop-in for the class of the kmodes package.

    The cost of a row is its squared Euclidean distance to its centre in the numeric columns, which are not
    scaled or clipped, plus `gamma` for each categorical column that differs. A missing number stands at its
    column's median. `KModes(numeric=...)` scales the numbers for you.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    cluster_centroids_ : ndarray of shape (n_clusters_, columns)
        The means of the numeric columns first, then the modes in the order of `categorical`.
    gamma_ : float
        The cost of a mismatch in this model.
    {costs}
    {attributes}

    Examples
    --------
    >>> from kmodes_spark.local import KPrototypes
    >>> rows = [["basic", 1.0], ["basic", 2.0], ["family", 8.0], ["family", 9.0]]
    >>> model = KPrototypes(n_clusters=2, gamma=0.5).fit(rows, categorical=[0])
    >>> model.cluster_centroids_.tolist(), model.cost_
    ([[1.5, 'basic'], [8.5, 'family']], 1.0)
    """

    def __init__(
        self,
        n_clusters: int | Sequence[int] = DEFAULT_K,
        max_iter: int | None = None,
        num_dissim: Any = None,
        cat_dissim: Any = None,
        init: Any = "plusplus",
        n_init: int | None = None,
        gamma: float | None = None,
        verbose: int = 0,
        random_state: Any = 0,
        n_jobs: int | None = None,
        *,
        categorical: Any = None,
        algorithm: str = "local-search",
        certify: str = "quick",
        effort: float = 1.0,
        stability: int = 0,
        missing: Any = None,
        ignore_case: bool = False,
    ) -> None:
        self._keep(locals())

    @property
    def gamma(self) -> float | None:
        """The kmodes package overwrites the parameter in a fit. Here only the attribute seems to change."""
        given = self.__dict__["gamma"]
        return getattr(self, "gamma_", None) if given is None else given

    @gamma.setter
    def gamma(self, value: float | None) -> None:
        self.__dict__["gamma"] = value

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return super().get_params(deep) | {"gamma": self.__dict__["gamma"]}

    def fit(self, X: Any, y: Any = None, categorical: Any = None, sample_weight: Any = None) -> KPrototypes:
        """Find the centres.

        Parameters
        ----------
        X : table
            The rows.
        y : ignored
            For pipelines.
        categorical : list of columns, default=None
            Replaces the parameter of that name.
        sample_weight : array of shape (rows,), default=None
            How many times each row counts.
        """
        frame = tables.frame_of(X)
        with speaking(Wording("local", frame.names)):
            params = self._as_kmodes(frame, self.categorical if categorical is None else categorical)
            params["init"] = _initial_centers(params, frame)
        self._fit(frame, tables.dtypes_of(X), sample_weight, params)
        self.gamma_ = params["gamma"]
        self._categorical_order = params["categorical"]
        self.cluster_centroids_ = self._centroids()
        return self

    def _as_kmodes(self, frame: Frame, categorical: Any) -> dict[str, Any]:
        """Find the parameters with which `KModes` has this cost."""
        params = self._checked_params()
        fields = frame.fields(self._threads())
        if categorical is None:
            by_type = [isinstance(getattr(each, "dtype", None), pd.CategoricalDtype) for each in frame.arrays]
            pairs = zip(fields, by_type, strict=True)
            categorical = [
                each.name for each, is_category in pairs if is_category or each.value_type not in NUMBERS
            ]
        categorical = list(dict.fromkeys(column_names(categorical, frame.names, positions_first=True)))
        numeric = [name for name in frame.names if name not in categorical]
        if params["gamma"] is None:
            selection = selection_from(
                {"columns": numeric, "numeric": numeric, "missing": self.missing}, fields
            )
            gamma = (
                _default_gamma(frame, choose_schema(fields, selection, None, Progress())) if numeric else 1.0
            )
        else:
            gamma = Positive(or_zero=True).checked(params["gamma"], "gamma")
        if gamma == 0 and not numeric:
            raise InputError("With a gamma of 0 and no numeric column, every distance is 0. Raise gamma.")
        weights = dict.fromkeys(categorical, gamma) if gamma else {}
        kinds = {"numeric": numeric, "categorical": categorical, "column_weights": weights, "gamma": gamma}
        return params | _DISTANCE | kinds

    def _with_own_weights(self, schema: Schema) -> Schema:
        """Weigh the categories 0 if gamma is. They add nothing then, but the centres still have modes."""
        if self.__dict__["gamma"] != 0:
            return schema
        columns = (
            replace(column, weight=0.0) if column.kind == "categorical" else column
            for column in schema.columns
        )
        return replace(schema, columns=tuple(columns))

    def _bare_frame(self, centers: Frame) -> Frame:
        """Put the columns of an array, which is laid out as `cluster_centroids_`, in the table's order."""
        if centers.named or self.categorical is None:
            return centers
        categorical = column_names(self.categorical, centers.names, positions_first=True)
        layout = [name for name in centers.names if name not in categorical] + categorical
        return centers.select([layout.index(name) for name in centers.names], centers.names)

    def _bare_params(self, centers: Frame) -> dict[str, Any]:
        if self.gamma is None:
            raise InputError("The default gamma comes from a fit, so bare centres need one to be given.")
        return self._as_kmodes(centers, self.categorical)

    def _adopt(self, model: Model, columns: list[str], named: bool, dtypes: tables.Dtypes) -> KPrototypes:
        super()._adopt(model, columns, named, dtypes)
        self.__dict__.setdefault("gamma_", self.gamma)
        self.__dict__.update(cost_=model.training and float(model.training["cost"]))
        return self

    def _centroids(self) -> Array:
        model = self._model
        order = getattr(self, "_categorical_order", ())
        place = {name: number for number, name in enumerate(order)}
        columns = sorted(
            model.schema.columns, key=lambda c: -1 if c.kind == "numeric" else place.get(c.name, 0)
        )
        rows = [
            [_mean(center[c.name]) if c.kind == "numeric" else center[c.name] for c in columns]
            for center in model.center_values()
        ]
        return tables.as_array(rows, columns[0].kind == "numeric")

    @classmethod
    def _params_of(cls, model: Model) -> dict[str, Any]:
        params = super()._params_of(model)
        schema = model.schema
        weights = {kind: {each.weight for each in schema.columns if each.kind == kind} for kind in KINDS}
        is_squared = (schema.scale, schema.numeric_distance) == ("none", "squared")
        has_other_kinds = weights["ordinal"] or weights["multi"] or "bins" in params
        if (
            has_other_kinds
            or len(weights["categorical"]) > 1
            or (weights["numeric"] and not (is_squared and weights["numeric"] == {1}))
        ):
            raise InputError("This model does not have the cost of k-prototypes. Open it with KModes.load.")
        categorical = [each.name for each in schema.columns if each.kind == "categorical"]
        return params | {"categorical": categorical, "gamma": next(iter(weights["categorical"]), None)}


def _mean(value: Any) -> Any:
    """Give a centre's number as a float, unless it is a date or a time."""
    if value is None:
        return np.nan
    return float(value) if isinstance(value, int) else value


def _default_gamma(frame: Frame, numeric: Schema) -> float:
    """Apply Huang's rule. Row weights play no part, as in the kmodes package."""
    raw = frame.raw_block(numeric)
    deviations = []
    for column in numeric.columns:
        numbers = raw.numbers(column, numeric.cleaning)
        present = numbers[np.abs(numbers) <= LARGEST_NUMBER]  # the fit refuses any others, and says why
        deviations.append(present.std() if len(present) else 0.0)
    return float(0.5 * np.mean(deviations)) or 1.0


def _initial_centers(params: dict[str, Any], frame: Frame) -> Any:
    """Give the columns of `init` their names."""
    init = params["init"]
    numeric = params["numeric"]
    categorical = params["categorical"]
    if isinstance(init, list | tuple) and len(init) == 2 and all(isinstance(each, Array) for each in init):
        numbers, categories = (each.reshape(len(each), -1) for each in init)
        if (numbers.shape[1], categories.shape) == (len(numeric), (len(numbers), len(categorical))):
            columns = [
                _decoded(codes, frame, name) for name, codes in zip(categorical, categories.T, strict=True)
            ]
            return pd.DataFrame(dict(zip(numeric + categorical, [*numbers.T, *columns], strict=True)))
    if isinstance(init, str | None) or (centers := Frame.of(init)).named:
        return init
    if len(centers.names) != len(frame.names):
        raise InputError(f"init has {len(centers.names)} columns, but the table has {len(frame.names)}.")
    return pd.DataFrame(dict(zip(numeric + categorical, centers.arrays, strict=True)))


def _decoded(codes: Array, frame: Frame, name: str) -> Array:
    """Turn any codes of the kmodes package, which number the sorted values, into those values."""
    values = np.asarray(frame.arrays[frame.names.index(name)])
    _, levels = pd.factorize(values, sort=True)
    is_code = codes.dtype.kind in "iuf" and np.isin(codes, np.arange(len(levels))).all()
    return levels[codes.astype(np.int64)] if is_code else codes
