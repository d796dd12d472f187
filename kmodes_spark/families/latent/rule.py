"""A row goes to its most probable class. Stored, that is the class shares and one entry for each feature."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.features import Features
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.errors import require
from kmodes_spark.kernels.latent import FARTHEST
from kmodes_spark.model.costs import CodeCosts, CostSum, FeatureCosts, GapCosts, PairCosts, StepCosts
from kmodes_spark.model.rule import Labels, Rule

_ROUNDING = 1e-6  # of a sum of probabilities


@dataclass(frozen=True, eq=False)
class MostProbableClass(Rule):
    """The centres only describe the classes, and play no part."""

    stored_key = "latent_classes"
    format_version = 2
    has_probabilities = True

    mixture: Mixture

    def label(self, block: Block, centers: Array) -> Labels:
        posterior = self.mixture.classify(block)
        probabilities = np.ascontiguousarray(posterior.memberships.T)
        return Labels(posterior.labels, -posterior.log_likelihoods, probabilities)

    def costs(self, space: Space, centers: Array) -> CostSum:
        features = self.mixture.features
        terms = self.mixture.log_terms
        k = len(self.mixture)
        # A feature with no level adds nothing.
        costs: list[FeatureCosts] = [CodeCosts(np.zeros((levels + 1, k))) for levels in space.levels]
        costs += [StepCosts(np.zeros(0), np.zeros((1, k)))] * len(space.axes)
        for feature, levels, places in features.with_levels():
            if feature < len(space.levels):
                table = np.zeros((space.levels[feature] + 1, k))
                table[levels] = -terms.levels[places]
                costs[feature] = CodeCosts(table)
            else:
                costs[feature] = StepCosts(levels[:-1] / 2 + levels[1:] / 2, -terms.levels[places])
        for place, feature in enumerate(features.gaussian.tolist()):
            costs[feature] = GapCosts(
                centers=terms.means[:, place],
                weights=terms.steepness[:, place] ** 2,
                power=2,
                offsets=-terms.heights[:, place],
                ceiling=FARTHEST,
            )
        pairs = None
        if (couplings := self.mixture.couplings) is not None:
            pairs = PairCosts(
                features=features.gaussian[couplings.linked],
                centers=terms.means[:, couplings.linked],
                scales=terms.steepness[:, couplings.linked],
                factors=couplings.factors,
                offsets=-couplings.heights,
                widest=FARTHEST**0.5,
            )
        return CostSum(-terms.bases, costs, are_log_probabilities=True, pairs=pairs)

    def to_document(self, schema: Schema) -> dict[str, Any]:
        mixture = self.mixture
        codebook = Codebook(schema)
        entries: list[dict[str, Any]] = [{"column": kind.column.name} for kind in codebook.kinds_by_feature]
        for feature, levels, places in mixture.features.with_levels():
            entries[feature]["codes" if feature < len(codebook.space.levels) else "values"] = levels.tolist()
            entries[feature]["probabilities"] = mixture.probabilities[:, places].tolist()
        for place, feature in enumerate(mixture.features.gaussian):
            entries[feature]["means"] = mixture.means[:, place].tolist()
            entries[feature]["standard_deviations"] = mixture.deviations[:, place].tolist()
        document: dict[str, Any] = {"shares": mixture.shares.tolist(), "features": entries}
        if mixture.correlations is not None:
            document["linked"] = mixture.features.gaussian[mixture.features.linked].tolist()
            document["correlations"] = mixture.correlations.tolist()
        return document

    @classmethod
    def from_document(cls, document: Any, schema: Schema, k: int) -> MostProbableClass:
        """Read the classes, and check all of them: the kernels check no index."""
        codebook = Codebook(schema)
        space = codebook.space
        entries = document["features"]
        names = [kind.column.name for kind in codebook.kinds_by_feature]
        fits = [entry["column"] for entry in entries] == names and schema.skip_missing
        require(fits, "its classes do not fit its columns")

        levels: list[Array | None] = []
        probabilities = [np.zeros((k, 0))]
        means = []
        deviations = []
        for feature, entry in enumerate(entries):
            is_measured = feature >= len(space.levels)
            if is_measured and "means" in entry:
                levels.append(None)
                means.append(_numbers(entry["means"], (k,)))
                deviations.append(_numbers(entry["standard_deviations"], (k,), above=0))
            elif set(entry) == {"column"}:
                levels.append(np.zeros(0, np.int64))
            else:
                listed = _levels(entry, None if is_measured else int(space.levels[feature]))
                levels.append(listed)
                probabilities.append(_shares(entry["probabilities"], (k, len(listed))))
        mixture = Mixture(
            features=Features(tuple(levels), feature_weights(codebook)),
            shares=_shares(document["shares"], (k,)),
            probabilities=np.hstack(probabilities),
            means=np.reshape(means, (-1, k)).T.copy(),
            deviations=np.reshape(deviations, (-1, k)).T.copy(),
        )
        return cls(_with_correlations(mixture, document) if "linked" in document else mixture)


def feature_weights(codebook: Codebook) -> Array:
    """Weigh each feature as its column. So each choice of a multi column is a question of its own."""
    return np.array([kind.column.weight for kind in codebook.kinds_by_feature], float)


def _with_correlations(mixture: Mixture, document: dict[str, Any]) -> Mixture:
    gaussian = mixture.features.gaussian
    linked = np.flatnonzero(np.isin(gaussian, document["linked"]))
    require(
        len(linked) and gaussian[linked].tolist() == document["linked"], "its linked numbers are not valid"
    )
    correlations = _numbers(document["correlations"], (len(mixture), len(linked), len(linked)))
    is_symmetric = np.array_equal(correlations, correlations.swapaxes(1, 2))
    require(
        is_symmetric and np.linalg.eigvalsh(correlations).min() > _ROUNDING, "its correlations are not valid"
    )
    return replace(mixture, features=replace(mixture.features, linked=linked), correlations=correlations)


def _levels(entry: dict[str, Any], codes: int | None) -> Array:
    """Read the values of a measured feature, or those of its `codes` that a categorical one lists."""
    listed = entry["values" if codes is None else "codes"]
    levels = _numbers(listed, (len(listed),))
    are_known = codes is None or np.isin(levels, np.arange(codes)).all()
    are_rising = (np.diff(levels) > 0).all()
    require(are_known and are_rising, f"the levels of {entry['column']!r} in its classes are not valid")
    return levels if codes is None else levels.astype(np.int64)


def _numbers(listed: Any, shape: tuple[int, ...], above: float = -np.inf) -> Array:
    numbers = np.array(listed, float)
    are_in_range = ((numbers > above) & (numbers < np.inf)).all()
    require(numbers.shape == shape and are_in_range, "the parameters of its classes are not valid")
    return numbers


def _shares(listed: Any, shape: tuple[int, ...]) -> Array:
    shares = _numbers(listed, shape, above=0)
    errors = np.abs(shares.sum(axis=-1) - 1)
    require((errors <= _ROUNDING).all(), "the probabilities of its classes do not add up to 1")
    return shares
