"""Columns that describe how a table was drawn or loaded: partitions, times, keys, weights."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from kmodes_spark.cautions import Caution
from kmodes_spark.encoding.auto.names import Name
from kmodes_spark.encoding.auto.personal import SINCE_1970
from kmodes_spark.encoding.auto.rules import LOAD_TIME, as_quantity
from kmodes_spark.encoding.auto.table import Judged
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.kinds.numeric import Numeric
from kmodes_spark.encoding.relations import Cells, has_structure, is_related, rank_correlations

_PARTITION = "a partition column"
_LOAD_MARK = "a mark of the load"
_FEWEST_ROWS = 100  # in fewer, a real relation to the other columns may not show
_FEWEST_FOR_A_KEY = 30
_IN_STEP = 0.98  # a correlation of ranks
_SNAPSHOT_DAYS = 100
_DAY = 86_400
_SPREAD_OF_WEIGHTS = 0.3  # against their mean; the weights of adults vary less
_KEY_DIGITS = 6
_EXPECTED_REPEATS = 3  # with so many, measurements are all different in one table of twenty


def leave_out_pipeline(table: Judged) -> None:
    """A name or a shape alone is seldom enough, so most rules also ask for no tie to other columns."""
    optional = [column for column in table.undeclared if not column.is_wanted]
    partitions = [column for column in table.schema.columns if column.metadata.role == "partition"]
    dates = [column for column in table.kept if _is_date(table, column)]
    aside = {column.name for column in (*partitions, *dates)}
    content = [table.cells(column) for column in table.kept if column.name not in aside]

    for column in optional:
        if reason := _reason(table, column, content):
            table.leave_out(column.name, reason)
            if reason == "survey weights" and table.schema.weight_name is None:
                table.cautions.append(_suggesting_weights(column.name))
    _leave_out_load_times(table, [column for column in dates if column in table.undeclared], content)
    _leave_out_load_marks(table)
    if ageing := [column.name for column in table.kept if column.kind == "numeric" and column in dates]:
        table.notices.append(
            f"The dates in {table.named(ageing)} will age: later rows drift toward the latest centre. "
            "For a model that lasts, cluster on the time since each date."
        )


def _reason(table: Judged, column: Column, content: Sequence[Cells]) -> str | None:
    facts = table.facts[column.name]
    if column.metadata.role == "partition":
        # A table may well be stored by region. Such a column is words, and has to do with the others.
        is_worded = column.kind != "numeric" and not any(re.search(r"\d", level) for level in facts.counts)
        return None if is_worded and is_related(table.cells(column), content) else _PARTITION
    if facts.name.is_of_the_design:
        return "the design of the sample"
    if column.metadata.role == "weight" or _are_weights(table, column, content):
        return "survey weights"
    if column.kind == "numeric" and _is_key(table, column, content):
        return "an ID"
    return None


def _suggesting_weights(name: str) -> Caution:
    return Caution(
        "weights-unused",
        f"Column {name!r} seems to hold survey weights, so it is not clustered. "
        f"To weight the rows by it, give --weight-col {shlex.quote(name)}.",
    )


def _are_weights(table: Judged, column: Column, content: Sequence[Cells]) -> bool:
    """Tell survey weights from the weight of a person or a car, which has to do with other columns."""
    name = table.facts[column.name].name
    is_called_so = name.is_survey_weight or Name(column.metadata.question or "").is_survey_weight
    if is_called_so and as_quantity(column, table.facts[column.name], table.schema):
        return True
    cells = table.cells(column)
    if column.kind != "numeric" or cells.numbers is None or len(cells.numbers) < _FEWEST_FOR_A_KEY:
        return False
    numbers = cells.numbers
    if not (numbers >= 0).all():
        return False
    off_one = abs(numbers.mean() - 1)
    if not name.may_be_weight:
        is_exactly_one = table.sample.is_whole_table and off_one < 1e-3  # as only scaling gives
        is_near_one = name.ends_in_weight and off_one < 0.1 and _stands_apart(cells, content)
        is_scaled = (is_exactly_one or is_near_one) and numbers.std() > 0.1
        return is_scaled and cells.is_fine and bool((numbers % 1).any())
    is_unitless = column.notation is None or not column.notation.unit
    varies_widely = numbers.std() > _SPREAD_OF_WEIGHTS * numbers.mean()
    return is_unitless and (off_one < 0.1 or (varies_widely and _stands_apart(cells, content)))


def _is_key(table: Judged, column: Column, content: Sequence[Cells]) -> bool:
    """Whether whole numbers all differ, have to do with nothing, and show one more sign of being issued."""
    facts = table.facts[column.name]
    numbers = facts.whole_numbers
    if len(numbers) < _FEWEST_FOR_A_KEY or facts.repeated or min(numbers) < 0 or facts.name.is_quantity:
        return False
    has_one_length = len(str(min(numbers))) == len(str(max(numbers))) >= _KEY_DIGITS
    expected_repeats = facts.answered * len(numbers) / (max(numbers) - min(numbers) + 1) / 2
    is_first = column.name == table.schema.columns[0].name
    has_sign = is_first or has_one_length or facts.name.hints_at_key or expected_repeats >= _EXPECTED_REPEATS
    return has_sign and _stands_apart(table.cells(column), content)


def _stands_apart(cells: Cells, content: Sequence[Cells]) -> bool:
    """Whether a column is related to no other, although others are. Leaving it out can then lose no group."""
    others = [each for each in content if each.name != cells.name]
    return not is_related(cells, others) and has_structure(others)


# Times


def _is_date(table: Judged, column: Column) -> bool:
    """Whether it holds dates. With only two of them, it is categorical."""
    quantity = column if column.kind == "numeric" else None
    if column.kind == "categorical" and table.facts[column.name].distinct <= 2:
        quantity = as_quantity(column, table.facts[column.name], table.schema)
    return quantity is not None and Numeric(quantity, table.schema).quantity not in ("number", "time")


def _leave_out_load_times(table: Judged, dates: Sequence[Column], content: Sequence[Cells]) -> None:
    """Leave out the dates that keep step with the partitions or a load time, or that stand apart."""
    if not dates:
        return
    clocks = _left_out_numbers(table, LOAD_TIME, _PARTITION)
    keys = _left_out_numbers(table, "an ID")
    partitions = _partitions(table)
    for column in dates:
        (cells,) = _as_numbers(table, [column])
        if column.is_wanted or len(cells.codes) < _FEWEST_FOR_A_KEY:
            continue
        follows = _keeps_step(cells, clocks) or (partitions is not None and _is_set_by(cells, partitions))
        assert cells.numbers is not None
        is_recent = np.nanmax(cells.numbers) - np.nanmin(cells.numbers) <= _SNAPSHOT_DAYS * _DAY
        is_suspect = len(cells.codes) >= _FEWEST_ROWS and (is_recent or _keeps_step(cells, keys))
        if follows or (is_suspect and _stands_apart(cells, content)):
            table.leave_out(column.name, LOAD_TIME)


def _leave_out_load_marks(table: Judged) -> None:
    """Leave out what only tells the loads apart: the number of a batch, or its day in digits.

    Such columns are related to each other, so each is compared only with those that cannot be marks.
    """
    clocks = _left_out_numbers(table, LOAD_TIME)
    marks = [each for each in table.undeclared if not each.is_wanted and _may_mark_loads(table, each, clocks)]
    content = [table.cells(column) for column in table.kept if column not in marks]
    for column in marks:
        cells = table.cells(column)
        if len(cells.codes) >= _FEWEST_ROWS and _stands_apart(cells, content):
            table.leave_out(column.name, _LOAD_MARK)


def _may_mark_loads(table: Judged, column: Column, clocks: Sequence[Cells]) -> bool:
    facts = table.facts[column.name]
    if facts.name.may_number_loads or _are_days_of_a_snapshot(facts.whole_numbers):
        return True
    return any(_is_set_by(clock, table.cells(column).codes) for clock in clocks)


def _are_days_of_a_snapshot(numbers: Sequence[int]) -> bool:
    """Whether numbers such as 20240304, or seconds or milliseconds since 1970, span few days."""
    if not numbers:
        return False
    ends = str(min(numbers)), str(max(numbers))
    if all(map(SINCE_1970.fullmatch, ends)):
        return abs(int(ends[1][:10]) - int(ends[0][:10])) <= _SNAPSHOT_DAYS * _DAY
    if not all(re.fullmatch(r"20\d{6}", end) for end in ends):
        return False
    try:
        first, last = (datetime.strptime(end, "%Y%m%d") for end in ends)
    except ValueError:
        return False
    return (last - first).days <= _SNAPSHOT_DAYS


def _left_out_numbers(table: Judged, *reasons: str) -> list[Cells]:
    verdicts = table.verdicts.values()
    return _as_numbers(table, [each.column for each in verdicts if each.left_out and each.remark in reasons])


def _as_numbers(table: Judged, columns: Sequence[Column]) -> list[Cells]:
    """Read those of the columns that hold numbers or dates."""
    quantities = (as_quantity(column, table.facts[column.name], table.schema) for column in columns)
    return [table.cells(column) for column in quantities if column is not None]


def _keeps_step(cells: Cells, others: Sequence[Cells]) -> bool:
    return bool(others) and bool((rank_correlations([cells, *others])[0, 1:] >= _IN_STEP).any())


def _partitions(table: Judged) -> np.ndarray | None:
    """Number each sampled row's partition, by the partition columns that are left out."""
    columns = [
        replace(verdict.column, kind="categorical")
        for verdict in table.verdicts.values()
        if verdict.left_out and verdict.column.metadata.role == "partition"
    ]
    if not columns:
        return None
    codes = np.stack([table.cells(column).codes for column in columns], axis=1)
    return np.unique(codes, axis=0, return_inverse=True)[1].reshape(-1)


def _is_set_by(cells: Cells, partitions: np.ndarray) -> bool:
    """Whether the dates of one partition nearly all lie before or after those of any other."""
    order = np.argsort(cells.codes, kind="stable")[np.count_nonzero(cells.codes < 0) :]
    count = len(set(partitions[order].tolist()))
    changes = np.count_nonzero(np.diff(partitions[order]))
    by_chance = np.count_nonzero(np.diff(partitions[np.sort(order)]))
    borders = count - 1
    return bool(borders and len(order) >= 3 * count and changes - borders <= 0.1 * (by_chance - borders))
