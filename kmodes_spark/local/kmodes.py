"""k-modes in memory."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from kmodes_spark.local import tables
from kmodes_spark.local.base import DEFAULT_K
from kmodes_spark.local.centers import CenterClusterer
from kmodes_spark.local.documentation import public


@public(
    algorithm=(
        '{"local-search", "exact", "kmodes"}',
        "How the centres are found: by swaps of medoids, from the best medoids, or as in classic k-modes.",
    ),
    init=(
        '{"first", "random", "huang", "cao", "plusplus"} or table',
        "How the first centres are chosen, or the centres themselves in your own values. Given centres are "
        "refined in place, and keep their numbers.",
    ),
)
class KModes(CenterClusterer):
    """Clusters a table of categories, numbers, scales and sets, and proves how near the optimum it is.

    A table is a pandas, polars or Arrow table, a NumPy array or a list of rows. Columns are given by name
    or by position. Every column is categorical unless a parameter says otherwise.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    cluster_centroids_ : ndarray of shape (n_clusters_, clustered columns)
        The centres in your own values.
    {costs}
    {attributes}

    Examples
    --------
    >>> import pandas as pd
    >>> from kmodes_spark.local import KModes
    >>> table = pd.DataFrame({"plan": ["basic"] * 3 + ["family"] * 3, "age": [21, 23, 28, 44, 47, 52]})
    >>> model = KModes(2, numeric=["age"]).fit(table)
    >>> model.centers_.to_dict("list")
    {'plan': ['basic', 'family'], 'age': [23, 47]}
    >>> model.predict(pd.DataFrame({"plan": ["family"], "age": [40]})).tolist()
    [1]
    """

    def __init__(
        self,
        n_clusters: int | Sequence[int] | str = DEFAULT_K,
        max_iter: int | None = None,
        cat_dissim: Any = None,
        init: Any = "plusplus",
        n_init: int | None = None,
        verbose: int = 0,
        random_state: Any = 0,
        n_jobs: int | None = None,
        *,
        algorithm: str = "local-search",
        candidates: str = "auto",
        refine: bool = True,
        update: str = "batch",
        certify: str = "quick",
        effort: float = 1.0,
        stability: int = 0,
        init_model: str | os.PathLike[str] | None = None,
        match_model: str | os.PathLike[str] | None = None,
        names: Mapping[int, str] | None = None,
        max_drift: float | None = None,
        **column_options: Any,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, categorical: Any = None) -> KModes:
        """Find the centres.

        Parameters
        ----------
        X : table
            The rows.
        y : ignored
            For pipelines.
        sample_weight : array of shape (rows,), default=None
            How many times each row counts.
        categorical : list of columns, default=None
            Replaces the parameter of that name. The other columns are categorical too, unless `auto` or
            another parameter says otherwise.
        """
        params = self._checked_params()
        if categorical is not None:
            params["categorical"] = categorical
        return self._fit(tables.frame_of(X), tables.dtypes_of(X), sample_weight, params)
