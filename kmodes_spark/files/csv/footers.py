"""The totals and notes at the end of a CSV file, which are cut off before its rows are parsed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from kmodes_spark.files.csv.layout import Layout
from kmodes_spark.files.csv.records import QuoteError, records
from kmodes_spark.files.decoding import split_lines
from kmodes_spark.files.header.evidence import Row
from kmodes_spark.files.header.margins import MOST_FOOTER_ROWS, footer_length

_TAIL = 1 << 14  # characters that hold any footer


def without_footer(
    chunks: Iterator[str], layout: Layout, sample: Sequence[Row], cut: list[str]
) -> Iterator[str]:
    """Pass on chunks of whole lines, but for the footer. Its lines are added to `cut`."""
    held: list[str] = []
    for chunk in chunks:
        held.append(chunk)
        while sum(map(len, held[1:])) >= _TAIL:
            yield held.pop(0)
    footer = footer_in("".join(each[-_TAIL:] for each in held), layout, sample)
    cut += footer
    surplus = sum(map(len, footer))
    while surplus:
        last = held.pop()
        held += [last[:-surplus]] if len(last) > surplus else []
        surplus = max(0, surplus - len(last))
    yield from held


def footer_in(tail: str, layout: Layout, sample: Sequence[Row]) -> list[str]:
    """Give the lines of any footer at the end of some text. Its first line may be incomplete."""
    lines = split_lines(tail[-_TAIL:])[1:][-MOST_FOOTER_ROWS:]
    rows: list[Row] = []
    for line in reversed(lines):
        if (row := _cells_of(line, layout)) is None:
            break
        rows.insert(0, row)
    return lines[len(lines) - footer_length(rows, sample) :]


def _cells_of(line: str, layout: Layout) -> Row | None:
    """Split one line. None if it may be part of a quoted value."""
    if layout.dialect.quote and line.count(layout.dialect.quote) % 2:
        return None
    try:
        cells = next(records([line], layout.dialect)).cells
    except QuoteError:
        return None
    # A note may hold the separator, and is then split into a number of fields that is not the table's.
    is_prose = len(cells) != len(layout.header.names) and len(cells[0].split()) > 1 if cells else False
    return [layout.dialect.delimiter.join(cells)] if is_prose else cells


def has_footer(layout: Layout, sample: Sequence[Row]) -> bool:
    """Look at the end of a UTF-8 file without reading the rest. A compressed one is taken to have none."""
    file = layout.text.file
    if file.compression():
        return False
    with file.open() as stream:
        stream.seek(max(0, file.size - _TAIL))
        tail = b"".join(iter(lambda: stream.read(_TAIL), b""))
    return bool(footer_in(tail.decode(errors="replace"), layout, sample))
