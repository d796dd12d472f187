"""What the in-memory estimators share: the fit, the results, saving and pickling."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy import ndarray as Array
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from kmodes_spark.cautions import Caution
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.engine import MemoryEngine, available_threads, in_threads
from kmodes_spark.core.report import Drift, Report
from kmodes_spark.encoding.columns import Field, Schema
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.metadata import Metadata
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.selection import choose_schema, for_input
from kmodes_spark.errors import InputError
from kmodes_spark.estimators.families import check_model
from kmodes_spark.estimators.parameters import selection_from, values_for
from kmodes_spark.estimators.pickling import unpickled_model
from kmodes_spark.estimators.rewording import Wording, speaking
from kmodes_spark.families.family import Family
from kmodes_spark.files.locations import local
from kmodes_spark.files.models import read_model, save_model
from kmodes_spark.fit import fitting
from kmodes_spark.fit.succession import Succession
from kmodes_spark.local import tables
from kmodes_spark.local.documentation import COLUMN_PARAMETERS
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model
from kmodes_spark.model.predecessor import Predecessor
from kmodes_spark.model_format import to_json
from kmodes_spark.options.forms import Names
from kmodes_spark.options.settings import DISTANCE_OPTIONS, Continuity, Selection, Settings
from kmodes_spark.progress import Progress

Self = TypeVar("Self", bound="Clusterer")

DEFAULT_K = 8
KINDS_ATTRIBUTE = "column_kinds"  # of `centers_`, so that `from_centers` does not take numbers for categories


class Clusterer(ClusterMixin, BaseEstimator):
    """Subclasses list their parameters in `__init__`. With `**column_options` they take all of those too."""

    _family: ClassVar[Family]
    _figures: ClassVar[tuple[str, ...]]  # keys of the report that become attributes
    _model: Model

    def _keep(self, params: Mapping[str, Any]) -> None:
        """Store the parameters. `__init__` passes its `locals()`."""
        values = {name: value for name, value in params.items() if name not in ("self", "__class__")}
        if "column_options" in values:
            given = values.pop("column_options")
            if unknown := sorted(given.keys() - COLUMN_PARAMETERS.keys()):
                raise TypeError(f"{type(self).__name__}() got an unexpected keyword argument {unknown[0]!r}")
            values |= COLUMN_PARAMETERS | given
        self.__dict__.update(values)

    def predict(self, X: Any, categorical: Any = None) -> Array:
        """Give each row its cluster.

        Parameters
        ----------
        X : table
            Columns are matched by name if both it and the fitted table have names, else by position.
        categorical : ignored
            The model knows its columns. Scripts for the kmodes package pass it.
        """
        return self._for_rows(X, lambda labeller, raw: labeller.label(raw).cluster)

    def drift(self, X: Any, sample_weight: Any = None) -> Drift:
        """Score how far rows have moved from the fitted ones. The result is like `drift` in a report.

        Parameters
        ----------
        X : table
            As for `predict`.
        sample_weight : array of shape (rows,), default=None
            How many times each row counts. It is used only if the fit had row weights too.
        """
        check_is_fitted(self)
        threads = self._threads()
        with speaking(Wording("local", self._model.names)):
            frame = self._matched(X)
            weights = tables.row_weights(sample_weight, frame.rows)
            weight_name = None if weights is None else self._model.schema.weight_name
            schema = replace(for_input(self._model.schema, frame.fields(threads)), weight_name=weight_name)
            blocks = frame.raw_blocks(schema, weights, threads)
            predecessor = Predecessor.of(self._model, schema)
            return predecessor.drift(MemoryEngine(blocks, threads).run(predecessor.totalling()))

    def to_sql(self, table: str, dialect: str = "duckdb") -> str:
        """Write the model as one SELECT, which gives a table's columns, `cluster` and `cluster_distance`.

        Parameters
        ----------
        table : str
            The name of the table to label.
        dialect : {"duckdb", "postgres", "spark", "bigquery", "snowflake", "trino"}, default="duckdb"
            The database. Only the first three have been run.
        """
        from kmodes_spark.export.sql import to_sql  # sqlglot is slow to import

        check_is_fitted(self)
        with speaking(Wording("local", self._model.names)):
            return to_sql(self._model, table, dialect)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a model folder that `load`, the Spark ML models and the commands read.

        Parameters
        ----------
        path : str or Path
            The folder.
        overwrite : bool, default=False
            Whether to replace a model that is there. Nothing else is ever replaced.
        """
        check_is_fitted(self)
        save_model(local(path), self._model, overwrite)

    @classmethod
    def load(cls: type[Self], path: str | os.PathLike[str]) -> Self:
        """Open a model that was saved here, by Spark ML or by the command.

        Parameters
        ----------
        path : str or Path
            The model's folder, or the output folder that holds it.
        """
        model = read_model(local(path))
        params = cls._params_of(model)
        known = inspect.signature(cls).parameters
        estimator = cls(**{name: value for name, value in params.items() if name in known})
        numbered = tables.array_columns([*model.schema.source_names, *dict(model.schema.left_out)])
        return estimator._adopt(model, numbered or model.schema.source_names, numbered is None, {})

    @property
    def centers_(self) -> pd.DataFrame:
        check_is_fitted(self)
        frame = pd.DataFrame(tables.as_objects(self._center_rows()), columns=self._model.names, dtype=object)
        for kind in self._model.kinds:
            column = kind.column
            _, dtype = self._dtypes.get(column.name, (None, None))
            keeps_type = kind.is_ranked or (kind.is_category and not column.bins)
            frame[column.name] = tables.typed(frame[column.name], dtype if keeps_type else None)
        if self._model.numbers is not None:
            frame.index = pd.Index(self._model.numbers)
        frame = frame.rename(columns={name: label for name, (label, _) in self._dtypes.items()})
        if kinds := {c.name: c.kind for c in self._model.schema.columns if c.kind != "categorical"}:
            frame.attrs[KINDS_ATTRIBUTE] = kinds
        return frame

    # The fit

    def _fit(
        self: Self, frame: Frame, dtypes: tables.Dtypes, sample_weight: Any, params: dict[str, Any]
    ) -> Self:
        threads = self._threads()
        with speaking(Wording("local", frame.names), bool(params["verbose"]), stacklevel=3) as progress:
            weights = tables.row_weights(sample_weight, frame.rows)
            start = self._start(params)
            if start is not None and start.schema.weight_name is not None and weights is None:
                progress.warn(
                    Caution(
                        "weights-missing",
                        "The model to start from was fitted with row weights. Give --weight-col again, "
                        "or each row counts once.",
                    )
                )
            settings = _settings(params, start)
            continuity = Continuity(**values_for(Continuity, params, "local"))
            succession = Succession.of(continuity, lambda path: read_model(local(path)))
            fields = frame.fields(threads)
            schema = self._with_own_weights(_schema(fields, frame.metadata(), params, start, progress))
            schema = succession.reading(schema, fields, progress)
            schema = replace(schema, weight_name=None if weights is None else "sample_weight")
            blocks = frame.raw_blocks(schema, weights, threads)
            given = self._given(params, frame, schema)
            result = fitting.fit(
                MemoryEngine(blocks, threads), schema, settings, progress, threads, start or given, succession
            )
            self._adopt(result.model, frame.names, frame.named, dtypes)
            self.labels_ = result.engine.in_order(lambda encoded: _labels(result.labeller, encoded, threads))
            self.map_ = result.draw_map() if settings.stability else None
        return self

    def _with_own_weights(self, schema: Schema) -> Schema:
        """Give the columns any weights that `column_weights` cannot express."""
        return schema

    def _start(self, params: Mapping[str, Any]) -> Model | None:
        if params.get("init_model") is None:
            return None
        if not isinstance(params["init_model"], str | os.PathLike):
            raise InputError("--init-model is the path of a model. Save the model first.")
        if _has_centers(params):
            raise InputError("Give either --init-model or centres in --init, not both.")
        return read_model(local(params["init_model"]))

    def _given(self, params: Mapping[str, Any], frame: Frame, schema: Schema) -> RawBlock | None:
        """Read any centres in `init`."""
        if not _has_centers(params):
            return None
        centers = tables.matched(Frame.of(params["init"]), schema.names, frame.names, frame.named, "init")
        return centers.raw_block(schema.for_model())

    def _threads(self) -> int:
        """Count the threads: all cores by default. A negative `n_jobs` counts back, as in joblib."""
        jobs = self.n_jobs or -1
        return max(1, jobs if jobs > 0 else available_threads() + 1 + jobs)

    # The fitted model

    def _adopt(self: Self, model: Model, columns: list[str], named: bool, dtypes: tables.Dtypes) -> Self:
        """Set the fitted attributes. `columns` are those of the fitted table, clustered or not."""
        self._model = model
        self._columns = columns
        self._named = named
        self._dtypes = dtypes
        self.n_features_in_ = len(columns)
        self._n_features_out = len(model.centers)
        self.__dict__.pop("feature_names_in_", None)
        if named and all(isinstance(label, str) for label, _ in dtypes.values()):
            self.feature_names_in_ = np.array(columns, object)
        self.n_clusters_ = len(model.centers)
        self.cluster_centroids_ = self._centroids()
        self.column_kinds_ = {self._key(each.name): each.kind for each in model.schema.columns}
        self.left_out_ = {self._key(name): reason for name, reason in model.schema.left_out}
        report: Mapping[str, Any] = model.training or {}
        for figure in (*self._figures, "structure"):
            setattr(self, f"{figure}_", report.get(figure))
        self.__dict__.setdefault("map_", None)
        self.n_iter_ = report.get("iterations", 0)
        return self

    @property
    def report_(self) -> Report | None:
        check_is_fitted(self)
        return self._model.training

    @property
    def sweep_(self) -> pd.DataFrame | None:
        sweep = self.report_["sweep"] if self.report_ else None
        return None if sweep is None else pd.DataFrame(sweep)

    @property
    def cluster_names_(self) -> list[str]:
        check_is_fitted(self)
        return list(self._model.cluster_names.values())

    @property
    def stability_(self) -> Array | None:
        return None if (overlaps := self._by_cluster("stability")) is None else np.array(overlaps)

    @property
    def described_(self) -> list[dict[str, Any]]:
        return self._by_cluster("described") or [{} for _ in range(self.n_clusters_)]

    def _by_cluster(self, key: str) -> list[Any] | None:
        """List one key of each cluster in the report. None if any lacks it."""
        values = [cluster.get(key) for cluster in self.report_["clusters"]] if self.report_ else []
        return values if values and None not in values else None

    def _key(self, name: str) -> Any:
        """Call a column as the user does: by its label, or in an array by its position."""
        if name in self._dtypes:
            return self._dtypes[name][0]
        return name if self._named else int(name.removeprefix("_c"))

    def _center_rows(self) -> list[list[Any]]:
        return [list(center.values()) for center in self._model.center_values()]

    def _centroids(self) -> Array:
        has_measures = any(kind.is_measured and not kind.is_ranked for kind in self._model.kinds)
        return tables.as_array(self._center_rows(), has_measures)

    def _matched(self, X: Any) -> Frame:
        """Pick the model's columns from a new table."""
        owner = type(self).__name__
        names = self._model.schema.source_names
        return tables.matched(tables.frame_of(X), names, self._columns, self._named, owner)

    def _for_rows(self, X: Any, compute: Callable[[Labeller, RawBlock], Array]) -> Array:
        check_is_fitted(self)
        threads = self._threads()
        with speaking(Wording("local", self._model.names)):
            frame = self._matched(X)
            labeller = Labeller.of(self._model, frame.fields(threads))
            blocks = frame.raw_blocks(labeller.schema, None, threads)
            return np.concatenate(in_threads(lambda raw: compute(labeller, raw), blocks, threads))

    @classmethod
    def _params_of(cls, model: Model) -> dict[str, Any]:
        """Find the parameters with which a clone fits by the model's rules."""
        check_model(model, cls._family)
        schema = model.schema
        params: dict[str, Any] = {
            "n_clusters": len(model.centers),
            "auto": schema.auto,
            "bins": {column.name: column.bins for column in schema.columns if column.bins},
            "column_weights": {column.name: column.weight for column in schema.columns if column.weight != 1},
            "missing": list(schema.cleaning.missing),
            "skip_missing": schema.skip_missing,
            "ignore_case": schema.cleaning.ignore_case,
        }
        for name, option in DISTANCE_OPTIONS.items():
            if getattr(schema, name) != option.fallback:
                params[name] = getattr(schema, name)
        if (
            not schema.auto
        ):  # its choices rest on more than the options can say, such as a column's own blanks
            params |= _kinds_as_params(model)
            params["skewed"] = [kind.column.name for kind in model.kinds if kind.roots]
        return {name: value for name, value in params.items() if value}

    # Pickles and notebooks

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_model" in state:
            state["_model"] = to_json(self._model)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Fill in the parameters and attributes that a pickle of an earlier release lacks."""
        super().__setstate__(vars(type(self)()) | state)
        if "_model" in state:
            model = unpickled_model(state["_model"])
            self._adopt(model, state.get("_columns", model.names), self._named, self._dtypes)

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        from kmodes_spark.report.page import render_card

        if not hasattr(self, "_model") or not self._model.training:
            return self._repr_html_inner()
        return render_card(Wording("local", self._columns).report(self._model.training))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.categorical = True
        return tags


def _kinds_as_params(model: Model) -> dict[str, Any]:
    """Give the parameter of each kind its columns. Categories need none."""
    by_kind: dict[str, dict[str, Any]] = {}
    for kind in model.kinds:
        if not kind.is_category:
            by_kind.setdefault(kind.name, {})[kind.column.name] = kind.option_value
    options = Selection.options()
    return {
        name: list(columns) if isinstance(options[name].form, Names) else columns
        for name, columns in by_kind.items()
    }


def _labels(labeller: Labeller, blocks: Iterable[Block], threads: int) -> Array:
    return np.concatenate(
        in_threads(lambda block: labeller.label_block(block).cluster, list(blocks), threads)
    )


def _has_centers(params: Mapping[str, Any]) -> bool:
    return not isinstance(params.get("init"), str | None)


def _schema(
    fields: Sequence[Field],
    metadata: Mapping[str, Metadata],
    params: Mapping[str, Any],
    start: Model | None,
    progress: Progress,
) -> Schema:
    selection = selection_from(values_for(Selection, params, "local"), fields).resolved(
        [name for name, _ in fields]
    )
    if selection.columns is None and not selection.auto and start is None:
        # Named, a nested column is refused. The commands would carry it along.
        selection = replace(selection, columns=[name for name, _ in fields if name not in selection.describe])
    return choose_schema(fields, selection, start.schema if start else None, progress, metadata)


def _settings(params: Mapping[str, Any], start: Model | None) -> Settings:
    values = values_for(Settings, params, "local")
    seed = params["random_state"]
    values["seed"] = seed if isinstance(seed, Integral) else check_random_state(seed).randint(2**31)
    if _has_centers(params):
        del values["init"]
    if start is not None and np.array_equal(params["n_clusters"], DEFAULT_K):
        values["ks"] = len(start.centers)
    return Settings.of(**values)
