"""The stored form of a latent class model: the class shares, and one entry for each feature."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.features import Features
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Column, Schema

_ROUNDING = 1e-6  # of a sum of probabilities


def columns_by_feature(codebook: Codebook) -> list[Column]:
    """The column that each feature of the space comes from."""
    places = sorted(
        zip(codebook.places, codebook.schema.columns, strict=True), key=lambda each: each[0].start
    )
    return [column for place, column in places for _ in range(place.start, place.stop)]


def feature_weights(codebook: Codebook) -> Array:
    """Each choice of a multi column is a question of its own, and counts as the column does."""
    return np.array([column.weight for column in columns_by_feature(codebook)], float)


def to_document(mixture: Mixture, schema: Schema) -> dict[str, Any]:
    codebook, features = Codebook(schema), mixture.features
    entries: list[dict[str, Any]] = [{"column": column.name} for column in columns_by_feature(codebook)]
    for feature, levels, places in features.with_levels():
        key = "codes" if feature < len(codebook.space.levels) else "values"
        entries[feature] |= {key: levels.tolist(), "probabilities": mixture.probabilities[:, places].tolist()}
    for feature, means, deviations in zip(
        features.gaussian, mixture.means.T, mixture.deviations.T, strict=True
    ):
        entries[feature] |= {"means": means.tolist(), "standard_deviations": deviations.tolist()}
    return {"shares": mixture.shares.tolist(), "features": entries}


def from_document(document: dict[str, Any], schema: Schema, k: int) -> Mixture:
    """Raises ValueError, TypeError or KeyError if it is damaged. The kernels check no index."""
    codebook, entries = Codebook(schema), document["features"]
    space, names = codebook.space, [column.name for column in columns_by_feature(codebook)]
    if [entry["column"] for entry in entries] != names or not schema.skip_missing:
        raise ValueError("its classes do not fit its columns")
    levels: list[Array | None] = []
    probabilities, means, deviations = [np.zeros((k, 0))], [], []
    for feature, entry in enumerate(entries):
        if "means" in entry and feature >= len(space.levels):
            levels.append(None)
            means.append(_numbers(entry["means"], (k,)))
            deviations.append(_numbers(entry["standard_deviations"], (k,), above=0))
        elif set(entry) == {"column"}:
            levels.append(np.zeros(0, np.int64))
        else:
            own = _levels(entry, int(space.levels[feature]) if feature < len(space.levels) else None)
            levels.append(own)
            probabilities.append(_shares(entry["probabilities"], (k, len(own))))
    return Mixture(
        Features(tuple(levels), feature_weights(codebook)),
        _shares(document["shares"], (k,)),
        np.hstack(probabilities),
        *(np.reshape(each, (-1, k)).T.copy() for each in (means, deviations)),
    )


def _levels(entry: dict[str, Any], codes: int | None) -> Array:
    """`codes` is how many a categorical feature has."""
    listed = entry["values" if codes is None else "codes"]
    levels = _numbers(listed, (len(listed),))
    if (np.diff(levels) <= 0).any() or not (codes is None or np.isin(levels, np.arange(codes)).all()):
        raise ValueError(f"the levels of {entry['column']!r} in its classes are not valid")
    return levels if codes is None else levels.astype(np.int64)


def _numbers(listed: Any, shape: tuple[int, ...], above: float = -np.inf) -> Array:
    numbers = np.array(listed, float)
    if numbers.shape != shape or not ((numbers > above) & (numbers < np.inf)).all():
        raise ValueError("the parameters of its classes are not valid")
    return numbers


def _shares(listed: Any, shape: tuple[int, ...]) -> Array:
    shares = _numbers(listed, shape, above=0)
    if (np.abs(shares.sum(axis=-1) - 1) > _ROUNDING).any():
        raise ValueError("the probabilities of its classes do not add up to 1")
    return shares
