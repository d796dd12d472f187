"""What survey tools export: headers of two or three rows, and a column for each checkbox.

A row that is merely unusual is data.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, groupby, takewhile

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.encoding.auto.exports import bare_name, is_bookkeeping_cell
from kmodes_spark.files.decoding import ordinary_spaces
from kmodes_spark.files.header.evidence import Row, is_text_over_numbers, weigh
from kmodes_spark.files.header.margins import holds_totals, holds_units
from kmodes_spark.text.names import listed

_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']\s*:""")
_PLACEHOLDER = re.compile(r"(open.ended )?response", re.IGNORECASE)
_CODE = re.compile(r"[A-Za-z_]{1,12}\d\S*")
_QUESTION_MARK = re.compile(r"[?？؟]")


NOT_CHOSEN = "Not chosen"


def header_length(rows: Sequence[Row]) -> int:
    """Count how many of `rows` the header takes, if the first of them names the columns."""
    for index, row in enumerate(rows[1:3], 2):
        if sum(_IMPORT_ID.match(cell) is not None for cell in row) > len(row) / 2:
            return index
    if len(rows) < 2:
        return 1
    first, second, *below = rows
    if all(first[1:]) and holds_totals(second, below):
        return 2
    kinds = (_names_bookkeeping, _holds_items, _holds_questions, _holds_other_names)
    return 2 if any(is_kind(first, second, below) for is_kind in kinds) or holds_units(second, below) else 1


def questions_and_items(header: Sequence[Row]) -> list[tuple[str, str]]:
    """Return each column's name, and its item where the name is spread over several columns."""
    first = header[0]
    second = header[min(1, len(header) - 1)]
    is_spread = not all(first[1:]) and not any(map(_IMPORT_ID.match, header[-1]))
    if len(header) == 1 or not (
        is_spread or any(map(_PLACEHOLDER.fullmatch, second)) or _opens_export(first, second)
    ):
        return [(name, "") for name in first]
    questions: Iterable[str] = accumulate(first, lambda before, name: name or before)
    return [
        (question if item else name, "" if _PLACEHOLDER.fullmatch(item) else item)
        for name, question, item in zip(first, questions, second, strict=True)
    ]


def bookkeeping_columns(header: Sequence[Row]) -> list[int]:
    """Return the positions of what the survey tool recorded by itself: IDs, times, addresses."""
    if len(header) < 2:
        return []
    first, second = header[:2]
    if _opens_export(first, second):
        return list(takewhile(lambda position: not second[position], range(len(first))))
    known = [
        is_bookkeeping_cell(name) or is_bookkeeping_cell(text)
        for name, text in zip(first, second, strict=True)
    ]
    leading = list(takewhile(known.__getitem__, range(len(known))))
    located = [position for position, name in enumerate(first) if known[position] and "Location" in name]
    return sorted({*leading, *located}) if len(leading) > 2 else []


def _opens_export(first: Row, second: Row) -> bool:
    """Whether the rows start as SurveyMonkey's, which leaves the second blank under its own columns."""
    return len(first) > 2 and not any(second[:2]) and all(map(is_bookkeeping_cell, first[:2]))


def _names_bookkeeping(first: Row, second: Row, below: Sequence[Row]) -> bool:
    """Whether the second row spells out Qualtrics' own columns, which the first names too, or numbers."""
    names = {
        cell
        for name, cell in zip(first, second, strict=True)
        if is_bookkeeping_cell(cell) and (is_bookkeeping_cell(name) or _CODE.fullmatch(name))
    }
    return len(names) > 2 and not any(names.intersection(each) for each in below)


def _holds_items(first: Row, second: Row, below: Sequence[Row]) -> bool:
    """Whether the second row has items under questions that span columns, and placeholders under others."""
    placeholders = [position for position, cell in enumerate(second) if _PLACEHOLDER.fullmatch(cell)]
    spanned = [position for position in range(1, len(first)) if not first[position] and any(first[:position])]
    if any(row[position] == second[position] for row in below for position in placeholders):
        return False
    if not all(second[position] or not any(row[position] for row in below) for position in spanned):
        return False
    if _opens_export(first, second) and (placeholders or spanned):
        return True
    # A checkbox's only value is its item, which is no sign of data.
    columns = [{row[position] for row in below} for position in range(len(second))]
    if placeholders:
        pairs = zip(second, columns, strict=True)
        recurring = sum(cell in seen and len(seen - {""}) > 1 for cell, seen in pairs if cell)
        return recurring < len(placeholders) and len(placeholders) + len(spanned) > 1
    items = ["" if seen == {"", cell} else cell for cell, seen in zip(second, columns, strict=True)]
    # A second row that is complete under a few group names is the header by itself.
    stands_alone = all(second) and len(set(second)) == len(second) and sum(map(bool, first)) <= len(first) / 2
    is_new = sum(map(bool, items)) > 1 and weigh(items, below).is_surely_header
    return bool(spanned) and not stands_alone and is_new


def _holds_questions(first: Row, second: Row, below: Sequence[Row]) -> bool:
    """Whether the second row holds the text of the questions.

    Most cells are differently worded texts, unlike anything below them, and no cell is a value.
    """
    constants = [all(row[position] == cell for row in below) for position, cell in enumerate(second)]
    if sum(constants) <= len(second) / 10:  # a column that someone added later, and filled from the top
        second = ["" if is_constant else cell for cell, is_constant in zip(second, constants, strict=True)]
    filled = [position for position, cell in enumerate(second) if cell]
    if len(set(second) - {""}) < max(2, 0.7 * len(first)) or (evidence := weigh(second, below)).for_data:
        return False
    labels = sum(
        bare_name(second[position]) == bare_name(first[position])
        or _is_label(second[position], Counter(row[position] for row in below if row[position]))
        for position in filled
    )
    asked = sum(_QUESTION_MARK.search(cell) is not None for cell in second)
    is_worded = asked >= len(filled) / 3 or (_are_codes(first) and evidence.is_surely_header)
    return labels >= max(2, len(filled) / 2) and is_worded and sum(map(_is_sentence, second)) > 1


def _holds_other_names(first: Row, second: Row, below: Sequence[Row]) -> bool:
    """Whether the second row has the names again as words, or codes under the text of the questions."""
    restated = sum(
        one != other and bare_name(one) == bare_name(other) for one, other in zip(first, second, strict=True)
    )
    codes_follow = _are_codes(second) and not any(map(_are_codes, below)) and any(map(_is_sentence, first))
    is_distinct = len(set(second)) == len(second) > 2
    return (
        is_distinct and (restated > len(first) / 2 or codes_follow) and weigh(second, below).is_surely_header
    )


def _are_codes(row: Row) -> bool:
    return sum(_CODE.fullmatch(cell) is not None for cell in row) >= len(row) / 2


def _is_sentence(text: str) -> bool:
    return len(text.split()) > 2 or (len(text) > 3 and _QUESTION_MARK.search(text) is not None)


def _is_label(cell: str, column: Counter[str]) -> bool:
    if is_text_over_numbers(cell, column):
        return True
    if _QUESTION_MARK.search(cell) and not any(map(_QUESTION_MARK.search, column)):
        return _is_sentence(cell)
    free_text = sum(count == 1 and _is_sentence(value) for value, count in column.items())
    return _is_sentence(cell) and free_text < column.total() / 2


def with_checkboxes(
    items: Sequence[tuple[str, str]], read: Callable[[], Iterable[pa.RecordBatch]], notices: list[str]
) -> Iterator[pa.RecordBatch]:
    """Yield the batches that `read` gives, with blank checkboxes filled: a blank means "not chosen".

    Finding the checkboxes takes a pass of its own. `items` are the header's, and `notices` is added to.
    """
    values: dict[int, set[str]] = {place: set() for place, (_, item) in enumerate(items) if item}
    if values:
        for batch in read():
            for place, seen in values.items():
                distinct = pc.unique(batch.column(place)).drop_null()[:10].to_pylist()
                seen.update(_spelled(value) for value in distinct)
    boxes = [
        place
        for _, places in groupby(values, key=lambda place: items[place][0])
        for place in _boxes([(place, items[place][1], values[place]) for place in places])
    ]
    for batch in read():
        columns = batch.columns
        for place in boxes:
            columns[place] = columns[place].cast(pa.string()).fill_null(NOT_CHOSEN)
        yield pa.record_batch(columns, batch.schema.names)
    if boxes:
        questions = list(dict.fromkeys(items[place][0] for place in boxes))
        notices.append(f"Blank checkboxes under {listed(questions)} are read as {NOT_CHOSEN!r}.")


def _boxes(question: Sequence[tuple[int, str, set[str]]]) -> list[int]:
    """Return the places of a question's checkboxes, given each column's place, item and values.

    A box holds only its item, or its number among the choices. The last may be the text for "Other".
    """
    by_text = [seen <= {_spelled(item)} for _, item, seen in question]
    by_number = [seen <= {str(number)} for number, (_, _, seen) in enumerate(question, 1)]
    for fit, is_text in ((by_text, True), (by_number, False)):
        boxes = question if fit[-1] else question[:-1]
        ticked = [fits for fits, (_, _, seen) in zip(fit, boxes, strict=False) if seen]
        # A choice may have been reworded, but numbers are just as likely the answers to a matrix.
        if is_text:
            are_boxes = any(ticked) and sum(ticked) >= len(ticked) / 2
        else:
            are_boxes = all(ticked) and len(ticked) > 1
        if are_boxes:
            return [place for place, _, _ in boxes]
    return []


def _spelled(value: object) -> str:
    """Spell a value for comparing it with an item. A sheet holds whole numbers as floats."""
    return ordinary_spaces(str(value)).casefold().removesuffix(".0")
