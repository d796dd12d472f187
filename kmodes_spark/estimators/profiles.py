"""A report's clusters as one long table."""

from __future__ import annotations

from typing import Any

from kmodes_spark.core.report import Report, Trait

PROFILE_COLUMNS = (
    "cluster",
    "size",
    "column",
    "center",
    "agreement",
    "distinctive_value",
    "share",
    "overall_share",
)
CLASS_PROFILE_COLUMNS = ("cluster", "size", "column", "value", "probability", "mean", "standard_deviation")


def profile_rows(report: Report) -> list[tuple[Any, ...]]:
    """List PROFILE_COLUMNS for each cluster and column. The last three are set for distinctive values."""
    rows = []
    for cluster in report["clusters"]:
        apart = {
            each["column"]: (_statement(each), each["share"], each["overall_share"])
            for each in cluster["distinctive"]
        }
        for name, value in cluster["center"].items():
            head = cluster["id"], cluster["size"], name, value, cluster["agreement"][name]
            rows.append((*head, *apart.get(name, (None, None, None))))
    return rows


def _statement(trait: Trait) -> Any:
    """Give a category's value, or text such as "above 40" or "includes chat"."""
    return f"{trait['relation']} {trait['value']}" if "relation" in trait else trait["value"]


def class_profile_rows(report: Report) -> list[tuple[Any, ...]]:
    """List a row for each class and level, and one for each class and numeric column."""
    rows: list[tuple[Any, ...]] = []
    for cluster in report["clusters"]:
        for name, parameters in cluster["parameters"].items():
            head = cluster["id"], cluster["size"], name
            rows += [
                (*head, each["value"], each["probability"], None, None)
                for each in parameters.get("levels", ())
            ]
            if "mean" in parameters:
                rows.append((*head, None, None, parameters["mean"], parameters["standard_deviation"]))
    return rows
