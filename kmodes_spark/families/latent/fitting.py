"""Fitting latent classes, and the figures and warnings that only they have."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers.solver import possible_ks
from kmodes_spark.algorithms.latent.features import MOST_LEVELS, Shapes
from kmodes_spark.algorithms.latent.mixture import twins
from kmodes_spark.algorithms.latent.refitting import as_fitted
from kmodes_spark.algorithms.latent.solver import Classes, Solver
from kmodes_spark.algorithms.measures.measuring import Measuring
from kmodes_spark.algorithms.measures.observations import Observations
from kmodes_spark.algorithms.problem import Grouping
from kmodes_spark.cautions import Caution
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.report import ClusterAdditions, FamilyFigures, StartsFigures
from kmodes_spark.core.space import Space
from kmodes_spark.families.family import Outcome, Problem
from kmodes_spark.families.latent.diagnostics import classification_errors, dependent_pairs
from kmodes_spark.families.latent.parameters import class_parameters
from kmodes_spark.families.latent.rule import MostProbableClass, feature_weights
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model
from kmodes_spark.text.names import first_few

_NAMED = 8  # classes or columns in one warning


@dataclass(frozen=True, eq=False)
class LatentOutcome(Outcome):
    classes: Classes
    smoothing: float

    @property
    def merit(self) -> float:
        return -self.classes.bic

    def sweep_figures(self) -> FamilyFigures:
        return {
            "log_likelihood": self.classes.log_likelihood,
            "bic": self.classes.bic,
            "aic": 2 * self.classes.mixture.free_parameters - 2 * self.classes.log_likelihood,
            "icl": self.classes.icl,
            "entropy": self.classes.entropy,
            "free_parameters": self.classes.mixture.free_parameters,
        }

    def figures(self) -> FamilyFigures:
        features = self.classes.mixture.features
        kinds = self.problem.codebook.kinds_by_feature
        starts: StartsFigures | None = None
        if tried := self.classes.starts:
            starts = {"tried": tried.tried, "finished": tried.finished, "reached_best": tried.reached_best}
        return {
            **self.sweep_figures(),
            "smoothing": self.smoothing,
            "classification": classification_errors(self.problem, self.classes.mixture),
            "dependent_pairs": dependent_pairs(self.problem, self.classes.mixture),
            "starts": starts,
            "ordered": [kinds[feature].column.name for feature in features.ordered],
            "correlated": [kinds[feature].column.name for feature in features.gaussian[features.linked]],
            "twin_classes": list(map(list, self._twins)),
            "empty_classes": self._empty,
        }

    def cluster_additions(self) -> list[ClusterAdditions]:
        mixture = self.classes.mixture
        by_column = class_parameters(self.problem.codebook, mixture)
        return [
            {"class_share": share, "parameters": {name: by_column[name][number] for name in by_column}}
            for number, share in enumerate(mixture.shares.tolist())
        ]

    def cautions(self, tried: Sequence[int]) -> Iterator[Caution]:
        yield from self._about_the_classes()
        yield from self._about_the_table()
        if len(tried) > 1 and self.k == 1:
            yield Caution("no-groups", "One class has the lowest BIC. The rows may form no groups.")
        elif len(tried) > 1 and self.k == max(tried):
            yield Caution(
                "end-of-range",
                f"The BIC is lowest at the end of the range, k = {self.k}. A larger --k may fit better.",
            )

    @cached_property
    def _twins(self) -> list[tuple[int, int]]:
        return [(self.numbers[one], self.numbers[other]) for one, other in twins(self.classes.mixture)]

    @property
    def _empty(self) -> list[int]:
        return [self.numbers[place] for place in np.flatnonzero(self.grouping.weights == 0).tolist()]

    def _about_the_classes(self) -> Iterator[Caution]:
        if self._twins:
            pairs = first_few([f"{one} and {other}" for one, other in self._twins], _NAMED, "; ")
            yield Caution(
                "twin-classes",
                f"Classes {pairs} are twins: the rows cannot tell them apart. Try a smaller --k.",
            )
        if empty := list(map(str, self._empty)):
            subject = f"Class {empty[0]} is" if len(empty) == 1 else f"Classes {first_few(empty, _NAMED)} are"
            yield Caution(
                "empty-class",
                f"{subject} empty: every row is more probable in another class. Try a smaller --k.",
            )
        starts = self.classes.starts
        if starts and starts.reached_best == 1 and starts.finished > 1:
            yield Caution(
                "one-best-start",
                f"Only one of {starts.tried} starts reached the best likelihood, so a better one may exist. "
                "Raise --effort, or try a smaller --k.",
            )
        if not self.grouping.converged:
            yield Caution(
                "not-converged",
                "The likelihood was still changing at the iteration limit. Raise it with --max-iter.",
            )

    def _about_the_table(self) -> Iterator[Caution]:
        totals = self.measurement.totals
        picks_k = len(self.problem.settings.ks) > 1
        are_population = totals.weight > 2 * totals.rows and Observations.of(self.problem.table).capped
        are_light = totals.weight < totals.rows / 2 and self.problem.k_choice is None
        if are_light or (picks_k and are_population):
            yield Caution(
                "weights-scale",
                f"The weights of the {totals.rows:,} rows add up to {float(totals.weight):g}, and the BIC "
                "takes that as the number of rows. For survey weights, scale them to a mean of 1, "
                "or use --k auto.",
            )
        crowded = [
            repr(column.name)
            for column in self.problem.codebook.schema.columns
            if len(column.levels) > MOST_LEVELS + 1 or not column.complete
        ]
        if crowded:
            yield Caution(
                "too-many-levels",
                f"Only the most frequent levels of {first_few(crowded, _NAMED)} have probabilities, "
                f"at most {MOST_LEVELS:,} in a column. The others are skipped.",
            )


def solver_for(problem: Problem) -> Solver:
    codebook = problem.codebook
    kinds = codebook.kinds_by_feature
    shapes = Shapes(
        weights=feature_weights(codebook),
        are_ranks=np.array([kind.is_ranked for kind in kinds]),
        are_roots=np.array([kind.roots > 0 for kind in kinds]),
        ordered_scales=codebook.schema.ordered_scales,
        correlated_numbers=codebook.schema.correlated_numbers,
    )
    return Solver(problem.table, problem.settings, shapes, codebook.units.units_per_copy)


def fit_classes(problem: Problem) -> list[LatentOutcome]:
    table = problem.table
    solver = solver_for(problem)
    with table.progress.phase("search", "Fitting latent classes"):
        if problem.start is None:
            by_k = solver.solve(possible_ks(table, problem.settings.ks))
        else:
            by_k = solver.resume(_first_memberships(problem))
        numbers = problem.numbers(
            [each.mixture.assign for each in by_k], [len(each.mixture) for each in by_k]
        )
        if problem.matched is not None:
            by_k = solver.reordered(by_k, list(map(np.argsort, numbers)))
    groupings = [_grouping(table.space, classes) for classes in by_k]
    with table.progress.phase("measure", "Measuring the classes"):
        rules = [classes.mixture.assign for classes in by_k]
        measurements = Measuring(table, problem.census, groupings, rules, problem.settings.all_means).run()
    return [
        LatentOutcome(
            problem=problem,
            grouping=grouping,
            measurement=measurement,
            rule=MostProbableClass(classes.mixture),
            fitted=as_fitted(solver, classes.mixture),
            numbers=sorted(own_numbers.tolist()),
            classes=classes,
            smoothing=solver.prior.smoothing,
        )
        for classes, own_numbers, grouping, measurement in zip(
            by_k, numbers, groupings, measurements, strict=True
        )
    ]


def _first_memberships(problem: Problem) -> Callable[[Block], Array]:
    """Make the function that gives a block's (k, n) memberships under the start of a refit.

    An earlier model with probabilities reads the rows in its own codes. Otherwise each row goes wholly to
    the nearest centre.
    """
    start = problem.start
    if isinstance(start, Model) and start.rule.has_probabilities:
        earlier = Labeller.under(start, replace(problem.start_schema.for_model(), weight_name=None))
        return lambda block: np.ascontiguousarray(np.asarray(earlier.label(block.source).probabilities).T)
    centers = problem.given_centers()
    assert centers is not None
    clusters = np.arange(len(centers))[:, None]
    return lambda block: (block.assign(centers).labels == clusters).astype(float)


def _grouping(space: Space, classes: Classes) -> Grouping:
    """Put each row into its most probable class."""
    return Grouping(
        centers=classes.mixture.centers(space),
        counts=classes.evaluation.counts,
        weights=classes.evaluation.weights,
        iterations=classes.iterations,
        converged=classes.converged,
    )
