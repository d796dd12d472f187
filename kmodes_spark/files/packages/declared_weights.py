"""The variable that an SPSS or Stata file declares as the weight of its rows. pyreadstat does not tell."""

import mmap
import re
import struct
from collections.abc import Mapping
from pathlib import Path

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
    found = _POR_WEIGHT.search(head)
    if found is None:
        return None
    length = int(found[1], 30)
    return head[found.end() : found.end() + length].decode(errors="replace")


def _in_dta(content: mmap.mmap) -> str | None:
    found = _DTA_WEIGHT.search(content)
    return found[1].decode(errors="replace") if found else None
