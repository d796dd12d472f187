"""The job's backend in this process. It holds the rows' codes, never the table, and reads again to label."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Sequence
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
from kmodes_spark.errors import InputError
from kmodes_spark.files.backend import Added, Destination, Facts, Labelled
from kmodes_spark.files.listing import input_paths
from kmodes_spark.files.locations import Location, local
from kmodes_spark.files.source import Source
from kmodes_spark.memory.batches import Batches, for_each_stream, without_small
from kmodes_spark.memory.reading.opening import open_source
from kmodes_spark.memory.reading.table import ArrowTable
from kmodes_spark.memory.writing.rows import check_writable, write_part
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.rule import Labels
from kmodes_spark.progress import Progress

_STREAMS_PER_THREAD = 5  # several, so that the threads end together; each writes one file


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
        check_writable(self.table.schema, destination.format)

    def engine(self, schema: Schema, progress: Progress) -> AbstractContextManager[Engine]:
        blocks = _Blocks(schema, self._streams(_needed(schema)))
        return nullcontext(MemoryEngine(blocks, available_threads()))

    def label(
        self, labeller: Labeller, added: Added, destination: Destination | None, fitted: Totals | None
    ) -> Labelled:
        def work(number: int, batches: Batches) -> tuple[list[Totals], int]:
            totals: list[Totals] = []
            labelled = (_labelled(batch, labeller, added, totals) for batch in batches)
            if destination is None:
                return totals, sum(map(len, labelled))
            folder = Path(destination.folder.path)
            escape = destination.escape_formulas
            return totals, write_part(folder, number, labelled, destination.format, escape)

        if destination is not None:
            destination.folder.make_folder()
        results = for_each_stream(work, self._streams(None if destination else _needed(labeller.schema)))
        totals = [each for some, _ in results for each in some]
        total = functools.reduce(operator.add, totals) if totals else None
        if destination is None:
            return Labelled(total, None)
        (destination.folder / "_SUCCESS").write_text("")  # as Spark marks a table
        return Labelled(total, sum(count for _, count in results))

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
            raise InputError("The table has no rows.")
        return list(chain.from_iterable(shares))

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, place: Any) -> Any:
        return self._all[place]


def _needed(schema: Schema) -> list[str]:
    weight = [] if schema.weight_name is None else [schema.weight_name]
    return list(dict.fromkeys([*(column.name for column in schema.read), *weight]))


def _labelled(
    batch: pa.RecordBatch, labeller: Labeller, added: Added, totals: list[Totals]
) -> pa.RecordBatch:
    """Return `batch` with its added columns, and add what was counted to the one entry of `totals`."""
    pieces = []
    for raw in raw_blocks(labeller.schema, [batch]):
        labels, counted = labeller.label_and_total(raw)
        pieces.append(_added_columns(labels, added))
        totals[:] = [totals[0] + counted if totals else counted]
    columns = [pa.array(np.concatenate([piece[name] for piece in pieces])) for name in pieces[0]]
    return pa.record_batch([*batch.columns, *columns], [*batch.schema.names, *pieces[0]])


def _added_columns(labels: Labels, added: Added) -> dict[str, np.ndarray]:
    columns = {added.cluster: labels.cluster, added.distance: labels.distance}
    if added.probability is not None and labels.probabilities is not None:
        columns[added.probability] = labels.probabilities[np.arange(len(labels.cluster)), labels.cluster]
    return columns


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
