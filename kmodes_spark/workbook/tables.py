"""The workbook: what it holds, every column by cluster, and the same as indices."""

from __future__ import annotations

import io

import xlsxwriter

from kmodes_spark.core.report import CrosstabRow, Report, SharedReport
from kmodes_spark.model.model import Model
from kmodes_spark.privacy import HIDDEN
from kmodes_spark.report import verdict
from kmodes_spark.report.crosstab import STATISTICS, Item, batteries, indices, leanings
from kmodes_spark.report.page_text import label
from kmodes_spark.report.sharing import shareable
from kmodes_spark.workbook.form import add_form
from kmodes_spark.workbook.sheets import Book, Sheet

_FIRST_FIGURE = 2  # the column of the first cluster
_SHADES = {1: "high", 0: "", -1: "low"}
_CONTENTS = {
    "Profiles": "Every column by cluster, those that separate the clusters most first. "
    "Shares and means are weighted, and are of the rows that answered.",
    "Index": "The same figures as a percentage of the total: 200 is twice as high.",
}
_TERMS = {
    "Shading": "Blue is well above the total, and orange well below it.",
    "Top two": "The share that gave one of the two highest answers of a scale. "
    "The mean of a scale in words counts its steps from 1.",
    "Effective base": "How many unweighted rows would tell as much (Kish).",
    "Effect": "From 0, where all clusters are alike, to 1. "
    "It is Cramér's V, or for numbers and scales the correlation ratio of their ranks.",
    "p-value": "Only for columns that were not clustered: the others differ by construction. "
    "A finding allows for the weights, and for the number of tests.",
    "Left out": "IDs, contact details, and values or means of fewer than five rows.",
}


def render_workbook(whole_report: Report, short_form: Model | None) -> bytes:
    report = shareable(whole_report)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        book = Book(workbook)
        _about(book.sheet("About"), report)
        _by_cluster(book.sheet("Profiles"), report, as_index=False)
        _by_cluster(book.sheet("Index"), report, as_index=True)
        if short_form is not None:
            add_form(book, short_form, report)
    return content.getvalue()


def _about(sheet: Sheet, report: SharedReport) -> None:
    sheet.worksheet.set_column(0, 0, 18)
    sheet.worksheet.set_column(1, 1, 110)
    sheet.put(0, 0, f"{report['k']:,} clusters in {report['rows']:,} rows", "title")
    contents = dict(_CONTENTS)
    if lengths := report.get("short_form"):
        contents["Short form"] = (
            "Fill in a person's answers, and it gives the cluster. "
            f"It agrees with the full model on about {lengths[-1]['accuracy']:.0%} of new rows."
        )
        contents["Scoring"] = "The figures behind the short form. Leave them as they are."
    sections = {
        "The result": [("", text) for text in verdict.sentences(report)]
        + [("Warning", text) for text in report["warnings"]],
        "The clusters": [(f"Cluster {each['id']}", each["name"]) for each in report["clusters"]],
        "The sheets": list(contents.items()),
        "Terms": list(_TERMS.items()),
    }
    row = 2
    for heading, entries in sections.items():
        sheet.put_all(row, 0, [heading, None], "heading")
        for term, text in entries:
            row += 1
            sheet.put(row, 0, term, "bold", "wrap")
            sheet.put(row, 1, text, "wrap")
        row += 2


def _by_cluster(sheet: Sheet, report: SharedReport, as_index: bool) -> None:
    table = report["crosstab"]
    assert table is not None
    clusters = [f"{each['id']}: {each['name']}" for each in report["clusters"]]
    headings = ["Column", "Answer", *clusters, "Total", "Effect", "p-value", "Finding"]
    sheet.worksheet.set_column(0, 0, 46)
    sheet.worksheet.set_column(1, 1, 28)
    sheet.worksheet.set_column(_FIRST_FIGURE, _FIRST_FIGURE + len(clusters) - 1, 17)
    sheet.worksheet.set_column(len(headings) - 4, len(headings) - 2, 10)
    sheet.worksheet.set_column(len(headings) - 1, len(headings) - 1, 28)
    sheet.worksheet.set_row(0, 62)
    sheet.worksheet.freeze_panes(1, _FIRST_FIGURE)
    sheet.worksheet.repeat_rows(0)
    for place, heading in enumerate(headings):
        is_over_figures = _FIRST_FIGURE <= place < len(headings) - 1
        sheet.put(0, place, heading, "heading", "right" if is_over_figures else "")
    bases = {
        "Rows": table["rows"],
        "Weighted base": table["weights"],
        "Effective base": table["effective_rows"],
    }
    for row, (name, figures) in enumerate(bases.items(), 1):
        sheet.put(row, 1, name, "bold")
        sheet.put_all(row, _FIRST_FIGURE, figures, "count")  # type: ignore[arg-type]
    row = len(bases) + 1
    for battery in *batteries(report, described=True), *batteries(report, described=False):
        if battery.stem:
            sheet.put_all(row, 0, [battery.stem, *[None] * (len(headings) - 1)], "stem")
            row += 1
        for item in battery.items:
            row = _item(sheet, report, item, row, as_index)


def _item(sheet: Sheet, report: SharedReport, item: Item, first: int, as_index: bool) -> int:
    """Write one column's rows from the row `first` on. Returns the next free row."""
    column = item.column
    total = _FIRST_FIGURE + report["k"]
    sheet.put(first, 0, item.title, "bold", "wrap", "top")
    sheet.put(first, 1, "Base (answered)", "grey", "top")
    sheet.put_all(first, _FIRST_FIGURE, column["bases"], "count", "grey", "top")
    sheet.put(first, total + 1, column["effect"], "decimal", "top")
    sheet.put(first, total + 2, column["p_value"], "chance", "top")
    sheet.put(first, total + 3, item.finding or None, "top")
    for row, figures in enumerate(column["rows"], first + 1):
        form = "decimal" if figures["statistic"] == "mean" else "percent"
        sheet.put(row, 1, _answer(figures))
        values = indices(figures) if as_index else figures["figures"]
        for place, side in enumerate(leanings(report, column, figures)):
            sheet.put(row, _FIRST_FIGURE + place, values[place], "count" if as_index else form, _SHADES[side])
        sheet.put(row, total, figures["figures"][-1], form, "bold")
    return first + 1 + len(column["rows"])


def _answer(row: CrosstabRow) -> str:
    if row["statistic"] != "share":
        return STATISTICS[row["statistic"]]
    return "withheld" if row["value"] == HIDDEN else label(row["value"])
