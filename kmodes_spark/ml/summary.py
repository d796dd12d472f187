"""The training summaries of the Spark ML models."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from kmodes_spark.core.report import Profiles, Report, SweepFigures
from kmodes_spark.encoding.values import level_of
from kmodes_spark.estimators.profiles import (
    CLASS_PROFILE_COLUMNS,
    PROFILE_COLUMNS,
    class_profile_rows,
    profile_rows,
)

_FRACTIONS = ("agreement", "share", "overall_share", "probability", "standard_deviation")
_TYPES = {"cluster": "int", "size": "long", **dict.fromkeys(_FRACTIONS, "double")}


@dataclass(frozen=True)
class Summary:
    """What every summary holds. It survives saving.

    Attributes
    ----------
    k : int
        How many clusters there are.
    clusterSizes : list of int
        The rows in each.
    clusterNames : list of str
        A short name for each, made from what sets it apart.
    described : list of dict
        Each cluster's profile in `describeCols`.
    stability : list of float or None
        With the parameter `stability`, each cluster's mean Jaccard overlap with its best match in the refits.
    structure : float or None
        With it too, how much better the rows cluster than the same columns shuffled apart, from 0 to 1.
    columnKinds : dict
        For each clustered column: "categorical", "numeric", "ordinal" or "multi".
    leftOut : dict
        For each column that `auto` left out, the reason.
    sweep : list of dict or None
        For a range of k, the figures of each k.
    numIter : int
        Rounds over all rows.
    report : dict
        All that the command writes to `report.json` about a fit.
    """

    k: int
    clusterSizes: list[int]
    clusterNames: list[str]
    described: list[Profiles] = field(repr=False)
    stability: list[float] | None
    structure: float | None
    columnKinds: dict[str, str] = field(repr=False)
    leftOut: dict[str, str] = field(repr=False)
    sweep: list[SweepFigures] | None = field(repr=False)
    numIter: int
    report: Report = field(repr=False)

    @classmethod
    def _of(cls, report: Report, **figures: Any) -> Any:
        """Read a report. One of format 1 may lack the newer keys."""
        clusters = report["clusters"]
        stability: list[Any] = [cluster.get("stability") for cluster in clusters]
        return cls(
            k=report["k"],
            clusterSizes=[cluster["size"] for cluster in clusters],
            clusterNames=[cluster.get("name") or f"Cluster {cluster['id']}" for cluster in clusters],
            described=[cluster.get("described", {}) for cluster in clusters],
            stability=None if None in stability else stability,
            structure=report.get("structure"),
            columnKinds=report.get("column_kinds") or dict.fromkeys(report["columns"], "categorical"),
            leftOut=report.get("left_out", {}),
            sweep=report["sweep"],
            numIter=report["iterations"],
            report=report,
            **figures,
        )


@dataclass(frozen=True)
class KModesSummary(Summary):
    """The summary of a `KModesModel`.

    Attributes
    ----------
    trainingCost : int or float
        The total distance from the rows to their centres.
    medoidCost : int, float or None
        The cost of the best rows found as centres, before they were refined.
    lowerBound : int, float or None
        No clustering into this many groups can cost less.
    certifiedRatio : float or None
        The cost is at most this many times the optimum.
    guarantee : {2, 10} or None
        The worst-case factor that the search earned.
    silhouette : float or None
        The mean silhouette under the fit's own distance.
    profiles : DataFrame
        For each cluster and column: the centre's value, its share, and any distinctive value, as text.
    """

    trainingCost: float
    medoidCost: float | None
    lowerBound: float | None
    certifiedRatio: float | None
    guarantee: int | None
    silhouette: float | None

    @classmethod
    def of(cls, report: Report) -> KModesSummary:
        return cls._of(
            report,
            trainingCost=report["cost"],
            medoidCost=report["medoid_cost"],
            lowerBound=report["lower_bound"],
            certifiedRatio=report["certified_ratio"],
            guarantee=report["guarantee"],
            silhouette=report["silhouette"],
        )

    @property
    def profiles(self) -> DataFrame:
        return _frame(profile_rows(self.report), PROFILE_COLUMNS)


@dataclass(frozen=True)
class LatentClassesSummary(Summary):
    """The summary of a `LatentClassesModel`.

    Attributes
    ----------
    logLikelihood : float
        Of all fitted rows, each counted by its weight.
    bic : float
        The Bayesian information criterion. Lower is better.
    entropy : float
        How clearly the rows belong to one class, from 0 to 1.
    classShares : list of float
        The model's share of each class.
    profiles : DataFrame
        For each class, a row for each level of each column with its probability in the class, and a row for
        each numeric column with its mean and standard deviation. Values and means are text.
    """

    logLikelihood: float
    bic: float
    entropy: float
    classShares: list[float]

    @classmethod
    def of(cls, report: Report) -> LatentClassesSummary:
        return cls._of(
            report,
            logLikelihood=report["log_likelihood"],
            bic=report["bic"],
            entropy=report["entropy"],
            classShares=[cluster["class_share"] for cluster in report["clusters"]],
        )

    @property
    def profiles(self) -> DataFrame:
        return _frame(class_profile_rows(self.report), CLASS_PROFILE_COLUMNS)


def _frame(rows: Iterable[Sequence[Any]], names: Sequence[str]) -> DataFrame:
    """Make a DataFrame in which the columns with values of any type hold them as text."""
    cells = [
        [cell if name in _TYPES else _text(cell) for name, cell in zip(names, row, strict=True)]
        for row in rows
    ]
    schema = ", ".join(f"`{name}` {_TYPES.get(name, 'string')}" for name in names)
    return SparkSession.active().createDataFrame(cells, schema)


def _text(value: Any) -> str | None:
    return "; ".join(value) if isinstance(value, list) else level_of(value)
