"""The short form as a sheet: a person's answers go in, and formulas give the cluster, as `assign` would.

The formulas hold only numbers and references. Every level is a cell of the sheet Scoring.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from kmodes_spark.core.report import SharedReport
from kmodes_spark.encoding.kinds.measured import Measured
from kmodes_spark.encoding.kinds.multi import CHOSEN, SKIPPED
from kmodes_spark.encoding.kinds.numeric import Numeric
from kmodes_spark.export.columns import CostedColumn, costed_columns
from kmodes_spark.model.costs import CodeCosts, GapCosts
from kmodes_spark.model.model import Model
from kmodes_spark.workbook.sheets import Book, Sheet

_FIRST_QUESTION = 6  # its row
_DAYS_BEFORE_1970 = 25_569  # in a spreadsheet's count
_DAY = 86_400
_HINTS = {"number": "a number", "date": "a date", "time": "a time of day"}


@dataclass(frozen=True)
class _Choice:
    """A question whose answer is one of a list."""

    wording: str
    costs: Mapping[str, Array]  # (k,) of each answer
    of_a_blank: Array
    of_any_other: Array
    folds_case: bool


@dataclass(frozen=True)
class _Amount:
    """A question whose answer is a number, a date or a time."""

    wording: str
    costed: CostedColumn


def add_form(book: Book, model: Model, report: SharedReport) -> None:
    """Add the form, and a sheet with a row of costs for each question and a column for each cluster."""
    form = book.sheet("Short form")
    scoring = book.sheet("Scoring")
    columns, costs = costed_columns(model)
    wordings = {name: f"{name}: {text}" for name, text in report["questions"].items()}
    questions = [
        each
        for costed in columns
        for each in _questions(costed, wordings.get(costed.column.name, costed.column.name))
    ]
    k = len(costs.bases)

    scoring.worksheet.set_column(0, 0, 46)
    scoring.put_all(0, 0, ["Cluster", None, *model.cluster_numbers], "heading")
    scoring.put_all(1, 0, ["Name", None, *(cluster["name"] for cluster in report["clusters"])])
    scoring.put_all(3, 0, ["Before any answer", None, *costs.bases.tolist()])
    scoring.put(2, 0, "Cost in all; the least wins", "bold")
    free_row = 5 + len(questions)
    for number, question in enumerate(questions):
        row = _FIRST_QUESTION + number
        form.put(row, 0, question.wording, "wrap")
        scoring.put(4 + number, 0, question.wording)
        if isinstance(question, _Choice):
            free_row = _choice(form, scoring, question, row, 4 + number, free_row)
        else:
            _amount(form, scoring, question.costed, row, 4 + number)
    for place in range(2, 2 + k):
        scoring.formula(2, place, f"SUM({xl_range_abs(3, place, 3 + len(questions), place)})", "bold")

    numbers, names, sums = (f"Scoring!{xl_range_abs(row, 2, row, 1 + k)}" for row in range(3))
    answers = xl_range_abs(_FIRST_QUESTION, 1, _FIRST_QUESTION + len(questions) - 1, 1)
    best = f"MATCH(MIN({sums}),{sums},0)"
    form.worksheet.set_column(0, 0, 70)
    form.worksheet.set_column(1, 2, 34)
    form.worksheet.freeze_panes(_FIRST_QUESTION, 0)
    form.put(0, 0, "Fill in the yellow cells", "title")
    results = {
        "Cluster": (f"INDEX({numbers},{best})", "count"),
        "Name": (f"INDEX({names},{best})", "wrap"),
        "Probability": (f"1/SUMPRODUCT(EXP(MIN({sums})-{sums}))", "percent"),
    }
    for row, (title, (formula, look)) in enumerate(results.items(), 1):
        form.put(row, 0, title, "bold", "right")
        form.formula(row, 1, f'IF(COUNTA({answers})=0,"",{formula})', "bold", "right", look)
    form.put_all(_FIRST_QUESTION - 1, 0, ["Question", "Answer", "Give"], "heading")


def _questions(costed: CostedColumn, wording: str) -> Iterator[_Choice | _Amount]:
    kind = costed.kind
    levels = costed.column.levels
    first = costed.features[0]
    if isinstance(kind, Numeric):
        yield _Amount(wording, costed)
    elif isinstance(kind, Measured):
        assert isinstance(first, GapCosts)
        blank = 0 * first.offsets if kind.skips else _gap_costs(first, kind.scale.median)
        by_level = {str(level): _gap_costs(first, rank) for rank, level in enumerate(levels)}
        yield _Choice(wording, by_level, blank, blank, folds_case=True)
    elif kind.is_category:
        assert isinstance(first, CodeCosts)
        by_level = {
            level: first.table[code]
            for code, level in enumerate(levels)
            if level is not None and first.table[code].any()
        }
        blank = first.table[levels.index(None) if None in levels else -1]
        by_level |= dict.fromkeys(costed.missing_levels, blank) if blank.any() else {}
        yield _Choice(
            wording,
            by_level,
            blank,
            first.table[-1],
            costed.folds_case or costed.column.value_type == "boolean",
        )
    else:
        for choice, feature in zip(levels, costed.features, strict=False):
            assert isinstance(feature, CodeCosts)
            if feature.table.any():
                blank = feature.table[SKIPPED if kind.skips else 0]
                by_level = {"yes": feature.table[CHOSEN], "no": feature.table[0]}
                yield _Choice(f"{wording}: {choice}", by_level, blank, blank, folds_case=True)


def _gap_costs(feature: GapCosts, number: float) -> Array:
    return feature.offsets + feature.weights * (number - feature.centers) ** 2


def _answer_in(row: int) -> str:
    return f"'Short form'!{xl_rowcol_to_cell(row, 1, True, True)}"


def _choice(form: Sheet, scoring: Sheet, question: _Choice, row: int, cost_row: int, free_row: int) -> int:
    """List the answers' costs from `free_row` on, and look the given one up. Returns the next free row."""
    scoring.put(free_row, 0, question.wording, "stem")
    listed = [
        *question.costs.items(),
        ("(blank)", question.of_a_blank),
        ("(any other)", question.of_any_other),
    ]
    for at, (answer, costs) in enumerate(listed, free_row + 1):
        scoring.put(at, 0, answer)
        scoring.put_all(at, 2, costs.tolist())
    first = free_row + 1
    last = free_row + len(listed)
    answers = xl_range_abs(first, 0, last - 2, 0)
    given = f'{_answer_in(row)}&""'
    # MATCH would ignore letter case, and take * and ? for wildcards.
    same = f"EXACT(LOWER({answers}),LOWER({given}))" if question.folds_case else f"EXACT({answers},{given})"
    found = f"SUMPRODUCT(MAX({same}*(ROW({answers})-{first})))" if question.costs else "0"
    place = xl_rowcol_to_cell(cost_row, 1)
    scoring.formula(cost_row, 1, f'IF({given}="",{len(listed) - 1},IF({found}=0,{len(listed)},{found}))')
    for column in range(2, 2 + len(question.of_a_blank)):
        scoring.formula(cost_row, column, f"INDEX({xl_range_abs(first, column, last, column)},{place})")
    form.put(row, 1, None, "input", "text")
    form.put(row, 2, "one of the list", "grey")
    if question.costs:
        form.worksheet.data_validation(
            row, 1, row, 1, {"validate": "list", "source": f"=Scoring!{answers}", "error_type": "warning"}
        )
    return last + 2


def _amount(form: Sheet, scoring: Sheet, costed: CostedColumn, row: int, cost_row: int) -> None:
    """Clip the given number and take its roots, as the model does, and then work out its costs."""
    kind = costed.kind
    (feature,) = costed.features
    assert isinstance(kind, Numeric) and isinstance(feature, GapCosts)
    given = _answer_in(row)
    number = given
    if kind.quantity == "time":
        number = f"(MOD({given},1)*{_DAY}+IF(MOD({given},1)*{_DAY}<{kind.column.day_starts!r},{_DAY},0))"
    elif kind.quantity != "number":
        number = f"({given}-{_DAYS_BEFORE_1970})*{_DAY}"
    low, high = kind.limits
    if math.isfinite(low):
        number = f"MAX({low!r},MIN({high!r},{number}))"
    if kind.roots:
        number = f"SIGN({number})*ABS({number})^{0.5**kind.roots}"
    codes = "".join(f",{given}={float(code)!r}" for code in costed.missing_numbers if np.isfinite(code))
    blank = '""' if kind.skips else repr(float(kind.as_feature(kind.scale.median)))
    scoring.formula(cost_row, 1, f"IF(OR(NOT(ISNUMBER({given})){codes}),{blank},{number})")
    value = xl_rowcol_to_cell(cost_row, 1)
    terms = zip(feature.offsets.tolist(), feature.weights.tolist(), feature.centers.tolist(), strict=True)
    for column, (offset, weight, center) in enumerate(terms, 2):
        scoring.formula(cost_row, column, f'IF({value}="",0,{offset!r}+{weight!r}*({value}-({center!r}))^2)')
    form.put(row, 1, None, "input")
    form.put(row, 2, _HINTS.get(kind.quantity, "a date and a time"), "grey")
    limits = {"validate": "decimal", "criteria": "between", "minimum": -1e100, "maximum": 1e100}
    form.worksheet.data_validation(row, 1, row, 1, limits)
