"""A model as a sum over columns of a cost for each cluster. A row belongs to the cluster with the least sum.

Every family has this form, so it is all that another language needs to label rows. A column's kind turns a
cell into one or more features. Each feature then adds one of the three sorts of cost below. Only
correlated numbers add a cost together.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from numpy import ndarray as Array


@dataclass(frozen=True, eq=False)
class CodeCosts:
    """A categorical feature adds the table's row for its code."""

    table: Array  # (codes, k)


@dataclass(frozen=True, eq=False)
class StepCosts:
    """A number adds the table's row for how many of the cuts lie below it. A skipped one adds nothing."""

    cuts: Array  # (steps - 1,) ascending
    table: Array  # (steps, k)


@dataclass(frozen=True, eq=False)
class GapCosts:
    """A number x adds `offset + min(weight × |x − center|^power, ceiling)`. A skipped one adds nothing."""

    centers: Array  # (k,)
    weights: Array  # (k,)
    power: int
    offsets: Array  # (k,)
    ceiling: float = math.inf


FeatureCosts = CodeCosts | StepCosts | GapCosts


@dataclass(frozen=True, eq=False)
class PairCosts:
    """Correlated numbers add `offset + Σ factor × u × v` over their pairs, unless one of them is skipped.

    For a number x, u is `(x − center) × scale`, kept within ± `widest`.
    """

    features: Array  # (s,)
    centers: Array  # (k, s)
    scales: Array  # (k, s)
    factors: Array  # (k, s, s) with zeros below the diagonal
    offsets: Array  # (k,)
    widest: float


@dataclass(frozen=True, eq=False)
class CostSum:
    bases: Array  # (k,) what each cluster costs any row
    features: list[FeatureCosts]  # in the order of the space; `Codebook.places` gives those of each column
    tie_margin: float = 0.0  # a later cluster wins only if it costs less by this share
    # A row's distance is its least cost. If the costs are minus log-probabilities, it is -log Σ exp(-cost).
    are_log_probabilities: bool = False
    pairs: PairCosts | None = None
