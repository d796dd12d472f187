"""One file of a table, and its bytes as a stream."""

from __future__ import annotations

import lzma
import shutil
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.files.compression import SUFFIXES, compression_of, decompressed
from kmodes_spark.files.locations import Location, failure, local
from kmodes_spark.files.temporary import temporary_folder

BLOCK_BYTES = 1 << 20
MAX_ROW_BYTES = 64 << 20

Partition = tuple[tuple[str, str | None], ...]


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
        """Words the failures of reading this file, and tells a damaged file from those worth a retry."""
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
        """The decompressed content."""
        with self.explaining(), self.location.open() as stored:
            yield decompressed(stored, compression_of(self.name, stored.peek(10)))  # type: ignore[attr-defined]

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """The decompressed content as a file of this machine, for readers that need a path."""
        if self.local_path and not self.compression():
            yield self.local_path
            return
        with temporary_folder() as folder:
            path = folder / f"copy{self.suffix}"
            with self.open() as stream, path.open("wb") as copy:
                shutil.copyfileobj(stream, copy, BLOCK_BYTES)
            yield path

    def blocks(self, size: int = BLOCK_BYTES) -> Generator[bytes, None, None]:
        """Every block but the last has `size` bytes."""
        with self.open() as stream:
            yield from iter(lambda: stream.read(size), b"")

    def head(self, size: int = 4096) -> bytes:
        with self.open() as stream:
            return stream.read(size)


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
