"""Weka's ARFF files, dense or sparse. SciPy's reader takes neither text attributes nor sparse rows."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa

from kmodes_spark.errors import InputError
from kmodes_spark.files.conversion import Rows
from kmodes_spark.files.csv.records import PADDING
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import Text
from kmodes_spark.files.header import column_names
from kmodes_spark.files.source import Source
from kmodes_spark.naming import counted

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = re.compile(rf"""\s*({_QUOTED}|(?:[^,'"\s][^,\t]*)?) *(?:\s*(,)|(\t)|\s*\Z)""")
_SPARSE_VALUE = re.compile(rf"\s*(\d+)\s+({_QUOTED}|[^,]*?)\s*(?:,|\Z)")
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^%]|(?<=\S)%)*")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{.*\}}|\w+.*)", re.IGNORECASE)
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
_BATCH_ROWS = 1 << 13


class _Attribute(NamedTuple):
    """`default` is the value that a sparse row leaves out."""

    name: str
    is_numeric: bool
    default: str


def read_file(file: DataFile, source: Source) -> Rows:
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

    content, batches = lines(), []
    try:
        attributes = _attributes(content)
        names = list(column_names([each.name for each in attributes]))
        kinds = [pa.float64() if each.is_numeric else pa.string() for each in attributes]
        while rows := [_row(line, attributes) for line in islice(content, _BATCH_ROWS)]:
            batches.append(pa.record_batch(list(map(pa.array, zip(*rows, strict=True), kinds)), names))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{file}, line {number}: {error}. Correct or remove the line.") from None
    return Rows(names, batches, [f"Read the ARFF file {file.name}: {text.encoding_name}, with ? as missing."])


def _attributes(lines: Iterator[str]) -> list[_Attribute]:
    attributes: list[_Attribute] = []
    for line in lines:
        if line.lower() == "@data" and attributes:
            return attributes
        if found := _ATTRIBUTE.fullmatch(line):
            name, kind = _unquoted(found[1]) or found[1], found[2]
            if kind.startswith("{"):
                attributes.append(_Attribute(name, False, _split(kind[1:-1])[0]))
            elif re.match(r"(numeric|real|integer)\b", kind, re.IGNORECASE):
                attributes.append(_Attribute(name, True, "0"))
            elif re.match(r"(string|date)\b", kind, re.IGNORECASE):
                attributes.append(_Attribute(name, False, "?"))
            else:
                raise ValueError(f"the attribute {name!r} is of type {kind[:20]!r}, which is no column")
        elif not line.lower().startswith("@relation"):
            raise ValueError(f"expecting an @attribute or, after those, @data, but found {line[:30]!r}")
    raise ValueError("the file ends before @data")


def _row(line: str, attributes: list[_Attribute]) -> list[Any]:
    if line.startswith("{") and line.endswith("}"):
        cells, position = [each.default for each in attributes], 1
        while line[position:-1].strip():
            found = _SPARSE_VALUE.match(line, position, len(line) - 1)
            if not found or int(found[1]) >= len(cells):
                raise ValueError("a sparse row must hold pairs of a column's number and a value")
            cells[int(found[1])], position = found[2], found.end()
    else:
        cells = _split(line)
        if len(cells) == 1 < len(attributes):
            cells = re.findall(rf"{_QUOTED}|\S+", line)
    if len(cells) < len(attributes) or any(cells[len(attributes) :]):
        raise ValueError(f"the row has {counted(len(cells), 'value')} for {len(attributes)} attributes")
    return [_value(cell, attribute) for cell, attribute in zip(cells, attributes, strict=False)]


def _split(text: str) -> list[str]:
    """Values with their quotes, from between commas or tabs."""
    if not re.search("['\"\t]", text):
        return [cell.strip(PADDING) for cell in text.split(",")]
    cells, position = [], 0
    while found := _VALUE.match(text, position):
        cells.append(found[1].strip(PADDING))
        if not (found[2] or found[3]):
            return cells
        position = found.end()
    raise ValueError("a quote is not closed, or text follows the closing quote")


def _value(cell: str, attribute: _Attribute) -> float | str | None:
    value = _unquoted(cell)
    try:
        return float(value) if value is not None and attribute.is_numeric else value
    except ValueError:
        raise ValueError(f"{value!r} is not a number, but {attribute.name!r} is declared numeric") from None


def _unquoted(cell: str) -> str | None:
    if cell.startswith(("'", '"')) and re.fullmatch(_QUOTED, cell):
        return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), cell[1:-1]) or None
    return None if cell in ("", "?") else cell
