"""How CSV files are written and what their columns are: what the user settled, and the rest detected.

The separator and the escape are judged by how evenly each splits the first lines.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from kmodes_spark.errors import InputError
from kmodes_spark.files.csv.records import Dialect, QuoteError, records
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import Text
from kmodes_spark.files.formats import binary_format
from kmodes_spark.files.header.detection import (
    Head,
    Header,
    Record,
    column_names,
    find_header,
    matching_header,
    usual_length,
)
from kmodes_spark.files.header.evidence import weigh
from kmodes_spark.files.source import Source
from kmodes_spark.text.names import listed

SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space"}


_SAMPLE_CHARACTERS = 1 << 17
_SAMPLE_LINES = 60
_SAMPLE_ROWS = 12
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n])"?[,;\t| ]*[\r\n]*', re.IGNORECASE)


_CANDIDATES = ",;\t|"
_RECORDS_COMPARED = 300


@dataclass(frozen=True)
class CsvOptions:
    """None means "detect it"."""

    header: bool | None = None
    header_rows: int | None = None
    delimiter: str | None = None
    encoding: str | None = None
    quote: str = '"'
    escape: str | None = None
    comment: str = ""
    null_value: str = ""
    skip_lines: int | None = None
    keeps_footer: bool = False

    @classmethod
    def of(cls, source: Source) -> CsvOptions:
        given = {key.lower(): value for key, value in source.options.items()}
        for key in ("quote", "escape", "comment"):
            if len(given.get(key, "")) > 1:
                raise InputError(f"--read-option {key} takes one character, not {given[key]!r}.")
        delimiter = (
            source.delimiter if source.delimiter is not None else given.get("sep", given.get("delimiter"))
        )
        header = source.header if source.header is not None else source.switch("header")
        if source.header_rows is not None and header not in (None, source.header_rows > 0):
            flag = "--header" if header else "--no-header"
            raise InputError(f"--header-rows {source.header_rows} contradicts {flag}.")
        return cls(
            header=header if source.header_rows is None else source.header_rows > 0,
            header_rows=source.header_rows or None,
            delimiter=_delimiter(delimiter),
            encoding=source.encoding or given.get("encoding") or given.get("charset"),
            quote=given.get("quote", '"'),
            escape=given.get("escape"),
            comment=given.get("comment", ""),
            null_value=given.get("nullvalue", ""),
            skip_lines=_line_count(given.get("skiprows")),
            keeps_footer=bool(source.switch("keepFooter")),
        )


def _delimiter(text: str | None) -> str | None:
    if text is None:
        return None
    if not text or set(text) & set('"\r\n'):
        raise InputError(f"--delimiter cannot be {text!r}. Give a character such as ';', or 'tab'.")
    by_name = {name: separator for separator, name in SEPARATOR_NAMES.items()} | {"\\t": "\t"}
    return by_name.get(text.lower(), text)


def _line_count(text: str | None) -> int | None:
    if text is not None and not text.isdecimal():
        raise InputError(f"--read-option skipRows takes a number of lines, not {text!r}.")
    return None if text is None else int(text)


@dataclass(frozen=True)
class Layout:
    text: Text
    dialect: Dialect
    header: Header


def detect_layouts(files: Sequence[DataFile], options: CsvOptions) -> list[Layout]:
    """Detect a layout for each file that holds values. The largest has the most evidence, so it decides."""
    for file in files:
        binary_format(file, "csv")
    for largest in sorted(files, key=lambda file: -file.size):
        text = Text(largest, options.encoding)
        dialect, head = _read_head(text, options)
        if head.rows:
            break
    else:
        raise InputError(f"{largest} is empty.")
    header = find_header(head, options.header, options.header_rows, has_titles=options.skip_lines is None)
    main = Layout(text, dialect, header)
    settled = replace(options, delimiter=dialect.delimiter)
    layouts = (
        main if file is largest else _matching_layout(Text(file, options.encoding), main, settled)
        for file in files
    )
    return [layout for layout in layouts if layout is not None]


def _matching_layout(text: Text, main: Layout, options: CsvOptions) -> Layout | None:
    dialect, head = _read_head(text, options)
    if not head.rows:
        return None
    first = head.rows[0].cells
    names = main.header.names
    may_have_header = not main.header.rows and options.header is None and len(names) > 2
    if may_have_header and weigh(first[: len(names)], main.header.sample).is_surely_header:
        raise InputError(
            f"{text.file} seems to have a header and {main.text.file} has none, so their columns cannot "
            "be matched by name. Give every file a header, or use --no-header if none has one."
        )
    if header := matching_header(head, main.header, options.header_rows):
        return Layout(text, dialect, replace(header, sample=(), notices=()))
    known = set(column_names(main.header.rows[0]))
    in_file = set(column_names(first))
    is_header = len(known & in_file) >= len(known) / 2  # else the row may be data, which is never quoted
    differing = sorted(known ^ in_file if is_header else known - in_file) or names
    raise InputError(
        f"{text.file} and {main.text.file} have different columns: only one has {listed(differing)}. "
        "Give --input the files of one table, or use --no-header if they have no header."
    )


def _read_head(text: Text, options: CsvOptions) -> tuple[Dialect, Head]:
    skipped = options.skip_lines or 0
    lines = []
    size = 0
    for line in islice(text.lines(), skipped, None):
        lines.append(line)
        size += len(line)
        if size >= _SAMPLE_CHARACTERS and len(lines) >= _SAMPLE_LINES:
            break
    if lines and (declared := _SEPARATOR_LINE.fullmatch(lines[0])):
        options = replace(options, delimiter=options.delimiter or declared[1])
        lines = lines[1:]
        skipped += 1
    if lines and lines[0].startswith("```"):
        raise InputError(f"{text.file} starts with a Markdown code fence (```). Remove the fence lines.")
    dialect = detect_dialect(str(text.file), lines, options)

    def first_records() -> Iterator[Record]:
        wanted = _SAMPLE_ROWS + (options.header_rows or 0)
        for row in records(islice(text.lines(), skipped, None), dialect, skipped + 1):
            yield row
            if any(row.cells):
                wanted -= 1
            if row.line >= skipped + len(lines) and wanted <= 0:
                return

    try:
        return dialect, Head(str(text.file), first_records())
    except QuoteError as error:
        raise error.located(text.file) from None


def detect_dialect(name: str, lines: Sequence[str], options: CsvOptions) -> Dialect:
    delimiters = [options.delimiter] if options.delimiter else _CANDIDATES
    dialects = [_with_escape(lines, delimiter, options) for delimiter in delimiters]
    fits = {dialect: _fit(lines, dialect) for dialect in dialects}
    best, *others = sorted(dialects, key=fits.__getitem__, reverse=True)
    if not others or not fits[best]:
        return dialects[0]
    if fits[others[0]] == fits[best]:
        one = best.delimiter
        other = others[0].delimiter
        raise InputError(
            f"{name} splits equally well by {SEPARATOR_NAMES[one]} and by {SEPARATOR_NAMES[other]}. "
            f"Choose with --delimiter {one!r} or --delimiter {other!r}."
        )
    return best


def _parse(lines: Sequence[str], dialect: Dialect, limit: int | None = None) -> tuple[list[Record], bool]:
    """Return the rows that hold a value, up to the first bad quote, and whether there is none."""
    rows = []
    try:
        for row in islice(records(lines, dialect), limit):
            if any(row.cells):
                rows.append(row)
    except QuoteError:
        return rows, False
    return rows, True


def _with_escape(lines: Sequence[str], delimiter: str, options: CsvOptions) -> Dialect:
    """Choose the escape that goes with a separator.

    Quotes are doubled, unless only backslashes, as Spark writes by default, make sense of the lines.
    """
    standard = Dialect(delimiter, options.quote, options.escape or options.quote, options.comment)
    if options.escape is not None or not any("\\" + options.quote in line for line in lines):
        return standard
    backslash = Dialect(delimiter, options.quote, "\\", options.comment)
    rows, is_sound = _parse(lines, standard)
    return backslash if not is_sound and len(_parse(lines, backslash)[0]) > len(rows) else standard


def _fit(lines: Sequence[str], dialect: Dialect) -> tuple[float, ...]:
    """Score a dialect. Larger is better, and the score is empty if the separator splits no lines."""
    rows, is_sound = _parse(lines, dialect, _RECORDS_COMPARED)
    length = usual_length(rows)
    fills_one_column = not any(any(row.cells[1:]) for row in rows)
    only_ends_values = fills_one_column and any(len(row.cells) == 1 for row in rows)
    if length == 1 or only_ends_values:
        return ()
    even = sum(len(row.cells) >= length and not any(row.cells[length:]) for row in rows)
    stray_quotes = sum(cell.count('"') for row in rows for cell in row.cells)
    tried = len(rows) if is_sound else len(rows) + 1  # the row with the bad quote counts as uneven
    # Values seldom hold tabs, so a tab wins a tie.
    return even / tried, -stray_quotes, dialect.delimiter == "\t"
