"""What has to be settled from the rows before a census: each column's kind, and how its text is read."""

from __future__ import annotations

import operator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.core.engine import Engine, Task, together
from kmodes_spark.encoding.auto.deciding import decide, needs_deciding
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.notation.evidence import Evidence
from kmodes_spark.encoding.notation.reading import MACHINE
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.selection import check_limits
from kmodes_spark.encoding.spelling import TEXT, is_text
from kmodes_spark.progress import Progress


def prepared(engine: Engine, schema: Schema, progress: Progress) -> Schema:
    """Settle what `schema` leaves open. Only --auto, a separator or numbers in text take a pass."""
    if needs_deciding(schema):
        schema = decide(engine, schema, progress)
    return check_limits(_with_notations(engine, schema, progress))


def _with_notations(engine: Engine, schema: Schema, progress: Progress) -> Schema:
    def is_open(column: Column) -> bool:
        return (column.kind, column.value_type, column.notation) == ("numeric", "text", None)

    wanted = list(filter(is_open, (*schema.columns, *schema.described)))
    if not wanted:
        return schema

    def evidence(column: Column) -> Task[Evidence]:
        def apply(raw: RawBlock) -> Evidence:
            if not is_text(raw.columns[column.name].values):  # durations and times of day come as numbers
                return Evidence.of(pa.array([], TEXT))
            levels = raw.levels(column, schema.cleaning)
            return Evidence.of(pc.filter(levels.values, levels.value_weights(None) > 0))

        return Task(apply, operator.add)

    notations = {
        column.name: found.settle(column.name, schema.decimal, schema.date_order)
        for column, found in zip(wanted, engine.run(together(list(map(evidence, wanted)))), strict=True)
    }
    for name, notation in notations.items():
        if notation != MACHINE:
            progress.notice(f"Column {name!r} is read as {notation.description}.")
    columns, described = (
        tuple(replace(each, notation=notations[each.name]) if is_open(each) else each for each in part)
        for part in (schema.columns, schema.described)
    )
    return replace(schema, columns=columns, described=described)
