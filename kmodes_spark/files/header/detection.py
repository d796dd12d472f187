"""Finding the header among a table's first rows: where it is, how many rows it takes, what it names."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from kmodes_spark.encoding.metadata import Metadata
from kmodes_spark.errors import InputError
from kmodes_spark.files.header.evidence import has_header, weigh
from kmodes_spark.files.header.margins import holds_totals
from kmodes_spark.files.header.surveys import bookkeeping_columns, header_length, questions_and_items
from kmodes_spark.text.names import counted, listed

MAX_TITLE_ROWS = 30


class Record(NamedTuple):
    line: int
    cells: list[str]


def fits(cells: Sequence[str], width: int) -> bool:
    """Whether a record has `width` fields, apart from trailing separators."""
    return len(cells) >= width and not any(cells[width:])


def usual_length(rows: Sequence[Record]) -> int:
    """Return the number of fields that the table has by majority; 1 if the separator is only incidental."""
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
        """Return the index of the header if titles lie above it, and otherwise 0."""
        for start in range(1, min(len(self.rows) - 1, MAX_TITLE_ROWS)):
            cells = self.rows[start].cells
            is_full = fits(cells, self.width) and not self.is_sparse(cells)
            if is_full and self._has_titles_above(start, has_header):
                return start
        return 0

    def _has_titles_above(self, start: int, has_header: bool | None) -> bool:
        """Whether the rows above `start` are titles.

        Rows are dropped as titles only on good grounds: they could be a short header, or ragged data.
        """
        above = self.rows[:start]
        row = self.rows[start]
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


@dataclass(frozen=True)
class Header:
    """`rows` are none for a table without a header. The table starts on `line`, its data on `body_line`.

    `items` holds a question and an item for each column, and `sample` the first rows of data.
    """

    names: tuple[str, ...]
    rows: Sequence[list[str]]
    line: int
    body_line: int
    items: Sequence[tuple[str, str]]
    sample: Sequence[list[str]]
    notices: tuple[str, ...]

    @property
    def bookkeeping(self) -> tuple[str, ...]:
        return tuple(self.names[position] for position in bookkeeping_columns(self.rows))

    @property
    def metadata(self) -> dict[str, Metadata]:
        """The wording of each question, where a second row has that under short names."""
        if len(self.rows) < 2 or any(item for _, item in self.items):
            return {}
        if holds_totals(self.rows[1], self.sample):
            return {}
        worded = zip(self.names, self.rows[1], strict=True)
        return {
            name: Metadata(question=text) for name, text in worded if len(text) > len(name) and " " in text
        }

    def __str__(self) -> str:
        return f"header {listed(self.names, 3)}" if self.rows else "no header (columns _c0, _c1, ...)"


def find_header(head: Head, given: bool | None, length: int | None, has_titles: bool = True) -> Header:
    """Find the header among the first rows.

    `given` says whether there is a header, and `length` how many rows it takes. None means "detect it".
    """
    start = head.table_start(given) if has_titles else 0
    # The first row of a longer header may be as sparse as a title.
    wide = (
        index for index, row in enumerate(head.rows) if fits(row.cells, head.width) and any(row.cells[1:])
    )
    top = next(wide, start) if has_titles else 0
    if head.rows[start].line in head.after_gap and start > top:
        top = start
    if given is not False and length != 1:
        for index in (top, start):
            row_count = length or header_length(head.fitting(index))
            if row_count > 1 and _is_even(head, index, row_count):
                return _header_at(head, index, row_count, is_detected=length is None)
    first = head.rows[start]
    if not _is_even(head, start, length or 1):
        raise _uneven_start(head, start, length or 1)
    is_header = given if given is not None else has_header(first.cells[: head.width], head.fitting(start + 1))
    if is_header is None:
        raise InputError(
            f"{head.place}, line {first.line}: cannot tell whether this is a header or data, "
            "as its values also occur further down. Say which with --header or --no-header."
        )
    return _header_at(head, start, 1 if is_header else 0, is_detected=length is None)


def matching_header(head: Head, main: Header, length: int | None) -> Header | None:
    """Find the header of a further file of the same table, if it has the same names, in any order."""
    head.width = len(main.names)
    if not main.rows:
        return _header_at(head, 0, 0, is_detected=False)
    for start in range(min(len(head.rows), MAX_TITLE_ROWS)):
        rows = head.fitting(start)
        is_alike = list(map(sorted, rows[: len(main.rows)])) == list(map(sorted, main.rows))
        row_count = length or (len(main.rows) if is_alike else header_length(rows))
        if _is_even(head, start, row_count):
            header = _header_at(head, start, row_count, is_detected=False)
            if set(header.names) == set(main.names):
                return header
    return None


def column_names(cells: Sequence[str]) -> tuple[str, ...]:
    """Make names trimmed, composed and distinct. As in Spark, an empty or repeated one gets its position."""
    given = list(map(_tidy, cells))
    taken = set(given)
    names: dict[str, None] = {}
    for position, name in enumerate(given):
        if not name or name in names:
            name = f"{name}_{position}" if name else f"_c{position}"
            while name in taken:
                name += "_"
            taken.add(name)
        names[name] = None
    return tuple(names)


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()


def _is_even(head: Head, start: int, length: int) -> bool:
    return len(head.fitting(start, start + length)) == length


def _header_at(head: Head, start: int, length: int, is_detected: bool) -> Header:
    rows = head.fitting(start, start + length)
    below = head.fitting(start + length)
    items = questions_and_items(rows) if rows else [("", "")] * head.width
    given = [" - ".join(filter(None, map(_tidy, pair))) for pair in items]
    names = column_names(given)
    last = head.rows[start + length - 1].line if rows else head.rows[start].line - 1
    body_line = next((row.line for row in head.records if row.line > last), 1 << 62)
    notices = []
    if length == 2 and holds_totals(rows[1], below):
        notices.append(f"Line {last} holds totals, and is not read as data. --header-rows 1 keeps it.")
    elif length > 1:
        use = "join the first two" if any(item for _, item in items) else "come from the first"
        notices.append(
            f"The header takes {length} rows: the names {use}, and the {counted(length - 1, 'extra row')} "
            f"{'are' if length > 2 else 'is'} not read as data. --header-rows sets another number."
        )
    if rows and (renamed := [name for name, cell in zip(names, given, strict=True) if name != cell]):
        notices.append(f"Columns with an empty or repeated name are called {listed(renamed)}.")
    is_long = is_detected and rows and len(below) > 10 and head.width > 1
    if is_long and weigh(below[0], below[1:]).is_surely_header:
        notices.append(
            f"Line {head.rows[start + length].line} is read as data, but none of its "
            f"values recurs. If it holds units or questions, use --header-rows {length + 1}; "
            "if it is the header, use --read-option skipRows."
        )
    return Header(
        names=names,
        rows=rows,
        line=head.rows[start].line,
        body_line=body_line,
        items=items,
        sample=below,
        notices=tuple(notices),
    )


def _uneven_start(head: Head, start: int, length: int) -> InputError:
    first = next((row for row in head.rows[start : start + length] if not fits(row.cells, head.width)), None)
    if first is None:
        return InputError(f"{head.place} has fewer rows than --header-rows {length}.")
    other = next((row for row in head.rows if fits(row.cells, head.width)), head.rows[-1])
    return InputError(
        f"{head.place}: line {first.line} has {counted(len(first.cells), 'field')} but line "
        f"{other.line} has {len(other.cells)}. Correct the row, name the separator with --delimiter, "
        f"or skip a title with --read-option skipRows={other.line - 1}."
    )
