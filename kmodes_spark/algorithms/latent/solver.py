"""From a table to one latent class model for each k, with its figures over all rows."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.correlation import linked_numbers
from kmodes_spark.algorithms.latent.em import (
    EmRun,
    Sums,
    expectation,
    fixed_sum,
    from_fixed,
    maximisation,
    run_em,
)
from kmodes_spark.algorithms.latent.features import Features, LatentRows, Shapes
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.latent.prior import DEFAULT_SMOOTHING, Prior
from kmodes_spark.algorithms.latent.search import (
    LONG_ROWS,
    TOLERANCE,
    MixtureSearch,
    Starts,
    sample_rows,
    softened,
)
from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.core.engine import Task
from kmodes_spark.options.settings import Settings

_PASSES = 3
_MOST_ITERATIONS = 1_000  # on the whole sample
_FEWEST_ITERATIONS = 30
_CORRECTED_ITERATIONS = 10  # between two passes
_FINAL_TOLERANCE = 1e-8
_TOLERANCE_IN_A_RANGE = 3e-5
_STILL_MOVING = 1e-3  # a change of the log-likelihood, for each row


@dataclass(frozen=True, eq=False)
class Classes:
    mixture: Mixture
    evaluation: Evaluation
    log_likelihood: float
    bic: float
    icl: float  # the BIC, and twice the entropy of the memberships (Biernacki, Celeux and Govaert 2000)
    entropy: float  # relative: 1 if every row's class is certain, and 0 if all classes are equally probable
    starts: Starts | None  # None after a warm start
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False)
class Solver:
    table: Table
    settings: Settings
    shapes: Shapes
    units_per_copy: float

    @cached_property
    def unit(self) -> float:
        """The weight of a row of the prior. It would swamp rows that weigh less than 1 on average."""
        return min(self.units_per_copy, float(self.table.sample.rows.weights.mean()))

    @cached_property
    def features(self) -> Features:
        features = Features.of(self.table, self.shapes, self.unit)
        if not self.shapes.correlated_numbers:
            return features
        rows = features.rows(self.table.sample.thinned(LONG_ROWS).block)
        return replace(features, linked=linked_numbers(rows.standardised, rows.weights))

    @cached_property
    def rows(self) -> LatentRows:
        """The whole sample, counting as the table."""
        rows = sample_rows(self.table.sample, self.features, self.unit)
        return rows.counting_as(self.table.total_weight / self.unit)

    @cached_property
    def prior(self) -> Prior:
        asked = self.settings.smoothing
        return Prior.of(self.table, self.features, self.rows, DEFAULT_SMOOTHING if asked is None else asked)

    @cached_property
    def search(self) -> MixtureSearch:
        table = self.table
        settings = self.settings
        effort = settings.effort * min(1, math.sqrt(2 / len(settings.ks)))
        return MixtureSearch(
            sample=table.sample,
            prior=self.prior.unlinked,
            unit=self.unit,
            seed=table.seed,
            effort=effort,
            starts=settings.n_init,
            threads=table.threads,
            stops_early=settings.stops_early,
        )

    def solve(self, ks: Sequence[int]) -> list[Classes]:
        """Fit a model for each k. Its classes are numbered by falling share."""
        is_shared = (
            self.settings.stops_early and len(ks) > 2 and ks[-1] < min(2 * len(ks) + 2, len(self.rows))
        )
        found = self.search.shared_runs(ks) if is_shared else map(self.search.best_run, ks)
        searched, starts = zip(*found, strict=True)
        linked = [run._replace(mixture=run.mixture.linking(self.features)) for run in searched]
        runs = [self._settled(run.mixture) if len(run.mixture) < len(self.rows) else run for run in linked]
        return self._over_all_rows(runs, starts, _largest_first)

    def resume(self, memberships: Callable[[Block], Array]) -> list[Classes]:
        """Fit from the (k, n) memberships that another model gives a block. Classes keep their numbers."""
        sums = sums_under(self.table, self.features, memberships)
        first = maximisation(sums.statistics(self.table.total_weight, self.unit), softened(self.prior))
        return self._over_all_rows([self._settled(first)], [None], lambda mixture: mixture)

    def reordered(self, by_k: Sequence[Classes], orders: Sequence[Array]) -> list[Classes]:
        """Put the classes of each model in another order, and count again: a tied row goes to the first."""
        mixtures = [classes.mixture[order] for classes, order in zip(by_k, orders, strict=True)]
        evaluations = evaluate(self.table, mixtures)
        return [
            replace(classes, mixture=mixture, evaluation=evaluation)
            for classes, mixture, evaluation in zip(by_k, mixtures, evaluations, strict=True)
        ]

    def _settled(self, mixture: Mixture) -> EmRun:
        most = min(_MOST_ITERATIONS, max(_FEWEST_ITERATIONS, self.search.affordable(self.rows, len(mixture))))
        tolerance = TOLERANCE
        if len(self.rows) > LONG_ROWS:  # rows that the search did not see may need what it set to zero
            statistics, _ = expectation(mixture, self.rows, self.table.threads)
            mixture = maximisation(statistics, softened(self.prior))
        if self.table.sample.complete:
            most = self.settings.max_iter or most
            tolerance = _FINAL_TOLERANCE
        if self.settings.stops_early:
            tolerance = TOLERANCE if len(self.settings.ks) == 1 else _TOLERANCE_IN_A_RANGE
        return run_em(mixture, self.rows, self.prior, most, tolerance, threads=self.table.threads)

    def _over_all_rows(
        self, runs: Sequence[EmRun], starts: Sequence[Starts | None], numbered: Callable[[Mixture], Mixture]
    ) -> list[Classes]:
        """Refine the runs in passes. Only a mixture that a pass evaluated is kept, so figures are exact."""
        table = self.table
        mixtures = [numbered(each.mixture) for each in runs]
        best = evaluate(table, mixtures)
        gains = [each.gain for each in runs]
        iterations = [each.iterations for each in runs]
        moving = [] if table.sample.complete else list(range(len(runs)))
        for number in moving:
            iterations[number] = 1
        for _ in range((self.settings.max_iter or _PASSES) - 1):
            if not moving:
                break
            proposed = [numbered(self._corrected(mixtures[number], best[number])) for number in moving]
            for number, mixture, evaluation in zip(moving, proposed, evaluate(table, proposed), strict=True):
                gain = evaluation.sums.log_likelihood - best[number].sums.log_likelihood
                gains[number] = from_fixed(gain, table.total_weight)
                iterations[number] += 1
                if gain > 0:
                    mixtures[number] = mixture
                    best[number] = evaluation
            moving = [number for number in moving if gains[number] > TOLERANCE]
        return list(map(self._classes, mixtures, best, starts, iterations, gains))

    def _corrected(self, mixture: Mixture, evaluation: Evaluation) -> Mixture:
        """Take many steps of EM for one pass (Chen, Zhu, Teh and Zhang 2018).

        The pass shows the error of the sample's statistics, and for nearby parameters it is nearly the same.
        """
        exact = evaluation.sums.statistics(self.table.total_weight, self.unit)
        threads = self.table.threads
        error = exact - expectation(mixture, self.rows, threads)[0]
        first = maximisation(exact, self.prior)
        return run_em(first, self.rows, self.prior, _CORRECTED_ITERATIONS, TOLERANCE, error, threads).mixture

    def _classes(
        self, mixture: Mixture, evaluation: Evaluation, starts: Starts | None, iterations: int, gain: float
    ) -> Classes:
        """Compute a model's figures. A row counts as often as its weight, in likelihood and BIC alike."""
        k = len(mixture)
        weight = self.table.total_weight
        log_likelihood = from_fixed(evaluation.sums.log_likelihood, self.units_per_copy)
        bic = mixture.free_parameters * math.log(weight / self.units_per_copy) - 2 * log_likelihood
        entropy = max(0.0, 1 - from_fixed(evaluation.entropy, weight) / math.log(k)) if k > 1 else 1.0
        converged = gain <= _STILL_MOVING or not iterations
        return Classes(
            mixture=mixture,
            evaluation=evaluation,
            log_likelihood=log_likelihood,
            bic=bic,
            icl=bic + 2 * from_fixed(evaluation.entropy, self.units_per_copy),
            entropy=entropy,
            starts=starts,
            iterations=iterations,
            converged=converged,
        )


def _largest_first(mixture: Mixture) -> Mixture:
    return mixture[np.argsort(-mixture.shares, kind="stable")]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What the rows add up to under one mixture. A row is a member of its most probable class."""

    sums: Sums
    entropy: int  # of the memberships, in fixed point
    weights: Array  # (k,) of the members
    counts: Array  # (k, codes of the space) among the members

    @classmethod
    def of(cls, mixture: Mixture, block: Block, rows: LatentRows, table_weight: int) -> Evaluation:
        k = len(mixture)
        sums = Sums(np.zeros((), np.int64))
        entropy = 0
        labels = []
        for part in rows.parts(k):
            posterior = mixture.posterior(part)
            memberships, log_likelihoods = posterior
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
    """Sum all rows under each mixture. Mixtures of every k share the pass."""
    weight = table.total_weight

    def apply(block: Block) -> list[Evaluation]:
        rows = mixtures[0].features.rows(block)
        return [Evaluation.of(mixture, block, rows, weight) for mixture in mixtures]

    return table.fastest_engine.run(Task(apply, lambda one, other: list(map(operator.add, one, other))))


def sums_under(table: Table, features: Features, memberships: Callable[[Block], Array]) -> Sums:
    """Sum all rows by the (k, n) memberships that another model gives each block."""
    weight = table.total_weight

    def apply(block: Block) -> Sums:
        return Sums.of(features, features.rows(block), memberships(block), weight)

    return table.engine.run(Task(apply, operator.add))
