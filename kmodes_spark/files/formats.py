"""Which format the files have, from their names and first bytes."""

import re
from dataclasses import replace

from kmodes_spark.errors import InputError
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.listing import Listing
from kmodes_spark.files.source import listed

FILE_FORMATS = ("csv", "json", "parquet", "orc")
ALIASES = {"tsv": "csv", "jsonl": "json", "ndjson": "json"}

_BY_SUFFIX = {
    **dict.fromkeys((".csv", ".tsv", ".psv", ".tab", ".data"), "csv"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "json"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".orc": "orc",
}
_SAVE_AS_CSV = "Save the table as CSV (UTF-8) or Parquet."
_NOT_TABLES = (
    (rb"PK\x03\x04.*opendocument", "an OpenDocument file", _SAVE_AS_CSV),
    (rb"PK\x03\x04.*(xl/|Content_Types)", "an Excel workbook or another Office file", _SAVE_AS_CSV),
    (rb"PK\x03\x04", "a zip archive", "Unpack it, and give the CSV file inside."),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook or another Office file", _SAVE_AS_CSV),
    (rb"%PDF-", "a PDF document", _SAVE_AS_CSV),
    (rb"SQLite format 3\x00", "an SQLite database", _SAVE_AS_CSV),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _SAVE_AS_CSV),
    (rb"ARROW1\x00", "an Arrow (Feather) file", _SAVE_AS_CSV),
    (rb"\$FL[23]@", "an SPSS file", _SAVE_AS_CSV),
    (rb"<stata_dta>", "a Stata file", _SAVE_AS_CSV),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", _SAVE_AS_CSV),
    (rb"Obj\x01", "an Avro file", "Read it with --format avro, which needs Spark's Avro package."),
    (rb".{257}ustar[\x00 ]", "a tar archive", "Unpack it, and give the CSV file inside."),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html)", "an HTML or XML document", _SAVE_AS_CSV),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the data with `git lfs pull`."),
)


def choose_format(listing: Listing, given: str | None) -> tuple[str, Listing]:
    """The format, and the listing without files that are not of it, such as a README."""
    if given is None:
        listing = _of_one_format(listing)
    file = max(listing.files, key=lambda file: file.size)
    head = file.head()
    refuse_other_content(file, head)
    binary = "parquet" if head.startswith(b"PAR1\x15") else "orc" if _is_orc(head) else None
    if binary and given not in (None, binary):
        raise InputError(f"{file} is not {given} but {binary}. Use --format {binary}.")
    return given or binary or _BY_SUFFIX.get(file.suffix) or _text_format(head), listing


def refuse_other_content(file: DataFile, head: bytes) -> None:
    if head.startswith(b"PK\x03\x04") and file.suffix in (".xlsx", ".xlsm", ".xlsb"):
        raise InputError(f"{file} is an Excel workbook. {_SAVE_AS_CSV}")
    for signature, kind, advice in _NOT_TABLES:
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"{file} is {kind}. {advice}")


def _is_orc(head: bytes) -> bool:
    return head.startswith(b"ORC") and re.search(rb"[\x00-\x08]", head) is not None


def _text_format(head: bytes) -> str:
    text = head.replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return "json" if re.match(rb'\s*(\[\s*)?\{\s*"', text) else "csv"


def _of_one_format(listing: Listing) -> Listing:
    examples = {_BY_SUFFIX[file.suffix]: file for file in listing.files if file.suffix in _BY_SUFFIX}
    if len(examples) > 1:
        first, second = list(examples.values())[:2]
        raise InputError(f"{first} and {second} have different formats. Give --input the files of one table.")
    others = [file.name for file in listing.files if file.suffix not in _BY_SUFFIX]
    if not examples or not others:
        return listing
    notice = f"Skipped files with other extensions: {listed(others)}. With --format they are read too."
    files = tuple(file for file in listing.files if file.suffix in _BY_SUFFIX)
    return replace(listing, files=files, notices=(*listing.notices, notice))
