"""A file's bytes as text. Decoding is strict, so that two different values never become one."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from kmodes_spark.errors import InputError, closest
from kmodes_spark.files.data_file import MAX_ROW_BYTES, DataFile, whole_lines

NO_BREAK_SPACES = "\u00a0\u2007\u202f"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_COMMON = ("utf-8", "utf-16", "windows-1250", "windows-1251", "windows-1252", "latin-1", "shift_jis", "gbk")
_LATIN_1_GAPS = "kmodes_spark.latin_1_gaps"


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    """Read the five bytes that Windows-1252 leaves undefined as Latin-1, as browsers do."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(_LATIN_1_GAPS, _as_latin_1)


class Text:
    """The text of a file. Unless given or marked, `encoding` is settled by the first bytes beyond ASCII."""

    def __init__(self, file: DataFile, encoding: str | None = None) -> None:
        self.file = file
        head = file.head()
        given = _codec_name(encoding) if encoding else None
        marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        self.encoding = marked or given or _unmarked_encoding(file, head)

    @property
    def encoding_name(self) -> str:
        return {None: "UTF-8", "cp1252": "Windows-1252"}.get(self.encoding) or str(self.encoding).upper()

    def lines(self) -> Iterator[str]:
        return (line for chunk in self.chunks() for line in split_lines(chunk))

    def chunks(self, skipped_lines: int = 0) -> Iterator[str]:
        """Yield pieces of the text that end where a line does."""
        rest = ""
        for piece in chain(self.pieces(), [None]):
            text = rest + (piece or "")
            # A carriage return at the very end may be half of a line end.
            end = len(text) if piece is None else max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
            chunk = text[:end]
            rest = text[end:]
            if len(rest) > MAX_ROW_BYTES:
                raise InputError(f"{self.file} has a line longer than the limit of {MAX_ROW_BYTES >> 20} MB.")
            if skipped_lines:
                lines = split_lines(chunk)
                chunk = "".join(lines[skipped_lines:])
                skipped_lines = max(0, skipped_lines - len(lines))
            if chunk:
                yield chunk

    def pieces(self) -> Iterator[str]:
        decoder = None
        line = 1
        for index, block in enumerate(whole_lines(self.file)):
            if self.encoding is None and not block.isascii():
                self.encoding = _choose_encoding(self.file, block)
            if decoder is None and self.encoding is not None:
                errors = _LATIN_1_GAPS if self.encoding == "cp1252" else "strict"
                decoder = codecs.getincrementaldecoder(self.encoding)(errors)
            chunk = self._decode(decoder, block, line) if decoder else block.decode("ascii")
            yield chunk.removeprefix("\ufeff") if index == 0 else chunk
            line += chunk.count("\n") or chunk.count("\r")
        if decoder:
            self._decode(decoder, b"", line)

    def _decode(self, decoder: codecs.IncrementalDecoder, block: bytes, line: int) -> str:
        try:
            return decoder.decode(block, final=not block)
        except UnicodeError as error:
            before = block[: getattr(error, "start", 0)]
            line += before.count(b"\n") or before.count(b"\r")
            raise InputError(
                f"{self.file}, line {line}: these bytes are not {self.encoding_name}. "
                "Name the right --encoding; if the file mixes encodings, save it again as UTF-8."
            ) from None


def ordinary_spaces(text: str) -> str:
    for space in NO_BREAK_SPACES:
        text = text.replace(space, " ")
    return text


def split_lines(chunk: str) -> list[str]:
    """Split text into lines with their ends, which may be any mix of LF, CRLF and CR."""
    return io.StringIO(chunk, newline="").readlines()


def _codec_name(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(f"Unknown --encoding {encoding!r}.{closest(encoding, _COMMON)}") from None
    return codecs.lookup(encoding).name.removesuffix("-sig")


def _unmarked_encoding(file: DataFile, head: bytes) -> str | None:
    """Detect UTF-16 by a zero in every other byte. Refuse any other file with many control bytes."""
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x00\x02-\x06\x0e-\x19]", head)) > max(2, len(head) / 50):
        raise InputError(
            f"{file} is a binary file, not text. Save the table as CSV (UTF-8) or Parquet, "
            "or name its --format or --encoding."
        )
    return None


def _choose_encoding(file: DataFile, block: bytes) -> str:
    """Choose UTF-8 or Windows-1252, which covers Latin-1. Other code pages cannot be told apart safely."""
    if is_utf8(block, complete=len(block) < MAX_ROW_BYTES):
        return "utf-8"
    lines = [line for line in block.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:1000])[:100_000]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(is_utf8, lines)) >= len(lines) / 4 or sum(map(is_utf8, runs)) > len(runs) / 2:
        return "utf-8"  # with damage, which decoding reports by line
    # Western text has an accent here and there; other scripts have whole words beyond ASCII.
    in_words = sum(len(run) for run in runs if len(set(run)) >= 3)
    if in_words <= sum(map(len, runs)) / 2:
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample).best()
    advice = f"it may be --encoding {guess.encoding}" if guess else "for example --encoding windows-1251"
    raise InputError(f"{file} is neither UTF-8 nor Western European text. Name its encoding: {advice}.")


def is_utf8(block: bytes, complete: bool = True) -> bool:
    try:
        codecs.utf_8_decode(block, "strict", complete)
    except UnicodeDecodeError:
        return False
    return True
