"""Which separator and escape a CSV file uses, judged by how evenly each splits its first lines."""

from collections.abc import Sequence
from itertools import islice

from kmodes_spark.errors import InputError
from kmodes_spark.files.csv.options import SEPARATOR_NAMES, CsvOptions
from kmodes_spark.files.csv.records import Dialect, QuoteError, records
from kmodes_spark.files.header.head import Record, usual_length

_CANDIDATES = ",;\t|"
_RECORDS_COMPARED = 300


def detect_dialect(name: str, lines: Sequence[str], options: CsvOptions) -> Dialect:
    dialects = [
        _with_escape(lines, each, options)
        for each in ([options.delimiter] if options.delimiter else _CANDIDATES)
    ]
    first, *others = sorted(
        ((_fit(lines, each), each) for each in dialects), key=lambda pair: pair[0], reverse=True
    )
    fit, dialect = first
    if not others or not fit:
        return dialects[0]
    if others[0][0] == fit:
        one, other = dialect.delimiter, others[0][1].delimiter
        raise InputError(
            f"{name} splits equally well by {SEPARATOR_NAMES[one]} and by {SEPARATOR_NAMES[other]}. "
            f"Choose with --delimiter {one!r} or --delimiter {other!r}."
        )
    return dialect


def _parse(lines: Sequence[str], dialect: Dialect, limit: int | None = None) -> tuple[list[Record], bool]:
    """The rows that hold a value, up to the first bad quote, and whether there is none."""
    rows = []
    try:
        for row in islice(records(lines, dialect), limit):
            if any(row.cells):
                rows.append(row)
    except QuoteError:
        return rows, False
    return rows, True


def _with_escape(lines: Sequence[str], delimiter: str, options: CsvOptions) -> Dialect:
    """Quotes are doubled, unless only backslashes, as Spark writes by default, make sense of the lines."""
    standard = Dialect(delimiter, options.quote, options.escape or options.quote, options.comment)
    if options.escape is not None or not any("\\" + options.quote in line for line in lines):
        return standard
    backslash = Dialect(delimiter, options.quote, "\\", options.comment)
    rows, is_sound = _parse(lines, standard)
    return backslash if not is_sound and len(_parse(lines, backslash)[0]) > len(rows) else standard


def _fit(lines: Sequence[str], dialect: Dialect) -> tuple[float, ...]:
    """Larger is better, and empty if the separator does not split the lines at all."""
    rows, is_sound = _parse(lines, dialect, _RECORDS_COMPARED)
    length = usual_length(rows)
    only_ends_values = not any(any(row.cells[1:]) for row in rows) and any(
        len(row.cells) == 1 for row in rows
    )
    if length == 1 or only_ends_values:
        return ()
    even = sum(len(row.cells) >= length and not any(row.cells[length:]) for row in rows)
    stray_quotes = sum(cell.count('"') for row in rows for cell in row.cells)
    # Values seldom hold tabs, so a tab wins a tie.
    return even / (len(rows) + (not is_sound)), -stray_quotes, dialect.delimiter == "\t"
