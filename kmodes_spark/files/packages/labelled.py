"""SPSS, Stata and SAS files. Codes become their value labels, and declared missing codes are missing."""

import codecs
import shlex
import unicodedata
from collections import Counter, deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pyarrow as pa
import pyreadstat

from kmodes_spark.errors import InputError
from kmodes_spark.files.conversion import Rows
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import plain_spaces
from kmodes_spark.files.header import column_names
from kmodes_spark.files.packages.cells import column_of, text_of
from kmodes_spark.files.packages.declared_weights import declared_weight
from kmodes_spark.files.packages.times import conversion_for
from kmodes_spark.files.packages.transport import transport_fault
from kmodes_spark.files.source import Source
from kmodes_spark.text.names import listed

Labels = Mapping[Any, str]  # by code

_TITLES = {"spss": "SPSS", "stata": "Stata", "sas": "SAS"}
_BATCH_CELLS = 1 << 22
_ICONV_NAMES = {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}


def read_file(file: DataFile, source: Source) -> Rows:
    kind = str(source.format)
    reader = _reader(file, kind)
    notices = [f"Read the {_TITLES[kind]} file {file.name}."]
    options = {"output_format": "dict"}
    if source.encoding and reader is pyreadstat.read_por:
        notices.append("Ignored --encoding: a portable file has its own table of characters.")
    elif source.encoding:
        options["encoding"] = _iconv_name(source.encoding)
    try:
        with file.on_disk() as path:
            read = partial(reader, str(path), disable_datetime_conversion=True, **options)
            with_ranges = {"user_missing": True} if reader is pyreadstat.read_sav else {}
            about = read(metadataonly=True, **with_ranges)[1]
            row_bytes = sum(about.variable_storage_width.values())
            if reader is pyreadstat.read_xport and (fault := transport_fault(path, row_bytes)):
                raise InputError(f"Cannot read {file}: {fault}.")
            wants_labels = source.switch("valueLabels") is not False
            labels = _catalog_labels(file, about, options) if kind == "sas" else about.variable_value_labels
            batches, labelled = _batches(read, kind, about, labels if wants_labels else {})
            weight = declared_weight(path, kind, about.readstat_variable_types)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError) as error:
        raise _explained(error, file, source) from None
    is_cut = file.head().startswith(b"<stata_dta>") and not _ends_with(file, b"</stata_dta>")
    if is_cut or sum(map(len, batches)) < (about.number_rows or 0):
        raise InputError(f"Cannot read {file}: it is cut short.")
    if labelled:
        notices.append(
            f"Codes are read as their value labels in {listed(labelled)}; "
            "--read-option valueLabels=false keeps the codes."
        )
    if about.missing_ranges:
        notices.append(f"Codes declared as missing are missing in {listed(list(about.missing_ranges))}.")
    if weight:
        notices.append(
            f"The file declares {weight!r} as its weight variable. It weights the rows only with "
            f"--weight-col {shlex.quote(weight)}, and is otherwise a column like any other."
        )
    return Rows(column_names(about.column_names), batches, notices)


def _iconv_name(encoding: str) -> str:
    """Translate Python's names, such as latin-1 and euc_kr, for ReadStat. Leave any other for it to judge."""
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return _ICONV_NAMES.get(name, name.replace("_", "-"))


def _explained(error: Exception, file: DataFile, source: Source) -> InputError:
    if source.encoding and "unsupported character set" in str(error):
        return InputError(f"Unknown --encoding {source.encoding!r} for {file}.")
    advice = " Name its --encoding." if "encoding" in str(error) or "codec" in str(error) else ""
    return InputError(f"Cannot read {file} as a file of {_TITLES[str(source.format)]}: {error}.{advice}")


def _ends_with(file: DataFile, mark: bytes) -> bool:
    """Stata's labels come last, so without them the rows would still be read."""
    return mark in b"".join(deque(file.blocks(), maxlen=2))


def _reader(file: DataFile, kind: str) -> Any:
    if kind == "spss":
        return pyreadstat.read_sav if file.head().startswith(b"$FL") else pyreadstat.read_por
    if kind == "sas":
        return pyreadstat.read_xport if file.head().startswith(b"HEADER RECORD") else pyreadstat.read_sas7bdat
    return pyreadstat.read_dta


def _catalog_labels(file: DataFile, about: Any, options: Mapping[str, Any]) -> dict[str, Labels]:
    """SAS keeps value labels in a catalog beside the data."""
    for stem in (file.name.partition(".")[0], "formats"):
        if status := (file.location.parent / f"{stem}.sas7bcat").status():
            with DataFile(status.location, status.size).on_disk() as path:
                sets = pyreadstat.read_sas7bcat(str(path), **options)[1].value_labels
            formats = about.variable_to_label
            return {name: sets[each] for name, each in formats.items() if each in sets}
    return {}


def _batches(
    read: Callable[..., Any], kind: str, about: Any, labels: Mapping[str, Labels]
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
            if name in distinct and (text_by_code := _texts_of_codes(values, distinct[name])):
                labelled[name] = None
                values = [text_by_code.get(value, value) for value in values]
            if convert := conversion_for(kind, about.original_variable_types[name]):
                values = list(map(convert, values))
            column = column_of(values)
            if about.readstat_variable_types[name] == "float" and column.type == pa.float64():
                column = column.cast(pa.float32())
            columns.append(column)
        batches.append(pa.record_batch(columns, names))
    return batches, list(labelled)


def _distinct(labels: Labels) -> Labels:
    """Codes that share a label stay apart."""
    texts = {code: text for code, label in labels.items() if (text := text_of(label))}
    uses = Counter(map(_as_level, texts.values()))
    shared = {code for code, text in texts.items() if uses[_as_level(text)] > 1}
    return texts | {code: f"{texts[code]} ({text_of(code)})" for code in shared}


def _texts_of_codes(values: list[Any], labels: Labels) -> Labels:
    """Return the labels that `values` use, and a text for each bare code that reads like another's label."""
    taken = set(map(_as_level, labels.values()))
    texts = {}
    for code in set(values):
        if code in labels:
            texts[code] = labels[code]
        elif _as_level(text_of(code)) in taken:
            texts[code] = f"{text_of(code)} (no label)"
    return texts


def _as_level(text: str) -> str:
    return unicodedata.normalize("NFC", plain_spaces(text))
