"""The header of a table in a text file or a sheet: where it is, how many rows it takes, what it names."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from kmodes_spark.errors import InputError
from kmodes_spark.files.header.evidence import has_header, weigh
from kmodes_spark.files.header.head import MAX_TITLE_ROWS, Head, fits
from kmodes_spark.files.header.surveys import bookkeeping_columns, header_length, questions_and_items
from kmodes_spark.text.names import counted, listed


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

    def __str__(self) -> str:
        return f"header {listed(self.names, 3)}" if self.rows else "no header (columns _c0, _c1, ...)"


def find_header(head: Head, given: bool | None, length: int | None, has_titles: bool = True) -> Header:
    """`given` says whether there is a header, and `length` how many rows it takes. None means "detect it"."""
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
            if (found := length or header_length(head.fitting(index))) > 1 and _is_even(head, index, found):
                return _header_at(head, index, found, is_detected=length is None)
    first = head.rows[start]
    if not _is_even(head, start, length or 1):
        raise _uneven_start(head, start, length or 1)
    is_header = given if given is not None else has_header(first.cells[: head.width], head.fitting(start + 1))
    if is_header is None:
        raise InputError(
            f"{head.place}, line {first.line}: cannot tell whether this is a header or data, "
            "as its values also occur further down. Say which with --header or --no-header."
        )
    return _header_at(head, start, int(is_header), is_detected=length is None)


def matching_header(head: Head, main: Header, length: int | None) -> Header | None:
    """The header of a further file of the same table, if it has the same names, in any order."""
    head.width = len(main.names)
    if not main.rows:
        return _header_at(head, 0, 0, is_detected=False)
    for start in range(min(len(head.rows), MAX_TITLE_ROWS)):
        rows = head.fitting(start)
        is_alike = list(map(sorted, rows[: len(main.rows)])) == list(map(sorted, main.rows))
        found = length or (len(main.rows) if is_alike else header_length(rows))
        if _is_even(head, start, found):
            header = _header_at(head, start, found, is_detected=False)
            if set(header.names) == set(main.names):
                return header
    return None


def column_names(cells: Sequence[str]) -> tuple[str, ...]:
    """Trimmed, composed and distinct. As in Spark, an empty or repeated name gets its position."""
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
    rows, below = head.fitting(start, start + length), head.fitting(start + length)
    items = questions_and_items(rows) if rows else [("", "")] * head.width
    given = [" - ".join(filter(None, map(_tidy, pair))) for pair in items]
    names = column_names(given)
    last = head.rows[start + length - 1].line if rows else head.rows[start].line - 1
    body_line = next((row.line for row in head.records if row.line > last), 1 << 62)
    notices = []
    if length > 1:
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
    return Header(names, rows, head.rows[start].line, body_line, items, below, tuple(notices))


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
