"""The best mixture for a sample: many short runs on a few rows, of which the best go on with more rows.

The runs start from k-means on one-hot levels and z-scores, or from a few random rows. Two kinds of move then
look for a way out of the best run's local optimum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.em import EmRun, Sums, expectation, maximisation, run_em
from kmodes_spark.algorithms.latent.features import Features, LatentRows
from kmodes_spark.algorithms.latent.mixture import Mixture, with_skipped_level
from kmodes_spark.algorithms.latent.prior import DEFAULT_SMOOTHING, TRACE, Prior
from kmodes_spark.algorithms.sampling import Sample
from kmodes_spark.algorithms.starts import draw_rows
from kmodes_spark.core.engine import Item, Result, in_threads
from kmodes_spark.kernels.latent import Terms, class_scores

# Work is counted in cells × classes, and never in seconds, so that every machine finds the same classes.
_WORK = 12 * 10**8  # for each stage
_WORK_WORTH_THREADS = 200_000  # in one iteration
_WORK_FOR_A_LEVEL = 30
_MOST_STARTS = 40
_FEWEST_STARTS = 6
_FEWEST_FINISHED = 4
_SHORT_ROWS = 3_000
LONG_ROWS = 12_000
_ROWS_FOR_A_CLASS = 20
_SHORT_ITERATIONS = 20
_FEWEST_LONG_ITERATIONS = 60
_LONG_ITERATIONS = 150
_TRIAL_ITERATIONS = 3
_QUICK_ITERATIONS = 30
QUICK_TOLERANCE = 3e-4
_FRESH_STARTS = 2
_ROUGH_KMEANS = 2  # iterations
_MOST_MOVES = 10
_FEW_SHAKES = 4
TOLERANCE = 1e-6  # of the log-likelihood, for each row
_ROUGH_TOLERANCE = 2e-5  # of a short run
_SAME_OPTIMUM = 2e-4  # runs that end this close have reached the same one
_MOST_WEIGHT_BITS = 38  # the memberships get the rest
_STARTS_AT_ONCE = 8
_AGREEING_STARTS = 4
_NEARLY_THE_SAME = 2e-3  # short runs that end this close are on their way to one optimum
_KMEANS_ITERATIONS = 10
_RANDOM_ROWS = 3  # in each class of a random start
_SPLITS_TRIED = 2
_SPLIT_ITERATIONS = 4
_FEATURES_FOR_A_CLASS = 1 / 16  # the share that a shake keeps, for each class
_MOST_FEATURES = 1 / 2  # and in all


class Starts(NamedTuple):
    tried: int
    finished: int  # went on after the short runs
    reached_best: int  # of those


@dataclass(frozen=True, eq=False)
class MixtureSearch:
    sample: Sample
    prior: Prior
    unit: float  # the weight of one row
    seed: int
    effort: float = 1.0
    starts: int | None = None  # None: as many as the effort allows
    threads: int = 1
    stops_early: bool = False  # once several starts have reached the best optimum

    def best_run(self, k: int, known: Mixture | None = None) -> tuple[EmRun, Starts]:
        """Search for k classes. A `known` mixture joins the best of the starts."""
        if len(self.sample) <= k:
            return self._class_for_each_row(k), Starts(1, 1, 1)
        few, more = (self._rows(max(size, _ROWS_FOR_A_CLASS * k)) for size in (_SHORT_ROWS, LONG_ROWS))
        most = math.ceil(_MOST_STARTS * self.effort)
        tried = min(most, max(_FEWEST_STARTS, self.affordable(few, k) // (2 * _SHORT_ITERATIONS)))
        if k == 1:
            tried = 1
        tried = self.starts or tried
        finished = min(tried, max(_FEWEST_FINISHED, tried // 8, self.affordable(more, k) // _LONG_ITERATIONS))

        def short_run(number: int) -> EmRun:
            start = random_start if number % 2 else kmeans_start
            mixture = start(few, k, self.prior, np.random.default_rng([self.seed, k, 0, number]))
            return run_em(mixture, few, softened(self.prior), _SHORT_ITERATIONS, _ROUGH_TOLERANCE)

        short_runs: list[EmRun] = []
        step = _STARTS_AT_ONCE if self.stops_early else tried
        is_settled = False
        while len(short_runs) < tried and not is_settled:
            numbers = range(len(short_runs), min(tried, len(short_runs) + step))
            short_runs = _best_first([*short_runs, *self._in_parallel(short_run, numbers, few, k)])
            is_settled = self.stops_early and _agreeing(short_runs) >= _AGREEING_STARTS
        tried = len(short_runs)
        finished = min(finished, _FEWEST_FINISHED) if self.stops_early else finished
        runs = self._long_runs(
            [*(each.mixture for each in short_runs[:finished]), *filter(None, [known])], more
        )
        best = self._improved(runs[0], more, tried) if k > 1 and not is_settled else runs[0]
        same = sum(each.log_likelihood >= best.log_likelihood - _SAME_OPTIMUM for each in runs)
        return best, Starts(tried, finished, max(1, same))

    def shared_runs(self, ks: Sequence[int]) -> list[tuple[EmRun, Starts]]:
        """Fit a range of k quickly, and search further only at the one whose BIC is lowest."""
        rows = self._rows(max(_SHORT_ROWS, _ROWS_FOR_A_CLASS * ks[-1]))
        climbed = list(climb(rows, self.prior, ks[-1], np.random.default_rng([self.seed, 2])))
        runs = {k: (climbed[k - 1], Starts(_FRESH_STARTS + _SPLITS_TRIED, 1, 1)) for k in ks}
        count = float(self.sample.rows.weights @ (1 / self.sample.odds)) / self.unit

        def bic(k: int) -> float:
            run = runs[k][0]
            return run.mixture.free_parameters * math.log(count) - 2 * count * run.log_likelihood

        lowest = min(ks, key=bic)
        return list((runs | {lowest: self.best_run(lowest, runs[lowest][0].mixture)}).values())

    def affordable(self, rows: LatentRows, k: int) -> int:
        """Count the iterations that a stage may take."""
        return int(_WORK * self.effort / self._work(rows, k))

    def _work(self, rows: LatentRows, k: int) -> int:
        features = self.prior.features
        return k * (len(rows) * (len(features.levels) + 8) + _WORK_FOR_A_LEVEL * features.level_count)

    def _rows(self, size: int) -> LatentRows:
        return sample_rows(self.sample.thinned(size), self.prior.features, self.unit)

    def _in_parallel(
        self, function: Callable[[Item], Result], items: Sequence[Item], rows: LatentRows, k: int
    ) -> list[Result]:
        return in_threads(function, items, self.threads if self._work(rows, k) > _WORK_WORTH_THREADS else 1)

    def _long_runs(self, starts: Sequence[Mixture], rows: LatentRows) -> list[EmRun]:
        affordable = self.affordable(rows, len(starts[0])) // len(starts)
        most = min(_LONG_ITERATIONS, max(_FEWEST_LONG_ITERATIONS, affordable))

        def long_run(start: Mixture) -> EmRun:
            return run_em(start, rows, self.prior, most, _ROUGH_TOLERANCE if self.stops_early else TOLERANCE)

        return _best_first(self._in_parallel(long_run, starts, rows, len(starts[0])))

    def _improved(self, best: EmRun, rows: LatentRows, tried: int) -> EmRun:
        """Move away from the best mixture, for as long as that leads to a better one."""
        k = len(best.mixture)
        first = best
        shakes = min(
            _FEW_SHAKES if self.stops_early else tried * 2 // 3,
            self.affordable(rows, k) // (3 * _SHORT_ITERATIONS),
        )

        def short_run(start: Mixture) -> EmRun:
            return run_em(start, rows, self.prior, _SHORT_ITERATIONS, _ROUGH_TOLERANCE)

        for number in range(math.ceil(_MOST_MOVES * self.effort)):
            random = np.random.default_rng([self.seed, k, 1, number])
            starts = [shaken(best.mixture, rows, self.prior, random) for _ in range(shakes)]
            starts += rearranged(best.mixture, rows, self.prior, random)
            runs = _best_first(self._in_parallel(short_run, starts, rows, k)) if starts else [best]
            if runs[0].log_likelihood <= best.log_likelihood + (
                _NEARLY_THE_SAME if self.stops_early else _SAME_OPTIMUM
            ):
                break
            best = runs[0]
        return best if best is first else self._long_runs([best.mixture], rows)[0]

    def _class_for_each_row(self, k: int) -> EmRun:
        """Give each row a class. Nothing is left to estimate, and smoothing would only merge them."""
        rows = self._rows(k)
        unsmoothed = replace(self.prior, smoothing=0.0)
        return run_em(from_labels(rows, np.arange(len(rows)), k, unsmoothed), rows, unsmoothed, 0, 0)


def sample_rows(sample: Sample, features: Features, unit: float) -> LatentRows:
    """Weight a sample to stand for the table. Against the prior, it counts only as the rows drawn."""
    rows = features.rows(sample.block)
    spare = max(0, rows.weight.bit_length() - _MOST_WEIGHT_BITS)
    return replace(rows, weights=-(-rows.weights >> spare)).counting_as(sample.rows.weights.sum() / unit)


def best_of(starts: Sequence[Mixture], rows: LatentRows, prior: Prior, tolerance: float) -> EmRun:
    """Fit quickly: give each start a few iterations, and go on with the most likely."""
    runs = (run_em(each, rows, prior, _TRIAL_ITERATIONS, tolerance) for each in starts)
    start = max(runs, key=lambda each: each.log_likelihood).mixture
    return run_em(start, rows, prior, _QUICK_ITERATIONS, tolerance)


def climb(rows: LatentRows, prior: Prior, most: int, random: np.random.Generator) -> Iterator[EmRun]:
    """Fit each k from 1 to `most` quickly. Each may grow out of the one before it, or start afresh."""
    run = one_class(rows, prior)
    yield run
    for k in range(2, most + 1):
        fresh = [kmeans_start(rows, k, prior, random, _ROUGH_KMEANS) for _ in range(_FRESH_STARTS)]
        run = best_of([*_grown(run.mixture, rows, prior, random), *fresh], rows, prior, QUICK_TOLERANCE)
        yield run


def one_class(rows: LatentRows, prior: Prior) -> EmRun:
    return run_em(from_labels(rows, np.zeros(len(rows), np.intp), 1, prior), rows, prior, 0, 0)


def _best_first(runs: Sequence[EmRun]) -> list[EmRun]:
    return sorted(runs, key=lambda each: -each.log_likelihood)


def _agreeing(best_first: Sequence[EmRun]) -> int:
    return sum(each.log_likelihood >= best_first[0].log_likelihood - _NEARLY_THE_SAME for each in best_first)


def softened(prior: Prior) -> Prior:
    """Smooth at least as usual, for a first step: EM never raises a probability that starts at zero."""
    return replace(prior, smoothing=max(prior.smoothing, DEFAULT_SMOOTHING))


def from_labels(rows: LatentRows, labels: Array, k: int, prior: Prior) -> Mixture:
    return maximisation(_statistics(rows, labels, k, prior), prior)


def _centroids(rows: LatentRows, labels: Array, k: int, unsmoothed: Prior) -> Mixture:
    """Find each group's plain shares and means."""
    return maximisation(_statistics(rows, labels, k, unsmoothed), unsmoothed, orders_scales=False)


def _statistics(rows: LatentRows, labels: Array, k: int, prior: Prior) -> Array:
    memberships = (labels == np.arange(k)[:, None]).astype(float)
    return Sums.of(prior.features, rows, memberships, rows.weight).statistics(rows.weight, rows.unit)


def random_start(rows: LatentRows, k: int, prior: Prior, random: np.random.Generator) -> Mixture:
    drawn = _single(rows, draw_rows(rows.weights, random.random(k * _RANDOM_ROWS)))
    mixture = from_labels(drawn, np.arange(len(drawn)) % k, k, softened(prior))
    return replace(mixture, deviations=np.tile(np.sqrt(prior.variances) * prior.radii, (k, 1)))


def kmeans_start(
    rows: LatentRows, k: int, prior: Prior, random: np.random.Generator, iterations: int = _KMEANS_ITERATIONS
) -> Mixture:
    unsmoothed = replace(prior, smoothing=0.0)
    labels = _seed_labels(rows, k, unsmoothed, random)
    for _ in range(iterations):
        before = labels
        labels = _distances(rows, _centroids(rows, labels, k, unsmoothed), prior).argmin(axis=0)
        if np.array_equal(before, labels):
            break
    return from_labels(rows, labels, k, softened(prior))


def _seed_labels(rows: LatentRows, k: int, unsmoothed: Prior, random: np.random.Generator) -> Array:
    """Label each row with its nearest seed, by greedy k-means++ (Arthur and Vassilvitskii 2007)."""
    labels = np.zeros(len(rows), np.intp)
    nearest = np.full(len(rows), np.inf)
    odds = rows.weights
    for seed in range(k):
        trials = 2 + int(math.log(k)) if seed else 1
        drawn = _single(rows, draw_rows(odds, random.random(trials)))
        distances = _distances(rows, _centroids(drawn, np.arange(trials), trials, unsmoothed), unsmoothed)
        to_seed = distances[(np.minimum(distances, nearest) * rows.weights).sum(axis=1).argmin()]
        labels[to_seed < nearest] = seed
        nearest = np.minimum(to_seed, nearest)
        costs = np.maximum(nearest, 0) * rows.weights
        odds = np.rint(costs * (2.0**40 / (costs.sum() or 1))).astype(np.int64)
    return labels


def _single(rows: LatentRows, indices: Array) -> LatentRows:
    return replace(rows[indices], weights=np.ones(len(indices), np.int64), unit=1.0)


def _distances(rows: LatentRows, centroids: Mixture, prior: Prior) -> Array:
    """Measure (k, n) squared distances over the cells present. Level l is 1 - 2 p[l] + Σ p² from shares p."""
    features = prior.features
    shares = centroids.probabilities
    by_level = features.level_weights * (2 * shares - 1 - features.to_levels(features.by_feature(shares**2)))
    if features.ordered:  # a scale counts as a z-score
        places = features.scales.places
        gaps = features.scales.squared_gaps(shares[:, places], prior.overall[places])
        by_level[:, places] = -features.level_weights[places] * gaps
    steepness = np.sqrt(features.weights[features.gaussian] / prior.variances) / prior.radii
    terms = Terms(
        bases=np.zeros(len(shares)),
        levels=with_skipped_level(by_level),
        means=centroids.means,
        steepness=np.tile(steepness, (len(shares), 1)),
        heights=np.zeros_like(centroids.means),
    )
    return -class_scores(rows.codes, rows.numbers, terms)


def shaken(mixture: Mixture, rows: LatentRows, prior: Prior, random: np.random.Generator) -> Mixture:
    """Take one step that sees only a few features, so that a whole block of like rows can change class."""
    weights = mixture.features.weights
    kept = math.ceil(len(weights) * min(_MOST_FEATURES, _FEATURES_FOR_A_CLASS * len(mixture)))
    is_seen = random.permutation(len(weights)) < kept
    features = replace(mixture.features, weights=np.where(is_seen, weights, 0))
    return maximisation(expectation(replace(mixture, features=features), rows)[0], softened(prior))


def rearranged(
    mixture: Mixture, rows: LatentRows, prior: Prior, random: np.random.Generator
) -> Iterator[Mixture]:
    """Drop the class that is missed least, and split another (after Ueda and others, 2000).

    That mends the usual fault, where two classes share one group and one class holds two.
    """
    k = len(mixture)
    posterior = mixture.posterior(rows)
    labels = posterior.labels
    # Without class c, a row's likelihood is (1 - its membership) / (1 - the share of c) times as large.
    kept = np.log(
        np.maximum(1 - posterior.memberships, TRACE) / np.maximum(1 - mixture.shares, TRACE)[:, None]
    )
    least_missed = np.argsort(-(kept * rows.weights).sum(axis=1), kind="stable").tolist()
    for number, halves in _best_splits(mixture, rows, labels, prior, random, _KMEANS_ITERATIONS):
        dropped = next(each for each in least_missed if each != number)
        yield _with_halves(mixture[np.arange(k)], halves, number, dropped)


def _grown(
    mixture: Mixture, rows: LatentRows, prior: Prior, random: np.random.Generator
) -> Iterator[Mixture]:
    """Add a class, by splitting one of those that gain most from it."""
    k = len(mixture)
    for number, halves in _best_splits(
        mixture, rows, mixture.posterior(rows).labels, prior, random, _ROUGH_KMEANS
    ):
        yield _with_halves(mixture[np.append(np.arange(k), number)], halves, number, k)


def _best_splits(
    mixture: Mixture,
    rows: LatentRows,
    labels: Array,
    prior: Prior,
    random: np.random.Generator,
    iterations: int,
) -> list[tuple[int, Mixture]]:
    """List the classes that two would fit best, each with those two."""
    splits = {
        number: _split(rows[members], prior, random, iterations)
        for number in range(len(mixture))
        if len(members := np.flatnonzero(labels == number)) > 1
    }
    best = sorted(splits, key=lambda each: -splits[each][0])[:_SPLITS_TRIED]
    return [(number, splits[number][1]) for number in best]


def _with_halves(mixture: Mixture, halves: Mixture, number: int, other: int) -> Mixture:
    """Put the halves of class `number` in its place and in that of `other`. Modifies `mixture`."""
    halves = replace(halves, shares=halves.shares * mixture.shares[number])
    for old, new in zip(mixture.parameters, halves.parameters, strict=True):
        old[[number, other]] = new
    return replace(mixture, shares=mixture.shares / mixture.shares.sum())


def _split(
    rows: LatentRows, prior: Prior, random: np.random.Generator, iterations: int
) -> tuple[float, Mixture]:
    """Fit two classes to these rows. Returns how much likelier they are than one, and their mixture."""
    one = one_class(rows, prior)
    two = run_em(
        kmeans_start(rows, 2, prior, random, iterations), rows, prior, min(iterations, _SPLIT_ITERATIONS), 0
    )
    return (two.log_likelihood - one.log_likelihood) * rows.weight, two.mixture
