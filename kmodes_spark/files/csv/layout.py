"""Where the table starts in a CSV file and what its columns are, from the first lines."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from kmodes_spark.errors import InputError
from kmodes_spark.files.csv.dialect import detect_dialect, usual_length
from kmodes_spark.files.csv.header import has_header, weigh
from kmodes_spark.files.csv.options import CsvOptions
from kmodes_spark.files.csv.records import Dialect, QuoteError, Record, records
from kmodes_spark.files.decoding import Text
from kmodes_spark.files.source import counted, listed

_SAMPLE_CHARACTERS = 1 << 17
_SAMPLE_LINES = 60
_MAX_TITLE_ROWS = 30
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n])"?[,;\t| ]*[\r\n]*', re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """`skipped_lines` lie above the table. `sample` holds its first rows, without the header."""

    text: Text
    dialect: Dialect
    skipped_lines: int
    has_header: bool
    names: tuple[str, ...]
    sample: Sequence[list[str]]
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Head:
    """The first records of a file that hold a value, and the lines of those with an empty one above."""

    text: Text
    dialect: Dialect
    rows: list[Record]
    after_gap: set[int]


def detect_layout(text: Text, options: CsvOptions) -> Layout | None:
    """None for a file without a single value."""
    head = _read_head(text, options)
    if not head.rows:
        return None
    width = _width(head.rows)
    start = _table_start(head, width, options)
    first = head.rows[start]
    if not fits(first.cells, width):
        raise _uneven_start(head, first, width)
    below = _fitting(head.rows[start + 1 :], width)
    header = options.header if options.header is not None else has_header(first.cells[:width], below)
    if header is None:
        raise InputError(
            f"{text.file}, line {first.line}: cannot tell whether {listed(first.cells)} is a header "
            "or data, as such values also occur further down. Say which with --header or --no-header."
        )
    names = column_names(first.cells[:width] if header else [""] * width)
    sample = below if header else [first.cells[:width], *below]
    notices = _header_notices(head, start, names, below) if header else ()
    return Layout(text, head.dialect, first.line - 1, header, names, sample, notices)


def matching_layout(text: Text, main: Layout, options: CsvOptions) -> Layout | None:
    """The layout of a further file of the same table. Its columns may come in another order."""
    settled = replace(options, delimiter=main.dialect.delimiter)
    head = _read_head(text, settled)
    if not head.rows:
        return None
    width = len(main.names)
    if not main.has_header:
        first = head.rows[0]
        if options.header is None and width > 2 and weigh(first.cells[:width], main.sample).is_surely_header:
            raise InputError(
                f"{text.file} seems to have a header and {main.text.file} has none, so their columns cannot "
                "be matched by name. Give every file a header, or use --no-header if none has one."
            )
        return Layout(text, head.dialect, first.line - 1, False, main.names, ())
    for row in head.rows[:_MAX_TITLE_ROWS]:
        if fits(row.cells, width) and set(names := column_names(row.cells[:width])) == set(main.names):
            return Layout(text, head.dialect, row.line - 1, True, names, ())
    differing = sorted(set(column_names(head.rows[0].cells)) ^ set(main.names))
    raise InputError(
        f"{text.file} and {main.text.file} have different columns: only one has {listed(differing)}. "
        "Give --input the files of one table, or use --no-header if they have no header."
    )


def fits(cells: Sequence[str], width: int) -> bool:
    """Whether a record has `width` fields, apart from trailing separators."""
    return len(cells) >= width and not any(cells[width:])


def column_names(cells: Sequence[str]) -> tuple[str, ...]:
    """Trimmed, composed and distinct. As in Spark, an empty or repeated name gets its position."""
    given = [unicodedata.normalize("NFC", cell).strip() for cell in cells]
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


def quote_error(text: Text, error: QuoteError) -> InputError:
    return InputError(
        f"{text.file}, line {error.line}: {error}. If backslashes escape the quotes, add "
        "--read-option 'escape=\\'; if quotes are ordinary text, add --read-option quote=."
    )


def _first_lines(lines: Iterator[str]) -> list[str]:
    sample = []
    size = 0
    for line in lines:
        sample.append(line)
        size += len(line)
        if size >= _SAMPLE_CHARACTERS and len(sample) >= _SAMPLE_LINES:
            break
    return sample


def _read_head(text: Text, options: CsvOptions) -> _Head:
    skipped = options.skip_lines or 0
    lines = _first_lines(islice(text.lines(), skipped, None))
    if lines and (declared := _SEPARATOR_LINE.fullmatch(lines[0])):
        options = replace(options, delimiter=options.delimiter or declared[1])
        lines, skipped = lines[1:], skipped + 1
    if lines and lines[0].startswith("```"):
        raise InputError(f"{text.file} starts with a Markdown code fence (```). Remove the fence lines.")
    head = _Head(text, detect_dialect(str(text.file), lines, options), [], set())
    follows_gap = False
    try:
        for row in records(islice(text.lines(), skipped, None), head.dialect, skipped + 1):
            if any(row.cells):
                head.rows.append(row)
                head.after_gap.update([row.line] if follows_gap else [])
            follows_gap = not any(row.cells)
            if row.line >= skipped + len(lines) and len(head.rows) > 1:
                break
    except QuoteError as error:
        raise quote_error(text, error) from None
    return head


def _width(rows: Sequence[Record]) -> int:
    """The number of columns, without those at the end that have neither a name nor a value."""
    width = usual_length(rows)
    while width > 1 and not any(len(row.cells) >= width and row.cells[width - 1] for row in rows):
        width -= 1
    return width


def _fitting(rows: Sequence[Record], width: int) -> list[list[str]]:
    return [row.cells[:width] for row in rows if fits(row.cells, width)]


def _table_start(head: _Head, width: int, options: CsvOptions) -> int:
    """The index of the header if titles lie above it, and otherwise 0."""
    if options.skip_lines is not None:
        return 0
    for start in range(1, min(len(head.rows) - 1, _MAX_TITLE_ROWS)):
        cells = head.rows[start].cells
        if (
            fits(cells, width)
            and not _is_sparse(cells, width)
            and _has_titles_above(head, start, width, options)
        ):
            return start
    return 0


def _is_sparse(cells: Sequence[str], width: int) -> bool:
    return sum(map(bool, cells)) <= width / 2


def _has_titles_above(head: _Head, start: int, width: int, options: CsvOptions) -> bool:
    """Rows are dropped as titles only on good grounds: they could be a short header, or ragged data."""
    above, row = head.rows[:start], head.rows[start]
    set_apart = row.line in head.after_gap and head.rows[start + 1].line not in head.after_gap
    full = [
        each.cells[:width] for each in above if fits(each.cells, width) and not _is_sparse(each.cells, width)
    ]
    if full and (not set_apart or width != 2):
        return False  # only "name,value" details above two columns can be as full as the table's rows
    below = _fitting(head.rows[start + 1 :], width)
    are_lone_cells = all(each.cells[0] and not any(each.cells[1:]) for each in above)
    are_uneven = not any(fits(each.cells, width) for each in above)
    if options.header is False:
        return set_apart and are_uneven
    evidence = weigh(row.cells[:width], below)
    if full:
        return evidence.is_surely_header and not any(weigh(cells, below).is_data for cells in full)
    if set_apart and are_uneven:
        return True
    if set_apart or (are_lone_cells and width > 2):
        return evidence.is_header or (bool(options.header) and are_uneven)
    if are_lone_cells and are_uneven:
        # This may also be the name of a single column whose values hold the separator.
        return evidence.is_header and evidence.for_header > 1
    return evidence.is_surely_header


def _uneven_start(head: _Head, first: Record, width: int) -> InputError:
    other = next((row for row in head.rows if fits(row.cells, width)), head.rows[-1])
    return InputError(
        f"{head.text.file}: line {first.line} has {counted(len(first.cells), 'field')} but line "
        f"{other.line} has {len(other.cells)}. Correct the row, name the separator with --delimiter, "
        f"or skip a title with --read-option skipRows={other.line - 1}."
    )


def _header_notices(
    head: _Head, start: int, names: Sequence[str], below: Sequence[list[str]]
) -> tuple[str, ...]:
    notices = []
    given = [unicodedata.normalize("NFC", cell).strip() for cell in head.rows[start].cells]
    if renamed := [name for name, cell in zip(names, given, strict=False) if name != cell]:
        notices.append(f"Columns with an empty or repeated name are called {listed(renamed)}.")
    if len(below) > 10 and len(names) > 1 and weigh(below[0], below[1:]).is_surely_header:
        notices.append(
            f"Line {head.rows[start + 1].line} ({listed(below[0])}) is read as data, but none of its values "
            "recurs. If it holds units, remove it; if it is the header, use --read-option skipRows."
        )
    return tuple(notices)
