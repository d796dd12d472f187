"""Latent classes in memory."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray as Array

from kmodes_spark.estimators.profiles import CLASS_PROFILE_COLUMNS, class_profile_rows
from kmodes_spark.families.table import LATENT
from kmodes_spark.local import tables
from kmodes_spark.local.base import DEFAULT_K, Clusterer
from kmodes_spark.local.documentation import public
from kmodes_spark.options.settings import LATENT_CLASS


@public(
    n_clusters=(
        'int, range or "auto"',
        'Number of classes. Of a range, the lowest BIC is picked. "auto" finds the number of groups from 2 '
        'to 10, and "auto:4..20" within other limits.',
    ),
    skip_missing=("bool", "Has no effect here: missing cells are always skipped."),
)
class LatentClasses(Clusterer):
    """A latent class model. It sees groups that differ in their shares, and not only in their modes.

    Each class has a probability for each level of each column, and a Gaussian for each numeric one. Missing
    cells are always skipped. Tables and columns are given as for `KModes`. There is no bound on the optimum.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    log_likelihood_ : float
        Of all fitted rows, each counted by its weight.
    bic_ : float
        The Bayesian information criterion. Lower is better.
    entropy_ : float
        How clearly the rows belong to one class, from 0 to 1.
    profiles_ : DataFrame
        For each class, a row for each level of each column with its probability in the class, and a row for
        each numeric column with its mean and standard deviation.
    class_shares_ : ndarray of shape (n_clusters_,)
        The model's share of each class.
    cluster_centroids_ : ndarray of shape (n_clusters_, clustered columns)
        Each class's most typical values.
    {attributes}

    Examples
    --------
    >>> from kmodes_spark.local import LatentClasses
    >>> rows = [["basic", "phone", "card"]] * 30 + [["family", "tv", "debit"]] * 20
    >>> model = LatentClasses(2).fit(rows)
    >>> sorted(model.class_shares_.round(1).tolist())
    [0.4, 0.6]
    >>> bool(model.predict_proba([["basic", "phone", None]]).max() > 0.99)
    True
    """

    _family = LATENT
    _figures = ("log_likelihood", "bic", "entropy")

    def __init__(
        self,
        n_clusters: int | Sequence[int] | str = DEFAULT_K,
        max_iter: int | None = None,
        *,
        smoothing: float | None = None,
        n_init: int | None = None,
        effort: float = 1.0,
        stability: int = 0,
        init_model: str | os.PathLike[str] | None = None,
        match_model: str | os.PathLike[str] | None = None,
        names: Mapping[int, str] | None = None,
        max_drift: float | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: int = 0,
        **column_options: Any,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> LatentClasses:
        """Find the classes.

        Parameters
        ----------
        X : table
            The rows.
        y : ignored
            For pipelines.
        sample_weight : array of shape (rows,), default=None
            How many times each row counts.
        """
        params = self.get_params(deep=False) | {"algorithm": LATENT_CLASS}
        return self._fit(tables.frame_of(X), tables.dtypes_of(X), sample_weight, params)

    def predict_proba(self, X: Any) -> Array:
        """Give the (rows, k) probabilities that each row belongs to each class.

        Parameters
        ----------
        X : table
            As for `predict`.
        """
        return self._for_rows(X, lambda labeller, raw: np.asarray(labeller.label(raw).probabilities))

    def score_samples(self, X: Any) -> Array:
        """Give the log-likelihood of each row.

        Parameters
        ----------
        X : table
            As for `predict`.
        """
        return -self._for_rows(X, lambda labeller, raw: labeller.label(raw).distance)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Give the mean log-likelihood of a row, as in scikit-learn's mixtures. Higher is better.

        Parameters
        ----------
        X : table
            As for `predict`.
        y : ignored
            For pipelines.
        sample_weight : array of shape (rows,), default=None
            How many times each row counts.
        """
        scores = self.score_samples(X)
        return float(np.average(scores, weights=tables.row_weights(sample_weight, len(scores))))

    @property
    def profiles_(self) -> pd.DataFrame:
        frame = pd.DataFrame(
            class_profile_rows(self.report_) if self.report_ else [],
            columns=CLASS_PROFILE_COLUMNS,
            dtype=object,
        )
        frame = frame.astype({"cluster": int, "size": int, "probability": float, "standard_deviation": float})
        return frame.assign(mean=frame["mean"].infer_objects())

    @property
    def class_shares_(self) -> Array:
        return np.array(self._by_cluster("class_share"))
