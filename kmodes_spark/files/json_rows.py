"""JSON records as batches, with the types that Spark would infer. It takes one pass to find the types."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.errors import InputError
from kmodes_spark.files.conversion import Rows
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import NO_BREAK_SPACES, Text
from kmodes_spark.files.json_records import json_records
from kmodes_spark.files.source import Source
from kmodes_spark.naming import counted, listed

_OUR_OPTIONS = ("encoding", "multiline", "pathglobfilter", "recursivefilelookup", "tempdir")
_RECORDS_SAMPLED = 1000
_LARGE_BYTES = 1 << 20
_BATCH_RECORDS = 4096
_MAX_DIGITS = 38


def parser_options(source: Source) -> dict[str, str]:
    """The read options that only Spark's parser knows."""
    return {key.lower(): value for key, value in source.options.items() if key.lower() not in _OUR_OPTIONS}


def json_texts(files: Sequence[DataFile], source: Source) -> list[Text]:
    return [Text(file, source.encoding or source.option("encoding")) for file in files]


def all_records(texts: Sequence[Text]) -> Iterator[dict[str, Any]]:
    for text in texts:
        folder_values = {name: value or None for name, value in text.file.partition}
        for record in json_records(text):
            yield record | folder_values if folder_values else record


def first_keys(texts: Sequence[Text]) -> dict[str, None]:
    """The keys of the first records, in the order in which they appear."""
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


def read_json(texts: Sequence[Text]) -> Rows:
    keys = first_keys(texts)
    shape = _Shape()
    for records in _batched(texts):
        shape.add(records)
    types, folders = shape.field_types(), dict(texts[0].file.partition)
    late = [name for name in types if name not in keys]
    # Spark, which reads a large input in place, cannot tell the order in which late keys appear.
    late = sorted(late) if sum(text.file.size for text in texts) > _LARGE_BYTES else late
    names = [name for name in [*keys, *late] if name in types and name not in folders] + list(folders)
    if not names:
        raise InputError(f"{texts[0].file} is empty: it holds no JSON records with values.")

    def column(records: list[dict[str, Any]], name: str) -> pa.Array:
        values = [record.get(name) for record in records]
        seen = shape.fields[name]
        if seen.kinds != {str} and (
            seen.kinds not in ({bool}, {int}, {float}) or seen.digits or "" in values
        ):
            values = [_as_type(value, types[name]) for value in values]
        try:
            array = pa.array(values, types[name])
        except UnicodeError:
            raise InputError(f"{texts[0].file}: {name!r} holds a \\u escape that is no character.") from None
        return pc.utf8_trim(array, " " + NO_BREAK_SPACES) if array.type == pa.string() else array

    batches = (pa.record_batch([column(each, name) for name in names], names) for each in _batched(texts))
    return Rows(names, batches, [describe_json(texts)])


def _batched(texts: Sequence[Text]) -> Iterator[list[dict[str, Any]]]:
    records = all_records(texts)
    while batch := list(islice(records, _BATCH_RECORDS)):
        yield batch


class _Shape:
    """What has been seen at one place in the records."""

    def __init__(self) -> None:
        self.kinds: set[type] = set()
        self.digits = 0  # of the longest integer beyond 64 bits
        self.fields: dict[str, _Shape] = {}
        self.items: _Shape | None = None

    def add(self, values: list[Any]) -> None:
        values = [value for value in values if value is not None and value != ""]
        self.kinds |= (kinds := set(map(type, values)))
        if int in kinds:
            large = (each for each in values if type(each) is int and not -(2**63) <= each < 2**63)
            self.digits = max([self.digits, *(len(str(abs(each))) for each in large)])
        if self.kinds == {list}:
            self.items = self.items or _Shape()
            self.items.add([item for value in values for item in value])
        if self.kinds == {dict}:
            for key in {key: None for value in values for key in value}:
                self.fields.setdefault(key, _Shape()).add([value.get(key) for value in values])

    def field_types(self) -> dict[str, pa.DataType]:
        return {name: kind for name, shape in self.fields.items() if (kind := shape.type()) is not None}

    def type(self) -> pa.DataType | None:
        """None where all objects are empty: Spark leaves those out. Values of mixed kinds are text."""
        if self.kinds == {dict}:
            return pa.struct(sorted(fields.items())) if (fields := self.field_types()) else None
        if self.kinds == {list} and self.items:
            return None if (item := self.items.type()) is None else pa.list_(item)
        if self.kinds == {int} and self.digits <= _MAX_DIGITS:
            return pa.decimal128(max(20, self.digits), 0) if self.digits else pa.int64()
        if self.kinds and self.kinds <= {int, float}:
            return pa.float64()
        return pa.bool_() if self.kinds == {bool} else pa.string()


def _as_type(value: Any, kind: pa.DataType) -> Any:
    if value is None:
        return None
    if pa.types.is_string(kind):
        return value if type(value) is str else json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    if value == "":
        return None
    if type(value) is dict:
        return {field.name: _as_type(value.get(field.name), field.type) for field in kind}
    if type(value) is list:
        return [_as_type(item, kind.value_type) for item in value]
    return float(Decimal(value)) if type(value) is int and pa.types.is_floating(kind) else value
