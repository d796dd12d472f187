"""SPSS, Stata and SAS files. Codes become their value labels, and declared missing codes are missing."""

from collections import Counter, deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pyarrow as pa
import pyreadstat

from kmodes_spark.errors import InputError
from kmodes_spark.files.conversion import Rows
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.header import column_names
from kmodes_spark.files.packages.cells import column_of, text_of
from kmodes_spark.files.source import Source
from kmodes_spark.naming import listed

_TITLES = {"spss": "SPSS", "stata": "Stata", "sas": "SAS"}
_BATCH_CELLS = 1 << 22


def read_file(file: DataFile, source: Source) -> Rows:
    kind = str(source.format)
    try:
        with file.on_disk() as path:
            read = partial(_reader(file, kind), str(path), output_format="dict")
            if source.encoding:
                read = partial(read, encoding=source.encoding)
            about = read(
                metadataonly=True, **({"user_missing": True} if read.func is pyreadstat.read_sav else {})
            )[1]
            wants_labels = source.switch("valueLabels") is not False
            labels = (_catalog_labels(file, about) if kind == "sas" else about.variable_value_labels) or {}
            batches, labelled = _batches(read, about, labels if wants_labels else {})
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError) as error:
        advice = " Name its --encoding." if "encoding" in str(error) or "codec" in str(error) else ""
        raise InputError(f"Cannot read {file} as a file of {_TITLES[kind]}: {error}.{advice}") from None
    is_cut = file.head().startswith(b"<stata_dta>") and not _ends_with(file, b"</stata_dta>")
    if is_cut or sum(map(len, batches)) < (about.number_rows or 0):
        raise InputError(f"Cannot read {file}: it is cut short.")
    notices = [f"Read the {_TITLES[kind]} file {file.name}."]
    if labelled:
        notices.append(
            f"Codes are read as their value labels in {listed(labelled)}; "
            "--read-option valueLabels=false keeps the codes."
        )
    if about.missing_ranges:
        notices.append(f"Codes declared as missing are missing in {listed(list(about.missing_ranges))}.")
    return Rows(column_names(about.column_names), batches, notices)


def _ends_with(file: DataFile, mark: bytes) -> bool:
    """Stata's labels come last, so without them the rows would still be read."""
    return mark in b"".join(deque(file.blocks(), maxlen=2))


def _reader(file: DataFile, kind: str) -> Any:
    if kind == "spss":
        return pyreadstat.read_sav if file.head().startswith(b"$FL") else pyreadstat.read_por
    if kind == "sas":
        return pyreadstat.read_xport if file.head().startswith(b"HEADER RECORD") else pyreadstat.read_sas7bdat
    return pyreadstat.read_dta


def _catalog_labels(file: DataFile, about: Any) -> dict[str, Mapping[Any, str]]:
    """SAS keeps value labels in a catalog beside the data."""
    for stem in (file.name.partition(".")[0], "formats"):
        if status := (file.location.parent / f"{stem}.sas7bcat").status():
            with DataFile(status.location, status.size).on_disk() as path:
                sets = pyreadstat.read_sas7bcat(str(path), output_format="dict")[1].value_labels
            formats = about.variable_to_label
            return {name: sets[each] for name, each in formats.items() if each in sets}
    return {}


def _batches(
    read: Callable[..., Any], about: Any, labels: Mapping[str, Mapping[Any, str]]
) -> tuple[list[pa.RecordBatch], list[str]]:
    """The rows, and the columns in which a label was used."""
    names, size = list(column_names(about.column_names)), 1 + _BATCH_CELLS // max(1, len(about.column_names))
    distinct = {name: _distinct(each) for name, each in labels.items()}
    batches: list[pa.RecordBatch] = []
    labelled: dict[str, None] = {}
    while not batches or (len(batches[-1]) == size and size * len(batches) != about.number_rows):
        data = read(row_offset=size * len(batches), row_limit=size)[0]
        columns = []
        for name in about.column_names:
            values = data[name].tolist() if hasattr(data[name], "tolist") else data[name]
            if (label_of := distinct.get(name)) and not label_of.keys().isdisjoint(values):
                labelled[name] = None
                columns.append(column_of([label_of.get(value, value) for value in values]))
            elif about.readstat_variable_types[name] == "float" and column_of(values).type == pa.float64():
                columns.append(column_of(values).cast(pa.float32()))
            else:
                columns.append(column_of(values))
        batches.append(pa.record_batch(columns, names))
    return batches, list(labelled)


def _distinct(labels: Mapping[Any, str]) -> dict[Any, str]:
    """Codes that share a label stay apart."""
    texts = {code: text for code, label in labels.items() if (text := text_of(label))}
    uses = Counter(texts.values())
    return {code: text if uses[text] == 1 else f"{text} ({text_of(code)})" for code, text in texts.items()}
