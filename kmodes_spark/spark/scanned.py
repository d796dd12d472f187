"""The files that a DataFrame scans, and whether they are still as Spark listed them.

The plan is internal to classic Spark. Whatever cannot be found out here is taken to be unknown.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame

from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.spark.reading.failures import explain_failure

MOST_FILES = 2_000  # the driver looks at each


def items(sequence: Any) -> list[Any]:
    """Of a Scala sequence."""
    return [sequence.apply(place) for place in range(sequence.size())]


def class_of(item: Any) -> str:
    return str(item.getClass().getSimpleName())


def listed_relation(plan: Any) -> Any:
    """The relation that `plan` is, if it is one of a fixed list of files; otherwise None."""
    if class_of(plan) != "LogicalRelation" or class_of(relation := plan.relation()) != "HadoopFsRelation":
        return None
    files = relation.location()
    return (
        relation if class_of(files) == "InMemoryFileIndex" and files.allFiles().size() <= MOST_FILES else None
    )


def changed(path: str) -> SourceChangedError:
    return SourceChangedError(f"The input changed during the run: {path} was replaced or removed.")


@dataclass(frozen=True)
class ScannedFiles:
    statuses: list[Any]  # Hadoop's, from when the frame was made
    configuration: Any

    @classmethod
    def of(cls, frame: DataFrame) -> ScannedFiles | None:
        """None unless the rows are known to depend on these files alone."""
        try:
            plan = frame._jdf.queryExecution().withCachedData()
            (relation,) = map(listed_relation, items(plan.collectLeaves()))
            if relation is None or not plan.deterministic():
                return None
            state = frame.sparkSession._jsparkSession.sessionState()
            configuration = state.newHadoopConfWithOptions(relation.options())
            return cls(items(relation.location().allFiles().toIndexedSeq()), configuration)
        except Exception:
            return None

    def first_changed(self) -> str | None:
        """A file that has gone, or has another size or time. Each folder is listed once."""
        folders, now = set(), {}
        for status in self.statuses:
            name = (path := status.getPath()).toString()
            if (folder := name.rpartition("/")[0]) not in folders:
                folders.add(folder)
                now.update(self._stamps_in(path.getParent()))
            if now.get(name) != _stamp(status):
                return str(name)
        return None

    def _stamps_in(self, folder: Any) -> dict[str, tuple[int, int]]:
        system = folder.getFileSystem(self.configuration)
        found = system.listStatus(folder) if system.exists(folder) else ()
        return {status.getPath().toString(): _stamp(status) for status in found}


def _stamp(status: Any) -> tuple[int, int]:
    return status.getLen(), status.getModificationTime()


@contextmanager
def noticing_changes(frame: DataFrame) -> Iterator[None]:
    """Raise `SourceChangedError` if Spark fails on a file that has gone or changed."""
    try:
        yield
    except Exception as error:
        explained = explain_failure(error)
        if explained is not error and isinstance(explained, SourceChangedError):
            raise explained from None
        if explained is not error and isinstance(explained, InputError):
            files = ScannedFiles.of(frame)
            if path := files and files.first_changed():
                raise changed(path) from None
        raise
