"""Each class's probabilities, means and deviations, in the user's own values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.core.report import Profile, Value
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.roots import unrooted

_LEVELS_LISTED = 100  # of one column; the model has them all
_POINTS = 16  # enough for the square of an eighth power


def class_parameters(codebook: Codebook, mixture: Mixture) -> dict[str, list[Profile]]:
    """List each column's parameters in each class."""
    features = mixture.features
    gaussian = {feature: place for place, feature in enumerate(features.gaussian.tolist())}
    discrete = {
        feature: (levels, mixture.probabilities[:, places])
        for feature, levels, places in features.with_levels()
    }
    no_levels = np.zeros(0), np.zeros((len(mixture), 0))

    by_column = {}
    for kind, place in zip(codebook.kinds, codebook.places, strict=True):
        own_features = [discrete.get(feature, no_levels) for feature in range(place.start, place.stop)]
        if place.start in gaussian:
            number = gaussian[place.start]
            by_class = _of_a_gaussian(kind, mixture.means[:, number], mixture.deviations[:, number])
        elif kind.roots and len(own_features[0][0]):  # its steps are only stand-ins, and are not listed
            by_class = _of_points(kind, *own_features[0])
        elif kind.is_category or kind.is_measured:
            by_class = _of_one_feature(kind, mixture, *own_features[0])
        else:
            by_class = _of_choices(kind, mixture, own_features)
        by_column[kind.column.name] = by_class
    return by_column


def _of_one_feature(kind: Kind, mixture: Mixture, levels: Array, probabilities: Array) -> list[Profile]:
    """List the probability of each level. A quantity with few values gets its mean and deviation too."""
    values = [kind.json_value(kind.decode_cell([level])) for level in levels.tolist()]
    by_class = _levels(mixture, values, probabilities)
    if kind.is_measured and not kind.is_ranked and len(levels):
        for profile, moments in zip(by_class, _of_points(kind, levels, probabilities), strict=True):
            profile.update(moments)
    return by_class


def _of_choices(kind: Kind, mixture: Mixture, features: Sequence[tuple[Array, Array]]) -> list[Profile]:
    """List the probability that each choice is made, from each feature's codes and their probabilities."""
    chances = np.stack(
        [probabilities[:, codes == 1].sum(axis=1) for codes, probabilities in features], axis=1
    )
    return _levels(mixture, kind.column.levels, chances[:, : len(kind.column.levels)])


def _levels(mixture: Mixture, values: Sequence[Value], probabilities: Array) -> list[Profile]:
    overall = (mixture.shares[:, None] * probabilities).sum(axis=0)
    frequent = np.sort(np.argsort(-overall, kind="stable")[:_LEVELS_LISTED]).tolist()
    return [
        {"levels": [{"value": values[level], "probability": in_class[level]} for level in frequent]}
        for in_class in probabilities.tolist()
    ]


def _of_a_gaussian(kind: Kind, means: Array, deviations: Array) -> list[Profile]:
    """Where the roots are normal, find the moments of the amounts themselves (Gauss and Hermite)."""
    if not kind.roots:
        return _moments(kind, means, deviations)
    points, weights = np.polynomial.hermite_e.hermegauss(_POINTS)
    return _of_points(kind, means[:, None] + deviations[:, None] * points, weights / weights.sum())


def _of_points(kind: Kind, points: Array, probabilities: Array) -> list[Profile]:
    """Give the moments of a feature that takes these values, with these probabilities in each class."""
    values = unrooted(points, kind.roots)
    means = (probabilities * values).sum(axis=1)
    deviations = np.sqrt((probabilities * (values - means[:, None]) ** 2).sum(axis=1))
    return _moments(kind, means, deviations)


def _moments(kind: Kind, means: Array, deviations: Array) -> list[Profile]:
    return [
        {"mean": kind.json_value(mean), "standard_deviation": deviation}
        for mean, deviation in zip(means.tolist(), deviations.tolist(), strict=True)
    ]
