"""The filled rows of a workbook's sheets, and the choice of the sheet that holds the table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.packages.cells import text_of
from kmodes_spark.files.packages.gaps import without_gaps
from kmodes_spark.text.names import listed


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
