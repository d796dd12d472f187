"""Checkbox questions with a column for each choice, in which a blank is an answer: not chosen."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.files.decoding import plain_spaces
from kmodes_spark.files.header import Header
from kmodes_spark.text.names import listed

NOT_CHOSEN = "Not chosen"


def with_checkboxes(
    header: Header, read: Callable[[], Iterable[pa.RecordBatch]], notices: list[str]
) -> Iterator[pa.RecordBatch]:
    """The batches that `read` gives, with blank checkboxes filled. Finding them takes a pass of its own."""
    values: dict[int, set[str]] = {place: set() for place, (_, item) in enumerate(header.items) if item}
    for batch in read() if values else ():
        for place, seen in values.items():
            distinct = pc.unique(batch.column(place)).drop_null()[:10].to_pylist()
            seen.update(_spelled(value) for value in distinct)
    boxes = [
        place
        for _, places in groupby(values, key=lambda place: header.items[place][0])
        for place in _boxes([(place, header.items[place][1], values[place]) for place in places])
    ]
    for batch in read():
        columns = batch.columns
        for place in boxes:
            columns[place] = columns[place].cast(pa.string()).fill_null(NOT_CHOSEN)
        yield pa.record_batch(columns, batch.schema.names)
    if boxes:
        questions = list(dict.fromkeys(header.items[place][0] for place in boxes))
        notices.append(f"Blank checkboxes under {listed(questions)} are read as {NOT_CHOSEN!r}.")


def _boxes(question: Sequence[tuple[int, str, set[str]]]) -> list[int]:
    """A box holds only its item, or its number among the choices. The last may be the text for "Other"."""
    by_text = [seen <= {_spelled(item)} for _, item, seen in question]
    by_number = [seen <= {str(number)} for number, (_, _, seen) in enumerate(question, 1)]
    for fit, is_text in ((by_text, True), (by_number, False)):
        boxes = question if fit[-1] else question[:-1]
        ticked = [fits for fits, (_, _, seen) in zip(fit, boxes, strict=False) if seen]
        # A choice may have been reworded, but numbers are just as likely the answers to a matrix.
        if (any(ticked) and sum(ticked) >= len(ticked) / 2) if is_text else (all(ticked) and len(ticked) > 1):
            return [place for place, _, _ in boxes]
    return []


def _spelled(value: object) -> str:
    """A sheet holds whole numbers as floats."""
    return plain_spaces(str(value)).casefold().removesuffix(".0")
