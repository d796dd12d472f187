"""Writing cells so that users' text is never a formula, a link or a number, and the looks of cells."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from kmodes_spark.report.page_text import visible

_LONGEST_TEXT = 32_000  # of a cell
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "heading": {
        "bold": True,
        "bg_color": "#1F3A5F",
        "font_color": "#FFFFFF",
        "text_wrap": True,
        "valign": "vcenter",
    },
    "stem": {"bold": True, "bg_color": "#DFE6EE"},
    "bold": {"bold": True},
    "top": {"top": 1, "top_color": "#BFC7D1"},
    "wrap": {"text_wrap": True, "valign": "top"},
    "right": {"align": "right"},
    "grey": {"font_color": "#55606E"},
    "high": {"bg_color": "#CFE2F5"},
    "low": {"bg_color": "#FBDCC3"},
    "input": {"bg_color": "#FFF8DC", "border": 1, "border_color": "#BFC7D1", "align": "left"},
    "text": {"num_format": "@"},
    "count": {"num_format": "#,##0"},
    "decimal": {"num_format": "#,##0.00"},
    "percent": {"num_format": "0.0%"},
    "chance": {"num_format": '[<0.001]"<0.001";0.000'},
}


class Book:
    """A workbook of XlsxWriter, with one format for each mixture of looks."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats: dict[tuple[str, ...], Any] = {}

    def sheet(self, name: str) -> Sheet:
        return Sheet(self, self._workbook.add_worksheet(name))

    def format(self, *looks: str) -> Any:
        if looks not in self._formats:
            properties = {key: value for look in looks if look for key, value in _LOOKS[look].items()}
            self._formats[looks] = self._workbook.add_format(properties)
        return self._formats[looks]


class Sheet:
    def __init__(self, book: Book, worksheet: Any) -> None:
        self.book = book
        self.worksheet = worksheet
        worksheet.hide_gridlines(2)
        worksheet.set_landscape()
        worksheet.fit_to_pages(1, 0)

    def put(self, row: int, column: int, value: str | float | None, *looks: str) -> None:
        cell_format = self.book.format(*looks)
        if isinstance(value, str):
            self.worksheet.write_string(row, column, as_cell_text(value), cell_format)
        elif value is None:
            self.worksheet.write_blank(row, column, None, cell_format)
        else:
            self.worksheet.write_number(row, column, value, cell_format)

    def put_all(self, row: int, column: int, values: Iterable[str | float | None], *looks: str) -> None:
        for place, value in enumerate(values):
            self.put(row, column + place, value, *looks)

    def formula(self, row: int, column: int, formula: str, *looks: str) -> None:
        """Write a formula of ours. With no stored result, a spreadsheet computes it on opening."""
        self.worksheet.write_formula(row, column, f"={formula}", self.book.format(*looks), "")


def as_cell_text(text: str) -> str:
    """Make text fit for a cell. XlsxWriter would take text inside <r> and </r> for markup."""
    text = visible(text)[:_LONGEST_TEXT]
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
