"""JSON records as batches, with the types that Spark would infer. It takes one pass to find the types."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.errors import InputError
from kmodes_spark.files.conversion import Rows
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import NO_BREAK_SPACES, Text
from kmodes_spark.files.json_records import json_records
from kmodes_spark.files.json_types import Shape, converter
from kmodes_spark.files.source import Source
from kmodes_spark.text.names import counted, listed

_OUR_OPTIONS = ("encoding", "multiline", "pathglobfilter", "recursivefilelookup", "tempdir")
_RECORDS_SAMPLED = 1000
_LARGE_BYTES = 1 << 20
_BATCH_RECORDS = 4096
_MOST_SPARSE_COLUMNS = 20_000  # as many as can be clustered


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


def starts_with_maps(texts: Sequence[Text]) -> bool:
    """Tell whether the first records hold maps, which Spark would take for structs, and slowly."""
    shape = Shape()
    shape.add(next(_batched(texts)))
    return any(each.has_maps() for each in shape.fields.values())


def read_json(texts: Sequence[Text]) -> Rows:
    keys = first_keys(texts)
    shape = Shape()
    for records in _batched(texts):
        shape.add(records)
    if len(shape.fields) > _MOST_SPARSE_COLUMNS and shape.is_sparse():
        raise InputError(
            f"{texts[0].file}: the records have {len(shape.fields):,} different keys, and each has few of "
            "them. Store what varies as values, or inside a nested object."
        )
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
            values = list(map(converter(types[name]), values))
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
