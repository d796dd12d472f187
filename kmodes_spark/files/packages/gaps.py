"""Closing the gaps between the cells of an .xlsx file.

Calamine holds a sheet as the rectangle around its cells, at 32 bytes a place. One stray cell in the last row
would cost 32 MB for each column, so such a workbook is handed over without its empty rows and columns.
"""

import io
import re
import sys
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import BinaryIO

_SHEET_PART = re.compile(r"xl/worksheets/[^/]+\.xml", re.IGNORECASE)
_CELL = rb"<(?:\w+:)?c"
_ADDRESS = re.compile(rb"(" + _CELL + rb"""\s(?:[^>]*?\s)?r=["'])([A-Z]{1,3})(\d+)""")
_CELL_WITHOUT_ADDRESS = re.compile(_CELL + rb"(?=[\s>])(?![^>]*\sr=)")
_EMPTY_CELL = re.compile(_CELL + rb"\s[^>]*/>")
_ROW = re.compile(rb""" r=["'][A-Z]*(\d+)""")
_HARMLESS_PLACES = 1 << 20


def without_gaps(workbook: BinaryIO) -> tuple[BinaryIO, Sequence[int]]:
    """Return the workbook, or a copy without wide gaps; and the true number of each of its rows."""
    # Whether it is damaged, or of another format, is for the reader to say.
    with (
        suppress(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError),
        zipfile.ZipFile(workbook) as archive,
    ):
        parts = list(filter(_SHEET_PART.fullmatch, archive.namelist()))
        if any(_is_mostly_gaps(archive.read(part)) for part in parts):
            sheets = {part: archive.read(part) for part in parts}
            # Such a cell follows the one before it, so that it cannot be moved by its address.
            if not any(map(_CELL_WITHOUT_ADDRESS.search, sheets.values())):
                return _closed_up(archive, sheets)
    workbook.seek(0)
    return workbook, range(1, sys.maxsize)


def _is_mostly_gaps(sheet: bytes) -> bool:
    """Tell whether the rectangle has more places than the XML has bytes. A cell takes 20 or more."""
    last_row = _ROW.match(sheet, max(0, sheet.rfind(b' r="'), sheet.rfind(b" r='")))
    if last_row is None:
        return False
    most_columns = max(_HARMLESS_PLACES, len(sheet)) // max(1, int(last_row[1]))
    fewest_letters = len(_column_letters(most_columns))  # spares listing the column of every cell
    columns = set(re.findall(rb""" r=["']([A-Z]{%d,})\d""" % fewest_letters, sheet))
    return any(_column_number(letters) > most_columns for letters in columns)


def _closed_up(archive: zipfile.ZipFile, sheets: Mapping[str, bytes]) -> tuple[BinaryIO, list[int]]:
    """Copy the archive. All sheets share one numbering of the rows, so that one list leads back."""
    sheets = {part: _EMPTY_CELL.sub(b"", sheet) for part, sheet in sheets.items()}
    row_numbers = sorted(
        {int(address[3]) for sheet in sheets.values() for address in _ADDRESS.finditer(sheet)}
    )
    new_rows = {old: new for new, old in enumerate(row_numbers, 1)}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            copy.writestr(part, _moved(sheets[part], new_rows) if part in sheets else archive.read(part))
    content.seek(0)
    return content, row_numbers


def _moved(sheet: bytes, new_rows: Mapping[int, int]) -> bytes:
    columns = sorted({address[2] for address in _ADDRESS.finditer(sheet)}, key=_column_number)
    new_columns = {old: _column_letters(new) for new, old in enumerate(columns, 1)}
    return _ADDRESS.sub(
        lambda address: b"%b%b%d" % (address[1], new_columns[address[2]], new_rows[int(address[3])]), sheet
    )


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _column_letters(number: int) -> bytes:
    letters = b""
    while number:
        number, place = divmod(number - 1, 26)
        letters = bytes([ord("A") + place]) + letters
    return letters
