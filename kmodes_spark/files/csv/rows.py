"""The rows of CSV files as one checked stream of batches.

Arrow's parser takes each chunk of lines that it is known to read right, on several threads. Any other chunk
goes through `records`, which also finds the line at fault.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from kmodes_spark.errors import InputError
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.conversion import ParsedRows, map_in_threads, with_folder_columns
from kmodes_spark.files.csv.footers import without_footer
from kmodes_spark.files.csv.layout import SEPARATOR_NAMES, CsvOptions, Layout
from kmodes_spark.files.csv.records import (
    PADDING,
    Patterns,
    QuoteError,
    all_lines_match,
    is_usual,
    patterns_of,
    records,
)
from kmodes_spark.files.decoding import ordinary_spaces, split_lines
from kmodes_spark.files.header.detection import Record, column_names, fits
from kmodes_spark.files.header.surveys import with_checkboxes
from kmodes_spark.text.names import counted

_Parsed = Iterator[tuple[str, pa.RecordBatch | None]]


@dataclass
class Skipped:
    """What reading skips."""

    empty_rows: int = 0
    trailing_separators: int = 0
    footer_rows: int = 0

    def notices(self) -> Iterator[str]:
        if self.empty_rows:
            yield f"Skipped {counted(self.empty_rows, 'empty row')} (blank, or only separators)."
        if self.trailing_separators:
            yield f"Skipped a trailing separator in {counted(self.trailing_separators, 'row')}."
        if self.footer_rows:
            yield (
                f"Skipped {counted(self.footer_rows, 'row')} of totals or notes below the table. "
                "--read-option keepFooter=true reads them as data."
            )


def read_csv(layouts: Sequence[Layout], options: CsvOptions) -> ParsedRows:
    header = layouts[0].header
    sample = max((layout.header.sample for layout in layouts), key=len)
    names = column_names([*header.names, *dict(layouts[0].text.file.partition)])

    def read() -> Iterator[pa.RecordBatch]:
        skipped = Skipped()
        rows = 0
        for layout in layouts:
            for batch in _FileReader(layout, options, skipped).batches(sample):
                rows += len(batch)
                yield with_folder_columns(batch.select(header.names).columns, layout.text.file, names)
        if not rows:
            raise InputError(
                f"{layouts[0].text.file} has a header but no rows. If that line is data, use --no-header."
            )
        notices[:] = describe(layouts, skipped)

    notices: list[str] = []
    batches = with_checkboxes(header.items, read, notices)
    return ParsedRows(
        names, batches, Facts(notices, bookkeeping=header.bookkeeping, metadata=header.metadata)
    )


def describe(layouts: Sequence[Layout], skipped: Skipped) -> list[str]:
    header = layouts[0].header
    dialect = layouts[0].dialect
    encodings = " and ".join(sorted({layout.text.encoding_name for layout in layouts}))
    separator = f"separated by {SEPARATOR_NAMES.get(dialect.delimiter, repr(dialect.delimiter))}"
    if len(header.names) == 1:
        separator = "one column (--delimiter names a separator)"
    escapes = ", backslash escapes" if dialect.escape == "\\" else ""
    notices = [f"Read {counted(len(layouts), 'CSV file')}: {encodings}, {separator}{escapes}, {header}."]
    if above := sum(layout.header.line - 1 for layout in layouts):
        notices.append(f"Skipped {counted(above, 'line')} above the table.")
    notices += skipped.notices()
    if any(layout.header.names != header.names for layout in layouts):
        notices.append("The files order their columns differently; they are matched by name.")
    return [*notices, *(notice for layout in layouts for notice in layout.header.notices)]


class _FileReader:
    def __init__(self, layout: Layout, options: CsvOptions, skipped: Skipped) -> None:
        self._layout = layout
        self._keeps_footer = options.keeps_footer
        self._text = layout.text
        self._dialect = layout.dialect
        self._names = list(layout.header.names)
        self._null_value = options.null_value
        self._skipped = skipped
        self._line = layout.header.body_line

    def batches(self, sample: Sequence[list[str]]) -> Iterator[pa.RecordBatch]:
        """Yield the rows. Any footer is told from the `sample` of the table's first rows."""
        width = len(self._names)
        patterns = patterns_of(self._dialect.delimiter, width) if is_usual(self._dialect, width) else None
        chunks = self._text.chunks(self._line - 1)
        footer: list[str] = []
        if not self._keeps_footer:
            chunks = without_footer(chunks, self._layout, sample, footer)
        parsed = map_in_threads(partial(self._parse, patterns), chunks)
        for chunk, batch in parsed:
            if batch is None:
                batch = self._split(chunk, parsed)
            else:
                self._line += len(batch)
            yield self._without(self._null_value, batch) if self._null_value else batch
        self._skipped.footer_rows += sum(any(map(str.isalnum, line)) for line in footer)

    def _parse(self, patterns: Patterns | None, chunk: str) -> tuple[str, pa.RecordBatch | None]:
        """Return the chunk, and its rows if each line is one, and Arrow's parser agrees with `records`."""
        if patterns is None or chunk.startswith("\ufeff"):
            return chunk, None
        block = ordinary_spaces(chunk if chunk.endswith("\n") else chunk + "\n").encode()
        is_tidy = all_lines_match(block, patterns.tidy_row)
        if not (is_tidy or all_lines_match(block, patterns.trimmable_row)):
            return chunk, None
        table = pyarrow.csv.read_csv(
            pa.py_buffer(block),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=self._names),
            pyarrow.csv.ParseOptions(delimiter=self._dialect.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(self._names, pa.string()),
                check_utf8=False,
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
        batch = table.combine_chunks().to_batches()[0]
        if is_tidy:
            return chunk, batch
        trimmed = pa.record_batch([pc.utf8_trim(each, PADDING) for each in batch.columns], self._names)
        batch = self._without("", trimmed)
        return chunk, None if pc.coalesce(*batch.columns).null_count else batch

    def _split(self, chunk: str, further: _Parsed) -> pa.RecordBatch:
        """Parse the rows of `chunk`, and of as many further chunks as a quoted value reaches into."""
        pending = deque(split_lines(chunk))
        width = len(self._names)

        def lines() -> Iterator[str]:
            while pending:
                self._line += 1
                yield pending.popleft()
                if not pending:
                    pending.extend(split_lines(next(further, ("", None))[0]))

        cells: list[str] = []
        try:
            for record in records(lines(), self._dialect, self._line):
                if not any(record.cells):
                    self._skipped.empty_rows += 1
                else:
                    if len(record.cells) != width:
                        self._drop_trailing_separators(record)
                    cells += record.cells
                if not pending:
                    break
        except QuoteError as error:
            raise error.located(self._text.file) from None
        columns = [pa.array(cells[place::width], pa.string()) for place in range(width)]
        return self._without("", pa.record_batch(columns, self._names))

    def _drop_trailing_separators(self, record: Record) -> None:
        fields = len(record.cells)
        width = len(self._names)
        if not fits(record.cells, width):
            if fields > width:
                advice = "Put quotes around values that hold the separator"
            else:
                advice = "Complete or remove the row"
            raise InputError(
                f"{self._text.file}, line {record.line}: the row has {counted(fields, 'field')}, but the "
                f"table has {counted(width, 'column')}. {advice}, or name the right separator with "
                "--delimiter."
            )
        self._skipped.trailing_separators += 1
        del record.cells[width:]

    def _without(self, value: str, batch: pa.RecordBatch) -> pa.RecordBatch:
        columns = [pc.if_else(pc.equal(each, value), None, each) for each in batch.columns]
        return pa.record_batch(columns, self._names)
