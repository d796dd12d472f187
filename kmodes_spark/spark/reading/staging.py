"""Temporary copies of converted files, in a place that every executor can read."""

from __future__ import annotations

import re
import tempfile
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from kmodes_spark.errors import InputError
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.hadoop import Location

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Converting this little takes less time than a Spark job that checks whether it is needed.
SMALL_INPUT_BYTES = 1 << 20


class Staging:
    """Makes copies of the input at `root`. They last until `cleanup` closes."""

    def __init__(self, spark: SparkSession, root: str, folder: str | None, cleanup: ExitStack) -> None:
        self._spark = spark
        self._root = root
        self._folder = folder
        self._cleanup = cleanup
        self._is_one_machine = re.fullmatch(r"local(\[.*\])?", str(spark.sparkContext.master)) is not None

    def is_cheap_for(self, files: Sequence[DataFile]) -> bool:
        stored = sum(file.size * (1 if file.name.lower().endswith(file.suffix) else 20) for file in files)
        return self._is_one_machine and stored <= SMALL_INPUT_BYTES

    def write(self, name: str, writer: Callable[[Path], None]) -> DataFile:
        """Have `writer` fill a local file, and return that file as the executors see it."""
        target = None if self._is_one_machine and self._folder is None else self._shared_folder()
        try:
            folder = target and target.local_path
            path = (
                Path(
                    folder or self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="kmodes-spark-"))
                )
                / name
            )
            writer(path)
        except OSError as error:
            raise _no_room(error.strerror or str(error)) from None
        if target is None or target.local_path:
            return DataFile.local(path)
        size = path.stat().st_size
        local = target.jvm.org.apache.hadoop.fs.Path(f"file:{path}")
        target.file_system.copyFromLocalFile(True, local, (target / name).path)
        return DataFile(str(target / name), size, None, target / name)

    def _shared_folder(self) -> Location:
        from py4j.protocol import Py4JJavaError

        parents = self._parents()
        for parent in parents:
            # The leading dot hides the folder from whoever reads the input meanwhile.
            folder = parent / f".kmodes-spark-{uuid.uuid4().hex}"
            try:
                if not folder.file_system.mkdirs(folder.path):
                    continue
            except Py4JJavaError:
                continue
            self._cleanup.callback(folder.file_system.delete, folder.path, True)
            permission = folder.jvm.org.apache.hadoop.fs.permission.FsPermission
            if folder.local_path is None:
                folder.file_system.setPermission(folder.path, permission("700"))
            return folder
        raise _no_room(f"cannot write to {parents[-1]}")

    def _parents(self) -> list[Location]:
        """The folder given; else the home folder on a cluster's file system, then that of the input."""
        if self._folder is not None:
            return [Location.of(self._spark, self._folder)]
        default, root = Location.of(self._spark, "/"), Location.of(self._spark, self._root)
        beside = root if root.is_folder() else Location(root.jvm, root.file_system, root.path.getParent())
        if default.local_path is not None:
            return [beside]
        return [Location(default.jvm, default.file_system, default.file_system.getHomeDirectory()), beside]


def _no_room(reason: str) -> InputError:
    return InputError(
        f"The input needs a temporary copy, which failed: {reason}. "
        "Name a folder that all executors can read with --read-option tempDir=FOLDER."
    )
