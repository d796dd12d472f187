"""The verdict on one column. The first rule that applies decides."""

from __future__ import annotations

from dataclasses import asdict, replace

from kmodes_spark.encoding.auto.choices import Splitting, find_splitting, options_recur, recurring_options
from kmodes_spark.encoding.auto.declared import judge_by_metadata
from kmodes_spark.encoding.auto.facts import ColumnFacts, Verdict
from kmodes_spark.encoding.auto.orders import find_order
from kmodes_spark.encoding.auto.personal import DATE, contact_details, is_free_text, is_identifier
from kmodes_spark.encoding.auto.quantities import (
    code_remark,
    has_one_slip,
    has_two_values,
    holds_quantities,
    judge_quantity,
    missing_codes,
)
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.notation.evidence import AmbiguousError
from kmodes_spark.encoding.notation.reading import MACHINE
from kmodes_spark.encoding.values import LIST_SEPARATOR

LOAD_TIME = "a time of loading or of a snapshot"
_STAMP = r"20\d\d-?(0[1-9]|1[0-2])([0-3]\d\d*)?|1\d{9,12}"  # 202403, 20240304, or a time since 1970


def judge(column: Column, facts: ColumnFacts, schema: Schema, is_first: bool) -> Verdict:
    if reason := _never_clustered(facts, is_first, bool(column.metadata.labels)):
        return Verdict(column, reason, left_out=True)
    verdict = judge_kind(column, facts, schema)
    if verdict.column.kind == "categorical" and not verdict.left_out and (reason := _too_varied(facts)):
        return Verdict(column, reason, left_out=True)
    if facts.value_type == "list" and not options_recur(_items(facts)):
        return Verdict(column, "arrays whose items seldom recur", left_out=True)
    return verdict


def judge_kind(column: Column, facts: ColumnFacts, schema: Schema) -> Verdict:
    """Pick the kind that suits a column, whether or not it is worth clustering."""
    categorical = replace(column, kind="categorical")
    if facts.value_type == "list":
        return _without_write_ins(Verdict(replace(column, kind="multi"), "arrays"), _items(facts), facts)
    if facts.distinct == 1 and facts.present < facts.rows:
        return Verdict(replace(categorical, blank_is_answer=True), "tick boxes, where a blank is not ticked")
    if verdict := judge_by_metadata(column, facts):
        return verdict
    if facts.value_type == "text" and (verdict := _ordinal(column, facts) or _multi(column, facts)):
        return verdict
    if not holds_quantities(facts):
        return Verdict(categorical)
    codes = missing_codes(facts, MACHINE)
    remark = "two values" if has_two_values(facts, codes) else None
    if remark := remark or (None if column.metadata.measure == "scale" else code_remark(facts)):
        negative = [code for code in codes if remark == "two values" or code.startswith("-")]
        return Verdict(
            replace(categorical, missing=(*column.missing, *facts.placeholders, *negative)), remark
        )
    return judge_quantity(categorical, facts, schema.decimal, schema.date_order) or Verdict(categorical)


def as_quantity(column: Column, facts: ColumnFacts, schema: Schema) -> Column | None:
    """Make a column numeric whatever it was judged to be, if it holds numbers or dates."""
    if column.kind == "numeric":
        return column
    if not holds_quantities(facts):
        return None
    try:
        verdict = judge_quantity(column, facts, schema.decimal, schema.date_order)
    except AmbiguousError:
        return None
    return None if verdict is None or verdict.left_out else verdict.column


def _without_write_ins(verdict: Verdict, cells: list[tuple[list[str], int]], facts: ColumnFacts) -> Verdict:
    """List the choices here if there may be more than a fit takes."""
    options = recurring_options(cells, facts.distinct) if cells else None
    if options is None:
        return verdict
    column = replace(verdict.column, levels=options, complete=False)
    return Verdict(column, f"{verdict.remark}; only the choices that recur")


def with_splitting(column: Column, splitting: Splitting) -> Verdict:
    multi = replace(column, kind="multi", **asdict(splitting))
    return Verdict(multi, f"split at {splitting.separator!r}")


def _never_clustered(facts: ColumnFacts, is_first: bool, is_labelled: bool) -> str | None:
    if not facts.present:
        return "empty"
    if details := contact_details(facts):
        return f"contact details: {details}"
    if facts.distinct == 1 and facts.present == facts.rows:
        return "constant"
    if is_identifier(facts) and not is_labelled:
        return "an ID"
    # Whatever their language calls it, form tools and logs put the moment of each row first.
    leads = is_first and facts.nearly_all_differ and facts.share_matching(r".*\d:\d\d:\d\d.*") > 0.5
    if (facts.name.is_record_time or leads) and facts.share_matching(DATE) > 0.5:
        return "the time of submission"
    if facts.name.is_load_time and facts.share_matching(f"{DATE}|{_STAMP}") > 0.5:
        return LOAD_TIME
    return None


def _too_varied(facts: ColumnFacts) -> str | None:
    if is_free_text(facts):
        return "free text"
    return "nearly every value differs" if facts.nearly_all_differ else None


def _ordinal(column: Column, facts: ColumnFacts) -> Verdict | None:
    if has_one_slip(facts) and holds_quantities(facts):  # one "2-3" among counts makes no brackets
        return None
    if not facts.is_complete or not (order := find_order(facts.counts)):
        return None
    ordinal = replace(column, kind="ordinal", levels=order.levels, missing=(*column.missing, *order.missing))
    return Verdict(ordinal, " < ".join(order.levels))


def _multi(column: Column, facts: ColumnFacts) -> Verdict | None:
    """Recognise sets. The comma of "1,5" or "March 4, 2024" splits nothing, unless a cell is "1,2,5"."""
    is_read = facts.evidence is not None and not any(set(text) & set(",;|\n、，；┋") for text in facts.strays)
    if is_read or not (splitting := find_splitting(facts.counts)):
        return None
    cells = [(splitting.choices(cell), rows) for cell, rows in facts.counts.items()]
    return _without_write_ins(with_splitting(column, splitting), cells, facts)


def _items(facts: ColumnFacts) -> list[tuple[list[str], int]]:
    return [(cell.split(LIST_SEPARATOR), rows) for cell, rows in facts.counts.items()]
