"""SPSS, Stata and SAS files. Codes become their value labels, and declared missing codes are missing.

pyreadstat reads the rows. It neither tells a file's weight variable nor checks a transport file, so both are
done here, from the bytes.
"""

import codecs
import mmap
import re
import shlex
import struct
import unicodedata
from collections import Counter, deque
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, get_args

import pyarrow as pa
import pyreadstat

from kmodes_spark.encoding.metadata import Measure, Metadata
from kmodes_spark.errors import InputError
from kmodes_spark.files.backend import Facts
from kmodes_spark.files.conversion import ParsedRows
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import ordinary_spaces
from kmodes_spark.files.header.detection import column_names
from kmodes_spark.files.packages.cells import column_of, text_of
from kmodes_spark.files.packages.times import conversion_for
from kmodes_spark.files.source import Source
from kmodes_spark.text.names import listed

Labels = Mapping[Any, str]  # by code

_TITLES = {"spss": "SPSS", "stata": "Stata", "sas": "SAS"}
_BATCH_CELLS = 1 << 22
_ICONV_NAMES = {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}


# Places in the header of a .sav file, from the PSPP manual's "System File Format".
_SAV_LAYOUT_CODE = 64
_SAV_WEIGHT_INDEX = 76
_SAV_HEADER_BYTES = 176
_SAV_VARIABLE_BYTES = 32
_SAV_VARIABLE_RECORD = 2
# Records 4, 5 and 6 of a portable file: the count of variables, the precision, and the weight's name.
_POR_WEIGHT = re.compile(rb"4[0-9A-T]+/(?:5[0-9A-T]+/)?6([0-9A-T]+)/")
_POR_HEAD_BYTES = 2048
# What svyset stores: the characteristic _dta[_svy_wvar]. A name takes 33 bytes, or 129 since Stata 14.
_DTA_WEIGHT = re.compile(
    rb"_dta\x00(?:.{28}_svy_wvar\x00.{23}|.{124}_svy_wvar\x00.{119})([^\x00]+)", re.DOTALL
)


# A transport file is a series of records, and each table in it starts with a member header (SAS's TS-140).
_RECORD_BYTES = 80
_MEMBER_HEADER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")
_ROWS_HEADER = re.compile(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD!{7}(.{15}).{17}", re.DOTALL)


def read_file(file: DataFile, source: Source) -> ParsedRows:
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
            f"--weight-col {shlex.quote(weight)}. Otherwise --auto leaves it out."
        )
    names = column_names(about.column_names)
    metadata = _metadata(about, labels if wants_labels else {}, weight)
    return ParsedRows(names, batches, Facts(notices, metadata=dict(zip(names, metadata, strict=True))))


def _metadata(about: Any, labels: Mapping[str, Labels], weight: str | None) -> list[Metadata]:
    """Describe each variable. A level of measurement that they all have is a default, and says nothing."""
    measures = {name: level for name, level in about.variable_measure.items() if level in get_args(Measure)}
    is_default = len(measures) == len(about.column_names) and set(measures.values()) in (
        {"scale"},
        {"nominal"},
    )
    described = []
    for name, question in zip(about.column_names, about.column_labels, strict=True):
        ranges = about.missing_ranges.get(name, ())
        coded = [
            (float(code), ordinary_spaces(text))
            for code, text in _distinct(labels.get(name, {})).items()
            if isinstance(code, int | float) and not any(each["lo"] <= code <= each["hi"] for each in ranges)
        ]
        described.append(
            Metadata(
                question=question.strip() if question and question.strip() not in ("", name) else None,
                measure=None if is_default else measures.get(name),
                labels=tuple(sorted(coded)),
                role="weight" if name == weight else None,
            )
        )
    return described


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
    """Whether `mark` is near the end of the file.

    Stata's labels come last, so without them the rows would still be read.
    """
    return mark in b"".join(deque(file.blocks(), maxlen=2))


def _reader(file: DataFile, kind: str) -> Any:
    if kind == "spss":
        return pyreadstat.read_sav if file.head().startswith(b"$FL") else pyreadstat.read_por
    if kind == "sas":
        return pyreadstat.read_xport if file.head().startswith(b"HEADER RECORD") else pyreadstat.read_sas7bdat
    return pyreadstat.read_dta


def _catalog_labels(file: DataFile, about: Any, options: Mapping[str, Any]) -> dict[str, Labels]:
    """Read the value labels of a SAS file, from the catalog beside it."""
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
    """Return the rows, and the columns in which a label was used."""
    names = list(column_names(about.column_names))
    size = 1 + _BATCH_CELLS // max(1, len(about.column_names))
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
    """Add the code to each label that several codes share, so that they stay apart."""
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
    return unicodedata.normalize("NFC", ordinary_spaces(text))


def declared_weight(path: Path, package: str, types: Mapping[str, str]) -> str | None:
    """Return the name of the weight variable, if any. `types` are ReadStat's, by variable and in order."""
    if package == "sas":
        return None
    numeric = [name for name, kind in types.items() if kind != "string"]
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content[:3] == b"$FL":
            return _in_sav(content, numeric)
        name = _in_dta(content) if package == "stata" else _in_por(content)
    return name if name in numeric else None


def _in_sav(content: mmap.mmap, numeric: list[str]) -> str | None:
    """Follow the header's index, which counts variable records. Text takes one for every 8 bytes."""
    order = "<" if content[_SAV_LAYOUT_CODE] else ">"
    (index,) = struct.unpack_from(f"{order}i", content, _SAV_WEIGHT_INDEX)
    names = iter(numeric)
    name = None
    position = _SAV_HEADER_BYTES
    for _ in range(index):
        record, text_width, has_label, missing_values = struct.unpack_from(f"{order}4i", content, position)
        if record != _SAV_VARIABLE_RECORD:
            return None
        name = None if text_width else next(names, None)
        position += _SAV_VARIABLE_BYTES
        if has_label:
            (label_bytes,) = struct.unpack_from(f"{order}i", content, position)
            position += 4 + (label_bytes + 3) // 4 * 4
        position += 8 * abs(missing_values)
    return name


def _in_por(content: mmap.mmap) -> str | None:
    head = b"".join(content[:_POR_HEAD_BYTES].splitlines())
    match = _POR_WEIGHT.search(head)
    if match is None:
        return None
    length = int(match[1], 30)
    return head[match.end() : match.end() + length].decode(errors="replace")


def _in_dta(content: mmap.mmap) -> str | None:
    match = _DTA_WEIGHT.search(content)
    return match[1].decode(errors="replace") if match else None


def transport_fault(path: Path, row_bytes: int) -> str | None:
    """Say why the file is not one whole table, if it is not. pyreadstat would take all of it for rows."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        members = sum(match.start() % _RECORD_BYTES == 0 for match in _MEMBER_HEADER.finditer(content))
        if members > 1:
            return f"it holds {members} tables. Export each to a file of its own"
        return "it is cut short" if _is_cut(content, row_bytes) else None


def _is_cut(content: mmap.mmap, row_bytes: int) -> bool:
    header = _ROWS_HEADER.search(content)
    if header is None or len(content) % _RECORD_BYTES:
        return True
    rows, left_over = divmod(len(content) - header.end(), max(1, row_bytes))
    stated_rows = header[1].strip()  # zero before version 8
    if stated_rows.isdigit() and rows < int(stated_rows):
        return True
    padding = content[len(content) - left_over :]
    return left_over >= _RECORD_BYTES or bool(padding.strip(b" \x00"))
