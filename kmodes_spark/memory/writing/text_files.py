"""Rows as a JSON Lines or CSV file, with the text that Spark writes, a whole array at a time."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from kmodes_spark.files.output import FORMULA_START, HARMLESS
from kmodes_spark.memory.writing.clock import local_clock

_CHUNK_BYTES = 2**24


TEXT = pa.large_string()


def write_json(path: Path, batches: Iterable[pa.RecordBatch]) -> int:
    _write_lines(path, (json_objects(batch.schema.names, batch.columns) for batch in batches))
    return sum(chunk.count(b"\n") for chunk in _chunks(path))


def write_csv(path: Path, batches: Iterable[pa.RecordBatch], escape_formulas: bool) -> int:
    def lines() -> Iterator[pa.Array]:
        for number, batch in enumerate(batches):
            header = [[pa.array([name]) for name in batch.schema.names]] if number == 0 else []
            for columns in *header, batch.columns:
                fields = [csv_fields(column, escape_formulas) for column in columns]
                yield joined(*fields, separator=",")

    _write_lines(path, lines())
    return _count_records(path) - 1


def _write_lines(path: Path, arrays: Iterable[pa.Array]) -> None:
    with path.open("wb") as file:
        for lines in arrays:
            ended = joined(lines, "\n")
            _, offsets, data = ended.buffers()
            file.write(data[: np.frombuffer(offsets, np.int64)[len(ended)]])


def _count_records(path: Path) -> int:
    """Count the line ends that lie outside quotes."""
    records = 0
    earlier_quotes = 0
    for chunk in _chunks(path):
        data = np.frombuffer(chunk, np.uint8)
        quotes = np.flatnonzero(data == ord('"'))
        ends = np.flatnonzero(data == ord("\n"))
        quotes_before_ends = earlier_quotes + np.searchsorted(quotes, ends)
        records += int(np.count_nonzero(quotes_before_ends % 2 == 0))
        earlier_quotes += len(quotes)
    return records


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(_CHUNK_BYTES), b"")


def joined(*pieces: pa.Array | str, separator: str = "") -> pa.Array:
    """Join texts row by row. A row is null where a piece is."""
    texts = [pa.scalar(each, TEXT) if isinstance(each, str) else each for each in (*pieces, separator)]
    return pc.binary_join_element_wise(*texts)


def csv_fields(column: pa.Array, escape_formulas: bool) -> pa.Array:
    """Spell a column as CSV fields. Null is an empty field, and empty text is a pair of quotes."""
    if types.is_dictionary(column.type):
        return csv_fields(column.dictionary, escape_formulas).take(column.indices).fill_null("")
    if types.is_nested(column.type):
        text = _json(column, keep_nulls=False)
    elif types.is_string(column.type):
        text = column.cast(TEXT)
        if escape_formulas:
            risky = pc.and_not(_matches(text, rf"\A{FORMULA_START}"), _matches(text, rf"\A{HARMLESS}\z"))
            text = _where(risky, text, lambda some: joined("'", some))
    else:
        return _scalar_text(column).fill_null("")
    needs_quotes = _matches(text, r'\A\z|[",\r\n]')
    quoted = _where(needs_quotes, text, lambda some: joined('"', pc.replace_substring(some, '"', '""'), '"'))
    return quoted.fill_null("")


def json_objects(names: list[str], columns: list[pa.Array], keep_nulls: bool = True) -> pa.Array:
    members = []
    for name, column in zip(names, columns, strict=True):
        value = _json(column, keep_nulls)
        key = f",{json.dumps(name, ensure_ascii=False)}:"
        members.append(joined(key, value.fill_null("null") if keep_nulls else value).fill_null(""))
    return joined("{", pc.utf8_ltrim(joined(*members), ","), "}")


def _json(column: pa.Array, keep_nulls: bool) -> pa.Array:
    """Spell a column as JSON. Null stays null. `keep_nulls` says whether a struct lists its null fields."""
    kind = column.type
    if types.is_dictionary(kind):
        return _json(column.dictionary, keep_nulls).take(column.indices)
    if types.is_struct(kind):
        names = [field.name for field in kind]
        objects = json_objects(names, column.flatten(), keep_nulls) if names else "{}"
        return pc.if_else(column.is_valid(), objects, pa.scalar(None, TEXT))
    if types.is_map(kind) or types.is_list(kind):
        return _json_collections(column, keep_nulls)
    text = _scalar_text(column)
    if types.is_floating(kind):
        return _where(pc.invert(pc.is_finite(column)), text, _json_strings)
    is_bare = types.is_integer(kind) or types.is_boolean(kind) or types.is_decimal(kind)
    return text if is_bare else _json_strings(text)


def _json_collections(column: pa.Array, keep_nulls: bool) -> pa.Array:
    ends = column.offsets.to_numpy()
    values = column.values[ends[0] : ends[-1]]
    if types.is_map(column.type):
        keys, items = values.flatten()
        names = _json_strings(_json(keys, keep_nulls) if types.is_nested(keys.type) else _scalar_text(keys))
        brackets = "{}"
        texts = joined(names, ":", _json(items, keep_nulls).fill_null("null"))
    else:
        brackets = "[]"
        texts = _json(values, keep_nulls).fill_null("null")
    lists = pa.LargeListArray.from_arrays(pa.array(ends - ends[0], pa.int64()), texts, mask=column.is_null())
    return joined(brackets[0], pc.binary_join(lists, pa.scalar(",", TEXT)), brackets[1])


def _json_strings(text: pa.Array) -> pa.Array:
    escape = _one_by_one(lambda value: json.dumps(value, ensure_ascii=False)[1:-1])
    return joined('"', _where(_matches(text, r'["\\\x00-\x1f]'), text, escape), '"')


def _scalar_text(column: pa.Array) -> pa.Array:
    kind = column.type
    if types.is_floating(kind):
        return _floats(column)
    if types.is_timestamp(kind):
        return _timestamps(column)
    if types.is_binary(kind):
        return _one_by_one(lambda value: base64.b64encode(value).decode())(column)
    text = column.cast(pa.string()).cast(TEXT)
    return pc.replace_substring(text, ".E", "E") if types.is_decimal(kind) else text


def _floats(column: pa.Array) -> pa.Array:
    """Spell floats as Java does: always with a point, and with an exponent outside 0.001 to 10 million."""
    text = column.cast(TEXT)
    size = pc.abs(column).cast(pa.float64())
    ordinary = pc.or_(pc.equal(size, 0), pc.and_(pc.greater_equal(size, 1e-3), pc.less(size, 1e7)))
    text = _where(pc.and_not(ordinary, pc.match_substring(text, ".")), text, lambda some: joined(some, ".0"))
    return _where(pc.invert(ordinary), text, _one_by_one(_with_exponent))


def _with_exponent(text: str) -> str:
    number = Decimal(text)
    if not number.is_finite():
        return str(number)
    digits = "".join(map(str, number.as_tuple().digits)).rstrip("0")
    return f"{'-' if number < 0 else ''}{digits[0]}.{digits[1:] or 0}E{number.adjusted()}"


def _timestamps(column: pa.Array) -> pa.Array:
    if column.type.tz is None:
        return pc.replace_substring(column.cast(TEXT), " ", "T")
    clock, minutes = local_clock(column)
    distinct, places = np.unique(minutes, return_inverse=True)
    zones = list(map(_zone, distinct.tolist()))
    return joined(_timestamps(clock), pa.array(zones, TEXT).take(places))


def _zone(offset_minutes: int) -> str:
    if offset_minutes == 0:
        return "Z"
    sign = "+" if offset_minutes > 0 else "-"
    hours, minutes = divmod(abs(offset_minutes), 60)
    return f"{sign}{hours:02}:{minutes:02}"


def _matches(text: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(text, pattern)


def _where(chosen: pa.Array, text: pa.Array, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """Return `text` with `change` applied to the chosen values only."""
    if not pc.any(chosen).as_py():
        return text
    chosen = chosen.fill_null(False)
    return pc.replace_with_mask(text, chosen, change(text.filter(chosen)))


def _one_by_one(spell: Callable[[Any], str]) -> Callable[[pa.Array], pa.Array]:
    return lambda column: pa.array(
        [None if each is None else spell(each) for each in column.to_pylist()], TEXT
    )
