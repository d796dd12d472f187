"""Are the clusters mostly a nuisance: who answered, one fact, one battery, or a style of answering?

Such clusters beat chance and hold under resampling, so the other checks would praise them. Each test asks how
much of the clusters one nuisance explains, on a few rows of the sample.
"""

from __future__ import annotations

import re
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.resampling import independent_rows
from kmodes_spark.cautions import Caution
from kmodes_spark.core.blocks import Block
from kmodes_spark.encoding.relations import Cells, connected, consequences, decoded, has_structure, same_facts
from kmodes_spark.families.family import Outcome
from kmodes_spark.fit.blanks import blank_cluster
from kmodes_spark.text.patterns import batteries, in_groups, pattern_for

_MOST_ROWS = 1_000
_FEWEST_ROWS = 50
_MOST_COLUMNS = 600
_MOSTLY = 0.85  # of all that the clusters explain
_CLEARLY = 0.1  # of one column's variation
_BATTERY = 6  # columns
_RATING_POINTS = range(3, 12)


def artefact_cautions(outcome: Outcome) -> Iterator[Caution]:
    """Warn of the first nuisance that the clusters mostly are, with the option that cures it."""
    if outcome.k < 2:
        return
    found = blank_cluster(outcome)
    problem = outcome.problem
    if (
        found is None
        and problem.census.rows >= _FEWEST_ROWS
        and 2 < len(problem.codebook.kinds) <= _MOST_COLUMNS
    ):
        rows = _LabelledRows(outcome)
        found = _one_answer(rows) or _one_fact(rows) or _style(rows) or _one_battery(rows)
    if found is not None:
        yield found


class _LabelledRows:
    """Some rows with their clusters. Sets of choices play no part."""

    def __init__(self, outcome: Outcome) -> None:
        table = outcome.problem.table
        codebook = outcome.problem.codebook
        rows = table.random(6).permutation(independent_rows(table, _MOST_ROWS))
        self.outcome = outcome
        self.names = codebook.schema.names
        self.labels = outcome.rule.assign(Block.of(table.space, rows), outcome.grouping.centers).labels
        self.columns = decoded(codebook, rows)
        weights = {column.name: column.weight for column in codebook.schema.columns}
        self.weights = [weights[cells.name] for cells in self.columns]
        self.has_choices = len(self.columns) < len(self.names)

    @cached_property
    def explained(self) -> Array:
        """The (columns,) share of each column's variation that lies between the clusters."""
        return np.array([self.explained_in(cells) for cells in self.columns])

    def explained_in(self, cells: Cells) -> float:
        """Measure that share for one column, less what chance gives."""
        is_present = cells.codes >= 0
        if cells.distinct < 2:
            return 0.0
        bands = cells.bands[is_present]
        values = np.eye(bands.max() + 1)[bands] if cells.numbers is None else cells.ranks[is_present, None]
        values = values - values.mean(axis=0)
        labels = self.labels[is_present]
        sizes = np.bincount(labels)
        sums = np.stack([np.bincount(labels, each) for each in values.T], axis=1)
        between = ((sums**2).sum(axis=1) / np.maximum(sizes, 1)).sum() / (values**2).sum()
        return max(0.0, float(between) - (np.count_nonzero(sizes) - 1) / len(labels))

    def share_of(self, places: Sequence[int]) -> float:
        """Find how much of all that the clusters explain lies in these columns."""
        total = self.explained.sum()
        return float(self.explained[list(places)].sum() / total) if total and not self.has_choices else 0.0

    def others(self, places: Sequence[int]) -> list[Cells]:
        return [cells for place, cells in enumerate(self.columns) if place not in places]

    def named(self, places: Sequence[int]) -> str:
        return in_groups([self.columns[place].name for place in places], self.names, 4)


def _one_answer(rows: _LabelledRows) -> Caution | None:
    for found in consequences(rows.columns):
        places = [found.cause, *found.followers]
        cluster = int(np.bincount(rows.labels[found.rows]).argmax())
        is_member = rows.labels == cluster
        is_that_cluster = (is_member & found.rows).sum() >= 0.9 * (is_member | found.rows).sum()
        if is_that_cluster and len(places) > 2:
            return Caution(
                "one-fact",
                f"Cluster {rows.outcome.numbers[cluster]} is mostly one answer repeated: "
                f"its rows all have it in {rows.named(places)}. --auto counts that once.",
            )
    return None


def _one_fact(rows: _LabelledRows) -> Caution | None:
    """Find one column, alone or with its copies, in which the clusters differ while they do in no other."""
    leader = int(rows.explained.argmax()) if rows.columns else 0
    if not rows.columns or rows.explained[leader] < 0.5:
        return None
    strong = np.flatnonzero(rows.explained >= _CLEARLY).tolist()
    groups = connected(same_facts([rows.columns[place] for place in strong]))
    places = next(
        ([strong[at] for at in group] for group in groups if strong.index(leader) in group), [leader]
    )
    # Columns that each nearly are the clusters also nearly are each other.
    near_copies = set(np.flatnonzero(rows.explained >= _MOSTLY).tolist()) - set(places)
    places = sorted({*places, *near_copies})
    others = rows.others(places)
    if len(others) < 2 or rows.share_of(places) < _MOSTLY or not has_structure(others):
        return None
    if np.delete(rows.explained, places).max() >= _CLEARLY:
        return None
    if len(places) == 1:
        name = rows.columns[leader].name
        cure = f"--exclude {shlex.quote(name)}"
        text = f"The clusters mostly repeat the column {name!r}. Leave it out with {cure}."
    else:
        if sum(rows.weights[place] for place in places) <= 1.5:
            cure = "Give them to --exclude"
        elif not near_copies and not rows.outcome.problem.codebook.schema.auto:
            cure = "--auto counts it once"
        else:
            cure = f"Count it once with a --column-weight of {1 / len(places):.2g} for each"
        text = f"The clusters are mostly one fact, which {rows.named(places)} repeat. {cure}."
    return Caution("one-fact", text)


def _one_battery(rows: _LabelledRows) -> Caution | None:
    """Find a battery that decides the clusters alone, although the other columns hold groups of their own."""
    for places in _batteries(rows):
        others = rows.others(places)
        outweighs = sum(rows.weights[place] for place in places) > max(2, len(others))
        if len(others) < 2 or not outweighs or rows.share_of(places) < _MOSTLY:
            continue
        if np.median(rows.explained[places]) < _CLEARLY:  # a few items decide, as they may in any table
            continue
        if np.delete(rows.explained, places).max() >= _CLEARLY or not has_structure(others):
            continue
        pattern = pattern_for([rows.columns[place].name for place in places], rows.names)
        weight = f"{1 / len(places):.2g}"
        cure = (
            f"--column-weight {shlex.quote(f'{pattern}={weight}')}"
            if pattern
            else f"a --column-weight of {weight} for each"
        )
        return Caution(
            "one-battery",
            f"The clusters are mostly one battery, {rows.named(places)}, which outweighs the other columns. "
            f"Count it as one with {cure}.",
        )
    return None


def _batteries(rows: _LabelledRows) -> Iterator[list[int]]:
    """Yield the places of the columns that share a stem, and then of those that share a scale."""
    places = {cells.name: place for place, cells in enumerate(rows.columns)}
    for names in batteries(places).values():
        if len(names) >= _BATTERY:
            yield [places[name] for name in names]
    yield from _on_one_scale(rows)


def _on_one_scale(rows: _LabelledRows) -> Iterator[list[int]]:
    by_scale = defaultdict(list)
    for place, cells in enumerate(rows.columns):
        if cells.distinct in _RATING_POINTS:
            ratings = _ratings(cells)
            key = tuple(cells.levels) if ratings is None else (np.nanmin(ratings), np.nanmax(ratings))
            by_scale[key].append(place)
    return (places for places in by_scale.values() if len(places) >= _BATTERY)


def _ratings(cells: Cells) -> Array | None:
    """Give the (n,) numbers or ranks of a column, also where digits were taken for categories."""
    if cells.numbers is not None:
        return cells.numbers
    if not all(re.fullmatch(r"\d\d?", level or "0") for level in cells.levels):
        return None
    return np.array([*(np.nan if level is None else float(level) for level in cells.levels), np.nan])[
        cells.codes
    ]


def _style(rows: _LabelledRows) -> Caution | None:
    """Find clusters that differ in how people tick. That all their ratings are high or low may be a view."""
    for places in _on_one_scale(rows):
        columns = [rows.columns[place] for place in places]
        ratings = [_ratings(cells) for cells in columns]
        answers = np.stack(
            [
                np.where(cells.codes < 0, np.nan, cells.codes) if own is None else own
                for cells, own in zip(columns, ratings, strict=True)
            ],
            axis=1,
        )
        if (cluster := _straight_lining(answers, rows.labels)) is not None:
            return Caution(
                "answering-style",
                f"Cluster {rows.outcome.numbers[cluster]} is mostly a style of answering: its rows give the "
                f"same answer throughout {rows.named(places)}. Drop such rows with --where, or give those "
                "columns to --exclude.",
            )
        if ratings[0] is not None and rows.share_of(places) >= 0.5 and _differ_in_extremes(answers, rows):
            are_categories = columns[0].numbers is None
            cure = (
                "with --auto"
                if are_categories
                else "with --numeric-distance squared and the default --algorithm"
            )
            return Caution(
                "answering-style",
                f"The clusters are mostly a style of answering: they differ in how often they use the ends "
                f"of the scale in {rows.named(places)}, and little in what they say. "
                f"Compare the ratings {cure}.",
            )
    return None


def _straight_lining(answers: Array, labels: Array) -> int | None:
    """Find a cluster of rows that give one answer to all of (n, items), where far fewer others do."""
    given = np.count_nonzero(~np.isnan(answers), axis=1)
    values = np.unique(answers[~np.isnan(answers)])
    most_alike = np.max([np.count_nonzero(answers == value, axis=1) for value in values], axis=0)
    is_straight = (given >= _BATTERY) & (most_alike >= 0.95 * given)
    shares = np.bincount(labels, is_straight) / np.maximum(np.bincount(labels), 1)
    elsewhere = is_straight[shares[labels] < 0.5]
    stands_out = shares.max() >= 0.5 and len(elsewhere) and elsewhere.mean() < 0.4 * shares.max()
    return int(shares.argmax()) if stands_out else None


def _differ_in_extremes(answers: Array, rows: _LabelledRows) -> bool:
    low = np.nanmin(answers)
    high = np.nanmax(answers)
    given = np.maximum(np.count_nonzero(~np.isnan(answers), axis=1), 1)
    extremes = np.count_nonzero((answers == low) | (answers == high), axis=1) / given
    by_style = rows.explained_in(Cells.of_numbers("", extremes))
    by_content = np.mean([rows.explained_in(Cells.of_numbers("", item)) for item in answers.T])
    return bool(by_style >= 0.45 and by_content < by_style / 4)
