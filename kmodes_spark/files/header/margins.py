"""What people put above and below the rows of a table: a row of units, totals and footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from kmodes_spark.files.header.evidence import Row, is_text_over_numbers

MOST_FOOTER_ROWS = 30

_UNIT = re.compile(
    r"[(\[].{1,24}[)\]]|.{0,8}[%°‰µμ²³$€£¥].{0,8}|(in )?\w{1,5}/\w{1,6}\d?|(in )?("
    r"[kmcnµ]?(g|m|l|s|w|wh|hz|pa|v|a|j|mol)|h|hrs?|mins?|sec|t|ha|k|c|f|db|ppm|ppb|bar|hpa|mbar|bpm|rpm|mmhg|"
    r"kcal|lbs?|oz|ft|in|mi|mph|psi|eur|usd|gbp|chf|pcs|n|no\.?|count|score|percent|deg(rees)? ?[cf]?|"
    r"(second|minute|hour|day|week|month|year|yr|euro|dollar|point|unit|item|person|tonne|"
    r"(kilo|centi|milli)?(met(re|er)|gram|lit(re|er)))s?|jahre|anzahl|ans)",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"((grand|overall|sub) ?)?(totals?|sum|average|mean|median)( general| général| geral| \(.*\))?:?|"
    r"summe|(ins)?gesamt(summe|ergebnis)?:?|mittelwert|totale( complessivo)?|(eind)?totaal|moyenne|promedio|"
    r"合计|总计|合計|総計|總計",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"(\*+|[†‡©#]|\(?\w\)|\[\w\]|\d\.? )\s*\w.*\s|"
    r"(data )?(sources?|notes?|n\.b\.|quelle|anmerkung(en)?|hinweis|stand|"
    r"fuente|nota|fonte|bron|注|出典|资料来源)\s?[:：]|"
    r"(generated|exported|printed|last updated|copyright)\b",
    re.IGNORECASE,
)
_FOR_ALL = re.compile(
    r"\b(totals?|totale|totaal|all|overall|sum|summe|(ins)?gesamt)\b|[合总總総][计計]", re.I
)
_AMOUNT = re.compile(r"\d+(\.\d+)?")
_FEWEST_SUMMED = 10  # rows
_ROUNDING = 0.99
_FIGURE = re.compile(r"[^\w]*\d[\d\W]*\w{0,3}|[-–—]")


def holds_units(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row has units above the columns of numbers, and no value of any column."""
    if len(below) < 3:
        return False
    columns = [Counter(each[place] for each in below) for place in range(len(row))]
    filled = [(cell, column) for cell, column in zip(row, columns, strict=True) if cell not in ("", "-")]
    units = [cell for cell, column in filled if is_text_over_numbers(cell, column) and _UNIT.fullmatch(cell)]
    if not filled:  # dashes alone say that the numbers have no unit
        return "-" in row and not any(
            cell in column for cell, column in zip(row, columns, strict=True) if cell
        )
    if not units or any(cell in column for cell, column in filled):
        return False
    are_units = sum(_UNIT.fullmatch(cell) is not None for cell, _ in filled)
    is_over_numbers = all(is_text_over_numbers(cell, column) for cell, column in filled)
    enough = len(filled) / 2 if is_over_numbers else len(filled) - (len(units) > 1)
    has_figures = any(_FIGURE.fullmatch(cell) for cell, _ in filled if cell not in units)
    return are_units >= enough and not has_figures


def holds_totals(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row under the header is a total. A firm may be called Total, so a figure must show it."""
    if len(below) < _FEWEST_SUMMED or not _is_total(row, below, []):
        return False
    for place, cell in enumerate(row):
        column = [each[place] for each in below if each[place]]
        if column and _are_amounts([cell, *column]) and _reaches_the_sum(cell, column):
            return True
    return False


def footer_length(last: Sequence[Row], first: Sequence[Row]) -> int:
    """Count the `last` rows of a table that are totals, notes or gaps between them. `first` are rows of data.

    A lone cell may also be a respondent who answered nothing, so a note must look like one or be set apart.
    """
    if not first or len(first[0]) < 2:
        return 0
    start = len(last)
    while start and not any(last[start - 1][1:]):
        start -= 1
    end_of_figures = start
    while start and (_is_total(last[start - 1], first, last) or _is_sum(last[:start], first)):
        start -= 1
    if start == end_of_figures:
        notes = (place for place in range(start, len(last)) if _opens_notes(last, place))
        start = next(notes, len(last))
    return len(last) - start


def _is_total(row: Row, first: Sequence[Row], last: Sequence[Row]) -> bool:
    """Whether a row is one such word, which no other row has there, and then only figures."""
    place, label = next(((place, cell) for place, cell in enumerate(row) if cell), (0, ""))
    figures = [cell for cell in row[place + 1 :] if cell and cell != label]
    if not _TOTAL.fullmatch(label) or not figures or not all(map(_FIGURE.fullmatch, figures)):
        return False
    return not _recurs(row, place, [*first, *last])


def _recurs(row: Row, place: int, others: Sequence[Row]) -> bool:
    return any(list(other) != list(row) and row[place] in other[place : place + 1] for other in others)


def _is_sum(rows: Sequence[Row], first: Sequence[Row]) -> bool:
    """Whether the last of `rows` has only figures that are at least the others' sums, and no name of its own.

    Only the last rows of a table are at hand, so the sums cannot be compared exactly.
    """
    *above, row = rows
    data = [each for each in above if len(each) == len(row) and not _has_word_for_all(each)]
    if len(data) < _FEWEST_SUMMED:
        return False
    sums = 0
    is_unlike_the_data = False
    for place, cell in enumerate(row):
        column = [each[place] for each in data if each[place]]
        if column and _are_amounts([cell, *column]):
            if not _reaches_the_sum(cell, column):
                return False
            sums += 1
        elif cell and (not _FOR_ALL.search(cell) or _recurs(row, place, [*first, *above])):
            return False
        else:
            is_unlike_the_data |= len(column) == len(data)
    return is_unlike_the_data and sums >= (1 if _has_word_for_all(row) else 2)


def _are_amounts(cells: Sequence[str]) -> bool:
    return all(map(_AMOUNT.fullmatch, cells))


def _reaches_the_sum(cell: str, column: Sequence[str]) -> bool:
    """Whether an amount is at least the sum of others, of which none makes up most."""
    amounts = [float(each) for each in column]
    return 0 < 2 * max(amounts) <= sum(amounts) and float(cell) >= sum(amounts) * _ROUNDING


def _has_word_for_all(row: Row) -> bool:
    return any(map(_FOR_ALL.search, row))


def _opens_notes(last: Sequence[Row], place: int) -> bool:
    text = "".join(last[place][:1])
    is_set_apart = place > 0 and not any(last[place - 1])
    return _NOTE.match(text) is not None or (is_set_apart and len(text.split()) > 3)
