"""The parameters of latent classes as one long table, for the estimators."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

CLASS_PROFILE_COLUMNS = ("cluster", "size", "column", "value", "probability", "mean", "standard_deviation")


def class_profile_rows(report: Mapping[str, Any]) -> list[tuple[Any, ...]]:
    """For each class: a row for each level of each column, and one for each numeric column."""
    rows: list[tuple[Any, ...]] = []
    for cluster in report["clusters"]:
        for name, found in cluster["parameters"].items():
            head = cluster["id"], cluster["size"], name
            rows += [
                (*head, each["value"], each["probability"], None, None) for each in found.get("levels", ())
            ]
            if "mean" in found:
                rows.append((*head, None, None, found["mean"], found["standard_deviation"]))
    return rows
