"""Clustering for large tables of categories and numbers, with a proved bound on every k-modes result.

The public names are those below and the estimators in `kmodes_spark.local`. Everything else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kmodes_spark.ml.estimator import KModes, LatentClasses
    from kmodes_spark.ml.evaluator import KModesEvaluator
    from kmodes_spark.ml.model import KModesModel, LatentClassesModel

__version__ = "0.3.0"
__all__ = ["KModes", "KModesEvaluator", "KModesModel", "LatentClasses", "LatentClassesModel"]

_HOMES = {
    "KModes": "estimator",
    "KModesEvaluator": "evaluator",
    "KModesModel": "model",
    "LatentClasses": "estimator",
    "LatentClassesModel": "model",
}


def __getattr__(name: str) -> Any:
    """Import pyspark only when a Spark class is asked for."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.ml.{_HOMES[name]}"), name)
