"""Is a cluster just the rows that were not asked, or did not answer? This uses the counts over all rows."""

from __future__ import annotations

import re
import shlex
from collections import Counter

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.auto.placeholders import is_placeholder
from kmodes_spark.encoding.findings import Distribution
from kmodes_spark.families.family import Outcome

_COUNTS_AT_ONCE = 2**18
_MOSTLY = 0.5  # how much more often a cluster has a value than the other rows
_NEARLY_EMPTY = 0.8  # the share of a cluster's cells that are blank
_LEVELS_SEARCHED = 100  # of a column, for words and codes that stand for no answer
_CODE = re.compile(r"-\d+(\.0)?|9[789]|99[89]")


def blank_cluster(outcome: Outcome) -> Caution | None:
    """Warn of a cluster that blanks set apart in two columns, and in a third of those that set it apart."""
    codebook = outcome.problem.codebook
    grouping = outcome.grouping
    weights = grouping.weights[:, None]

    def excess(counts: Array) -> Array:
        """Subtract the other rows' shares from each cluster's."""
        others = (counts.sum(axis=0) - counts) / np.maximum(weights.sum() - weights, 1)
        return counts / np.maximum(weights, 1) - others

    skipped, counted = _no_answers(outcome)
    if skipped and (caution := _nearly_empty(outcome, skipped)):
        return caution
    if not counted:
        return None
    parts = np.array_split(grouping.counts, 1 + grouping.counts.size // _COUNTS_AT_ONCE, axis=1)
    by_anything = sum((excess(part) > _MOSTLY).sum(axis=1) for part in parts)
    for distribution in outcome.measurement.measured.values():
        by_anything += np.abs(excess(distribution.counts).cumsum(axis=1)).max(axis=1) > _MOSTLY
    stands_out = excess(np.stack([counts for _, counts in counted], axis=1)) > _MOSTLY
    by_blanks = stands_out.sum(axis=1)
    for place in np.flatnonzero((by_blanks >= 2) & (3 * by_blanks >= by_anything))[:1].tolist():
        ((spelling, _),) = Counter(counted[at][0] for at in np.flatnonzero(stands_out[place])).most_common(1)
        cure = [] if spelling is None else [f"--missing={shlex.quote(spelling)}"]
        cure += [] if codebook.schema.skip_missing else ["--skip-missing"]
        return Caution(
            "blank-cluster",
            f"Cluster {outcome.numbers[place]} stands out by its missing values, in {by_blanks[place]} "
            "columns, so it may hold rows that only skipped the same questions. "
            f"With {' and '.join(cure)}, they make no group.",
        )
    return None


def _no_answers(outcome: Outcome) -> tuple[list[Array], list[tuple[str | None, Array]]]:
    """Find the (k,) weights of each column's blanks that are skipped, and of those that count as values.

    The latter come with their spelling, if they are words or codes such as N/A and -1.
    """
    codebook = outcome.problem.codebook
    skipped = []
    counted = []
    for kind, place in zip(codebook.kinds, codebook.places, strict=True):
        found: dict[str | None, Array] = {}
        if kind.is_measured:
            distribution = outcome.measurement.measured[kind.column.name]
            found = {None: distribution.counts[:, -1], **_negative_code(distribution)}
        elif kind.is_category and not kind.column.blank_is_answer:
            counts = outcome.grouping.counts[:, codebook.space.offsets[place.start] :]
            levels = kind.column.levels[:_LEVELS_SEARCHED]
            found = {
                level: counts[:, code] for code, level in enumerate(levels) if _is_no_answer(level, levels)
            }
        for spelling, weights in found.items():
            if spelling is None and kind.skips:
                skipped.append(weights)
            else:
                counted.append((spelling, weights))
    return skipped, counted


def _is_no_answer(level: str | None, levels: tuple[str | None, ...]) -> bool:
    if level is None:
        return True
    if _CODE.fullmatch(level):  # unless it is one end of a scale
        return level.removeprefix("-") not in levels or (
            "0" not in levels and len(levels) > 3 and "-2" not in levels
        )
    return level.lower() != "none" and is_placeholder(level)


def _negative_code(distribution: Distribution) -> dict[str | None, Array]:
    """Find the only negative value of a column, if a gap parts it from the others."""
    cuts = distribution.cuts
    if cuts is None or len(cuts) < 4 or not (cuts[0] < 0 <= cuts[1] and cuts[1] - cuts[0] > 1) or cuts[0] % 1:
        return {}
    return {f"{cuts[0]:g}": distribution.counts[:, 0]}


def _nearly_empty(outcome: Outcome, skipped: list[Array]) -> Caution | None:
    """Skipped blanks make no group, but rows that have little else can still end up as one."""
    weights = outcome.grouping.weights
    shares = np.sum(skipped, axis=0) / np.maximum(weights, 1) / len(outcome.problem.codebook.kinds)
    if shares.max() < _NEARLY_EMPTY or shares.min() > shares.max() - _MOSTLY:
        return None
    return Caution(
        "blank-cluster",
        f"Cluster {outcome.numbers[int(shares.argmax())]} is mostly rows that hold little but "
        "missing values. Drop such rows with --where.",
    )
