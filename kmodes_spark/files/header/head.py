"""The first rows of a text file or a sheet, and where the table starts among them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from kmodes_spark.files.header.evidence import weigh

MAX_TITLE_ROWS = 30


class Record(NamedTuple):
    line: int
    cells: list[str]


def fits(cells: Sequence[str], width: int) -> bool:
    """Whether a record has `width` fields, apart from trailing separators."""
    return len(cells) >= width and not any(cells[width:])


def usual_length(rows: Sequence[Record]) -> int:
    """The number of fields that the table has by majority; 1 if the separator is only incidental."""
    lengths = [len(row.cells) for row in rows]
    for length, count in Counter(length for length in lengths if length > 1).most_common(1):
        runs_to_the_end = count > 1 and count == len(lengths) - lengths.index(length)
        if lengths[0] > 1 or count > len(lengths) / 2 or runs_to_the_end:
            return length
    return 1


class Head:
    """`rows` are the records that hold a value. `width` leaves out last columns with no name and no value."""

    def __init__(self, place: str, records: Iterable[Record], width: int | None = None) -> None:
        self.place = place
        self.records = list(records)
        self.rows = [row for row in self.records if any(row.cells)]
        self.after_gap = {row.line for above, row in pairwise(self.records) if not any(above.cells)}
        self.width = width or usual_length(self.rows)
        while (
            not width
            and self.width > 1
            and not any(any(row.cells[self.width - 1 : self.width]) for row in self.rows)
        ):
            self.width -= 1

    def fitting(self, start: int, stop: int | None = None) -> list[list[str]]:
        return [row.cells[: self.width] for row in self.rows[start:stop] if fits(row.cells, self.width)]

    def is_sparse(self, cells: Sequence[str]) -> bool:
        return sum(map(bool, cells)) <= self.width / 2

    def table_start(self, has_header: bool | None) -> int:
        """The index of the header if titles lie above it, and otherwise 0."""
        for start in range(1, min(len(self.rows) - 1, MAX_TITLE_ROWS)):
            cells = self.rows[start].cells
            is_full = fits(cells, self.width) and not self.is_sparse(cells)
            if is_full and self._has_titles_above(start, has_header):
                return start
        return 0

    def _has_titles_above(self, start: int, has_header: bool | None) -> bool:
        """Rows are dropped as titles only on good grounds: they could be a short header, or ragged data."""
        above, row = self.rows[:start], self.rows[start]
        set_apart = row.line in self.after_gap and self.rows[start + 1].line not in self.after_gap
        full = [cells for cells in self.fitting(0, start) if not self.is_sparse(cells)]
        if full and (not set_apart or self.width != 2):
            return False  # only "name,value" details above two columns can be as full as the table's rows
        below = self.fitting(start + 1)
        are_lone_cells = all(each.cells[0] and not any(each.cells[1:]) for each in above)
        are_uneven = not self.fitting(0, start)
        if has_header is False:
            return set_apart and are_uneven
        evidence = weigh(row.cells[: self.width], below)
        if full:
            return evidence.is_surely_header and not any(weigh(cells, below).is_data for cells in full)
        if set_apart and are_uneven:
            return True
        if set_apart or (are_lone_cells and self.width > 2):
            return evidence.is_header or (bool(has_header) and are_uneven)
        if are_lone_cells and are_uneven:
            # This may also be the name of a single column whose values hold the separator.
            return evidence.is_header and evidence.for_header > 1
        return evidence.is_surely_header
