"""The sums over all rows. Mixtures of every k share each pass."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.features import Features, Rows
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.sums import Sums, fixed_sum
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.core.engine import Task


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What the rows add up to under one mixture. A row is a member of its most probable class."""

    sums: Sums
    entropy: int  # of the memberships, in fixed point
    weights: Array  # (k,) of the members
    counts: Array  # (k, codes of the space) among the members

    @classmethod
    def of(cls, mixture: Mixture, block: Block, rows: Rows, table_weight: int) -> Evaluation:
        k, sums, entropy, labels = len(mixture), Sums(np.zeros((), np.int64)), 0, []
        for part in rows.parts(k):
            memberships, log_likelihoods = posterior = mixture.posterior(part)
            total = fixed_sum(log_likelihoods, part.weights)
            sums += Sums.of(mixture.features, part, memberships, table_weight, total)
            entropy -= fixed_sum(functools.reduce(np.add, memberships * np.log(memberships)), part.weights)
            labels.append(posterior.labels)
        members = np.concatenate(labels)
        return cls(sums, entropy, sums_by(members, block.weights, k), block.count_members(members, k))

    def __add__(self, other: Evaluation) -> Evaluation:
        return Evaluation(
            self.sums + other.sums,
            self.entropy + other.entropy,
            self.weights + other.weights,
            self.counts + other.counts,
        )


def evaluate(table: Table, mixtures: Sequence[Mixture]) -> list[Evaluation]:
    weight = table.total_weight

    def apply(block: Block) -> list[Evaluation]:
        rows = mixtures[0].features.rows(block)
        return [Evaluation.of(mixture, block, rows, weight) for mixture in mixtures]

    return table.fastest_engine.run(Task(apply, lambda one, other: list(map(operator.add, one, other))))


def sums_under(table: Table, features: Features, memberships: Callable[[Block], Array]) -> Sums:
    """With the (k, n) memberships that another model gives each block."""
    weight = table.total_weight

    def apply(block: Block) -> Sums:
        return Sums.of(features, features.rows(block), memberships(block), weight)

    return table.engine.run(Task(apply, operator.add))
