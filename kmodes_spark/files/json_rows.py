"""JSON Lines files and JSON arrays as batches, without Spark.

One pass over the records finds the types: those that Spark would infer, and maps for objects whose keys are
data. A second pass converts the values.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.errors import InputError
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.conversion import ParsedRows
from kmodes_spark.files.data_file import MAX_ROW_BYTES, DataFile
from kmodes_spark.files.decoding import NO_BREAK_SPACES, Text
from kmodes_spark.files.source import Source
from kmodes_spark.privacy import quoted_cell
from kmodes_spark.text.names import counted, listed

_OUR_OPTIONS = ("encoding", "multiline", "pathglobfilter", "recursivefilelookup", "tempdir")
_RECORDS_SAMPLED = 1000
_LARGE_BYTES = 1 << 20
_BATCH_RECORDS = 4096
_MOST_SPARSE_COLUMNS = 20_000  # as many as can be clustered


MAX_DEPTH = 40

_SPACE = re.compile(r"\s*")


_MAX_DIGITS = 38
# A struct has a place in every row for each key of any row. Objects become maps if they would need more
# places than this, and would leave nearly all of them empty.
MOST_SPARSE_FIELDS = 1000
_LEAST_FILLED = 0.1


def parser_options(source: Source) -> dict[str, str]:
    """Return the read options that only Spark's parser knows."""
    return {key.lower(): value for key, value in source.options.items() if key.lower() not in _OUR_OPTIONS}


def json_texts(files: Sequence[DataFile], source: Source) -> list[Text]:
    return [Text(file, source.encoding or source.option("encoding")) for file in files]


def all_records(texts: Sequence[Text]) -> Iterator[dict[str, Any]]:
    for text in texts:
        folder_values = {name: value or None for name, value in text.file.partition}
        for record in json_records(text):
            yield record | folder_values if folder_values else record


def first_keys(texts: Sequence[Text]) -> dict[str, None]:
    """Return the keys of the first records, in the order in which they appear."""
    sample = list(islice((record for text in texts for record in json_records(text)), _RECORDS_SAMPLED))
    keys = {key: None for record in sample for key in record}
    if not keys:
        raise InputError(f"{texts[0].file} is empty: it holds no JSON records with values.")
    if len(sample) == 1 and all(isinstance(value, list | dict) for value in sample[0].values()):
        raise InputError(
            f"{texts[0].file} is one JSON object with its data nested in {listed(list(keys))}. "
            "Save the rows as JSON Lines, or as one array of objects."
        )
    return keys


def describe_json(texts: Sequence[Text]) -> str:
    encodings = " and ".join(sorted({text.encoding_name for text in texts}))
    return f"Read {counted(len(texts), 'JSON file')}: {encodings}, spaces around text trimmed."


def starts_with_maps(texts: Sequence[Text]) -> bool:
    """Tell whether the first records hold maps, which Spark would take for structs, and slowly."""
    shape = JsonShape()
    shape.add(next(_batched(texts)))
    return any(each.has_maps() for each in shape.fields.values())


def read_json(texts: Sequence[Text]) -> ParsedRows:
    keys = first_keys(texts)
    shape = JsonShape()
    for records in _batched(texts):
        shape.add(records)
    if len(shape.fields) > _MOST_SPARSE_COLUMNS and shape.is_sparse():
        raise InputError(
            f"{texts[0].file}: the records have {len(shape.fields):,} different keys, and each has few of "
            "them. Store what varies as values, or inside a nested object."
        )
    types = shape.field_types()
    folders = dict(texts[0].file.partition)
    late = [name for name in types if name not in keys]
    # Spark, which reads a large input in place, cannot tell the order in which late keys appear.
    if sum(text.file.size for text in texts) > _LARGE_BYTES:
        late.sort()
    names = [name for name in [*keys, *late] if name in types and name not in folders] + list(folders)
    if not names:
        raise InputError(f"{texts[0].file} is empty: it holds no JSON records with values.")

    def column(records: list[dict[str, Any]], name: str) -> pa.Array:
        values = [record.get(name) for record in records]
        seen = shape.fields[name]
        if seen.kinds != {str} and (
            seen.kinds not in ({bool}, {int}, {float}) or seen.digits or "" in values
        ):
            values = list(map(converter(types[name]), values))
        try:
            array = pa.array(values, types[name])
        except UnicodeError:
            raise InputError(f"{texts[0].file}: {name!r} holds a \\u escape that is no character.") from None
        return pc.utf8_trim(array, " " + NO_BREAK_SPACES) if array.type == pa.string() else array

    batches = (pa.record_batch([column(each, name) for name in names], names) for each in _batched(texts))
    return ParsedRows(names, batches, Facts([describe_json(texts)]))


def _batched(texts: Sequence[Text]) -> Iterator[list[dict[str, Any]]]:
    records = all_records(texts)
    while batch := list(islice(records, _BATCH_RECORDS)):
        yield batch


def json_records(text: Text) -> Iterator[dict[str, Any]]:
    cursor = _Cursor(text)
    if cursor.take("["):
        while not cursor.take("]"):
            yield cursor.record()
            if not cursor.take(",") and cursor.peek() != "]":
                raise cursor.broken("expecting a comma or the end of the array")
        if cursor.peek():
            raise cursor.broken("text follows the array")
    while cursor.peek():
        yield cursor.record()
        cursor.take(",")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"the key {next(key for key in keys if keys.count(key) > 1)!r} occurs twice")
    return record


def _is_too_deep(record: dict[str, Any]) -> bool:
    level: list[Any] = [record]
    for _ in range(MAX_DEPTH):
        values = (value for each in level for value in (each.values() if isinstance(each, dict) else each))
        level = [value for value in values if isinstance(value, dict | list)]
    return bool(level)


class _Cursor:
    """A position in the text, of which only the part around the current record is held."""

    def __init__(self, text: Text) -> None:
        self._file = text.file
        self._chunks = text.pieces()
        self._decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
        self._buffer = ""
        self._position = 0
        self._lines_dropped = 0

    def peek(self) -> str:
        """Return the next character that is not a space, or nothing at the end of the file."""
        while True:
            space = _SPACE.match(self._buffer, self._position)
            assert space is not None
            self._position = space.end()
            if self._position < len(self._buffer) or not self._extend():
                return self._buffer[self._position : self._position + 1]

    def take(self, character: str) -> bool:
        is_next = self.peek() == character
        if is_next:
            self._position += 1
        return is_next

    def record(self) -> dict[str, Any]:
        if self.peek() != "{":
            line = self._buffer[self._position : self._position + 200].partition("\n")[0]
            raise self.broken(f"expecting an object in braces, found {quoted_cell(line, column='')}")
        while True:
            try:
                record, end = self._decoder.raw_decode(self._buffer, self._position)
                brackets = sum(self._buffer.count(each, self._position, end) for each in "[{")
                if brackets > MAX_DEPTH and _is_too_deep(record):
                    raise RecursionError
                self._position = end
                return dict(record)
            except json.JSONDecodeError as error:
                may_be_cut = "\n" not in self._buffer[error.pos :].rstrip()
                if not (may_be_cut and len(self._buffer) < 2 * MAX_ROW_BYTES and self._extend()):
                    raise self.broken(
                        error.msg.removesuffix(" at").removesuffix(" starting").lower()
                    ) from None
            except RecursionError:
                raise InputError(
                    f"{self._place()}: the JSON is nested more than {MAX_DEPTH} levels deep. Flatten it."
                ) from None
            except ValueError as error:
                raise self.broken(str(error)) from None

    def broken(self, problem: str) -> InputError:
        return InputError(f"{self._place()}: broken JSON record ({problem}). Correct or remove it.")

    def _place(self) -> str:
        return f"{self._file}, line {self._lines_dropped + self._lines_passed() + 1}"

    def _lines_passed(self) -> int:
        return self._buffer.count("\n", 0, self._position) or self._buffer.count("\r", 0, self._position)

    def _extend(self) -> bool:
        chunk = next(self._chunks, None)
        if chunk is None:
            return False
        self._lines_dropped += self._lines_passed()
        self._buffer = self._buffer[self._position :] + chunk
        self._position = 0
        return True


class JsonShape:
    """What has been seen at one place in the records."""

    def __init__(self) -> None:
        self.count = 0  # of the values that are not missing
        self.kinds: set[type] = set()
        self.digits = 0  # of the longest integer beyond 64 bits
        self.fields: defaultdict[str, JsonShape] = defaultdict(JsonShape)
        self.items: JsonShape | None = None

    def add(self, values: list[Any]) -> None:
        values = [value for value in values if value is not None and value != ""]
        self.count += len(values)
        kinds = set(map(type, values))
        self.kinds |= kinds
        if int in kinds:
            large = (value for value in values if type(value) is int and not -(2**63) <= value < 2**63)
            self.digits = max([self.digits, *(len(str(abs(each))) for each in large)])
        if self.kinds == {list}:
            self.items = self.items or JsonShape()
            self.items.add([item for value in values for item in value])
        if self.kinds == {dict}:
            by_key = defaultdict(list)
            for value in values:
                for key, item in value.items():
                    by_key[key].append(item)
            for key, items in by_key.items():
                self.fields[key].add(items)

    def merge(self, other: JsonShape) -> None:
        """Add all that `other` has seen."""
        self.count += other.count
        self.kinds |= other.kinds
        self.digits = max(self.digits, other.digits)
        for key, shape in other.fields.items():
            self.fields[key].merge(shape)
        if other.items:
            self.items = self.items or JsonShape()
            self.items.merge(other.items)

    def field_types(self) -> dict[str, pa.DataType]:
        return {name: kind for name, shape in self.fields.items() if (kind := shape.type()) is not None}

    def type(self) -> pa.DataType | None:
        """Return the Arrow type of the values.

        It is None where all objects are empty: Spark leaves those out. Values of mixed kinds are text.
        """
        if self.is_map:
            return self._map_type()
        if self.kinds == {dict}:
            return pa.struct(sorted(fields.items())) if (fields := self.field_types()) else None
        if self.kinds == {list} and self.items:
            return None if (item := self.items.type()) is None else pa.list_(item)
        if self.kinds == {int} and self.digits <= _MAX_DIGITS:
            return pa.decimal128(max(20, self.digits), 0) if self.digits else pa.int64()
        if self.kinds and self.kinds <= {int, float}:
            return pa.float64()
        return pa.bool_() if self.kinds == {bool} else pa.string()

    def _map_type(self) -> pa.DataType:
        values = JsonShape()
        for shape in self.fields.values():
            values.merge(shape)
        return pa.map_(pa.string(), values.type() or pa.string())

    @cached_property
    def is_map(self) -> bool:
        return self.kinds == {dict} and self.is_sparse()

    def has_maps(self) -> bool:
        inner = [self.items] if self.items else self.fields.values()
        return self.is_map or any(each.has_maps() for each in inner)

    def is_sparse(self) -> bool:
        """Tell whether a struct of these objects would have very many places, nearly all empty."""
        counts = self._counts_of_places()
        return len(counts) > MOST_SPARSE_FIELDS and sum(counts) < _LEAST_FILLED * self.count * len(counts)

    def _counts_of_places(self) -> list[int]:
        """Count the values in each place of the struct, and of the structs in it."""
        counts = []
        for shape in self.fields.values():
            is_struct = shape.kinds == {dict} and not shape.is_map
            counts += shape._counts_of_places() if is_struct else [shape.count]
        return counts


def converter(kind: pa.DataType) -> Callable[[Any], Any]:
    """Return the function that turns a JSON value into what Arrow takes for `kind`."""
    if pa.types.is_string(kind):
        return _as_text
    convert = _converter_of_filled(kind)
    return lambda value: None if value is None or value == "" else convert(value)


def _converter_of_filled(kind: pa.DataType) -> Callable[[Any], Any]:
    if pa.types.is_struct(kind):
        fields = {field.name: converter(field.type) for field in kind}
        return lambda value: {key: fields[key](item) for key, item in value.items() if key in fields}
    if pa.types.is_map(kind):
        convert_value = converter(kind.item_type)
        return lambda value: [(key, convert_value(item)) for key, item in value.items()]
    if pa.types.is_list(kind):
        convert_item = converter(kind.value_type)
        return lambda value: list(map(convert_item, value))
    if pa.types.is_floating(kind):
        return lambda value: float(Decimal(value)) if type(value) is int else value
    return lambda value: value


def _as_text(value: Any) -> str | None:
    if value is None or type(value) is str:
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
