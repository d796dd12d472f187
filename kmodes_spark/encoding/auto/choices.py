"""Telling multi-select cells from other text that holds commas, and finding their options."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

MOST_OPTIONS = 200
# Commas are last, as options often hold one.
_SEPARATORS = ("┋", ";", "；", "|", "｜", "¦", "\n", "、", "，", ",")
# These also join the words of one answer, so they need more evidence.
_RARER_SEPARATORS = ("\t", " / ", "/", "\\", "::", "+", "・", "•", "&", "#", "~", "^", " - ", " and ", " ")
# A list that a program wrote as text, and the marks around its items: in JSON, PostgreSQL and Python.
_LISTS = {
    re.compile(r'\[ *("[^"]*"(, *"[^"]*")*)? *\]'): ("[", "]", '"'),
    re.compile(r"\{[^{}:]*\}"): ("{", "}", '"'),
    re.compile(r"""\[(['"].*['"])?\]"""): ("[", "]", '"', "'"),
}
_RARE_SHARE = 0.01  # of the rows; if fewer have several choices, those are odd cells
_MOST_WRITE_INS = 0.2  # the share of all choices that may be one row's own words


@dataclass(frozen=True)
class Splitting:
    separator: str
    compounds: tuple[str, ...] = ()  # options that hold the separator, longest first
    marks: tuple[str, ...] = ()  # to drop first

    def choices(self, cell: str) -> list[str]:
        cell = _unmarked(cell, self.marks)
        for compound in self.compounds:
            cell = cell.replace(compound, compound.replace(self.separator, "\0"))
        parts = (part.replace("\0", self.separator).strip() for part in cell.split(self.separator))
        return [part for part in parts if part]


def detect_separator(cells: Iterable[str | None]) -> str:
    """Find the separator of a column that is known to be multi-select, from its different cells."""
    return splitting_of(Counter(filter(None, cells))).separator


def splitting_of(counts: Mapping[str, int]) -> Splitting:
    """Find the separator as `detect_separator` does, and the options that hold it."""
    if splitting := find_splitting(counts):
        return splitting
    used = {mark: sum(mark in cell for cell in counts) for mark in _SEPARATORS}
    if not any(used.values()):
        used = {";": 0} | {mark: int(any(mark in cell for cell in counts)) for mark in _RARER_SEPARATORS[:4]}
    return _splitting(list(counts), max(used, key=used.__getitem__))


def find_splitting(counts: Mapping[str, int]) -> Splitting | None:
    """Find how to split these cells, given with their rows, if they are sets of options that recur."""
    if splitting := _of_lists(counts):
        return splitting
    total = sum(counts.values())
    for separator in *_SEPARATORS, *_RARER_SEPARATORS:
        holding = sum(rows for cell, rows in counts.items() if separator in cell)
        if holding <= (max(1, _RARE_SHARE * total) if total >= 50 else 0):
            continue
        splitting = _splitting(list(counts), separator)
        cells = [(splitting.choices(cell), rows) for cell, rows in counts.items()]
        sets = [choices for choices, _ in cells]
        is_plausible = separator in _SEPARATORS or _stand_alone_and_mix(sets)
        if is_plausible and options_recur(cells) and _combine_freely(sets, separator):
            return splitting
    return None


def _of_lists(counts: Mapping[str, int]) -> Splitting | None:
    """Find how to split cells such as ["tea", "milk"], if they all are lists of items that recur."""
    for form, marks in _LISTS.items():
        if all(map(form.fullmatch, counts)) and any("," in cell for cell in counts):
            bare = [_unmarked(cell, marks) for cell in counts]
            splitting = replace(_splitting(bare, ","), marks=marks)
            if options_recur([(splitting.choices(cell), rows) for cell, rows in counts.items()]):
                return splitting
    return None


def _unmarked(cell: str, marks: Sequence[str]) -> str:
    for mark in marks:
        cell = cell.replace(mark, "")
    return cell


def _stand_alone_and_mix(cells: Sequence[Sequence[str]]) -> bool:
    """Whether most options also fill a cell by themselves, and form more sets than there are options."""
    options = {each for choices in cells for each in choices}
    alone = {choices[0] for choices in cells if len(choices) == 1}
    leading = {choices[0] for choices in cells if len(choices) > 1}
    following = {each for choices in cells for each in choices[1:]}
    mixes = len(cells) - len(alone)
    return len(alone) >= 0.6 * len(options) and mixes >= len(options) and len(leading & following) >= 2


def recurring_options(cells: Sequence[tuple[Sequence[str], int]], all_cells: int) -> tuple[str, ...] | None:
    """List the most frequent options, if all the different cells may hold too many write-ins to list."""
    rows_of = _rows_of_options(cells)
    in_one_cell = sum(
        count == 1 for count in Counter(each for choices, _ in cells for each in choices).values()
    )
    if len(rows_of) + (in_one_cell + 1) * (all_cells / len(cells) - 1) <= 2 * MOST_OPTIONS:
        return None
    ranked = sorted(rows_of, key=lambda option: (-rows_of[option], option))[:MOST_OPTIONS]
    return tuple(sorted(option for option in ranked if rows_of[option] > 1))


def _rows_of_options(cells: Sequence[tuple[Sequence[str], int]]) -> Counter[str]:
    rows_of: Counter[str] = Counter()
    for choices, rows in cells:
        rows_of.update(dict.fromkeys(choices, rows))
    return rows_of


def options_recur(cells: Sequence[tuple[Sequence[str], int]]) -> bool:
    """Unlike the clauses of free text, or the numbers of a vector."""
    rows_of = _rows_of_options(cells)
    write_ins = sum(rows == 1 for rows in rows_of.values())
    few = len(rows_of) <= 10  # then the table is just small
    return len(rows_of) - write_ins <= MOST_OPTIONS and (
        few or write_ins <= _MOST_WRITE_INS * rows_of.total()
    )


def _combine_freely(cells: Sequence[Sequence[str]], separator: str) -> bool:
    """Whether an option can both lead a cell and follow another. In "City, State" each has its place."""
    sets = [choices for choices in cells if choices and len(set(choices)) == len(choices)]
    leading = {choices[0] for choices in sets}
    following = {each for choices in sets for each in choices[1:]}
    occurrences = Counter(each for choices in sets for each in choices)
    recurring = {each for each in following if occurrences[each] > 1}
    if len(sets) < 0.8 * len(cells) or len(leading & recurring) < max(1, len(recurring) / 3):
        return False
    if separator != "," or len(occurrences) <= 3:
        return True
    # "Paris, France" beside "France" is a hierarchy: nothing in it has two different followers.
    followers: dict[str, set[str]] = defaultdict(set)
    for choices in sets:
        if len(choices) > 1:
            followers[choices[0]].update(choices[1:])
    return len(leading & recurring) >= 2 and any(len(each) > 1 for each in followers.values())


def _splitting(cells: Sequence[str], separator: str) -> Splitting:
    if separator != ",":
        return Splitting(separator)
    # Where options are joined by a bare comma, a comma and a space lie within an option.
    bare = r",(?![ \d])|(?<!\d),(?! )"
    joint = bare if sum(bool(re.search(bare, cell)) for cell in cells) > len(cells) / 10 else ","
    runs = [_pieces(cell, joint) for cell in cells]
    options = _rejoined(runs) if joint == "," else {piece.strip() for run in runs for piece in run}
    compounds = {option for option in options if "," in option.strip(",")}
    return Splitting(",", tuple(sorted(compounds, key=lambda option: (-len(option), option))[:MOST_OPTIONS]))


def _pieces(cell: str, joint: str) -> list[str]:
    """Split at the joints that are outside brackets."""
    return re.split(rf"(?:{joint})(?![^(]{{0,200}}\))", cell)


def _rejoined(runs: Sequence[Sequence[str]]) -> set[str]:
    """List the options, where pieces that never occur apart are one: "Friends, family or colleagues"."""
    occurrences = Counter(piece.strip() for run in runs for piece in run)
    pairs = Counter((one.strip(), other.strip()) for run in runs for one, other in pairwise(run))
    options: set[str] = set()
    for run in runs:
        joined = [run[0]]
        for one, other in pairwise(run):
            first = one.strip()
            second = other.strip()
            inseparable = pairs[first, second] == occurrences[first] == occurrences[second]
            # One cell cannot show that, unless the second piece also reads as the rest of a phrase.
            if inseparable and (
                pairs[first, second] > 1 or (joined[-1].strip()[:1].isupper() and second.islower())
            ):
                joined[-1] += f",{other}"
            else:
                joined.append(other)
        options.update(option.strip() for option in joined)
    return options
