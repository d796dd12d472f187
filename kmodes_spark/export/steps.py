"""A query that computes in steps, beside the table's own columns. Each step may use those before it."""

from __future__ import annotations

from collections.abc import Mapping

from sqlglot import exp

from kmodes_spark.export.dialects import Dialect, Sql

TABLE = "kmodes_rows"
_STEP = "kmodes_step"
_MOST_VALUES = 1_000  # in one step; PostgreSQL takes 1,664


class Steps:
    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._steps: list[dict[str, Sql]] = []
        self._count = 0

    def computed(self, value: Sql) -> Sql:
        """Have `value` computed once, in the first step that can. Returns a column that holds it."""
        used = {column.table for column in value.find_all(exp.Column)} - {TABLE}
        place = max((int(step.removeprefix(_STEP)) + 1 for step in used if step.startswith(_STEP)), default=0)
        while place < len(self._steps) and len(self._steps[place]) == _MOST_VALUES:
            place += 1
        if place == len(self._steps):
            self._steps.append({})
        self._count += 1
        name = f"kmodes_{self._count}"
        self._steps[place][name] = value
        return exp.column(name, f"{_STEP}{place}")

    def query(self, table: exp.Table, results: Mapping[str, Sql]) -> exp.Select:
        """Select the table's columns, and then `results`."""
        named = [exp.alias_(value, name, quoted=True) for name, value in results.items()]
        query = exp.select(exp.Column(this=exp.Star(), table=exp.to_identifier(TABLE)), *named)
        query = query.from_(exp.alias_(table, TABLE, table=True))
        for place, values in enumerate(self._steps):
            name = exp.to_identifier(f"{_STEP}{place}")
            if self._dialect.joining == "inline":
                query.append("laterals", _lateral_view(name, values))
            else:
                query.append("joins", exp.Join(this=self._joined(name, values), kind="CROSS"))
        return query

    def _joined(self, name: exp.Identifier, values: dict[str, Sql]) -> Sql:
        named = [exp.alias_(value, key, copy=False) for key, value in values.items()]
        if self._dialect.joining == "unnest":
            rows = exp.Array(expressions=[exp.Struct(expressions=named)])
            return exp.Unnest(expressions=[rows], alias=exp.TableAlias(columns=[name]))
        step = exp.Select(expressions=named)
        if self._dialect.joining == "fenced":  # or PostgreSQL would repeat each value wherever it is used
            step = step.offset(0, copy=False)
        return exp.Lateral(this=exp.Subquery(this=step), alias=exp.TableAlias(this=name))


def _lateral_view(name: exp.Identifier, values: dict[str, Sql]) -> exp.Lateral:
    row = exp.Anonymous(this="STRUCT", expressions=list(values.values()))
    rows = exp.Anonymous(this="INLINE", expressions=[exp.Array(expressions=[row])])
    alias = exp.TableAlias(this=name, columns=list(map(exp.to_identifier, values)))
    return exp.Lateral(this=rows, view=True, alias=alias)
