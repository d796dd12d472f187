"""One input file, and its bytes as a stream."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from kmodes_spark.errors import InputError
from kmodes_spark.files.hadoop import Location

BLOCK_BYTES = 1 << 20
MAX_ROW_BYTES = 64 << 20

_DECOMPRESSORS: dict[str, Callable[[Any], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_SIGNATURES = {".gz": rb"\x1f\x8b\x08", ".bz2": rb"BZh[1-9]1AY&SY", ".xz": rb"\xfd7zXZ\x00"}
_HADOOP_CODECS = (".deflate", ".lz4", ".snappy", ".zst")


@dataclass(frozen=True)
class DataFile:
    """A file at a qualified `path`. `partition` holds the name=value folders above it."""

    path: str
    size: int
    local_path: str | None
    location: Location | None = None
    partition: tuple[tuple[str, str | None], ...] = ()

    @classmethod
    def local(cls, path: Path) -> DataFile:
        return cls(f"file:{path}", path.stat().st_size, str(path))

    def __str__(self) -> str:
        return self.local_path or self.path

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        """The extension that tells the format, under any that tells the compression."""
        name = PurePosixPath(self.name.lower())
        is_compressed = name.suffix in (*_DECOMPRESSORS, *_HADOOP_CODECS)
        return PurePosixPath(name.stem).suffix if is_compressed else name.suffix

    @property
    def hidden_from_spark(self) -> bool:
        return self.name.startswith(("_", ".")) or ":" in self.name

    def spark_can_read(self) -> bool:
        """Whether Spark sees the same bytes as `blocks`: it goes by the name, and `blocks` by the content."""
        by_name = next((suffix for suffix in (".gz", ".bz2") if self.name.endswith(suffix)), None)
        return not self.hidden_from_spark and self._compression() == by_name

    def blocks(self, size: int = BLOCK_BYTES) -> Generator[bytes, None, None]:
        """The decompressed content. Every block but the last has `size` bytes."""
        try:
            compression = self._compression()
            with closing(self._open()) as stored:
                stream = _DECOMPRESSORS[compression](stored) if compression else stored
                while block := stream.read(size):
                    yield block
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"Cannot read {self}: {getattr(error, 'strerror', None) or error}.") from None

    def head(self, size: int = 4096) -> bytes:
        with closing(self.blocks(size)) as blocks:
            return next(blocks, b"")

    def _compression(self) -> str | None:
        with closing(self._open()) as stored:
            start = stored.read(10)
        return next((suffix for suffix, mark in _SIGNATURES.items() if re.match(mark, start)), None)

    def _open(self) -> Any:
        if self.local_path is not None and not self.name.endswith(_HADOOP_CODECS):
            return open(self.local_path, "rb")
        assert self.location is not None
        return _HadoopStream(self.location)


class _HadoopStream:
    """A file on any Hadoop file system, through the codecs that Python lacks."""

    def __init__(self, location: Location) -> None:
        self._commons = location.jvm.org.apache.commons.io
        self._stream = location.file_system.open(location.path)
        if location.name.endswith(_HADOOP_CODECS):
            factory = location.jvm.org.apache.hadoop.io.compress.CompressionCodecFactory
            codec = factory(location.file_system.getConf()).getCodec(location.path)
            self._stream = codec.createInputStream(self._stream)

    def read(self, size: int) -> bytes:
        return bytes(
            self._commons.IOUtils.toByteArray(self._commons.input.BoundedInputStream(self._stream, size))
        )

    def close(self) -> None:
        self._stream.close()


def whole_lines(file: DataFile, size: int = BLOCK_BYTES) -> Generator[bytes, None, None]:
    """Blocks that end where a line does, for encodings that agree with ASCII on line ends."""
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


def spark_paths(files: Sequence[DataFile]) -> list[str]:
    """Paths that Spark takes literally, though it reads every path as a glob."""
    return [re.sub(r"([\\{}\[\]*?])", r"\\\1", file.path) for file in files]
