"""k-modes clustering for large categorical tables, with a proved bound on every result.

The public names are those below and `kmodes_spark.local.KModes`. Everything else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kmodes_spark.ml.estimator import KModes
    from kmodes_spark.ml.evaluator import KModesEvaluator
    from kmodes_spark.ml.model import KModesModel

__version__ = "0.2.0"
__all__ = ["KModes", "KModesEvaluator", "KModesModel"]

_HOMES = {"KModes": "estimator", "KModesEvaluator": "evaluator", "KModesModel": "model"}


def __getattr__(name: str) -> Any:
    """Import pyspark only when a Spark class is asked for."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.ml.{_HOMES[name]}"), name)
