"""Paths on any file system that Spark can reach, through Hadoop. Needs a classic session."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass(frozen=True)
class Location:
    """A fully qualified path, taken literally: never as a glob."""

    jvm: Any
    file_system: Any
    path: Any

    @classmethod
    def of(cls, spark: SparkSession, text: str) -> Location:
        jvm: Any = spark.sparkContext._jvm
        path = jvm.org.apache.hadoop.fs.Path(text)
        file_system = path.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())
        if file_system.getScheme() == "file":
            # The raw file system writes no .crc side files, and does not trust stale ones.
            file_system = file_system.getRawFileSystem()
        return cls(jvm, file_system, file_system.makeQualified(path))

    def __str__(self) -> str:
        return str(self.path.toString())

    def __truediv__(self, name: str) -> Location:
        return Location(self.jvm, self.file_system, self.jvm.org.apache.hadoop.fs.Path(f"{self}/{name}"))

    @property
    def name(self) -> str:
        return str(self.path.getName())

    @property
    def parent(self) -> Location | None:
        """The folder above, or None at the root."""
        path = self.path.getParent()
        return None if path is None else Location(self.jvm, self.file_system, path)

    @property
    def local_path(self) -> str | None:
        """The path on this machine, or None on any other file system."""
        uri = self.path.toUri()
        return str(uri.getPath()) if uri.getScheme() == "file" else None

    def exists(self) -> bool:
        return bool(self.file_system.exists(self.path))

    def is_folder(self) -> bool:
        return bool(self.file_system.isDirectory(self.path))

    def children(self) -> list[Location]:
        statuses = self.file_system.listStatus(self.path)
        return sorted((Location(self.jvm, self.file_system, each.getPath()) for each in statuses), key=str)

    def write_text(self, text: str) -> None:
        stream = self.file_system.create(self.path, True)
        try:
            stream.write(bytearray(text.encode()))
        finally:
            stream.close()

    def read_bytes(self) -> bytes:
        stream = self.file_system.open(self.path)
        try:
            return bytes(self.jvm.org.apache.commons.io.IOUtils.toByteArray(stream))
        finally:
            stream.close()

    def make_folder(self) -> None:
        """Create this folder and any that are missing above it."""
        if not self.file_system.mkdirs(self.path):
            raise OSError(f"Cannot create the folder {self}")

    def rename(self, target: Location) -> None:
        """Move to `target`, which must not exist: Hadoop would move this inside an existing folder."""
        if not self.file_system.rename(self.path, target.path):
            raise OSError(f"Cannot move {self} to {target}")

    def delete(self) -> None:
        """Delete this file or this whole folder, if it exists."""
        if not self.file_system.delete(self.path, True) and self.exists():
            raise OSError(f"Cannot delete {self}")

    def delete_if_empty(self) -> None:
        if self.is_folder() and not self.children():
            self.file_system.delete(self.path, False)
