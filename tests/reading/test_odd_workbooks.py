"""Workbooks with stray cells and impossible dates. No JVM."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from kmodes_spark.errors import InputError
from tests.reading.tables import NAMES, ROWS, load, workbook

TABLE = [NAMES, *ROWS]


def with_cell(path, sheet, address, value, number_format="General"):
    book = openpyxl.load_workbook(path)
    book[sheet][address] = value
    book[sheet][address].number_format = number_format
    book.save(path)
    return path


@pytest.fixture
def book(tmp_path):
    return workbook(tmp_path / "a.xlsx", Data=TABLE, Notes=[["About"]])


@pytest.mark.parametrize(
    ("sheet", "address", "value"),
    [("Data", "XFD1048576", " "), ("Notes", "XFD1048576", " "), ("Notes", "XFD1048576", "x")],
)
def test_a_stray_cell_in_the_far_corner_changes_nothing(book, sheet, address, value):
    expected = load(None, book)
    assert load(None, with_cell(book, sheet, address, value)) == expected


def test_the_reader_never_holds_the_area_up_to_a_stray_cell(book, monkeypatch):
    areas = []
    read_sheet = CalamineWorkbook.get_sheet_by_name

    def measured(self, name):
        sheet = read_sheet(self, name)
        areas.append(sheet.height * sheet.width)
        return sheet

    monkeypatch.setattr(CalamineWorkbook, "get_sheet_by_name", measured)
    assert load(None, with_cell(book, "Data", "D400000", " "))[:2] == (NAMES, ROWS)
    assert max(areas) < 100


def test_rows_keep_their_numbers_beside_a_stray_cell(tmp_path):
    rows = [["Survey"], [], [], *TABLE[:5], [], [], *TABLE[5:], ["Total", None, "9"]]
    path = workbook(tmp_path / "a.xlsx", Data=rows, Notes=[["About"]])
    expected = [load(None, path), load(None, path, options={"skipRows": "3"})]
    assert "Skipped 1 row of totals" in expected[0][2]
    with_cell(path, "Notes", "XFD1048576", " ")
    assert [load(None, path), load(None, path, options={"skipRows": "3"})] == expected


@settings(max_examples=20)
@given(st.sets(st.tuples(st.integers(1, 1_048_576), st.integers(1, 16_384)), max_size=40))
def test_closing_gaps_keeps_every_cell_in_its_row_and_order(places):
    from kmodes_spark.files.packages.gaps import without_gaps

    places = sorted({*places, (1_048_576, 16_384)})
    original = openpyxl.Workbook()
    for row, column in places:
        original.active.cell(row, column, f"{row} {column}")
    original.save(content := io.BytesIO())
    closed, row_numbers = without_gaps(content)
    grid = CalamineWorkbook.from_filelike(closed).get_sheet_by_index(0).to_python()
    columns = sorted({column for _, column in places})
    assert row_numbers == sorted({row for row, _ in places})
    assert grid == [
        [f"{row} {column}" if (row, column) in places else "" for column in columns] for row in row_numbers
    ]


def test_cells_without_an_address_are_not_moved(book, tmp_path):
    with_cell(book, "Data", "D400000", " ")
    with zipfile.ZipFile(book) as original, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as copy:
        for part in original.namelist():
            copy.writestr(part, original.read(part).replace(b' r="B2"', b""))
    assert load(None, tmp_path / "b.xlsx")[:2] == (NAMES, ROWS)


@pytest.mark.parametrize(("number", "number_format"), [(1e10, "[h]:mm:ss"), (-1e20, "yyyy-mm-dd")])
def test_an_impossible_date_is_refused_with_its_row_but_only_in_the_table(book, number, number_format):
    other = workbook(book.with_name("b.xlsx"), Data=TABLE, Notes=[["About"]])
    assert load(None, with_cell(other, "Notes", "A2", number, number_format))[:2] == (NAMES, ROWS)
    with pytest.raises(InputError, match="sheet 'Data', row 5: a cell has the format of a date"):
        load(None, with_cell(book, "Data", "B5", number, number_format))


def test_a_date_past_the_calendar_is_its_number(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[["day", "plan"], [date(2024, 3, 4), "basic"], [None, "pro"]])
    with_cell(path, "Data", "A3", 99_999_999, "yyyy-mm-dd")
    assert load(None, path)[1] == [["2024-03-04", "basic"], ["99999999", "pro"]]
