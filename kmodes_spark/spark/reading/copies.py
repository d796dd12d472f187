"""Temporary copies of converted files, in a place that every executor can read."""

from __future__ import annotations

import re
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from pyspark.sql import SparkSession

from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.locations import Location, failure, local
from kmodes_spark.files.temporary import temporary_folder
from kmodes_spark.spark.internals import locator

# Converting this little takes less time than a Spark job that checks whether it is needed.
SMALL_INPUT_BYTES = 1 << 20
_COMPRESSION_RATIO = 20  # assumed for a compressed file


class Copier:
    """Makes copies of the input at `root`. They last until `cleanup` closes."""

    def __init__(self, spark: SparkSession, root: str, folder: str | None, cleanup: ExitStack) -> None:
        self._locate = locator(spark)
        self._root = root
        self._folder = folder
        self._cleanup = cleanup
        self._is_one_machine = re.fullmatch(r"local(\[.*\])?", str(spark.sparkContext.master)) is not None

    def is_cheap_for(self, files: Sequence[DataFile]) -> bool:
        stored = sum(
            file.size * (1 if file.name.lower().endswith(file.suffix) else _COMPRESSION_RATIO)
            for file in files
        )
        return self._is_one_machine and stored <= SMALL_INPUT_BYTES

    def write(self, name: str, writer: Callable[[Path], None]) -> DataFile:
        """Have `writer` fill a local file, and return that file as the executors see it."""
        try:
            shared = None if self._is_one_machine and self._folder is None else self._shared_folder()
            folder = shared and shared.local_path
            path = folder or self._cleanup.enter_context(temporary_folder())
            writer(path / name)
            copy = DataFile.local(path / name)
            if shared is None or shared.local_path:
                return copy
            (shared / name).take(path / name)
            return DataFile(shared / name, copy.size)
        except OSError as error:
            advice = "name a folder that all executors can read with --read-option tempDir=FOLDER"
            raise failure(f"The input needs a temporary copy, which failed ({advice})", error) from None

    def _shared_folder(self) -> Location:
        """Create a folder that the executors can read.

        In the folder given; else in the home folder on a cluster's file system, or beside the input.
        """
        if self._folder is not None:
            return self._new_folder(self._locate(self._folder))
        if not (home := self._locate(".")).local_path:
            with suppress(OSError):
                return self._new_folder(home)
        root = self._locate(self._root)
        return self._new_folder(root if root.is_folder() else root.parent)

    def _new_folder(self, parent: Location) -> Location:
        if parent.local_path:
            return local(self._cleanup.enter_context(temporary_folder(parent.local_path, shared=True)))
        # Hidden from whoever reads the input meanwhile.
        folder = parent / f".kmodes-spark-{uuid.uuid4().hex}"
        folder.make_folder(private=True)
        self._cleanup.callback(folder.delete)
        return folder
