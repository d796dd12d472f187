"""How the columns of a few sampled rows bear on each other. --auto and the search for artefacts share this.

Real groups make columns dependent too, so only a dependence that is nearly complete counts as one fact.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.space import MISSING_NUMBER
from kmodes_spark.encoding.auto.placeholders import is_placeholder
from kmodes_spark.encoding.codebook import Codebook

_NEIGHBOURS = 300  # a column is compared with so many on each side
_FEWEST_PAIRS = 20  # that would differ by chance; among fewer, a pattern may be a coincidence
_COPY = 0.9  # of the differences in each column that the other explains
_FUNCTION = 0.98  # the same, where only one explains the other
_ROWS_OF_A_LEVEL = 5  # on average, in a column that may explain another
# Of ranks. Up to four well separated groups cannot reach this by themselves.
_RANK_CORRELATION = 0.95
_FEWEST_NUMBERS = 12  # different ones, for their ranks to say more than their levels
_SAME_ROWS = 0.95  # the Jaccard overlap of two levels that one answer brings about
_LEAST_SHARE = 0.05
_BANDS = 5  # of a column, in a test of whether it is related to another
_CHANCE = 0.01
_TESTED = 30  # columns, in a test of all their pairs
_SAYS_THERE_IS_NONE = re.compile(
    r"(no|not|non|never|does ?n.t|do not|don.t|keine?|ohne|sin|sans|pas de|geen) \w", re.I
)
_PLAIN_ANSWER = re.compile(r"[-+.\d]*|.|yes|no|true|false|ja|nein|oui|non|s[ií]", re.I)


@dataclass(frozen=True, eq=False)
class Cells:
    """One column of the sampled rows, which are in an order that has nothing to do with their values."""

    name: str
    codes: Array  # (n,) with -1 for missing; of numbers and ranks, their places in rising order
    levels: Sequence[str | None] = ()  # by code, unless the column holds numbers
    numbers: Array | None = None  # (n,) numbers or ranks, with NaN for missing

    @classmethod
    def of_numbers(cls, name: str, numbers: Array) -> Cells:
        is_present = ~np.isnan(numbers)
        codes = np.full(len(numbers), -1)
        codes[is_present] = np.unique(numbers[is_present], return_inverse=True)[1]
        return cls(name, codes, numbers=numbers)

    @cached_property
    def counts(self) -> Array:
        """The rows of each code."""
        return np.bincount(self.codes[self.codes >= 0])

    @property
    def distinct(self) -> int:
        return int(np.count_nonzero(self.counts))

    @property
    def is_fine(self) -> bool:
        """Whether it holds so many different numbers that they count as a continuum."""
        return self.numbers is not None and self.distinct >= _FEWEST_NUMBERS

    @cached_property
    def ranks(self) -> Array:
        """The (n,) ranks from -1/2 to 1/2, where ties share theirs and missing is 0."""
        middles = (np.cumsum(self.counts) - self.counts / 2) / max(1, self.counts.sum()) - 0.5
        return np.append(middles, 0.0)[self.codes]

    @cached_property
    def bands(self) -> Array:
        """The (n,) codes in a few bands: quantiles of numbers, or the most frequent levels and the rest."""
        if self.numbers is not None and self.distinct > _BANDS:
            by_row = ((self.ranks + 0.5) * _BANDS).astype(np.int64)
            return np.where(self.codes < 0, -1, by_row)
        places = np.argsort(np.argsort(-self.counts, kind="stable"))
        return np.append(np.minimum(places, 2 * _BANDS), -1)[self.codes]


def decoded(codebook: Codebook, rows: Array, most: int | None = None) -> list[Cells]:
    """Read the first columns of encoded (n, features) `rows`. Sets of choices are left out."""
    columns = []
    for kind, place in zip(codebook.kinds[:most], codebook.places[:most], strict=True):
        column = kind.column
        values = rows[:, place.start]
        if kind.is_measured:
            columns.append(Cells.of_numbers(column.name, np.where(values == MISSING_NUMBER, np.nan, values)))
        elif kind.is_category:
            codes = values.astype(np.int64)
            is_skipped = codes == (0 if kind.skips else -1)
            listed, codes = np.unique(np.where(is_skipped, len(column.levels), codes), return_inverse=True)
            levels = [column.levels[code] for code in listed.tolist() if code < len(column.levels)]
            columns.append(Cells(column.name, np.where(codes < len(levels), codes, -1), levels))
    return columns


# Any dependence at all


def association(one: Array, other: Array) -> tuple[float, int]:
    """Give Pearson's chi-square of two (n,) arrays of few codes, and its degrees of freedom."""
    is_present = (one >= 0) & (other >= 0)
    width = int(other.max(initial=0)) + 1
    size = (int(one.max(initial=0)) + 1) * width
    counts = np.bincount(one[is_present] * width + other[is_present], minlength=size).reshape(-1, width)
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return 0.0, 0
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return float(((counts - expected) ** 2 / expected).sum()), (len(counts) - 1) * (counts.shape[1] - 1)


def is_related(cells: Cells, others: Sequence[Cells]) -> bool:
    """Whether a column depends on any of the others by more than chance."""
    tests = [association(cells.bands, other.bands) for other in others if other is not cells]
    return _any_beyond_chance(tests)


def _any_beyond_chance(tests: Sequence[tuple[float, int]]) -> bool:
    """Judge chi-squares with their degrees of freedom. A clear case spares a short run importing SciPy."""
    level = _CHANCE / max(1, len(tests))
    high = [(value, freedom) for value, freedom in tests if value > freedom > 0]
    for value, freedom in high:
        ratio = value / freedom
        if freedom / 2 * (1 + math.log(ratio) - ratio) < math.log(level):  # Chernoff's bound on the tail
            return True
    if not high:
        return False
    from scipy.special import chdtrc

    return any(chdtrc(freedom, value) < level for value, freedom in high)


def has_structure(columns: Sequence[Cells]) -> bool:
    """Whether any of the first columns are related to each other."""
    few = columns[:_TESTED]
    return any(is_related(cells, few[place + 1 :]) for place, cells in enumerate(few))


def is_noise(battery: Sequence[Cells], others: Sequence[Cells]) -> bool:
    """Whether the items of a battery, taken together, are related neither to each other nor to the others."""
    items = battery[:_TESTED]
    for pairs in (combinations(items, 2), product(items, others[:_TESTED])):
        values, freedoms = zip(*(association(one.bands, other.bands) for one, other in pairs), strict=True)
        if _any_beyond_chance([(sum(values), sum(freedoms))]):
            return False
    return True


# One fact in several columns


def same_facts(columns: Sequence[Cells]) -> list[set[int]]:
    """Find, for each column, the places of those that state the same fact: its copies and its recodings."""
    alike: list[set[int]] = [set() for _ in columns]
    if len(columns) < 2:
        return alike
    explained = dict(_explanations(columns))
    pairs = [
        pair
        for pair, share in explained.items()
        if share >= _FUNCTION or explained.get(pair[::-1], 0) >= _COPY
    ]
    for one, other in (*pairs, *_moving_together(columns)):
        alike[one].add(other)
        alike[other].add(one)
    return alike


def connected(neighbours: Sequence[set[int]]) -> list[list[int]]:
    """List the groups of two or more places that neighbours join."""
    groups = []
    seen: set[int] = set()
    for start, own in enumerate(neighbours):
        if not own or start in seen:
            continue
        group = {start}
        waiting = [start]
        while waiting:
            new = neighbours[waiting.pop()] - group
            group |= new
            waiting += new
        seen |= group
        groups.append(sorted(group))
    return groups


def _explanations(columns: Sequence[Cells]) -> Iterator[tuple[tuple[int, int], float]]:
    """Yield the pairs in which the first column explains nearly all differences in the second, and how many.

    Neighbours in the order of the first column are compared with neighbours in no order. That needs no table
    of counts, and many levels earn nothing by chance (Goodman and Kruskal's tau, estimated from pairs).
    """
    codes = np.stack([cells.codes for cells in columns], axis=1).astype(np.int16)
    by_chance_in_all = _differences(codes[:-1], codes[1:])
    for place, cells in enumerate(columns):
        if not cells.is_fine and cells.distinct * _ROWS_OF_A_LEVEL > cells.counts.sum():
            continue
        near = slice(max(0, place - _NEIGHBOURS), place + _NEIGHBOURS + 1)
        rows = np.flatnonzero(cells.codes >= 0)
        if len(rows) == len(codes):
            by_chance = [each[near] for each in by_chance_in_all]
        else:
            by_chance = _differences(codes[rows[:-1], near], codes[rows[1:], near])
        order = rows[np.argsort(cells.codes[rows], kind="stable")]
        is_pair = np.full(len(order[1:]), True) if cells.is_fine else np.diff(cells.codes[order]) == 0
        differing, compared = _differences(codes[order[:-1][is_pair], near], codes[order[1:][is_pair], near])
        expected = by_chance[0] * compared / np.maximum(by_chance[1], 1)
        for at in np.flatnonzero((expected >= _FEWEST_PAIRS) & (differing <= expected / 2)).tolist():
            other = columns[near.start + at]
            steps = other.distinct - 1 if cells.is_fine else 0  # ranges of a number have their borders
            share = 1 - max(0, differing[at] - steps) / expected[at]
            if other is not cells and not other.is_fine and share >= _COPY:
                yield (place, near.start + at), float(share)


def _differences(first: Array, second: Array) -> list[Array]:
    """Count, in each column, the pairs of cells that differ, and those of which neither is missing."""
    are_present = (first >= 0) & (second >= 0)
    return [np.count_nonzero((first != second) & are_present, axis=0), np.count_nonzero(are_present, axis=0)]


def _moving_together(columns: Sequence[Cells]) -> Iterator[tuple[int, int]]:
    """Yield the pairs of numbers whose ranks nearly agree, or nearly run against each other."""
    places = [place for place, cells in enumerate(columns) if cells.is_fine]
    for start in range(0, len(places), _NEIGHBOURS):
        some = places[start : start + 2 * _NEIGHBOURS]
        correlations = rank_correlations([columns[place] for place in some])
        for one, other in np.argwhere(np.triu(np.abs(correlations) >= _RANK_CORRELATION, 1)).tolist():
            yield some[one], some[other]


def rank_correlations(columns: Sequence[Cells]) -> Array:
    """Correlate the ranks of each pair over the rows that have both. It is 0 where those say too little."""
    ranks = np.stack([cells.ranks for cells in columns], axis=1)
    present = np.stack([cells.codes >= 0 for cells in columns], axis=1).astype(float)
    rows = np.maximum(present.T @ present, 1)
    sums = ranks.T @ present
    spreads = np.maximum((ranks**2).T @ present - sums**2 / rows, 1e-9)
    correlations = (ranks.T @ ranks - sums * sums.T / rows) / np.sqrt(spreads * spreads.T)
    # A column that is mostly one value, such as zero, has ranks that say only who has another.
    are_varied = np.array([cells.counts.max(initial=0) <= cells.counts.sum() / 2 for cells in columns])
    return np.where((rows >= 2 * _FEWEST_PAIRS) & np.outer(are_varied, are_varied), correlations, 0.0)


def dummy_sets(columns: Sequence[Cells]) -> list[list[int]]:
    """Find runs of three or more tick columns of which no row has two: one category, spread out."""
    runs: list[list[int]] = [[]]
    taken = np.zeros(0, bool)
    for place, cells in enumerate(columns):
        ticks = ticks_of(cells)
        if ticks is None or not runs[-1] or (ticks & taken).any():
            runs.append([])
            taken = np.zeros(len(cells.codes), bool)
        if ticks is not None:
            runs[-1].append(place)
            taken |= ticks
    return [run for run in runs if len(run) >= 3 and _expected_overlaps(columns, run) >= _FEWEST_PAIRS / 2]


def ticks_of(cells: Cells) -> Array | None:
    """Mark the rows that are ticked, in a column of two values. None for any other column."""
    if cells.distinct != 2:
        return None
    codes = np.flatnonzero(cells.counts).tolist()
    said = [str(cells.levels[code]).lower() for code in codes] if cells.levels else ["", ""]
    yes = [code for code, text in zip(codes, said, strict=True) if text in ("1", "1.0", "true", "yes")]
    return cells.codes == (yes[0] if yes else min(codes, key=cells.counts.__getitem__))


def _expected_overlaps(columns: Sequence[Cells], run: Sequence[int]) -> float:
    shares = np.array([np.mean(ticks_of(columns[place])) for place in run])  # type: ignore[arg-type]
    return float(shares.sum() ** 2 - (shares**2).sum()) / 2 * len(columns[run[0]].codes)


# One answer that brings others about


class Consequence(NamedTuple):
    """Levels that the same rows have because of one answer, such as "No internet service"."""

    cause: int  # the place of the column that keeps the fact
    followers: dict[int, str]  # by the place of a column, its level
    rows: Array  # (n,) which have them


def consequences(columns: Sequence[Cells]) -> list[Consequence]:
    """Find the levels that only say that a question does not apply, by their wording and their rows."""
    by_text: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for place, code, text in _common_levels(columns):
        if columns[place].distinct > 2 and not _PLAIN_ANSWER.fullmatch(text):
            by_text[text].append((place, code))
    found = []
    for text, holders in by_text.items():
        says_none = bool(_SAYS_THERE_IS_NONE.match(text)) or (is_placeholder(text) and text.lower() != "none")
        while len(holders) > (0 if says_none else 2):
            rows = columns[holders[0][0]].codes == holders[0][1]
            same = [holder for holder in holders if _overlap(rows, columns[holder[0]].codes == holder[1])]
            holders = [holder for holder in holders if holder not in same]
            places = [place for place, _ in same]
            if len(places) < (1 if says_none else 3) or _are_copies(columns, places, ~rows):
                continue
            cause = _cause_of(rows, columns, places)
            if cause is not None and not _are_copies(columns, [cause, places[0]], ~rows):
                found.append(Consequence(cause, dict.fromkeys(places, text), rows))
            elif len(places) > 1:
                found.append(Consequence(places[0], dict.fromkeys(places[1:], text), rows))
    return found


def _common_levels(columns: Sequence[Cells]) -> Iterator[tuple[int, int, str]]:
    for place, cells in enumerate(columns):
        least = max(_FEWEST_PAIRS / 2, _LEAST_SHARE * len(cells.codes))
        is_common = (cells.counts >= least) & (cells.counts <= len(cells.codes) - least)
        for code in np.flatnonzero(is_common).tolist() if cells.levels else ():
            if (text := cells.levels[code]) is not None:
                yield place, code, text


def _overlap(one: Array, other: Array) -> bool:
    return bool(np.count_nonzero(one & other) >= _SAME_ROWS * np.count_nonzero(one | other))


def _are_copies(columns: Sequence[Cells], places: Sequence[int], rows: Array) -> bool:
    """Whether the first two columns also go together in the other `rows`, where both vary."""
    if len(places) < 2:
        return False
    one, other = (columns[place].bands[rows] for place in places[:2])
    value, freedom = association(one, other)
    return freedom > 0 and value >= _COPY * len(one) * (min(len(set(one)), len(set(other))) - 1)


def _cause_of(rows: Array, columns: Sequence[Cells], followers: Sequence[int]) -> int | None:
    """Find another column in which just these rows have one level, or some levels of their own."""
    for place, cells in enumerate(columns):
        if place in followers or cells.distinct > 2 * _BANDS or not len(cells.counts):
            continue
        in_rows = np.bincount(cells.codes[rows & (cells.codes >= 0)], minlength=len(cells.counts))
        if _overlap(rows, np.append(in_rows > cells.counts / 2, False)[cells.codes]):
            return place
    return None
