"""The steps that `cluster` and `assign` share: open the output and the input, and write labelled rows."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.report import AssignReport, Report, Run
from kmodes_spark.errors import InputError, NoRowsError
from kmodes_spark.files.backend import Backend, Destination, OpenTable
from kmodes_spark.files.listing import partition_value
from kmodes_spark.files.locations import Location
from kmodes_spark.files.output import Output
from kmodes_spark.files.publishing.transaction import publishing
from kmodes_spark.files.source import Source
from kmodes_spark.job import demo
from kmodes_spark.job.layout import choose_layout
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model
from kmodes_spark.progress import Progress


@dataclass(frozen=True)
class Job:
    """Where a run works, what it reads and writes, and whom it tells."""

    backend: Backend
    source: Source | None  # None stands for the demo table
    output: Output
    progress: Progress

    def staging(self, also_read: Sequence[str] = ()) -> AbstractContextManager[Location | None]:
        """Open the folder to write into, which is published if the context ends well. None without one."""
        if self.output.path is None:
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
    def open(self, needed: Sequence[str] = ()) -> Iterator[OpenTable]:
        """Open the input. `needed` are columns that a model reads."""
        if self.source is None:
            self.progress.notice(demo.NOTICE)
            yield self.backend.hold(demo.demo_table())
            return
        try:
            with ExitStack() as stack:
                with self.progress.phase("open", f"Opening {self.source.name}"):
                    rows = self._with_outer_columns(stack, self.source, needed)
                for notice in rows.facts.notices:
                    self.progress.notice(notice)
                yield rows
        except NoRowsError:
            if self.source.where is None:
                raise
            raise InputError(f"No row of {self.source.name} meets --where.") from None

    def _with_outer_columns(self, stack: ExitStack, source: Source, needed: Sequence[str]) -> OpenTable:
        """Open the source, and again if a folder that its path names has a column that the files lack."""
        rows = stack.enter_context(self.backend.open(source))
        wanted = {*needed, *(self.output.keep or ()), *self.output.partition_by}
        lacking = wanted - {field.name for field in rows.fields}
        folders = [name for path in rows.facts.paths for name in path.split("/") if "=" in name]
        outer = lacking & {partition_value(folder)[0] for folder in folders}
        if not outer:
            return rows
        stack.close()
        return stack.enter_context(self.backend.open(replace(source, outer_columns=tuple(sorted(outer)))))

    def destination(
        self, rows: OpenTable, staging: Location | None, has_probabilities: bool, has_names: bool
    ) -> Destination | None:
        """Settle where the labelled rows go, and check that they can be written. None if they go nowhere."""
        if staging is None and self.output.table is None:
            return None
        layout = choose_layout(rows.fields, self.output, has_probabilities, has_names, self.progress)
        folder = staging / "assignments" if staging and self.output.table is None else None
        destination = Destination(replace(self.output, partition_by=layout.partition_by), layout, folder)
        rows.check_writable(destination)
        return destination

    @contextmanager
    def labelling(
        self,
        rows: OpenTable,
        labeller: Labeller,
        model: Model,
        destination: Destination | None,
        fitted: Totals | None = None,
    ) -> Iterator[Totals | None]:
        """Label every row in one pass, and yield the totals; None if there are no rows.

        Any table is written when the context ends well, so checks inside it can still stop that.
        """
        to_folder = destination is not None and destination.folder is not None
        description = "Labelling and writing the rows" if to_folder else "Labelling the rows"
        with ExitStack() as stack:
            with self.progress.phase("label", description):
                labelled = stack.enter_context(rows.label(labeller, model.cluster_names, destination, fitted))
            read = labelled.totals.rows if labelled.totals else 0
            if labelled.written not in (None, read):
                raise RuntimeError(
                    f"{read:,} rows were labelled, but the output holds {labelled.written:,}. "
                    "Nothing was published."
                )
            yield labelled.totals
            if self.output.table is not None:
                self.progress.enter(f"Writing the table {self.output.table}")

    def provenance(self) -> Run:
        """Gather what every report says about the run, as it stands now."""
        return {
            "input": self.source.name if self.source else None,
            "where": self.source.where if self.source else None,
            "engine": self.backend.name,
            "seconds": dict(self.progress.seconds),
            **self.progress.messages(),
        }


def write_report(staging: Location, report: Report | AssignReport) -> None:
    (staging / "report.json").write_text(json.dumps(report, indent=2, allow_nan=False) + "\n")
