"""One file of a table, and its bytes as a stream, decompressed if need be.

A compression is known by the file's content, or by its name for Hadoop's own codecs.
"""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import shutil
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

import pyarrow as pa

from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.files.locations import Location, failure, local
from kmodes_spark.files.temporary import temporary_folder

BLOCK_BYTES = 1 << 20
MAX_ROW_BYTES = 64 << 20

Partition = tuple[tuple[str, str | None], ...]


_SIGNATURES = {
    ".gz": rb"\x1f\x8b\x08",
    ".bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",  # a block, or the end of an empty stream
    ".xz": rb"\xfd7zXZ\x00",
    ".zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # a frame, or a skippable one, as pzstd writes
}
_UNMARKED = (".deflate", ".lz4", ".snappy")
SUFFIXES = (*_SIGNATURES, *_UNMARKED)
_LZ4_FRAME_START = b"\x04\x22\x4d\x18\x60\x70\x73"


@dataclass(frozen=True)
class DataFile:
    """A file as it was listed. `partition` holds the name=value folders above it."""

    location: Location
    size: int
    partition: Partition = ()

    @classmethod
    def local(cls, path: Path) -> DataFile:
        return cls(local(path), path.stat().st_size)

    def __str__(self) -> str:
        return str(self.location)

    @property
    def name(self) -> str:
        return self.location.name

    @property
    def local_path(self) -> Path | None:
        return self.location.local_path

    @property
    def suffix(self) -> str:
        """The extension that tells the format, under any that tells the compression."""
        name = PurePosixPath(self.name.lower())
        return PurePosixPath(name.stem).suffix if name.suffix in SUFFIXES else name.suffix

    def compression(self) -> str | None:
        with self.explaining(), self.location.open() as stored:
            return compression_of(self.name, stored.read(10))

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Word the failures of reading this file, and tell a damaged file from those worth a retry."""
        try:
            yield
        except FileNotFoundError:
            raise SourceChangedError(f"Cannot read {self}: it was moved or deleted during the run.") from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            if isinstance(error, OSError) and error.errno is not None:
                raise failure(f"Cannot read {self}", error) from None
            raise InputError(f"Cannot read {self}: {str(error).strip().rstrip('.')}.") from None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Open the decompressed content."""
        with self.explaining(), self.location.open() as stored:
            yield decompressed(stored, compression_of(self.name, stored.peek(10)))  # type: ignore[attr-defined]

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Give the decompressed content as a file of this machine, for readers that need a path."""
        if self.local_path and not self.compression():
            yield self.local_path
            return
        with temporary_folder() as folder:
            path = folder / f"copy{self.suffix}"
            with self.open() as stream, path.open("wb") as copy:
                shutil.copyfileobj(stream, copy, BLOCK_BYTES)
            yield path

    def blocks(self, size: int = BLOCK_BYTES) -> Generator[bytes, None, None]:
        """Yield the decompressed content. Every block but the last has `size` bytes."""
        with self.open() as stream:
            yield from iter(lambda: stream.read(size), b"")

    def head(self, size: int = 4096) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def whole_lines(file: DataFile, size: int = BLOCK_BYTES) -> Generator[bytes, None, None]:
    """Yield blocks that end where a line does, for encodings that agree with ASCII on line ends."""
    rest = b""
    for block in file.blocks(size):
        # A carriage return at the very end may be half of a line end.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        if end == 0 and len(rest) < MAX_ROW_BYTES:
            rest += block
            continue
        yield rest + memoryview(block)[:end]
        rest = block[end:]
    if rest:
        yield rest


def compression_of(name: str, start: bytes) -> str | None:
    """Return the usual suffix of the compression that a file with these first ten bytes has."""
    marked = next((suffix for suffix, mark in _SIGNATURES.items() if re.match(mark, start)), None)
    return marked or next((suffix for suffix in _UNMARKED if PurePosixPath(name).suffix == suffix), None)


def decompressed(stored: Any, compression: str | None) -> Any:
    if compression in (".lz4", ".snappy"):
        return io.BufferedReader(_HadoopBlocks(stored, compression))
    if compression in (".zst", ".deflate"):
        return pa.CompressedInputStream(stored, "zstd" if compression == ".zst" else "gzip")
    openers: dict[str | None, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
    return openers[compression](stored) if compression else stored


class _HadoopBlocks(io.RawIOBase):
    """Each block is its expanded length, and then raw chunks, each after its own compressed length."""

    def __init__(self, stored: Any, compression: str) -> None:
        self._stored = stored
        self._is_lz4 = compression == ".lz4"
        self._chunk = io.BytesIO()
        self._left_in_block = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (size := self._chunk.readinto(buffer)) and (self._left_in_block or self._stored.peek(1)):
            if self._left_in_block:
                expanded = self._expand(self._read(int.from_bytes(self._read(4), "big")))
                self._chunk = io.BytesIO(expanded)
                self._left_in_block -= len(expanded)
            else:
                self._left_in_block = int.from_bytes(self._read(4), "big")
        return size

    def _read(self, size: int) -> bytes:
        if size > 1 << 26 or len(content := self._stored.read(size)) < size:
            raise EOFError("it is cut short, or not compressed in Hadoop's blocks")
        return bytes(content)

    def _expand(self, chunk: bytes) -> bytes:
        if self._is_lz4:  # A raw chunk does not state its expanded length. In a frame, it need not.
            frame = _LZ4_FRAME_START + len(chunk).to_bytes(4, "little") + chunk + bytes(4)
            return bytes(pa.CompressedInputStream(pa.BufferReader(frame), "lz4").read())
        digits = chunk[: next((place for place, byte in enumerate(chunk[:4]) if byte < 128), 0) + 1]
        size = sum((byte & 127) << 7 * place for place, byte in enumerate(digits))
        return bytes(pa.decompress(chunk, size, "snappy", asbytes=True))
