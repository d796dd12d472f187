"""What the in-memory estimators show of themselves: their signatures and their docstrings."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from kmodes_spark.estimators import docstrings
from kmodes_spark.estimators.rewording import Wording
from kmodes_spark.options.forms import Switch
from kmodes_spark.options.settings import FIT_OPTIONS, INIT_MODEL, Selection

Estimator = TypeVar("Estimator", bound=type)

_OPTIONS = {option.local: option for option in (*FIT_OPTIONS.values(), INIT_MODEL)}
# Each option of the columns, with its default. Row weights are an argument of `fit`.
COLUMN_PARAMETERS = {
    option.local: option.default if isinstance(option.form, Switch) else None
    for name, option in Selection.options().items()
    if option.local and name != "weight"
}
_PARAMETERS = {
    "n_clusters": (
        'int, range or "auto"',
        'Number of clusters. Of a range, the best silhouette is picked. "auto" finds the number of groups '
        'from 2 to 10, and "auto:4..20" within other limits.',
    ),
    "random_state": ("int, RandomState or None", "The same number gives the same result. None draws one."),
    "n_jobs": ("int", "Number of threads. By default all cores; -2 leaves one free, as in joblib."),
    "verbose": ("int", "Whether to print each step."),
    "bins": (
        "dict of column to int, or int",
        "How many quantile bins to cut a column's numbers into. One number applies to every column of "
        "numbers that has no other kind.",
    ),
    "column_weights": (
        "dict of column to float, or list",
        "How many times a column counts. A list has one weight for each clustered column.",
    ),
    "cat_dissim": (
        "function",
        "Only `matching_dissim` of the kmodes package, which is the default distance.",
    ),
}
_ATTRIBUTES = """\
labels_ : ndarray of shape (rows,)
    The cluster of each fitted row.
n_clusters_ : int
    How many clusters there are: the pick from a range, and never more than the distinct rows.
centers_ : DataFrame
    One row for each cluster, with the names and types of the columns. A binned column shows ranges.
cluster_names_ : list of str
    A short name for each cluster, made from what sets it apart.
described_ : list of dict
    Each cluster's profile in the columns given to `describe`.
column_kinds_ : dict
    For each clustered column: "categorical", "numeric", "ordinal" or "multi".
left_out_ : dict
    For each column that `auto` left out, the reason.
sweep_ : DataFrame or None
    For a range of k, a row of figures for each k.
stability_ : ndarray of shape (n_clusters_,) or None
    With `stability`, each cluster's mean Jaccard overlap with its best match in the refits, from 0 to 1.
structure_ : float or None
    With `stability`, how much better the rows cluster than the same columns shuffled apart, from 0 to 1.
map_ : dict or None
    With `stability`, sampled rows in two dimensions: their `x`, `y` and `cluster`, and the `shares` of the
    variation that the axes show. `save` does not store it.
n_iter_ : int
    Rounds over all rows.
report_ : dict or None
    All that the command writes to `report.json` about a fit, such as typical rows. None for bare centres.
n_features_in_ : int
    Columns of the fitted table.
feature_names_in_ : ndarray of str
    Their names, if all are text."""
_COSTS = """\
profiles_ : DataFrame
    For each cluster and column: the centre's value, its share, and any distinctive value.
cost_ : int or float
    The total distance from the rows to their centres.
epoch_costs_ : list
    The cost after each round over all rows.
medoid_cost_ : int, float or None
    The cost of the best rows found as centres, before they were refined.
lower_bound_ : int, float or None
    No clustering into this many groups can cost less.
certified_ratio_ : float or None
    The cost is at most this many times the optimum.
guarantee_ : {2, 10} or None
    The worst-case factor that the search earned.
silhouette_ : float or None
    The mean silhouette under the fit's own distance."""


def public(**own: tuple[str, str]) -> Callable[[Estimator], Estimator]:
    """Give an estimator its signature, its docstring and the import path that pickles record.

    `own` has the type and text of any parameter that means more here than its option says.
    """

    def decorate(estimator: Estimator) -> Estimator:
        _spell_out_column_options(estimator)
        described = _PARAMETERS | own
        entries = {}
        for name, parameter in inspect.signature(estimator).parameters.items():
            option = _OPTIONS.get(name)
            if option is not None and name not in described:
                described[name] = option.form.python_type, docstrings.sentence(option, Wording("local"))
            entries[name] = docstrings.entry(name, described[name][0], parameter.default, described[name][1])
        docstrings.fill(estimator, parameters=entries, attributes=_ATTRIBUTES, costs=_COSTS)
        estimator.__module__ = "kmodes_spark.local"
        return estimator

    return decorate


def _spell_out_column_options(estimator: Any) -> None:
    """Put each option of the columns in place of `**column_options`. scikit-learn reads the signature."""
    signature = inspect.signature(estimator.__init__)
    parameters = dict(signature.parameters)
    if parameters.pop("column_options", None):
        for name, default in COLUMN_PARAMETERS.items():
            parameters[name] = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        estimator.__init__.__signature__ = signature.replace(parameters=list(parameters.values()))
