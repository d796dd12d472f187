"""The same algorithms in memory, with no JVM, as a scikit-learn estimator."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray as Array
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from kmodes_spark import fitting
from kmodes_spark.encoding.columns import check_names
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.encoding.weights import check_weights
from kmodes_spark.engine import MemoryEngine, available_threads, in_threads
from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import local
from kmodes_spark.files.models import read_model, save_model
from kmodes_spark.labelling import Labeller
from kmodes_spark.model.model import Model
from kmodes_spark.progress import LibraryProgress
from kmodes_spark.report.contents import PROFILE_COLUMNS, profile_rows
from kmodes_spark.settings import Selection, Settings

__all__ = ["KModes"]

_FIGURES = ("cost", "medoid_cost", "lower_bound", "certified_ratio", "guarantee", "silhouette")


class KModes(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    """k-modes clustering of a pandas, NumPy or Arrow table. `docs/python.md` describes every parameter.

    After `fit`: `labels_`, `cluster_centroids_`, `centers_`, `profiles_`, `cost_`, `n_iter_`,
    `medoid_cost_`, `lower_bound_`, `certified_ratio_`, `guarantee_` and `silhouette_`.
    """

    def __init__(
        self,
        n_clusters: int = 8,
        max_iter: int | None = None,
        *,
        algorithm: str = "local-search",
        candidates: str = "auto",
        refine: bool = True,
        init: Any = "plusplus",
        n_init: int | None = None,
        update: str = "batch",
        certify: str = "quick",
        effort: float = 1.0,
        missing: Any = None,
        ignore_case: bool = False,
        bins: Mapping[Any, int] | None = None,
        column_weights: Mapping[Any, Any] | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_iter = max_iter
        self.algorithm = algorithm
        self.candidates = candidates
        self.refine = refine
        self.init = init
        self.n_init = n_init
        self.update = update
        self.certify = certify
        self.effort = effort
        self.missing = missing
        self.ignore_case = ignore_case
        self.bins = bins
        self.column_weights = column_weights
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> KModes:
        settings, frame, threads = self._settings(), _with_rows(Frame.of(X)), self._threads()
        weights = _row_weights(sample_weight, frame.rows)
        progress = LibraryProgress(verbose=bool(self.verbose))
        schema, given = choose_schema(frame.fields(threads), self._selection(frame), None, progress), None
        if not isinstance(self.init, str):
            centers = Frame.of(self.init)
            given = centers.select(_positions(frame.names, frame.named, centers), frame.names).raw_block(
                schema
            )
        schema = replace(schema, weight_name=None if weights is None else "sample_weight")
        engine = MemoryEngine(frame.raw_blocks(schema, weights, threads), threads)
        result = fitting.fit(engine, schema, settings, progress, threads, given)
        for warning in progress.warnings:
            warnings.warn(warning, stacklevel=2)
        self._adopt(result.model, frame.named, X.dtypes if isinstance(X, pd.DataFrame) else None)
        self.labels_ = result.engine.in_order(
            lambda blocks: np.concatenate(
                in_threads(lambda block: result.labeller.label_block(block).cluster, list(blocks), threads)
            )
        )
        return self

    def predict(self, X: Any) -> Array:
        """The number of each row's nearest centre. Named columns are matched by name."""
        blocks, labeller = self._encode(X)
        return np.concatenate([each.cluster for each in in_threads(labeller.label, blocks, self._threads())])

    def transform(self, X: Any) -> Array:
        """The (rows, k) distances to all centres."""
        blocks, labeller = self._encode(X)
        return np.concatenate(list(map(labeller.distances, blocks)))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the cost of `X`, so that higher is better."""
        blocks, labeller = self._encode(X)
        distances = np.concatenate([labeller.label(block).distance for block in blocks])
        weights = _row_weights(sample_weight, len(distances))
        return -float(distances.sum() if weights is None else weights @ distances)

    @classmethod
    def from_centers(cls, centers: Any, **params: Any) -> KModes:
        """A fitted model from one row of values for each centre, with no fit."""
        frame = Frame.of(centers)
        estimator = cls(frame.rows, **params)
        if estimator.bins:
            raise InputError("Bins come from a fit, so bare centres cannot have them.")
        model = Model.from_centers(frame, estimator._selection(frame))
        return estimator._adopt(
            model, frame.named, centers.dtypes if isinstance(centers, pd.DataFrame) else None
        )

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a folder that `load`, `KModesModel.load` and the commands read."""
        check_is_fitted(self)
        save_model(local(path), self._model, overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> KModes:
        """A model saved here, by Spark ML or by the command."""
        model = read_model(local(path))
        columns, cleaning = model.schema.columns, model.schema.cleaning
        estimator = cls(
            len(model.centers),
            missing=list(cleaning.missing) or None,
            ignore_case=cleaning.ignore_case,
            bins={column.name: column.bins for column in columns if column.bins} or None,
            column_weights={column.name: column.weight for column in columns if column.weight != 1} or None,
        )
        return estimator._adopt(model, model.names != [f"_c{j}" for j in range(len(columns))], None)

    @property
    def centers_(self) -> pd.DataFrame:
        """The centres with the names and types of the fitted columns. A binned column shows ranges."""
        check_is_fitted(self)
        frame = pd.DataFrame(self.cluster_centroids_, columns=self._model.names)
        for column in self._model.schema.columns:
            _, dtype = self._dtypes.get(column.name, (None, None))
            frame[column.name] = _typed(frame[column.name], None if column.bins else dtype)
        return frame.rename(columns={name: label for name, (label, _) in self._dtypes.items()})

    @property
    def profiles_(self) -> pd.DataFrame:
        """For each cluster and column: the centre's value, its share, and any distinctive value."""
        check_is_fitted(self)
        if self._model.training is None:
            raise AttributeError("A model built from bare centres has no profiles.")
        frame = pd.DataFrame(profile_rows(self._model.training), columns=PROFILE_COLUMNS, dtype=object)
        numbers = {"cluster": int, "size": int, "agreement": float, "share": float, "overall_share": float}
        return frame.astype(numbers)

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        from kmodes_spark.report.page import render_card

        model = getattr(self, "_model", None)
        return render_card(model.training) if model and model.training else self._repr_html_inner()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.categorical = True
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _settings(self) -> Settings:
        seed = self.random_state
        init = self.init.lower() if isinstance(self.init, str) else "plusplus"
        return Settings(
            ks=[self.n_clusters],
            algorithm=self.algorithm,
            candidates=self.candidates,
            refine=bool(self.refine),
            init=init,
            n_init=self.n_init,
            update=self.update,
            max_iter=self.max_iter,
            certify=self.certify,
            effort=self.effort,
            seed=int(seed if isinstance(seed, Integral) else check_random_state(seed).randint(2**31)),
        )

    def _threads(self) -> int:
        """All cores by default; a negative `n_jobs` counts back from that, as in joblib."""
        jobs = self.n_jobs or -1
        return max(1, jobs if jobs > 0 else available_threads() + 1 + jobs)

    def _selection(self, frame: Frame) -> Selection:
        return Selection(
            columns=frame.names,
            missing=self.missing,
            ignore_case=self.ignore_case,
            column_weights=_by_name(self.column_weights, frame),
            bins=_by_name(self.bins, frame),
        )

    def _adopt(self, model: Model, named: bool, dtypes: pd.Series | None) -> KModes:
        self._model, self._named = model, named
        self._dtypes = (
            {} if dtypes is None else {str(label): (label, dtype) for label, dtype in dtypes.items()}
        )
        self.n_features_in_, self._n_features_out = len(model.names), len(model.centers)
        self.__dict__.pop("feature_names_in_", None)
        if named and all(isinstance(label, str) for label, _ in self._dtypes.values()):
            self.feature_names_in_ = np.array(model.names, object)
        self.cluster_centroids_ = _as_array(model)
        training = model.training or {}
        for figure in _FIGURES:
            setattr(self, f"{figure}_", training.get(figure))
        self.n_iter_ = training.get("iterations", 0)
        return self

    def _encode(self, X: Any) -> tuple[list[RawBlock], Labeller]:
        check_is_fitted(self)
        frame, threads, names = _with_rows(Frame.of(X)), self._threads(), self._model.names
        frame = frame.select(_positions(names, self._named, frame), names)
        labeller = Labeller.of(self._model, frame.fields(threads))
        return frame.raw_blocks(labeller.schema, None, threads), labeller


def _with_rows(frame: Frame) -> Frame:
    if not frame.rows:
        raise InputError("The table has no rows.")
    if not frame.names:
        raise InputError(f"Found 0 feature(s) (shape=({frame.rows}, 0)) while a minimum of 1 is required.")
    return frame


def _positions(names: list[str], named: bool, frame: Frame) -> list[int]:
    """Where `frame` has the columns `names`: by name if both sides have names, else by position."""
    if (named and frame.named) or (frame.named and set(names) <= set(frame.names)):
        check_names(names, frame.names)
        places = {name: place for place, name in enumerate(frame.names)}
        return [places[name] for name in names]
    if len(frame.names) != len(names):
        raise InputError(
            f"X has {len(frame.names)} features, but KModes is expecting {len(names)} features as input."
        )
    return list(range(len(names)))


def _by_name(options: Mapping[Any, int] | None, frame: Frame) -> dict[str, int]:
    """Columns without names are given by position."""
    prefix = "" if frame.named else "_c"
    return {
        (key if isinstance(key, str) else f"{prefix}{key}"): value for key, value in (options or {}).items()
    }


def _row_weights(sample_weight: Any, rows: int) -> Array | None:
    if sample_weight is None:
        return None
    given = np.asarray(sample_weight)
    if given.shape != (rows,):
        raise InputError(f"sample_weight has shape {given.shape}, but there are {rows} rows.")
    return check_weights(np.array(pd.to_numeric(given, errors="coerce"), np.float64), "sample_weight")


def _as_array(model: Model) -> Array:
    """Numbers of one type make a numeric array; anything else an array of objects."""
    values = [list(center.values()) for center in model.center_values()]
    types = {type(value) for center in values for value in center}
    numeric = types in ({float}, {bool}) or (
        types == {int} and all(abs(v) < 2**63 for c in values for v in c)
    )
    return np.array(values, None if numeric else object)


def _typed(values: pd.Series, dtype: Any) -> pd.Series:
    """`values` in the type of the fitted column, where that type can hold them."""
    if dtype is not None:
        try:
            typed = values.astype(dtype)
            if (typed.isna() == values.isna()).all():
                return typed
        except (TypeError, ValueError):
            pass
    return values.infer_objects()
