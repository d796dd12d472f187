"""The rows of CSV files as one checked stream, on the driver and without Spark."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from kmodes_spark.errors import InputError
from kmodes_spark.files.csv.layout import Layout, detect_layout, fits, matching_layout, quote_error
from kmodes_spark.files.csv.options import CsvOptions
from kmodes_spark.files.csv.records import QuoteError, records
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import Text
from kmodes_spark.files.formats import refuse_other_content
from kmodes_spark.files.source import counted

_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.IGNORECASE)


@dataclass
class Tally:
    """What reading skips, and the last lines of files that look like totals."""

    empty_rows: int = 0
    trailing_separators: int = 0
    totals: list[str] = field(default_factory=list)


def detect_layouts(files: Sequence[DataFile], options: CsvOptions) -> list[Layout]:
    """A layout for each file that holds values. The largest has the most evidence, so it decides."""
    for file in files:
        refuse_other_content(file, file.head())
    largest = max(files, key=lambda file: file.size)
    main = detect_layout(Text(largest, options.encoding), options)
    if main is None:
        if len(files) > 1:
            return detect_layouts([file for file in files if file is not largest], options)
        raise InputError(f"{largest} is empty.")
    layouts = (
        main if file is largest else matching_layout(Text(file, options.encoding), main, options)
        for file in files
    )
    return [layout for layout in layouts if layout is not None]


def read_rows(layout: Layout, names: Sequence[str], tally: Tally) -> Iterator[list[str]]:
    """The data rows of one file, with their cells in the order of `names`."""
    width = len(names)
    positions = {name: position for position, name in enumerate(layout.names)}
    order = None if tuple(names) == layout.names else [positions[name] for name in names]
    lines = islice(layout.text.lines(), layout.skipped_lines, None)
    last = None
    try:
        for line, cells in islice(
            records(lines, layout.dialect, layout.skipped_lines + 1), layout.has_header, None
        ):
            if not any(cells):
                tally.empty_rows += 1
                continue
            if len(cells) != width:
                if not fits(cells, width):
                    raise _ragged(layout, line, len(cells))
                tally.trailing_separators += 1
                del cells[width:]
            last = line, cells
            yield cells if order is None else [cells[position] for position in order]
    except QuoteError as error:
        raise quote_error(layout.text, error) from None
    if last and _TOTAL.fullmatch(last[1][0]) and not all(last[1]):
        tally.totals.append(f"{layout.text.file}, line {last[0]}")


def _ragged(layout: Layout, line: int, fields: int) -> InputError:
    width = len(layout.names)
    advice = (
        "Put quotes around values that hold the separator" if fields > width else "Complete or remove the row"
    )
    return InputError(
        f"{layout.text.file}, line {line}: the row has {counted(fields, 'field')}, but the table has "
        f"{counted(width, 'column')}. {advice}, or name the right separator with --delimiter."
    )
