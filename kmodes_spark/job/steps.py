"""The steps that `cluster` and `assign` share: open the output and the input, and write labelled rows."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import chain, count

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.report import AssignReport, Report, Run
from kmodes_spark.encoding.columns import Column
from kmodes_spark.files.backend import Added, Backend, Destination, OpenTable
from kmodes_spark.files.decoding import ordinary_spaces
from kmodes_spark.files.locations import Location
from kmodes_spark.files.models import find_model, read_parts
from kmodes_spark.files.publishing.transaction import publishing
from kmodes_spark.files.source import Source
from kmodes_spark.job import demo
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model
from kmodes_spark.progress import Progress


@dataclass(frozen=True)
class Output:
    path: str
    format: str = "parquet"
    overwrite: bool = False
    escape_formulas: bool = True


@dataclass(frozen=True)
class Job:
    """Where a run works, what it reads and writes, and whom it tells."""

    backend: Backend
    source: Source | None  # None stands for the demo table
    output: Output | None
    progress: Progress

    def staging(self, also_read: Sequence[str] = ()) -> AbstractContextManager[Location | None]:
        """Open the folder to write into, which is published if the context ends well. None without one."""
        if self.output is None:
            return nullcontext()
        inputs = [*(self.backend.paths_of(self.source) if self.source else ()), *also_read]
        return publishing(
            self.backend.locate,
            self.output.path,
            inputs=inputs,
            overwrite=self.output.overwrite,
            check_old=demo.refuse_real_result if self.source is None else None,
        )

    @contextmanager
    def open(self, staging: Location | None) -> Iterator[OpenTable]:
        """Open the input, and check that its rows can be written."""
        with ExitStack() as stack:
            if (source := self.source) is None:
                self.progress.notice(demo.NOTICE)
                rows = self.backend.hold(demo.demo_table())
            else:
                with self.progress.phase("open", f"Opening {source.name}"):
                    rows = stack.enter_context(self.backend.open(source))
            for notice in rows.facts.notices:
                self.progress.notice(notice)
            if destination := self._destination(staging):
                rows.check_writable(destination)
            yield rows

    def label(
        self, rows: OpenTable, labeller: Labeller, staging: Location | None, fitted: Totals | None = None
    ) -> Totals | None:
        """Label every row in one pass, and write it if there is an output. None if there are no rows."""
        wanted = ["cluster", "cluster_distance"]
        if labeller.has_probabilities:
            wanted.append("cluster_probability")
        added = Added(*(self._free_name(name, rows) for name in wanted))
        description = "Labelling the rows" if staging is None else "Labelling and writing the rows"
        with self.progress.phase("label", description):
            labelled = rows.label(labeller, added, self._destination(staging), fitted)
        read = labelled.totals.rows if labelled.totals else 0
        if labelled.written not in (None, read):
            raise RuntimeError(
                f"{read:,} rows were labelled, but the output holds {labelled.written:,}. "
                "Nothing was published."
            )
        return labelled.totals

    def read_model(self, path: str) -> Model:
        folder = self.backend.locate(path)
        model = find_model(path, lambda name: read_parts(folder / name))
        columns = tuple(map(_matching_ordinary_spaces, model.schema.columns))
        return replace(model, schema=replace(model.schema, columns=columns))

    def provenance(self) -> Run:
        """Gather what every report says about the run, as it stands now."""
        return {
            "input": self.source.name if self.source else None,
            "engine": self.backend.name,
            "seconds": dict(self.progress.seconds),
            **self.progress.messages(),
        }

    def _destination(self, staging: Location | None) -> Destination | None:
        if staging is None or self.output is None:
            return None
        return Destination(staging / "assignments", self.output.format, self.output.escape_formulas)

    def _free_name(self, wanted: str, rows: OpenTable) -> str:
        """Find a name that no column has, in any letter case: most readers ignore that."""
        taken = {field.name.casefold() for field in rows.fields}
        name = next(
            each for each in chain([wanted], (f"{wanted}_{n}" for n in count(1))) if each not in taken
        )
        if name != wanted:
            self.progress.notice(f"The input has a column {wanted!r}, so the new one is named {name!r}.")
        return name


def write_report(staging: Location, report: Report | AssignReport) -> None:
    (staging / "report.json").write_text(json.dumps(report, indent=2, allow_nan=False) + "\n")


def _matching_ordinary_spaces(column: Column) -> Column:
    """Let a level with a non-breaking space match text files, which are read with ordinary spaces."""
    spaced = [level for level in column.levels if level and ordinary_spaces(level) != level]
    aliases = {ordinary_spaces(level).strip(" "): level for level in spaced}
    return replace(
        column, aliases=tuple((text, aliases[text]) for text in sorted(aliases.keys() - set(column.levels)))
    )
