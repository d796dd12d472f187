"""Excel and OpenDocument workbooks. Titles and headers are found as in a CSV file."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from kmodes_spark.errors import InputError
from kmodes_spark.files.conversion import Rows
from kmodes_spark.files.csv.options import CsvOptions
from kmodes_spark.files.csv.rows import Skipped
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.header import find_header
from kmodes_spark.files.header.checkboxes import with_checkboxes
from kmodes_spark.files.header.head import Head, Record
from kmodes_spark.files.packages.cells import column_of, text_of
from kmodes_spark.files.packages.sheets import choose_sheet
from kmodes_spark.files.source import Source
from kmodes_spark.text.names import counted, listed

_SAMPLE_ROWS = 1000


def read_file(file: DataFile, source: Source) -> Rows:
    options = CsvOptions.of(source)
    sheet, others = choose_sheet(file, source.sheet)
    name, first = sheet.name, options.skip_lines or 0
    place = f"{file}, sheet {name!r}"
    if unreadable := [line for line in sheet.unreadable_rows if line > first]:
        raise InputError(
            f"{place}, row {unreadable[0]}: a cell has the format of a date or a duration, but its number is "
            "too large for one. Correct the cell, or give it the format of a number."
        )
    rows = {line: row for line, row in sheet.rows.items() if line > first}
    used = [column for column in zip(*rows.values(), strict=True) if any(map(text_of, column))]
    if not used:
        raise InputError(f"{place} is empty.")
    filled = list(zip(rows, zip(*used, strict=True), strict=True))
    head = Head(place, _records(filled[:_SAMPLE_ROWS], first), len(used))
    header = find_header(head, options.header, options.header_rows, has_titles=options.skip_lines is None)
    body = [(line, row) for line, row in filled if line >= header.body_line]
    if not body:
        raise InputError(f"{place} has a header but no rows. If that row is data, use --no-header.")
    columns = [column_of(cells) for cells in zip(*(row for _, row in body), strict=True)]

    notices = [f"Read the sheet {name!r} of {file.name}: {header}."]
    if others:
        notices.append(f"The workbook also has the sheets {listed(others)}; --sheet chooses one.")
    if titles := sum(row.line < header.line for row in head.rows):
        notices.append(f"Skipped {counted(titles, 'title row')} above the table.")
    skipped = Skipped(empty_rows=body[-1][0] - header.body_line + 1 - len(body))
    skipped.note_last_row(place, Record(body[-1][0], list(map(text_of, body[-1][1]))))
    notices += [*skipped.notices(), *header.notices]
    batches = list(with_checkboxes(header, lambda: [pa.record_batch(columns, list(header.names))], notices))
    # A title may stand in a column of its own.
    names = [
        name
        for name, column, item in zip(header.names, columns, header.items, strict=True)
        if any(item) or column.null_count < len(column)
    ]
    return Rows(names, batches, notices, header.bookkeeping)


def _records(filled: Sequence[tuple[int, Sequence[Any]]], skipped_lines: int) -> Iterator[Record]:
    """Yield the rows as text, with one empty record for each gap."""
    expected = skipped_lines + 1
    for line, row in filled:
        if line > expected:
            yield Record(expected, [""] * len(row))
        yield Record(line, list(map(text_of, row)))
        expected = line + 1
