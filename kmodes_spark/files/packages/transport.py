"""Checks of a SAS transport file. pyreadstat takes all that follows the first header for rows.

The file is a series of 80-byte records, and each table in it starts with a member header (SAS paper TS-140).
"""

import mmap
import re
from pathlib import Path

_RECORD_BYTES = 80
_MEMBER_HEADER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")
_ROWS_HEADER = re.compile(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD!{7}(.{15}).{17}", re.DOTALL)


def transport_fault(path: Path, row_bytes: int) -> str | None:
    """Say why the file is not one whole table, if it is not."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        members = sum(found.start() % _RECORD_BYTES == 0 for found in _MEMBER_HEADER.finditer(content))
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
