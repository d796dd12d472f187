"""The job's backend in this process. It holds the rows' codes, never the table, and reads again to label."""

from __future__ import annotations

import functools
import operator
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.engine import Engine, MemoryEngine, available_threads
from kmodes_spark.encoding.columns import Field, Schema
from kmodes_spark.encoding.raw import RawBlock, raw_blocks
from kmodes_spark.encoding.values import value_type_of
from kmodes_spark.errors import NoRowsError
from kmodes_spark.files.backend import Destination, Facts, Labelled
from kmodes_spark.files.listing import input_paths
from kmodes_spark.files.locations import Location, local
from kmodes_spark.files.output import Layout
from kmodes_spark.files.source import Source
from kmodes_spark.memory.batches import Batches, for_each_stream, without_small
from kmodes_spark.memory.reading.opening import open_source
from kmodes_spark.memory.reading.table import ArrowTable
from kmodes_spark.memory.writing.partitioned import by_partition
from kmodes_spark.memory.writing.rows import check_writable, write_part
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.rule import Labels
from kmodes_spark.progress import Progress

_STREAMS_PER_THREAD = 5  # several, so that the threads end together; each writes one file
_FILES_OF_A_STREAM = 10**5  # in one partition, at most; this keeps their numbers apart


@dataclass(frozen=True)
class MemoryTable:
    table: ArrowTable

    @cached_property
    def fields(self) -> list[Field]:
        return [Field(field.name, value_type_of(field.type)) for field in self.table.schema]

    @property
    def facts(self) -> Facts:
        return self.table.facts

    def check_writable(self, destination: Destination) -> None:
        kept = destination.layout.kept
        schema = self.table.schema if kept is None else pa.schema(map(self.table.schema.field, kept))
        check_writable(schema, destination.output.format)

    def engine(
        self, schema: Schema, progress: Progress, kept: Sequence[str] | None = None
    ) -> AbstractContextManager[Engine]:
        blocks = _Blocks(schema, self._streams(_needed(schema)))
        return nullcontext(MemoryEngine(blocks, available_threads()))

    @contextmanager
    def label(
        self,
        labeller: Labeller,
        names: Mapping[int, str],
        destination: Destination | None,
        fitted: Totals | None,
    ) -> Iterator[Labelled]:
        def work(number: int, batches: Batches) -> tuple[list[Totals], int]:
            totals: list[Totals] = []
            labelled = ((batch, _labels_of(batch, labeller, totals)) for batch in batches)
            if destination is None:
                return totals, sum(len(batch) for batch, _ in labelled)
            laid_out = (_laid_out(batch, labels, names, destination.layout) for batch, labels in labelled)
            return totals, _write(laid_out, number, destination)

        folder = destination.folder if destination else None
        if folder is not None:
            folder.make_folder()
        results = for_each_stream(work, self._streams(_read_to_label(labeller.schema, destination)))
        totals = [each for some, _ in results for each in some]
        total = functools.reduce(operator.add, totals) if totals else None
        if folder is not None:
            (folder / "_SUCCESS").write_text("")  # as Spark marks a table
        yield Labelled(total, sum(count for _, count in results) if folder else None)

    def _streams(self, names: Sequence[str] | None) -> list[Batches]:
        """Make runs of consecutive parts, which read nothing until they are asked."""
        parts = self.table.parts
        count = min(len(parts), _STREAMS_PER_THREAD * available_threads())
        ends = np.linspace(0, len(parts), count + 1).round().astype(int)
        return [
            without_small(batch for part in parts[low:high] for batch in part(names))
            for low, high in pairwise(ends)
        ]


@dataclass(frozen=True, eq=False)
class _Blocks(Sequence[RawBlock]):
    """Read by the first pass, as Spark fills its cache."""

    schema: Schema
    streams: Sequence[Batches]

    @cached_property
    def _all(self) -> list[RawBlock]:
        shares = for_each_stream(
            lambda number, batches: list(raw_blocks(self.schema, batches, number)), self.streams
        )
        if not any(shares):
            raise NoRowsError
        return list(chain.from_iterable(shares))

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, place: Any) -> Any:
        return self._all[place]


def _needed(schema: Schema) -> list[str]:
    weight = [] if schema.weight_name is None else [schema.weight_name]
    return list(dict.fromkeys([*(column.name for column in schema.read), *weight]))


def _read_to_label(schema: Schema, destination: Destination | None) -> list[str] | None:
    """Name the columns that labelling and writing need. None stands for all."""
    kept = destination.layout.kept if destination else ()
    return None if kept is None else list(dict.fromkeys([*kept, *_needed(schema)]))


def _labels_of(batch: pa.RecordBatch, labeller: Labeller, totals: list[Totals]) -> list[Labels]:
    """Label `batch` block by block, and add what was counted to the one entry of `totals`."""
    pieces = []
    for raw in raw_blocks(labeller.schema, [batch]):
        labels, counted = labeller.label_and_total(raw)
        pieces.append(labels)
        totals[:] = [totals[0] + counted if totals else counted]
    return pieces


def _laid_out(
    batch: pa.RecordBatch, pieces: Sequence[Labels], names: Mapping[int, str], layout: Layout
) -> pa.RecordBatch:
    """Put the columns that are kept beside the labels."""
    added = {
        part: pa.array(np.concatenate([getattr(labels, part) for labels in pieces]))
        for part in layout.added
        if part != "name"
    }
    if "name" in layout.added:
        places = np.searchsorted(list(names), added["cluster"])
        added["name"] = pa.array(names.values(), pa.string()).take(places)
    kept = batch if layout.kept is None else batch.select(layout.kept)
    return pa.record_batch([*kept.columns, *added.values()], [*kept.schema.names, *layout.added.values()])


def _write(batches: Batches, stream: int, destination: Destination) -> int:
    """Write one stream's files, and return the number of rows that they hold."""
    assert destination.folder is not None
    output = destination.output
    folder = Path(destination.folder.path)
    if not output.partition_by:
        return write_part(folder, stream, batches, output.format, output.escape_formulas)
    written = 0
    files: Counter[str] = Counter()
    for partition, rows in by_partition(batches, output.partition_by):
        (folder / partition).mkdir(parents=True, exist_ok=True)
        number = stream * _FILES_OF_A_STREAM + files[partition]
        written += write_part(folder / partition, number, rows, output.format, output.escape_formulas)
        files[partition] += 1
    return written


class MemoryBackend:
    name = "memory"

    def locate(self, path: str) -> Location:
        return local(path)

    def paths_of(self, source: Source) -> Sequence[str]:
        return input_paths(local, source.paths)

    @contextmanager
    def open(self, source: Source) -> Iterator[MemoryTable]:
        with open_source(source) as table:
            yield MemoryTable(table)

    def hold(self, table: pa.Table) -> MemoryTable:
        def part(columns: Sequence[str] | None = None, dictionaries: bool = True) -> Batches:
            return iter(table.select(columns or table.column_names).to_batches())

        return MemoryTable(ArrowTable(table.schema, [part], len(table), Facts()))

    def describe(self, phase: str) -> None:
        """Do nothing: only the console shows the work."""

    def cancel(self) -> None:
        """Do nothing: all work is in this process, and stops with the thread that waits for it."""
