"""The same algorithms in memory, with no JVM, as scikit-learn estimators."""

from kmodes_spark.local.kmodes import KModes
from kmodes_spark.local.kprototypes import KPrototypes
from kmodes_spark.local.latent_classes import LatentClasses

__all__ = ["KModes", "KPrototypes", "LatentClasses"]
