"""The verdicts on a whole table, for the rules that look at several columns at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.auto.facts import ColumnFacts, Verdict
from kmodes_spark.encoding.auto.row_sample import RowSample
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.relations import Cells
from kmodes_spark.text.patterns import in_groups


@dataclass(eq=False)
class Judged:
    """Each such rule changes `verdicts`, and adds to what is said."""

    schema: Schema  # as the options gave it, with any of its open options that a rule has set
    facts: Mapping[str, ColumnFacts]
    sample: RowSample
    verdicts: dict[str, Verdict]  # for every column of the schema, in its order
    notices: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    needs_skipping: bool = False  # whether levels became missing that would otherwise form a group
    _cells: dict[Column, Cells] = field(default_factory=dict)

    @property
    def kept(self) -> list[Column]:
        return [verdict.column for verdict in self.verdicts.values() if not verdict.left_out]

    @property
    def undeclared(self) -> list[Column]:
        """The kept columns whose kind no option gave."""
        names = {column.name for column in self.schema.columns if column.kind == "auto"}
        return [column for column in self.kept if column.name in names]

    def cells(self, column: Column) -> Cells:
        if column not in self._cells:
            self._cells[column] = self.sample.cells(column, self.schema)
        return self._cells[column]

    def change(self, name: str, **changes: Any) -> None:
        """Change the rules of a column."""
        verdict = self.verdicts[name]
        self.verdicts[name] = replace(verdict, column=replace(verdict.column, **changes))

    def add_missing(self, name: str, levels: Iterable[str]) -> None:
        self.change(name, missing=tuple(dict.fromkeys([*self.verdicts[name].column.missing, *levels])))

    def leave_out(self, name: str, reason: str) -> None:
        self.verdicts[name] = Verdict(self.verdicts[name].column, reason, left_out=True)

    def named(self, names: Iterable[str]) -> str:
        return in_groups(list(names), self.schema.names)
