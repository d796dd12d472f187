"""Excel and OpenDocument workbooks. Titles and headers are found as in a CSV file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.conversion import ParsedRows
from kmodes_spark.files.csv.layout import CsvOptions
from kmodes_spark.files.csv.rows import Skipped
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.header.detection import Head, Record, find_header
from kmodes_spark.files.header.margins import MOST_FOOTER_ROWS, footer_length
from kmodes_spark.files.header.surveys import with_checkboxes
from kmodes_spark.files.packages.cells import column_of, text_of
from kmodes_spark.files.packages.gaps import without_gaps
from kmodes_spark.files.source import Source
from kmodes_spark.text.names import counted, listed

_SAMPLE_ROWS = 1000


def read_file(file: DataFile, source: Source) -> ParsedRows:
    options = CsvOptions.of(source)
    sheet, others = choose_sheet(file, source.sheet)
    name = sheet.name
    skipped_lines = options.skip_lines or 0
    place = f"{file}, sheet {name!r}"
    if unreadable := [line for line in sheet.unreadable_rows if line > skipped_lines]:
        raise InputError(
            f"{place}, row {unreadable[0]}: a cell has the format of a date or a duration, but its number is "
            "too large for one. Correct the cell, or give it the format of a number."
        )
    rows = {line: row for line, row in sheet.rows.items() if line > skipped_lines}
    used = [column for column in zip(*rows.values(), strict=True) if any(map(text_of, column))]
    if not used:
        raise InputError(f"{place} is empty.")
    filled = list(zip(rows, zip(*used, strict=True), strict=True))
    head = Head(place, _records(filled[:_SAMPLE_ROWS], skipped_lines), len(used))
    header = find_header(head, options.header, options.header_rows, has_titles=options.skip_lines is None)
    body = [(line, row) for line, row in filled if line >= header.body_line]
    if not body:
        raise InputError(f"{place} has a header but no rows. If that row is data, use --no-header.")
    footer = 0 if options.keeps_footer else _footer_rows(body, header.sample)
    body = body[: len(body) - footer]
    columns = [column_of(cells) for cells in zip(*(row for _, row in body), strict=True)]

    notices = [f"Read the sheet {name!r} of {file.name}: {header}."]
    if others:
        notices.append(f"The workbook also has the sheets {listed(others)}; --sheet chooses one.")
    if titles := sum(row.line < header.line for row in head.rows):
        notices.append(f"Skipped {counted(titles, 'title row')} above the table.")
    skipped = Skipped(empty_rows=body[-1][0] - header.body_line + 1 - len(body), footer_rows=footer)
    notices += [*skipped.notices(), *header.notices]
    batches = list(
        with_checkboxes(header.items, lambda: [pa.record_batch(columns, list(header.names))], notices)
    )
    # A title may stand in a column of its own.
    names = [
        name
        for name, column, item in zip(header.names, columns, header.items, strict=True)
        if any(item) or column.null_count < len(column)
    ]
    return ParsedRows(
        names, batches, Facts(notices, bookkeeping=header.bookkeeping, metadata=header.metadata)
    )


def _footer_rows(body: Sequence[tuple[int, Sequence[Any]]], sample: Sequence[list[str]]) -> int:
    """Count the last rows that are totals or notes. The first row is never one."""
    last = body[1:][-MOST_FOOTER_ROWS:]
    rows = [record.cells for record in _records(last, last[0][0] - 1)] if last else []
    return sum(map(any, rows[len(rows) - footer_length(rows, sample) :]))


def _records(filled: Sequence[tuple[int, Sequence[Any]]], skipped_lines: int) -> Iterator[Record]:
    """Yield the rows as text, with one empty record for each gap."""
    expected = skipped_lines + 1
    for line, row in filled:
        if line > expected:
            yield Record(expected, [""] * len(row))
        yield Record(line, list(map(text_of, row)))
        expected = line + 1


@dataclass
class Sheet:
    """`rows` are those that hold a value, by their number. All have one length, and empty cells are ""."""

    name: str
    rows: dict[int, list[Any]] = field(default_factory=dict)
    unreadable_rows: list[int] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(len(row) - row.count("") for row in self.rows.values()) + len(self.unreadable_rows)


def choose_sheet(file: DataFile, wanted: str | None) -> tuple[Sheet, list[str]]:
    """Return the sheet named, or the visible one with clearly the most values; and the others' names."""
    try:
        candidates, names = _read_candidates(file, wanted)
    except (CalamineError, OSError) as error:
        if getattr(error, "errno", None):
            raise
        if "limit exceeded" in str(error):
            raise InputError(
                f"Cannot read {file}: the cells of a sheet span too large an area. Delete any that lie far "
                "from the table, or save it as CSV (UTF-8) or Parquet."
            ) from None
        raise InputError(
            f"Cannot read {file} as an Excel workbook: it is damaged, locked by a password or another kind "
            f"of Office file ({str(error).strip().rstrip('.')}). Save the table as CSV (UTF-8) or Parquet."
        ) from None
    sizes = [each.size for each in candidates]
    if not any(sizes):
        raise InputError(f"{file} is empty." if wanted is None else f"{file}, sheet {wanted!r} is empty.")
    tables = [each for each, size in zip(candidates, sizes, strict=True) if size > max(sizes) / 2]
    if len(tables) > 1:
        similar = listed([each.name for each in tables])
        raise InputError(f"{file} has tables of similar size on {similar}. Choose one with --sheet.")
    return tables[0], [name for name in names if name != tables[0].name]


def _read_candidates(file: DataFile, wanted: str | None) -> tuple[list[Sheet], list[str]]:
    """Return the sheet named or all visible ones, and the name of every sheet."""
    with file.on_disk() as path, path.open("rb") as stream:
        content, row_numbers = without_gaps(stream)
        book = CalamineWorkbook.from_filelike(content)
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if wanted is not None and wanted not in names:
        advice = closest(wanted, names) or f" It has {listed(names, 20)}."
        raise InputError(f"{file} has no sheet {wanted!r}.{advice}")
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    candidates = visible if wanted is None else [wanted]
    return [_read_sheet(book, name, row_numbers) for name in candidates], names


def _read_sheet(book: CalamineWorkbook, name: str, row_numbers: Sequence[int]) -> Sheet:
    sheet = Sheet(name)
    stored = book.get_sheet_by_name(name)
    if not stored.height:
        return sheet
    rows = stored.iter_rows()  # from the sheet's first row, also if that is empty
    for number in row_numbers:
        try:
            row = next(rows)
        except StopIteration:
            break
        except BaseException as error:
            # Rust's panic is a BaseException, of a class that cannot be imported.
            if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
                raise
            sheet.unreadable_rows.append(number)
            continue
        if row.count("") < len(row) and any(map(text_of, row)):
            sheet.rows[number] = row
    return sheet
