"""One pass, and then every decision that the options left open."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kmodes_spark.core.blocks import scramble
from kmodes_spark.core.engine import Engine, Task
from kmodes_spark.encoding.auto import notices
from kmodes_spark.encoding.auto.choices import splitting_of
from kmodes_spark.encoding.auto.clock import cut_clocks
from kmodes_spark.encoding.auto.exports import bookkeeping
from kmodes_spark.encoding.auto.facts import ColumnFacts, Verdict
from kmodes_spark.encoding.auto.mentions import join_mentions
from kmodes_spark.encoding.auto.no_answer import find_no_answers
from kmodes_spark.encoding.auto.pipeline import leave_out_pipeline
from kmodes_spark.encoding.auto.redundancy import skip_consequences, weigh_copies, weigh_noise
from kmodes_spark.encoding.auto.row_sample import RowSample
from kmodes_spark.encoding.auto.rules import judge, judge_kind, with_splitting
from kmodes_spark.encoding.auto.shapes import compare_ratings, find_skewed
from kmodes_spark.encoding.auto.sketch import HashedColumn, Sketch
from kmodes_spark.encoding.auto.table import Judged
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.spelling import Cleaning
from kmodes_spark.errors import InputError
from kmodes_spark.progress import Progress

# Skipping gives up the proved factors, so it waits until blanks could shape the clusters: when they are
# common in the table, or when two or more questions could share them.
_COMMON_IN_TABLE = 0.05
_COMMON_IN_COLUMN = 0.2
# In this order: each sees what those before it have left.
_TABLE_RULES = (
    leave_out_pipeline,
    find_no_answers,
    join_mentions,
    skip_consequences,
    cut_clocks,
    weigh_copies,
    weigh_noise,
    find_skewed,
    compare_ratings,
)


def needs_deciding(schema: Schema) -> bool:
    return schema.skip_missing is None or any(map(_is_open, (*schema.columns, *schema.described)))


def decide(engine: Engine, schema: Schema, progress: Progress) -> Schema:
    """Settle each kind, separator and treatment of blanks that is open. `engine` has the raw blocks."""
    wanted = [each for each in schema.columns if _is_open(each) or schema.auto]
    names = {column.name for column in wanted}
    wanted += [each for each in schema.described if _is_open(each) and each.name not in names]
    sample, *sketches = engine.run(Task(functools.partial(_sketches, wanted, schema.cleaning), _merged))
    all_facts = {column.name: sketch.facts(column) for column, sketch in zip(wanted, sketches, strict=True)}

    every_name = [*schema.names, *(name for name, _ in schema.left_out)]
    added = bookkeeping(every_name)
    verdicts = {
        column.name: _verdict(column, all_facts[column.name], schema, added.get(column.name))
        if _is_open(column)
        else Verdict(column)
        for column in schema.columns
    }
    table = Judged(schema, all_facts, sample, verdicts)
    for rule in _TABLE_RULES if schema.auto else ():
        if table.kept:
            rule(table)

    gone = [(name, verdict.remark) for name, verdict in verdicts.items() if verdict.left_out]
    left_out = (*schema.left_out, *gone)
    about_left_out = list(notices.of_left_out(left_out, every_name))
    if not table.kept:
        raise InputError(" ".join(["No column is left to cluster on.", *about_left_out]))
    decided = [verdicts[each.name] for each in schema.columns if _is_open(each) and each.name in verdicts]
    for text in (*about_left_out, *notices.of_kinds(decided, every_name), *table.notices):
        progress.notice(text)
    for caution in (*(verdict.caution for verdict in decided if verdict.caution), *table.cautions):
        progress.warn(caution)

    skip_missing = schema.skip_missing
    if skip_missing is None:
        shares = [_missing_share(each, all_facts[each.name]) for each in table.kept]
        skip_missing = _skips_missing(shares, table.needs_skipping, progress)
    described = tuple(
        _kept(each, all_facts[each.name], schema).column if _is_open(each) else each
        for each in schema.described
    )
    return replace(
        table.schema,
        columns=tuple(table.kept),
        described=described,
        left_out=left_out,
        skip_missing=skip_missing,
    )


def _is_open(column: Column) -> bool:
    lacks_separator = column.kind == "multi" and column.value_type == "text" and column.separator is None
    return column.kind == "auto" or lacks_separator


def _sketches(columns: Sequence[Column], cleaning: Cleaning, raw: RawBlock) -> list[Any]:
    """Give a block's `RowSample`, and then a `Sketch` of each column."""
    hashed = {column.name: HashedColumn.of(column, raw, cleaning) for column in columns}
    sums = np.zeros(len(raw), np.uint64)
    for place, column in enumerate(hashed.values()):
        sums += column.row_hashes(place)
    sample = RowSample.of({name: column.cells for name, column in hashed.items()}, scramble(sums, 0))
    return [sample, *map(Sketch.of, hashed.values())]


def _merged(one: list[Any], other: list[Any]) -> list[Any]:
    return [mine + theirs for mine, theirs in zip(one, other, strict=True)]


def _verdict(column: Column, facts: ColumnFacts, schema: Schema, tool: str | None) -> Verdict:
    if column.kind != "auto" or column.is_wanted:
        return _kept(column, facts, schema)
    if tool:
        return Verdict(column, f"bookkeeping of {tool}", left_out=True)
    return judge(column, facts, schema, is_first=column is schema.columns[0])


def _kept(column: Column, facts: ColumnFacts, schema: Schema) -> Verdict:
    """Judge a column that may not be left out."""
    if column.kind == "multi":
        return with_splitting(column, splitting_of(facts.counts))
    verdict = judge_kind(column, facts, schema)
    return Verdict(verdict.column) if verdict.left_out else verdict


def _missing_share(column: Column, facts: ColumnFacts) -> float:
    if column.blank_is_answer or column.mentions:
        return 0.0
    rows_of = {**facts.counts, **facts.strays}
    return 1 - (facts.present - sum(rows_of.get(text, 0) for text in column.missing)) / max(facts.rows, 1)


def _skips_missing(shares: Sequence[float], is_needed: bool, progress: Progress) -> bool:
    overall = sum(shares) / len(shares)
    skips = (
        is_needed or overall >= _COMMON_IN_TABLE or sum(share >= _COMMON_IN_COLUMN for share in shares) >= 2
    )
    if overall:
        progress.notice(notices.of_missing(overall, skips))
    return skips
