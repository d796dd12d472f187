"""Excel and OpenDocument workbooks. Titles and headers are found as in a CSV file."""

from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.conversion import Rows
from kmodes_spark.files.csv.options import CsvOptions
from kmodes_spark.files.csv.rows import Skipped
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.header import find_header
from kmodes_spark.files.header.checkboxes import with_checkboxes
from kmodes_spark.files.header.head import Head, Record
from kmodes_spark.files.packages.cells import column_of, text_of
from kmodes_spark.files.source import Source
from kmodes_spark.naming import counted, listed

Grid = list[list[Any]]

_SAMPLE_ROWS = 1000


def read_file(file: DataFile, source: Source) -> Rows:
    options = CsvOptions.of(source)
    name, grid, others = _choose_sheet(file, source.sheet)
    place, first = f"{file}, sheet {name!r}", options.skip_lines or 0
    used = [column for column in zip(*grid[first:], strict=True) if any(map(text_of, column))]
    if not used:
        raise InputError(f"{place} is empty.")
    lines = list(enumerate(zip(*used, strict=True), first + 1))
    filled = [(line, row) for line, row in lines if any(map(text_of, row))]
    sampled = lines[: filled[:_SAMPLE_ROWS][-1][0] - first + 1]
    head = Head(place, (Record(line, list(map(text_of, row))) for line, row in sampled), len(used))
    header = find_header(head, options.header, options.header_rows, has_titles=options.skip_lines is None)
    body = [(line, row) for line, row in filled if line >= header.body_line]
    if not body:
        raise InputError(f"{place} has a header but no rows. If that row is data, use --no-header.")
    columns = [column_of(cells) for cells in zip(*(row for _, row in body), strict=True)]

    notices = [f"Read the sheet {name!r} of {file.name}: {header}."]
    if others:
        notices.append(f"The workbook also has the sheets {listed(others)}; --sheet chooses one.")
    if titles := [" ".join(filter(None, row.cells)) for row in head.rows if row.line < header.line]:
        notices.append(f"Skipped {counted(len(titles), 'title row')} above the table: {listed(titles, 2)}.")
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


def _choose_sheet(file: DataFile, wanted: str | None) -> tuple[str, Grid, list[str]]:
    """The sheet named, or the visible one with clearly the most values; and the names of the others."""
    try:
        with file.on_disk() as path, path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets]
        if wanted is not None and wanted not in names:
            advice = closest(wanted, names) or f" It has {listed(names, 20)}."
            raise InputError(f"{file} has no sheet {wanted!r}.{advice}")
        visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        candidates = visible if wanted is None else [wanted]
        grids = {name: _grid(book.get_sheet_by_name(name)) for name in candidates}
    except (CalamineError, OSError) as error:
        if getattr(error, "errno", None):
            raise
        raise InputError(
            f"Cannot read {file} as an Excel workbook: it is damaged, locked by a password or another kind "
            f"of Office file ({str(error).strip().rstrip('.')}). Save the table as CSV (UTF-8) or Parquet."
        ) from None
    sizes = {name: sum(len(row) - row.count("") for row in grid) for name, grid in grids.items()}
    if not any(sizes.values()):
        raise InputError(f"{file} is empty." if wanted is None else f"{file}, sheet {wanted!r} is empty.")
    tables = [name for name, size in sizes.items() if size > max(sizes.values()) / 2]
    if len(tables) > 1:
        raise InputError(f"{file} has tables of similar size on {listed(tables)}. Choose one with --sheet.")
    return tables[0], grids[tables[0]], [name for name in names if name != tables[0]]


def _grid(sheet: Any) -> Grid:
    return list(sheet.to_python(skip_empty_area=False)) if sheet.height else []
