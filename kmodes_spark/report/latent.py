"""What the report of a latent class model adds, and the warnings that only it can earn."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.features import MOST_LEVELS
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.solver import Classes
from kmodes_spark.algorithms.latent.twins import twins
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.kinds import Kind, Multi, Numeric
from kmodes_spark.text.names import first_few

_LEVELS_LISTED = 100  # of one column; the model has them all
_NUMBERS_SHOWN = 8


def add_classes(
    report: dict[str, Any], codebook: Codebook, chosen: Classes, found: Sequence[Classes], smoothing: float
) -> None:
    """`report` already has all that it shares with the other algorithms."""
    mixture = chosen.mixture
    report |= _figures(chosen) | {
        "cost_shares": None,  # a row's likelihood is no sum over its columns
        "smoothing": smoothing,
        "starts": chosen.starts and chosen.starts._asdict(),
        "twin_classes": list(map(list, twins(mixture))),
        "empty_classes": np.flatnonzero(chosen.evaluation.weights == 0).tolist(),
    }
    for entry, classes in zip(report["sweep"] or (), found, strict=False):
        entry |= _figures(classes)
    columns = dict(_parameters(codebook, mixture))
    for number, cluster in enumerate(report["clusters"]):
        cluster["class_share"] = float(mixture.shares[number])
        cluster["parameters"] = {name: by_class[number] for name, by_class in columns.items()}


def _figures(classes: Classes) -> dict[str, Any]:
    return {
        "log_likelihood": classes.log_likelihood,
        "bic": classes.bic,
        "entropy": classes.entropy,
        "free_parameters": classes.mixture.free_parameters,
    }


def _parameters(codebook: Codebook, mixture: Mixture) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Each column, with its parameters in each class."""
    features, k = mixture.features, len(mixture)
    gaussian = {feature: place for place, feature in enumerate(features.gaussian.tolist())}
    discrete = {
        each: (levels, mixture.probabilities[:, places]) for each, levels, places in features.with_levels()
    }
    nothing = np.zeros(0), np.zeros((k, 0))
    for kind, place in zip(codebook.kinds, codebook.places, strict=True):
        levels, probabilities = discrete.get(place.start, nothing)
        if place.start in gaussian:
            number = gaussian[place.start]
            by_class = _moments(kind, mixture.means[:, number], mixture.deviations[:, number])
        elif isinstance(kind, Multi):
            choices = (discrete.get(feature, nothing) for feature in range(place.start, place.stop))
            chances = np.stack([own[:, codes == 1].sum(axis=1) for codes, own in choices], axis=1)
            by_class = _levels(mixture, kind.column.levels, chances[:, : len(kind.column.levels)])
        else:
            values = [kind.json_value(kind.decode_cell([level])) for level in levels.tolist()]
            by_class = _levels(mixture, values, probabilities)
            if isinstance(kind, Numeric) and len(levels):
                means = (probabilities * levels).sum(axis=1)
                deviations = np.sqrt((probabilities * (levels - means[:, None]) ** 2).sum(axis=1))
                by_class = [a | b for a, b in zip(by_class, _moments(kind, means, deviations), strict=True)]
        yield kind.column.name, by_class


def _levels(mixture: Mixture, values: Sequence[Any], probabilities: Array) -> list[dict[str, Any]]:
    overall = (mixture.shares[:, None] * probabilities).sum(axis=0)
    listed = np.sort(np.argsort(-overall, kind="stable")[:_LEVELS_LISTED]).tolist()
    return [
        {"levels": [{"value": values[level], "probability": own[level]} for level in listed]}
        for own in probabilities.tolist()
    ]


def _moments(kind: Kind, means: Array, deviations: Array) -> list[dict[str, Any]]:
    return [
        {"mean": kind.json_value(kind.decode_cell([mean])), "standard_deviation": deviation}
        for mean, deviation in zip(means.tolist(), deviations.tolist(), strict=True)
    ]


def class_warnings(report: Mapping[str, Any], codebook: Codebook, chosen: Classes) -> Iterator[str]:
    if pairs := [f"{one} and {other}" for one, other in report["twin_classes"]]:
        named = first_few(pairs, _NUMBERS_SHOWN, "; ")
        yield f"Classes {named} are twins: the rows cannot tell them apart. Try a smaller --k."
    if empty := list(map(str, report["empty_classes"])):
        subject = (
            f"Class {empty[0]} is" if len(empty) == 1 else f"Classes {first_few(empty, _NUMBERS_SHOWN)} are"
        )
        yield f"{subject} empty: every row is more probable in another class. Try a smaller --k."
    if (starts := chosen.starts) and starts.reached_best == 1 < starts.finished:
        yield (
            f"Only one of {starts.tried} starts reached the best likelihood, so a better one may exist. "
            "Raise --effort, or try a smaller --k."
        )
    if not chosen.converged:
        yield "The likelihood was still changing at the iteration limit. Raise it with --max-iter."
    if report["total_weight"] < report["rows"] / 2:
        yield (
            f"The weights of the {report['rows']:,} rows add up to {report['total_weight']:g}, and the BIC "
            "takes that as the number of rows. For survey weights, scale them to a mean of 1."
        )
    columns = codebook.schema.columns
    if crowded := [repr(c.name) for c in columns if len(c.levels) > MOST_LEVELS + 1 or not c.complete]:
        yield (
            f"Only the most frequent levels of {first_few(crowded, _NUMBERS_SHOWN)} have probabilities, "
            f"at most {MOST_LEVELS:,} in a column. The others are skipped."
        )
    yield from _choice_warnings(report)


def _choice_warnings(report: Mapping[str, Any]) -> Iterator[str]:
    ks = [entry["k"] for entry in report["sweep"] or ()]
    if len(ks) > 1 and report["k"] == 1:
        yield "One class has the lowest BIC. The rows may form no groups."
    elif len(ks) > 1 and report["k"] == max(ks):
        yield f"The BIC is lowest at the end of the range, k = {report['k']}. A larger --k may fit better."
