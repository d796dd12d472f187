"""Every column by cluster, from the counts of the last pass. The page and the workbook both show this table.

It is made to be passed on: it lists no column of IDs, no private level, and no figure of a very few rows.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures import differences
from kmodes_spark.algorithms.measures.observations import Observations
from kmodes_spark.core.report import Crosstab, CrosstabColumn, CrosstabRow
from kmodes_spark.encoding.findings import Distribution
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.kinds.numeric import Numeric
from kmodes_spark.families.family import Outcome
from kmodes_spark.fit.profiles import Profiler
from kmodes_spark.fit.withheld import private_levels
from kmodes_spark.privacy import FEWEST_ROWS_TO_SHOW, MOST_ROWS_SHOWN_WHOLE

_MOST_LEVELS = 30  # of a column; the others are added up
_LONGEST_SCALE = 10  # from the lowest rating to the highest
_FEWEST_POINTS = 4  # of a scale that has a top two


@dataclass(frozen=True, eq=False)
class _Counted:
    """One column in each cluster."""

    kind: Kind
    distribution: Distribution
    weights: Array  # (k,) of all rows, in units
    has_every_value: bool  # whether each of its numbers has a cell of its own

    @cached_property
    def answers(self) -> Array:
        """The (k, cells) weights without the blanks."""
        counts = self.distribution.counts
        if not self.kind.is_category:
            return counts[:, :-1]
        levels = self.kind.column.levels
        is_blank = [level is None and not self.kind.column.blank_is_answer for level in levels]
        return counts * ~np.array([*is_blank, False])

    @property
    def is_set(self) -> bool:
        return not (self.kind.is_category or self.kind.is_measured)

    @cached_property
    def bases(self) -> Array:
        """The (k,) weight that answered. To a set of choices, choosing none is an answer."""
        return self.weights if self.is_set else self.answers.sum(axis=1)

    @cached_property
    def tables(self) -> list[Array]:
        """The tables to test: one, or one for each choice."""
        if self.is_set:
            return [np.stack([chosen, self.weights - chosen], axis=1) for chosen in self.answers.T]
        return [self.answers]

    @cached_property
    def effect(self) -> float:
        measure = differences.rank_eta if self.kind.is_measured else differences.cramers_v
        return max(map(measure, self.tables), default=0.0)

    def chance(self, observations: Array) -> float:
        test = differences.chance_of_ranks if self.kind.is_measured else differences.chance_of_levels
        answered = observations * self.bases / np.maximum(self.weights, 1)
        return min([1.0, *(test(table, answered) * len(self.tables) for table in self.tables)])


class Tabulator:
    def __init__(self, outcome: Outcome, profiler: Profiler) -> None:
        self._outcome = outcome
        self._weights = outcome.grouping.weights
        self._profiler = profiler
        self._described = [self._counted(*each) for each in profiler.described_columns]

    def _counted(self, kind: Kind, distribution: Distribution) -> _Counted:
        numbers = self._outcome.problem.census.histograms.get(kind.column.name)
        has_every_value = numbers is not None and len(numbers.tops) < distribution.counts.shape[1]
        return _Counted(kind, distribution, self._weights, has_every_value)

    def differs(self) -> dict[str, float]:
        """Give the effect of each described column that differs by more than chance, strongest first."""
        passed = differences.beyond_chance(self._chances)
        ranked = sorted(self._described, key=lambda counted: -counted.effect)
        return {each.kind.column.name: each.effect for each in ranked if each.kind.column.name in passed}

    def table(self, personal: Collection[str]) -> Crosstab:
        """Lay out the described columns and then the clustered ones, each by falling effect."""
        totals = self._outcome.measurement.totals
        clustered = [self._counted(*each) for each in self._profiler.clustered_columns]
        columns = []
        for is_described, section in (True, self._described), (False, clustered):
            for counted in sorted(section, key=lambda each: -each.effect):
                if counted.kind.column.name not in personal:
                    columns.append(self._column(counted, is_described))
        return {
            "rows": _with_total(totals.sizes).tolist(),
            "weights": _with_total(totals.weights).astype(float).tolist(),
            "effective_rows": self._observations.tolist(),
            "columns": columns,
        }

    @cached_property
    def _observations(self) -> Array:
        """(k + 1,) in each cluster and in all. A count is that many, and survey weights are Kish's number."""
        measurement = self._outcome.measurement
        weights = _with_total(measurement.totals.weights)
        if not Observations.of(self._outcome.problem.table).capped:
            return weights.astype(float)
        squares = _with_total(measurement.squared_weights)
        return np.array(
            [float(one**2 / other) if other else 0.0 for one, other in zip(weights, squares, strict=True)]
        )

    @cached_property
    def _chances(self) -> dict[str, float]:
        return {each.kind.column.name: each.chance(self._observations[:-1]) for each in self._described}

    def _column(self, counted: _Counted, is_described: bool) -> CrosstabColumn:
        name = counted.kind.column.name
        census = self._outcome.problem.census
        bases = _with_total(counted.bases)
        if counted.kind.is_measured:
            rows = list(_of_a_measure(counted))
            fewest = FEWEST_ROWS_TO_SHOW if census.rows > MOST_ROWS_SHOWN_WHOLE else 0
            are_few = _with_total(counted.distribution.rows[:, :-1].sum(axis=1)) < fewest
            for row in rows:
                row["figures"] = [
                    None if few else each for each, few in zip(row["figures"], are_few, strict=True)
                ]
        else:
            rows = list(_of_levels(counted, set(private_levels(counted.kind.column, census))))
        return {
            "column": name,
            "described": is_described,
            "effect": counted.effect,
            "p_value": self._chances[name] if is_described else None,
            "bases": (bases / census.codebook.units.units_per_copy).tolist(),
            "rows": rows,
        }


def _with_total(by_cluster: Array) -> Array:
    return np.append(by_cluster, by_cluster.sum())


def _figures(sums: Array, counted: _Counted) -> list[float | None]:
    """Divide (k,) `sums` by the weight that answered, in each cluster and in all."""
    pairs = zip(_with_total(sums).tolist(), _with_total(counted.bases).tolist(), strict=True)
    return [float(total / base) if base else None for total, base in pairs]


def _share_row(counted: _Counted, place: int) -> CrosstabRow:
    value = counted.kind.stated_value(counted.kind.column.levels[place])
    return {"statistic": "share", "value": value, "figures": _figures(counted.answers[:, place], counted)}


def _of_levels(counted: _Counted, private: Collection[str]) -> Iterator[CrosstabRow]:
    """Yield the share of each level or choice, the most frequent first."""
    levels = counted.kind.column.levels
    in_table = counted.answers.sum(axis=0)
    ranked = np.argsort(-in_table[: len(levels)], kind="stable").tolist()
    shown = [place for place in ranked if in_table[place] and levels[place] not in private][:_MOST_LEVELS]
    for place in shown:
        yield _share_row(counted, place)
    rest = counted.bases - counted.answers[:, shown].sum(axis=1)
    if not counted.is_set and rest.any():
        yield {"statistic": "other", "figures": _figures(rest, counted)}


def _of_a_measure(counted: _Counted) -> Iterator[CrosstabRow]:
    """Yield the mean, the top two of a scale, and the steps of an ordinal one, which count from 1."""
    kind = counted.kind
    answers = counted.answers
    values = counted.distribution.cuts
    assert values is not None
    if not len(values):
        return
    sums = counted.distribution.sums
    if kind.is_ranked or (counted.has_every_value and not isinstance(sums, np.ndarray)):
        sums = (answers * (values + 1 if kind.is_ranked else values)).sum(axis=1)
    is_time = isinstance(kind, Numeric) and kind.quantity != "number"
    if isinstance(sums, np.ndarray) and not is_time:
        yield {"statistic": "mean", "figures": _figures(sums, counted)}
    else:
        middle = np.searchsorted(np.cumsum(answers.sum(axis=0)), answers.sum() / 2)
        yield {"statistic": "upper half", "figures": _figures(answers[:, middle + 1 :].sum(axis=1), counted)}
    are_ratings = (
        not is_time and not (values % 1).any() and 0 <= values[0] <= 1 and values[-1] <= _LONGEST_SCALE
    )
    if (kind.is_ranked or are_ratings) and len(values) >= _FEWEST_POINTS:
        top = answers[:, values >= values[-1] - 1].sum(axis=1)
        yield {"statistic": "top two", "figures": _figures(top, counted)}
    for place in range(len(values)) if kind.is_ranked and len(values) <= _MOST_LEVELS else ():
        yield _share_row(counted, place)
