"""The other packages, each as a function from integer codes and k to centres."""

from __future__ import annotations

import contextlib
import io
from typing import Any

import numpy as np
from numpy import ndarray as Array


def cost_of(codes: Array, centers: Array) -> int:
    return int(np.min([(codes != center).sum(axis=1) for center in centers], axis=0).sum())


def kmodes(codes: Array, k: int) -> Array:
    from kmodes.kmodes import KModes

    return KModes(n_clusters=k, random_state=0).fit(codes).cluster_centroids_


def faster_kmodes(codes: Array, k: int) -> Array:
    """With SIMD and two threads, and its default ten starts."""
    from FasterKModes import FasterKModes

    model = FasterKModes(n_clusters=k, random_state=0, n_jobs=2, use_simd=True, print_log=False)
    with contextlib.redirect_stdout(io.StringIO()):
        model.fit(codes)
    return model.C


def faster_pam(codes: Array, k: int) -> Array:
    import kmedoids
    from scipy.spatial.distance import pdist, squareform

    distances = squareform(np.rint(pdist(codes, "hamming") * codes.shape[1]).astype(np.float32))
    return codes[kmedoids.fasterpam(distances, k, random_state=0).medoids]


def mllib(frame: Any, k: int) -> Any:
    """StringIndexer, OneHotEncoder and KMeans, fitted on a Spark DataFrame of strings."""
    from pyspark.ml import Pipeline
    from pyspark.ml.clustering import KMeans
    from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler

    indices, vectors = [f"{name}_index" for name in frame.columns], [f"{name}_hot" for name in frame.columns]
    stages: list[Any] = [
        StringIndexer(inputCols=frame.columns, outputCols=indices),
        OneHotEncoder(inputCols=indices, outputCols=vectors, dropLast=False),
        VectorAssembler(inputCols=vectors, outputCol="features"),
        KMeans(k=k, seed=0),
    ]
    return Pipeline(stages=stages).fit(frame)
