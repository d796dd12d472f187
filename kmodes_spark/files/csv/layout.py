"""How CSV files are written and what their columns are, from their first lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from kmodes_spark.errors import InputError
from kmodes_spark.files.csv.dialect import detect_dialect
from kmodes_spark.files.csv.options import CsvOptions
from kmodes_spark.files.csv.records import Dialect, QuoteError, records
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import Text
from kmodes_spark.files.formats import binary_format
from kmodes_spark.files.header import Header, column_names, find_header, matching_header
from kmodes_spark.files.header.evidence import weigh
from kmodes_spark.files.header.head import Head, Record
from kmodes_spark.text.names import listed

_SAMPLE_CHARACTERS = 1 << 17
_SAMPLE_LINES = 60
_SAMPLE_ROWS = 12
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n])"?[,;\t| ]*[\r\n]*', re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    text: Text
    dialect: Dialect
    header: Header


def detect_layouts(files: Sequence[DataFile], options: CsvOptions) -> list[Layout]:
    """A layout for each file that holds values. The largest has the most evidence, so it decides."""
    for file in files:
        binary_format(file, "csv")
    for largest in sorted(files, key=lambda file: -file.size):
        dialect, head = _read_head(text := Text(largest, options.encoding), options)
        if head.rows:
            break
    else:
        raise InputError(f"{largest} is empty.")
    header = find_header(head, options.header, options.header_rows, has_titles=options.skip_lines is None)
    main, settled = Layout(text, dialect, header), replace(options, delimiter=dialect.delimiter)
    layouts = (
        main if file is largest else _matching_layout(Text(file, options.encoding), main, settled)
        for file in files
    )
    return [layout for layout in layouts if layout is not None]


def _matching_layout(text: Text, main: Layout, options: CsvOptions) -> Layout | None:
    dialect, head = _read_head(text, options)
    if not head.rows:
        return None
    first, names = head.rows[0].cells, main.header.names
    may_have_header = not main.header.rows and options.header is None and len(names) > 2
    if may_have_header and weigh(first[: len(names)], main.header.sample).is_surely_header:
        raise InputError(
            f"{text.file} seems to have a header and {main.text.file} has none, so their columns cannot "
            "be matched by name. Give every file a header, or use --no-header if none has one."
        )
    if header := matching_header(head, main.header, options.header_rows):
        return Layout(text, dialect, replace(header, sample=(), notices=()))
    known, found = set(column_names(main.header.rows[0])), set(column_names(first))
    is_header = len(known & found) >= len(known) / 2  # else the row may be data, which is never quoted
    differing = sorted(known ^ found if is_header else known - found) or names
    raise InputError(
        f"{text.file} and {main.text.file} have different columns: only one has {listed(differing)}. "
        "Give --input the files of one table, or use --no-header if they have no header."
    )


def _read_head(text: Text, options: CsvOptions) -> tuple[Dialect, Head]:
    skipped = options.skip_lines or 0
    lines, size = [], 0
    for line in islice(text.lines(), skipped, None):
        lines.append(line)
        if (size := size + len(line)) >= _SAMPLE_CHARACTERS and len(lines) >= _SAMPLE_LINES:
            break
    if lines and (declared := _SEPARATOR_LINE.fullmatch(lines[0])):
        options = replace(options, delimiter=options.delimiter or declared[1])
        lines, skipped = lines[1:], skipped + 1
    if lines and lines[0].startswith("```"):
        raise InputError(f"{text.file} starts with a Markdown code fence (```). Remove the fence lines.")
    dialect = detect_dialect(str(text.file), lines, options)

    def first_records() -> Iterator[Record]:
        wanted = _SAMPLE_ROWS + (options.header_rows or 0)
        for row in records(islice(text.lines(), skipped, None), dialect, skipped + 1):
            yield row
            wanted -= any(row.cells)
            if row.line >= skipped + len(lines) and wanted <= 0:
                return

    try:
        return dialect, Head(str(text.file), first_records())
    except QuoteError as error:
        raise error.located(text.file) from None
