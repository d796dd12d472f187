"""Compressed files as plain streams: known by their content, or by their name for Hadoop's own codecs."""

import bz2
import gzip
import io
import lzma
import re
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

_SIGNATURES = {
    ".gz": rb"\x1f\x8b\x08",
    ".bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",  # a block, or the end of an empty stream
    ".xz": rb"\xfd7zXZ\x00",
    ".zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # a frame, or a skippable one, as pzstd writes
}
_UNMARKED = (".deflate", ".lz4", ".snappy")
SUFFIXES = (*_SIGNATURES, *_UNMARKED)
_LZ4_FRAME_START = b"\x04\x22\x4d\x18\x60\x70\x73"


def compression_of(name: str, start: bytes) -> str | None:
    """The usual suffix of the compression that a file with these first ten bytes has."""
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
    """Each block is its plain length, and then raw chunks, each after its own compressed length."""

    def __init__(self, stored: Any, compression: str) -> None:
        self._stored, self._is_lz4 = stored, compression == ".lz4"
        self._chunk, self._left_in_block = io.BytesIO(), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (size := self._chunk.readinto(buffer)) and (self._left_in_block or self._stored.peek(1)):
            if self._left_in_block:
                plain = self._expand(self._read(int.from_bytes(self._read(4), "big")))
                self._chunk, self._left_in_block = io.BytesIO(plain), self._left_in_block - len(plain)
            else:
                self._left_in_block = int.from_bytes(self._read(4), "big")
        return size

    def _read(self, size: int) -> bytes:
        if size > 1 << 26 or len(content := self._stored.read(size)) < size:
            raise EOFError("it is cut short, or not compressed in Hadoop's blocks")
        return bytes(content)

    def _expand(self, chunk: bytes) -> bytes:
        if self._is_lz4:  # A raw chunk does not state its plain length. Inside a frame, it need not.
            frame = _LZ4_FRAME_START + len(chunk).to_bytes(4, "little") + chunk + bytes(4)
            return bytes(pa.CompressedInputStream(pa.BufferReader(frame), "lz4").read())
        digits = chunk[: next((place for place, byte in enumerate(chunk[:4]) if byte < 128), 0) + 1]
        size = sum((byte & 127) << 7 * place for place, byte in enumerate(digits))
        return bytes(pa.decompress(chunk, size, "snappy", asbytes=True))
