"""What a family of model does. A fit asks for these steps in order, and never for which family it has.

| Class | Job |
| --- | --- |
| `Family` | Prepares the columns, and solves for each k |
| `Outcome` | The result at one k: its figures and warnings |
| `model.rule.Rule` | Labels rows, and is stored |
| `Presentation` | Words the figures for the page and the summary |
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.measuring import Assign, Measurement
from kmodes_spark.algorithms.problem import Grouping, Table
from kmodes_spark.cautions import Caution
from kmodes_spark.core.engine import Engine
from kmodes_spark.core.report import ClusterAdditions, FamilyFigures, KChoiceFigures
from kmodes_spark.encoding.advice import column_cautions
from kmodes_spark.encoding.census import Census, SharedTask, take_census
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Centers, Schema
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.families.presentation import Presentation
from kmodes_spark.model.model import Model
from kmodes_spark.model.predecessor import Predecessor
from kmodes_spark.model.rule import Rule
from kmodes_spark.options.settings import Settings

if TYPE_CHECKING:
    from kmodes_spark.algorithms.measures.resampling import Fitted

Start = Model | RawBlock  # of a refit: a model, or one row for each centre
Given = Callable[[Schema], Centers]  # spells the centres of a start as a schema does


@dataclass(frozen=True, eq=False)
class Problem:
    """A table that has been learnt, encoded and sampled, and what is asked of it."""

    census: Census
    table: Table
    settings: Settings
    start: Start | None
    start_schema: Schema  # from before the census: that of a model to start from, made fit for these rows
    matched: Predecessor | None = None  # whose numbers the clusters take
    k_choice: KChoiceFigures | None = None  # how --k auto came to the one k of `settings`

    @property
    def codebook(self) -> Codebook:
        return self.census.codebook

    def numbers(self, rules: Sequence[Assign], ks: Sequence[int]) -> list[Array]:
        """Number the clusters of each solution. Only those of a match can be out of order, or take a pass."""
        if self.matched is not None:
            overlaps = self.matched.overlaps(self.table.engine, rules, ks)
            return list(map(self.matched.matched_numbers, overlaps))
        if isinstance(self.start, Model):
            return [np.array(self.start.cluster_numbers)]
        return list(map(np.arange, ks))

    def given_centers(self) -> Array | None:
        """Encode the centres of `start`, with their numbers moved into the range of the rows."""
        if self.census.given is None:
            return None
        return self.table.space.within_range(self.codebook.encode_centers(self.census.given))


@dataclass(frozen=True, eq=False)
class Outcome(ABC):
    problem: Problem
    grouping: Grouping
    measurement: Measurement
    rule: Rule
    fitted: Fitted  # how the checks fit other rows alike
    numbers: Sequence[int]  # of the clusters, rising

    @property
    def k(self) -> int:
        return len(self.grouping.centers)

    @property
    @abstractmethod
    def merit(self) -> float:
        """From a range of k, the outcome with the most is picked."""

    @abstractmethod
    def sweep_figures(self) -> FamilyFigures:
        """Give the figures by which the values of k are compared."""

    @abstractmethod
    def figures(self) -> FamilyFigures:
        """Give all that the family adds to the report of the picked k."""

    def cluster_additions(self) -> list[ClusterAdditions]:
        """Give what it adds to each cluster."""
        return [{} for _ in range(self.k)]

    @abstractmethod
    def cautions(self, tried: Sequence[int]) -> Iterator[Caution]:
        """Warn of what may mislead in the picked outcome, among the values of k that were `tried`."""


class Family(ABC):
    algorithms: ClassVar[tuple[str, ...]]  # the values of --algorithm that lead here
    estimator: ClassVar[str]  # the name of its class in Python
    rule: ClassVar[type[Rule]]
    presentation: ClassVar[Presentation]

    def prepare(self, schema: Schema, settings: Settings, start: Start | None) -> Schema:
        """Check or change the rules for the columns, before any row is read."""
        return schema

    def learn(
        self, raw: Engine, schema: Schema, settings: Settings, given: Given | None, also: SharedTask | None
    ) -> Census:
        """Learn each column's levels or scale. `also` shares that pass."""
        return take_census(raw, schema, max(settings.ks), given, also)

    def column_cautions(self, census: Census) -> Iterator[Caution]:
        """Warn of columns that are probably not what the user meant, before the search."""
        return column_cautions(census, has_bounds=False)

    def quick_fit(self, table: Table, k: int) -> Fitted | None:
        """Fit the sample roughly, for --k auto to see whether this k holds. None uses its own mixture."""
        return None

    @abstractmethod
    def solve(self, problem: Problem) -> Sequence[Outcome]:
        """Find and measure a result for each k, in rising order."""
