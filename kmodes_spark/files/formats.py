"""Which format the files have, from their names and first bytes."""

import re
from dataclasses import replace

from kmodes_spark.errors import InputError
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.listing import Listing
from kmodes_spark.text.names import listed

# A file's extension may be given as --format too.
_EXTENSIONS = {
    "csv": ("csv", "tsv", "psv", "tab", "data"),
    "json": ("json", "jsonl", "ndjson"),
    "parquet": ("parquet", "pq"),
    "orc": ("orc",),
    "excel": ("xlsx", "xlsm", "xlsb", "xls", "ods"),
    "spss": ("sav", "zsav", "por"),
    "stata": ("dta",),
    "sas": ("sas7bdat", "xpt"),
    "arff": ("arff",),
}
FILE_FORMATS = tuple(_EXTENSIONS)
ALIASES = {extension: kind for kind, each in _EXTENSIONS.items() for extension in each}
_BY_SUFFIX = {f".{extension}": kind for extension, kind in ALIASES.items()}
# In a folder, a workbook beside files of these formats is more likely a codebook than a part of the table.
_BULK_FORMATS = FILE_FORMATS[:4]

_SIGNATURES = {
    "parquet": rb"PAR1\x15",
    "orc": rb"ORC.*[\x00-\x08]",
    "excel": rb"PK\x03\x04.*(opendocument\.spreadsheet|xl/|Content_Types)|\xd0\xcf\x11\xe0",
    "spss": rb"\$FL[23]@|.{0,200}SPSS PORT FILE",
    "stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "sas": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
}
_SAVE_AS_CSV = "Save the table as CSV (UTF-8) or Parquet."
_NOT_TABLES = (
    (rb"PK\x03\x04.*opendocument", "an OpenDocument file with no sheets", _SAVE_AS_CSV),
    (rb"PK\x03\x04", "a zip archive", "Unpack it, and give the file inside."),
    (rb"%PDF-", "a PDF document", _SAVE_AS_CSV),
    (rb"SQLite format 3\x00", "an SQLite database", _SAVE_AS_CSV),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _SAVE_AS_CSV),
    (rb"ARROW1\x00", "an Arrow (Feather) file", _SAVE_AS_CSV),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", _SAVE_AS_CSV),
    (rb"Obj\x01", "an Avro file", "Read it with --format avro, which needs Spark's Avro package."),
    (rb".{257}ustar[\x00 ]", "a tar archive", "Unpack it, and give the file inside."),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html)", "an HTML or XML document", _SAVE_AS_CSV),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the data with `git lfs pull`."),
)


def file_format(name: str) -> str | None:
    """Return the format that --format names, or None if it is not one of ours."""
    return name.lower() if name.lower() in FILE_FORMATS else ALIASES.get(name.lower())


def choose_format(listing: Listing, given: str | None) -> tuple[str, Listing]:
    """Return the format, and the listing without files that are not of it, such as a README."""
    if given is None:
        listing = _of_one_format(listing)
    file = max(listing.files, key=lambda file: file.size)
    if known := binary_format(file, given) or given:
        return known, listing
    named = _BY_SUFFIX.get(file.suffix)
    seen = _text_format(file.head(1 << 16))
    # Many a program gives a text file the extension of a workbook.
    if named is None or named == "excel" or seen == "arff":
        return seen, listing
    return named, listing


def binary_format(file: DataFile, expected: str | None) -> str | None:
    """Return the format that the first bytes show. Refuse one not `expected`, and whatever is no table."""
    head = file.head()
    marked = next(
        (kind for kind, signature in _SIGNATURES.items() if re.match(signature, head, re.DOTALL)), None
    )
    if head.startswith(b"PK\x03\x04") and "excel" in (expected, _BY_SUFFIX.get(file.suffix)):
        marked = "excel"
    if marked and expected not in (None, marked):
        raise InputError(f"{file} is not {expected} but {marked}. Use --format {marked}.")
    if marked:
        return marked
    for signature, kind, advice in _NOT_TABLES:
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"{file} is {kind}. {advice}")
    return None


def _text_format(head: bytes) -> str:
    text = head.replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if re.match(rb"(?i)(\s*%[^\r\n]*[\r\n])*\s*@relation\s", text):
        return "arff"
    return "json" if re.match(rb'\s*(\[\s*)?\{\s*"', text) else "csv"


def _of_one_format(listing: Listing) -> Listing:
    examples = {_BY_SUFFIX[file.suffix]: file for file in listing.files if file.suffix in _BY_SUFFIX}
    examples = {kind: file for kind, file in examples.items() if kind in _BULK_FORMATS} or examples
    if len(examples) > 1:
        first, second = list(examples.values())[:2]
        raise InputError(f"{first} and {second} have different formats. Give --input the files of one table.")
    others = [file.name for file in listing.files if _BY_SUFFIX.get(file.suffix) not in examples]
    if not examples or not others:
        return listing
    notice = f"Skipped files with other extensions: {listed(others)}. With --format they are read too."
    files = tuple(file for file in listing.files if _BY_SUFFIX.get(file.suffix) in examples)
    return replace(listing, files=files, notices=(*listing.notices, notice))
