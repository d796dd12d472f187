"""What the job asks of the place where the rows live. `spark/` and `memory/` each answer it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol

from kmodes_spark.encoding.metadata import Metadata

if TYPE_CHECKING:
    import pyarrow as pa

    from kmodes_spark.algorithms.measures.totals import Totals
    from kmodes_spark.core.engine import Engine
    from kmodes_spark.encoding.columns import Field, Schema
    from kmodes_spark.files.locations import Location
    from kmodes_spark.files.output import Layout, Output
    from kmodes_spark.files.source import Source
    from kmodes_spark.model.labelling import Labeller
    from kmodes_spark.progress import Progress


@dataclass(frozen=True)
class Destination:
    """Where the labelled rows go, and how."""

    output: Output
    layout: Layout
    folder: Location | None  # which does not exist yet; None for the table of `output`


@dataclass(frozen=True)
class Labelled:
    totals: Totals | None  # None if there are no rows
    written: int | None  # counted in the files; None unless they go to a folder


@dataclass(frozen=True)
class Facts:
    """What a reader found out about a table, whatever its format and its backend."""

    notices: Sequence[str] = ()  # what it detected or skipped
    not_data: Sequence[str] = ()  # such as an index that pandas stored
    bookkeeping: Sequence[str] = ()  # what a survey tool added to the answers
    paths: Sequence[str] = ()  # the files and folders that it comes from
    metadata: Mapping[str, Metadata] = field(default_factory=dict)  # by column

    def with_partitions(self, names: Iterable[str]) -> Facts:
        """Return these facts with some columns marked as those that the table is partitioned by."""
        return replace(self, metadata={**self.metadata, **dict.fromkeys(names, Metadata(role="partition"))})

    def with_notices(self, further: Sequence[str]) -> Facts:
        """Return these facts with further notices at the end."""
        return replace(self, notices=(*self.notices, *further))


class OpenTable(Protocol):
    """A table that a backend has opened, and can read any number of times."""

    @property
    def fields(self) -> Sequence[Field]:
        """The columns, known without reading a row."""

    @property
    def facts(self) -> Facts:
        """What the reader found out on opening the table."""

    def check_writable(self, destination: Destination) -> None:
        """Raise `InputError` if the rows cannot be written that way. Reads none, and leaves nothing."""

    def engine(
        self, schema: Schema, progress: Progress, kept: Sequence[str] | None = None
    ) -> AbstractContextManager[Engine]:
        """Give an engine over the raw blocks, which are read once and held until the context ends.

        A backend may hold the `kept` columns too. Inside the context, `label` then needs no second read.
        """

    def label(
        self,
        labeller: Labeller,
        names: Mapping[int, str],
        destination: Destination | None,
        fitted: Totals | None,
    ) -> AbstractContextManager[Labelled]:
        """Label the rows in one pass. `names` are those of the clusters.

        That pass also writes any folder. A table is written only when the context ends well.
        `fitted` are the totals of a fit on these rows. A backend that can prove the rows unchanged since may
        return them in place of counting.
        """


class Backend(Protocol):
    @property
    def name(self) -> str:
        """As `--engine` and the report have it."""

    def locate(self, path: str) -> Location:
        """Find a file or folder that the user named."""

    def paths_of(self, source: Source) -> Sequence[str]:
        """List the files and folders that `open` would read."""

    def open(self, source: Source) -> AbstractContextManager[OpenTable]:
        """Open a source, or raise `InputError` if it cannot be read."""

    def hold(self, table: pa.Table) -> OpenTable:
        """Wrap a small table of text that the job made itself."""

    def describe(self, phase: str) -> None:
        """Name the work that follows, wherever the backend shows its work."""

    def cancel(self) -> None:
        """Stop any work of this job that runs outside this process. Called from another thread."""


def is_submitted() -> bool:
    """Whether spark-submit started this process."""
    return "PYSPARK_GATEWAY_PORT" in os.environ
