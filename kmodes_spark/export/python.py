"""A model as one Python module: the text of `scorer.py`, and below it the model's data."""

from __future__ import annotations

import json
import math
import sys
import unicodedata
from dataclasses import asdict, replace
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from kmodes_spark.encoding.kinds.measured import LARGEST_NUMBER, Measured
from kmodes_spark.encoding.kinds.multi import Multi
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.encoding.notation import numbers, times
from kmodes_spark.encoding.notation.texts import SPACE
from kmodes_spark.export.columns import CostedColumn, costed_columns
from kmodes_spark.model.costs import FeatureCosts, PairCosts
from kmodes_spark.model.model import Model
from kmodes_spark.model_format import model_id

_LINE = 100  # characters of the model's data


def to_python(model: Model) -> str:
    columns, costs = costed_columns(model)
    data: dict[str, Any] = {
        "id": model_id(model),
        "numbers": model.cluster_numbers,
        "names": list(model.cluster_names.values()),
        "bases": costs.bases.tolist(),
        "tie_margin": costs.tie_margin,
        "columns": list(map(_entry, columns)),
        "grammar": _grammar(),
        "pairs": None,
    }
    if costs.pairs is not None:
        places = [costed.first_feature for costed in columns]
        linked = list(map(places.index, costs.pairs.features.tolist()))
        data["pairs"] = _feature(costs.pairs) | {"columns": linked}
    # Users' text is only ever inside string literals of ASCII.
    text = json.dumps(data, separators=(",", ":"))
    lines = "".join(f"    {text[start : start + _LINE]!r}\n" for start in range(0, len(text), _LINE))
    scorer = resources.files("kmodes_spark.export").joinpath("scorer.py").read_text("utf-8")
    return f"{scorer}\n\npredict, NAMES, MODEL_ID = _opened(\n{lines})\n"


def _entry(costed: CostedColumn) -> dict[str, Any]:
    """Describe a column. A value of any type is read through its text."""
    kind = costed.kind
    as_text = costed.column
    if as_text.value_type not in ("text", "binary"):
        as_text = kind.matched_to("text") or as_text
    reading = replace(costed, kind=kind_of(as_text, kind.schema))
    entry = {
        "name": as_text.name,
        "kind": costed.reading,
        "type": as_text.value_type,
        "levels": as_text.levels,
        "mentions": as_text.mentions,
        "aliases": dict(as_text.aliases) | dict(as_text.synonyms),
        "retyped": _retyped(costed),
        "folds_case": reading.folds_case,
        "missing": reading.missing_levels,
        "skips": kind.skips,
        "features": list(map(_feature, costed.features)),
    }
    if as_text.bins:
        entry |= {"edges": as_text.edges, "codes": costed.bin_codes}
    if isinstance(kind, Multi):
        entry |= {"separator": kind.separator_in_text, "compounds": as_text.compounds, "marks": as_text.marks}
    if isinstance(kind, Measured):
        low, high = np.clip(kind.limits, -LARGEST_NUMBER, LARGEST_NUMBER).tolist()
        entry |= {"low": low, "high": high, "median": kind.scale.median, "roots": kind.roots}
    if as_text.notation is not None:
        missing = sorted({*costed.missing_numbers, *reading.missing_numbers})
        entry |= {"notation": asdict(as_text.notation), "missing_numbers": missing, "largest": LARGEST_NUMBER}
        entry |= {"day_starts": as_text.day_starts}
    return entry


def _retyped(costed: CostedColumn) -> dict[str, str]:
    """Find the levels that a number or a boolean stands for, where the two are spelled differently."""
    levels = {}
    for value_type in "decimal", "boolean":
        matched = None if costed.column.bins else costed.kind.matched_to(value_type)
        for spelling, level in zip(matched.levels if matched else (), costed.column.levels, strict=False):
            if spelling is not None and level is not None and spelling != level:
                levels[spelling] = level
    return levels


def _feature(costs: FeatureCosts | PairCosts) -> dict[str, Any]:
    return {
        name: value.tolist() if isinstance(value, np.ndarray) else _finite(value)
        for name, value in vars(costs).items()
    }


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


@cache
def _grammar() -> dict[str, Any]:
    """Gather the patterns and the words by which numbers, dates and times are read."""
    return {
        "machine_written": numbers.MACHINE_WRITTEN,
        "numbers": {mark or "none": _for_python(pattern) for mark, pattern in numbers.PATTERNS.items()},
        "amount": numbers.PARTS,
        "same_unit": numbers.SAME_UNIT,
        "fixed_dates": list(map(_for_python, times.FIXED)),
        "reversible_dates": list(map(_for_python, times.REVERSIBLE)),
        "clock": _for_python(times.CLOCK),
        "duration": _for_python(times.DURATION),
        "months": times.MONTH_NUMBERS,
        "zones": times.ZONES,
        "first_short_year": times.FIRST_SHORT_YEAR,
    }


def _for_python(pattern: str) -> str:
    """Spell out the Unicode classes of RE2, which Python's `re` lacks."""
    spaces = _characters("Zs")
    pattern = pattern.replace(SPACE, rf"[\s{spaces}]").replace(r"\p{Zs}", f"[{spaces}]")
    return pattern.replace(r"\p{Sc}", f"[{_characters('Sc')}]")


@cache
def _characters(category: str) -> str:
    everything = map(chr, range(sys.maxunicode // 8))  # the later planes hold no space and no currency
    return "".join(each for each in everything if unicodedata.category(each) == category)
