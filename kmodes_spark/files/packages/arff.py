"""Weka's ARFF files, dense or sparse. SciPy's reader takes neither text attributes nor sparse rows."""

import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa

from kmodes_spark.errors import InputError
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.conversion import ParsedRows
from kmodes_spark.files.csv.records import PADDING
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import Text
from kmodes_spark.files.header.detection import column_names
from kmodes_spark.files.packages.cells import EXACT_BELOW, column_of_numbers
from kmodes_spark.files.source import Source
from kmodes_spark.privacy import quoted_cell
from kmodes_spark.text.names import counted

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = re.compile(rf"""\s*({_QUOTED}|(?:[^,'"\s][^,\t]*)?) *(?:\s*(,)|(\t)|\s*\Z)""")
_SPARSE_VALUE = re.compile(rf"\s*(\d+)\s+({_QUOTED}|[^,]*?)\s*(?:,|\Z)")
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^%]|(?<=\S)%)*")
_QUOTED_OR_PERCENT = re.compile(rf"{_QUOTED}|%")
_ROW_WEIGHT = re.compile(r"[\s,}]\{\s*[-+.\deE]+\s*\}[\s,]*\Z")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{.*\}}|\w+.*)", re.IGNORECASE)
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
_BATCH_ROWS = 1 << 13


class _Attribute(NamedTuple):
    """`default` is the value that a sparse row leaves out."""

    name: str
    is_numeric: bool
    default: str
    levels: frozenset[str] = frozenset()  # as declared, with their quotes


def read_file(file: DataFile, source: Source) -> ParsedRows:
    text = Text(file, source.encoding)
    number = 0

    def lines() -> Iterator[str]:
        nonlocal number
        for line in text.lines():
            number += 1
            if "%" in line and (before := _BEFORE_COMMENT.match(line)):
                line = before[0]
            if line := line.strip(PADDING):
                yield line

    content = lines()
    batches = []
    try:
        attributes = _attributes(content)
        names = list(column_names([each.name for each in attributes]))
        while rows := [_row(line, attributes) for line in islice(content, _BATCH_ROWS)]:
            columns = list(map(_column, zip(*rows, strict=True), attributes))
            batches.append(pa.record_batch(columns, names))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{file}, line {number}: {error}. Correct or remove the line.") from None
    notice = f"Read the ARFF file {file.name}: {text.encoding_name}, with ? as missing."
    return ParsedRows(names, batches, Facts([notice]))


def _column(values: Sequence[Any], attribute: _Attribute) -> pa.Array:
    if attribute.is_numeric and Decimal in set(map(type, values)):
        return column_of_numbers(values)
    return pa.array(values, pa.float64() if attribute.is_numeric else pa.string())


def _before_percent_signs(line: str) -> Iterator[str]:
    """Yield the start of the line up to each % outside quotes.

    For Weka each starts a comment. Other programs write levels such as 10% without quotes, so one that
    touches the text before it starts a comment only where that text is complete.
    """
    for match in _QUOTED_OR_PERCENT.finditer(line):
        if match[0] == "%":
            yield line[: match.start()]


def _attributes(lines: Iterator[str]) -> list[_Attribute]:
    attributes: list[_Attribute] = []
    for line in lines:
        line = next((start for start in _before_percent_signs(line) if start.endswith("}")), line)
        if line.partition("%")[0].lower() == "@data" and attributes:
            return attributes
        if match := _ATTRIBUTE.fullmatch(line):
            name = _unquoted(match[1]) or match[1]
            kind = match[2]
            if kind.startswith("{"):
                levels = _split(kind[1:-1])
                attributes.append(_Attribute(name, False, levels[0], frozenset(levels)))
            elif re.match(r"(numeric|real|integer)\b", kind, re.IGNORECASE):
                attributes.append(_Attribute(name, True, "0"))
            elif re.match(r"(string|date)\b", kind, re.IGNORECASE):
                attributes.append(_Attribute(name, False, "?"))
            else:
                raise ValueError(f"the attribute {name!r} is of type {kind[:20]!r}, which is no column")
        elif not line.lower().startswith("@relation"):
            shown = quoted_cell(line, column="")
            raise ValueError(f"expecting an @attribute or, after those, @data, but found {shown}")
    raise ValueError("the file ends before @data")


def _without_comment(line: str, attributes: list[_Attribute]) -> str:
    """Cut a comment that follows the row's last value without a space."""
    is_sparse = line.startswith("{")
    has_separators = "," in line or "\t" in line
    last = attributes[-1]
    for start in _before_percent_signs(line):
        if is_sparse:
            if start.endswith("}"):
                return start
            continue
        cells = _split(start) if has_separators else _words(start)
        if len(cells) < len(attributes):
            continue
        rest = line[len(start) :].rstrip(", ")
        next_piece = "%" + rest[1:].partition("%")[0]
        is_level = not last.levels.isdisjoint([cells[-1] + "%", cells[-1] + next_piece])
        is_percentage = rest == "%" and cells[-1][-1:].isdigit() and cells[-1] not in last.levels
        if not (is_level or is_percentage):
            return start
    return line


def _row(line: str, attributes: list[_Attribute]) -> list[Any]:
    if "%" in line:
        line = _without_comment(line, attributes)
    if "}" in line and _ROW_WEIGHT.search(line):
        raise ValueError("the row has a weight in braces; --weight-col needs it as an attribute")
    if line.startswith("{") and line.endswith("}"):
        cells = [each.default for each in attributes]
        position = 1
        while line[position:-1].strip():
            match = _SPARSE_VALUE.match(line, position, len(line) - 1)
            if not match or int(match[1]) >= len(cells):
                raise ValueError("a sparse row must hold pairs of a column's number and a value")
            cells[int(match[1])] = match[2]
            position = match.end()
    else:
        cells = _split(line)
        if len(cells) == 1 < len(attributes):
            cells = _words(line)
    if len(cells) < len(attributes) or any(cells[len(attributes) :]):
        raise ValueError(f"the row has {counted(len(cells), 'value')} for {len(attributes)} attributes")
    return [_value(cell, attribute) for cell, attribute in zip(cells, attributes, strict=False)]


def _words(text: str) -> list[str]:
    return re.findall(rf"{_QUOTED}|\S+", text)


def _split(text: str) -> list[str]:
    """Split text at commas or tabs into values, which keep their quotes."""
    if not re.search("['\"\t]", text):
        return [cell.strip(PADDING) for cell in text.split(",")]
    cells = []
    position = 0
    while match := _VALUE.match(text, position):
        cells.append(match[1].strip(PADDING))
        if not (match[2] or match[3]):
            return cells
        position = match.end()
    raise ValueError("a quote is not closed, or text follows the closing quote")


def _value(cell: str, attribute: _Attribute) -> float | Decimal | str | None:
    value = _unquoted(cell)
    if value is None or not attribute.is_numeric:
        return value
    try:
        number = float(value)
    except ValueError:
        shown = quoted_cell(value, attribute.name)
        raise ValueError(f"{shown} is not a number, but {attribute.name!r} is declared numeric") from None
    return Decimal(value) if EXACT_BELOW <= abs(number) < math.inf else number


def _unquoted(cell: str) -> str | None:
    if cell.startswith(("'", '"')) and re.fullmatch(_QUOTED, cell):
        return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), cell[1:-1]) or None
    return None if cell in ("", "?") else cell
