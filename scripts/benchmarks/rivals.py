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


def _standard(numbers: Array) -> Array:
    return (numbers - numbers.mean(axis=0)) / numbers.std(axis=0)


def kprototypes(codes: Array, numbers: Array, k: int) -> Array:
    """The labels of the `kmodes` package with its defaults, on z-scores."""
    from kmodes.kprototypes import KPrototypes

    table = np.hstack([codes, _standard(numbers)])
    return KPrototypes(k, random_state=0).fit_predict(table, categorical=list(range(codes.shape[1])))


def faster_kprototypes(codes: Array, numbers: Array, k: int) -> None:
    """With SIMD, two threads, and its default of one start."""
    from FasterKModes import FasterKPrototypes

    model = FasterKPrototypes(n_clusters=k, n_init=1, random_state=0, n_jobs=2, gamma=0.5, print_log=False)
    with contextlib.redirect_stdout(io.StringIO()):
        model.fit(np.hstack([codes, _standard(numbers)]).astype(np.float32), list(range(codes.shape[1])))


def one_hot_kmeans(codes: Array, numbers: Array, k: int) -> Array:
    """The labels of one start of scikit-learn's KMeans, with the encoding that it needs, kept sparse."""
    from scipy import sparse
    from sklearn.cluster import KMeans
    from sklearn.preprocessing import OneHotEncoder

    table = sparse.hstack([OneHotEncoder().fit_transform(codes), _standard(numbers)], format="csr")
    return KMeans(k, n_init=1, random_state=0).fit_predict(table)


def stepmix(codes: Array, numbers: Array, k: int, starts: int) -> None:
    from stepmix.stepmix import StepMix

    measurement = {
        "categories": {"model": "categorical", "n_columns": codes.shape[1]},
        "numbers": {"model": "continuous", "n_columns": numbers.shape[1]},
    }
    model = StepMix(k, measurement=measurement, n_init=starts, random_state=0, verbose=0, progress_bar=0)
    model.fit(np.hstack([codes, _standard(numbers)]))
