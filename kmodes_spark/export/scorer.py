"""Labels rows with a kmodes-spark model. It needs Python 3.10 or later, and nothing else.

`predict(row)` takes a dict by column, as JSON gives it, and returns the number of the row's cluster. A column
that the dict lacks is missing. A value that its column cannot read raises `ValueError`.
`NAMES` has each cluster's name by number, and `MODEL_ID` is the `model_id` of the reports.

The file lists values of the training table, so protect it as you do the model.
"""

from __future__ import annotations

import bisect
import datetime as dt
import decimal
import functools
import json
import math
import re
import struct
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from operator import mul, sub
from typing import Any

Costs = Sequence[float]  # what a value adds to each cluster
Entry = dict[str, Any]  # all that the model says about one column

_remembering = functools.lru_cache(4096, typed=True)  # the costs of a column's recent values
_PADDING = " \u00a0\u2007\u202f"
_LIST_SEPARATOR = "\x1f"
_KEPT_SEPARATOR = "\x1e"
_EPOCH = dt.datetime(1970, 1, 1)
_NUMBER_TYPES = ("integer", "decimal", "float", "float32")
_TIME_TYPES = ("date", "timestamp", "instant")


class Scorer:
    """A row's cost in a cluster is a sum over its columns. It belongs to the cluster with the least."""

    def __init__(self, model: dict[str, Any]) -> None:
        self._numbers: list[int] = model["numbers"]
        self._bases = model["bases"]
        self._tie_margin = model["tie_margin"]
        entries = [entry | {"grammar": model["grammar"]} for entry in model["columns"]]
        self._columns = [
            (entry["name"], entry["mentions"], _KINDS[entry["kind"]](entry)) for entry in entries
        ]
        self._correlated = model["pairs"] and _correlated(model["pairs"], entries)

    def predict(self, row: Mapping[str, Any]) -> int:
        """Give the number of the row's cluster: the lowest, if several are as near."""
        parts = [self._bases]
        for name, mentions, costs_of in self._columns:
            value = tuple(map(row.get, [name, *mentions])) if mentions else row.get(name)
            try:
                parts.append(costs_of(_joined(value) if type(value) is list else value))
            except (ValueError, TypeError, ArithmeticError):
                raise ValueError(f"Column {name!r} holds a value that the model cannot read.") from None
        if self._correlated:
            parts.append(self._correlated(row))
        costs = list(map(sum, zip(*parts, strict=False)))
        least = min(costs)
        limit = least + abs(least) * self._tie_margin
        return next(number for number, cost in zip(self._numbers, costs, strict=False) if cost <= limit)


# The kinds of column. Each makes the function that gives a value's costs.


def _categorical(entry: Entry) -> Callable[[Any], Costs]:
    (feature,) = entry["features"]
    codes = {level: code for code, level in enumerate(entry["levels"])}
    table = feature["table"]
    return _remembering(lambda value: table[codes.get(_level(entry, codes, value), -1)])


def _binned(entry: Entry) -> Callable[[Any], Costs]:
    (feature,) = entry["features"]
    by_bin = [feature["table"][code] for code in entry["codes"]]  # the last is for missing

    @_remembering
    def costs_of(value: Any) -> Costs:
        level = _level(entry, (), value)
        number = math.nan if level is None else float(level)
        return by_bin[-1 if math.isnan(number) else bisect.bisect_left(entry["edges"], number)]

    return costs_of


def _ordinal(entry: Entry) -> Callable[[Any], Costs]:
    ranks = {level: rank for rank, level in enumerate(entry["levels"])}
    by_lower_case = {level.lower(): rank for level, rank in reversed(ranks.items())}
    costs_of_number = _measured(entry)

    @_remembering
    def costs_of(value: Any) -> Costs:
        level = _level(entry, ranks, value)
        rank = None if level is None else ranks.get(level, by_lower_case.get(level.strip().lower()))
        return costs_of_number(math.nan if rank is None else rank)

    return costs_of


def _numeric(entry: Entry) -> Callable[[Any], Costs]:
    number_of = _number_reader(entry)
    costs_of_number = _measured(entry)
    costs_of = _remembering(lambda value: costs_of_number(number_of(value)))
    missing = set(entry["missing_numbers"])
    takes_numbers = entry["notation"]["quantity"] in ("number", "time")
    costs_of_present = _present(entry)
    low = entry["low"]
    high = entry["high"]

    def quickly(value: Any) -> Costs:
        is_ordinary = takes_numbers and type(value) is float and low <= value <= high and value not in missing
        return costs_of_present(value) if is_ordinary else costs_of(value)

    return quickly


def _number_reader(entry: Entry) -> Callable[[Any], float]:
    """Make the function that gives a value's number, or NaN for missing."""
    missing = set(entry["missing_numbers"])
    takes_numbers = entry["notation"]["quantity"] in ("number", "time")

    def number_of(value: Any) -> float:
        if takes_numbers and isinstance(value, int | float):
            number = float(value)
        else:
            number = _read(entry["notation"], entry["grammar"], _level(entry, (), value))
        if number in missing:
            number = math.nan
        if abs(number) > entry["largest"]:
            raise ValueError
        is_past_midnight = entry["day_starts"] and number < entry["day_starts"]
        return number + 86_400 if is_past_midnight else number

    return number_of


def _multi(entry: Entry) -> Callable[[Any], Costs]:
    """The codes of a choice are 0 if it is not made, 1 if it is, and 2 if a missing cell is skipped."""
    tables = [feature["table"] for feature in entry["features"]]
    choices = entry["levels"] or [None]

    @_remembering
    def costs_of(value: Any) -> Costs:
        if entry["mentions"]:
            cell = _LIST_SEPARATOR.join(filter(None, (_level(entry, (), each) for each in value))) or None
        else:
            cell = _level(entry, (), _LIST_SEPARATOR.join(value) if type(value) is tuple else value)
        if cell is None and entry["skips"]:
            rows = [table[2] for table in tables]
        else:
            made = _choices(entry, cell or "", is_list=type(value) is tuple)
            rows = [table[1 if choice in made else 0] for choice, table in zip(choices, tables, strict=True)]
        return list(map(sum, zip(*rows, strict=True)))

    return costs_of


_KINDS = {
    "categorical": _categorical,
    "binned": _binned,
    "ordinal": _ordinal,
    "numeric": _numeric,
    "multi": _multi,
}


def _measured(entry: Entry) -> Callable[[float], Costs]:
    """Make the function that gives the costs of a number or a rank, which is NaN for missing."""
    costs_of_present = _present(entry)
    low = entry["low"]
    high = entry["high"]
    of_missing = costs_of_present(entry["median"])
    if entry["skips"]:
        of_missing = [0] * len(of_missing)
    return lambda number: of_missing if math.isnan(number) else costs_of_present(min(max(number, low), high))


def _present(entry: Entry) -> Callable[[float], Costs]:
    """Make the function that gives the costs of a number within the column's limits."""
    costs_of_feature = _feature_costs(*entry["features"])
    roots = entry["roots"]
    return (lambda x: costs_of_feature(_rooted(x, roots))) if roots else costs_of_feature


def _rooted(number: float, roots: int) -> float:
    size = abs(number)
    for _ in range(roots):
        size = math.sqrt(size)
    return math.copysign(size, number)


def _feature_costs(feature: dict[str, Any]) -> Callable[[float], Costs]:
    if "cuts" in feature:
        return lambda x: feature["table"][bisect.bisect_left(feature["cuts"], x)]
    terms = list(zip(feature["centers"], feature["weights"], feature["offsets"], strict=True))
    ceiling = feature["ceiling"] or math.inf
    if feature["power"] == 1:
        return lambda x: [offset + weight * abs(x - center) for center, weight, offset in terms]
    return lambda x: [
        offset + (cost if (cost := weight * (gap := x - center) * gap) < ceiling else ceiling)
        for center, weight, offset in terms
    ]


def _correlated(pairs: dict[str, Any], entries: list[Entry]) -> Callable[[Mapping[str, Any]], Costs]:
    """Make the function that gives what a row's correlated numbers cost together, if it has them all."""
    readers = [(entries[place], _number_reader(entries[place])) for place in pairs["columns"]]
    clusters = list(zip(pairs["centers"], pairs["scales"], pairs["factors"], pairs["offsets"], strict=True))
    widest = pairs["widest"]

    def costs_of(row: Mapping[str, Any]) -> Costs:
        numbers = []
        for entry, number_of in readers:
            number = number_of(row.get(entry["name"]))
            if math.isnan(number):
                return [0] * len(clusters)
            numbers.append(_rooted(min(max(number, entry["low"]), entry["high"]), entry["roots"]))
        costs = []
        for centers, scales, factors, offset in clusters:
            gaps = list(map(mul, map(sub, numbers, centers), scales))
            if max(map(abs, gaps)) > widest:
                gaps = [min(max(gap, -widest), widest) for gap in gaps]
            costs.append(offset + sum(map(mul, gaps, [sum(map(mul, each, gaps)) for each in factors])))
        return costs

    return costs_of


# Values as levels: each value has one spelling, and missing is None.


def _level(entry: Entry, known: Mapping[Any, int] | tuple[()], value: Any) -> str | None:
    """Spell a value. Text loses its padding, unless it is one of the `known` levels with it."""
    if value is None or value != value:
        return None
    if isinstance(value, str):
        text = value if value in known else value.strip(_PADDING)
    else:
        text = entry["retyped"].get(_text(value), _text(value))
    if not text and entry["type"] not in ("text", "list"):
        return None
    level = _canonical(entry["type"], text.casefold() if entry["folds_case"] else text)
    return None if level in entry["missing"] else entry["aliases"].get(level, level)


def _joined(items: list[Any]) -> tuple[str, ...]:
    return tuple(_text(item) for item in items if item is not None)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | decimal.Decimal):
        return _number_text(str(value)) or ""
    if isinstance(value, tuple):
        raise TypeError
    return value.hex() if isinstance(value, bytes) else str(value)


def _canonical(value_type: str, text: str) -> str | None:
    """Give the level of a value of this type. Text that is no such value stays as it is."""
    try:
        if value_type in _NUMBER_TYPES:
            return _number_text(_rounded(value_type, text))
        if value_type in _TIME_TYPES:
            return _time_text(text)
    except (ValueError, ArithmeticError):
        return text
    if value_type == "binary" or (value_type == "boolean" and text.lower() in ("true", "false")):
        return text.lower()
    return unicodedata.normalize("NFC", text)


def _number_text(text: str) -> str | None:
    number = decimal.Decimal(text)
    if number.is_nan():
        return None
    if number.is_zero():
        return "0"
    if abs(number.adjusted()) > 400:
        return text
    digits = format(number, "f")
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def _rounded(value_type: str, text: str) -> str:
    """Spell a float with the fewest digits that its precision needs."""
    if value_type == "float":
        return repr(float(text))
    if value_type != "float32":
        return text
    bits = struct.pack("f", float(text))
    spellings = (f"{struct.unpack('f', bits)[0]:.{digits}g}" for digits in range(1, 10))
    return next((each for each in spellings if struct.pack("f", float(each)) == bits), text)


def _time_text(text: str) -> str:
    if len(text) == 10:
        return text
    moment = dt.datetime.fromisoformat(text.replace("Z", "+00:00"))
    if moment.tzinfo:
        moment = moment.astimezone(dt.timezone.utc).replace(tzinfo=None)
    return moment.isoformat(" ").removesuffix(" 00:00:00")


def _choices(entry: Entry, cell: str, is_list: bool) -> set[str]:
    separator = _LIST_SEPARATOR if is_list else entry["separator"]
    for mark in entry["marks"]:
        cell = cell.replace(mark, "")
    for compound in entry["compounds"]:
        cell = cell.replace(compound, compound.replace(separator, _KEPT_SEPARATOR))
    return {choice.replace(_KEPT_SEPARATOR, separator).strip() for choice in cell.split(separator)}


# Numbers, dates and times in text. Dates are seconds since 1970 UTC, and times seconds since midnight.


def _read(notation: dict[str, Any], grammar: dict[str, Any], level: str | None) -> float:
    """Read a number by its column's notation; NaN for a blank."""
    text = (level or "").strip().lower()
    if text in ("", "nan"):
        return math.nan
    if notation["duration"] or notation["quantity"] == "time":
        parts = _parts(grammar["duration" if notation["duration"] else "clock"], text)
        return int(parts.get("days") or 0) * 86_400 + _microseconds(parts) / 1e6
    if notation["quantity"] == "number":
        return _amount(notation, grammar, text)
    return _moment(notation["date_order"], grammar, text)


def _parts(pattern: str, text: str) -> dict[str, str]:
    match = re.fullmatch(pattern, text, re.ASCII)
    if match is None:
        raise ValueError
    return match.groupdict("")


def _amount(notation: dict[str, Any], grammar: dict[str, Any], text: str) -> float:
    if notation["decimal"] != "comma" and re.fullmatch(grammar["machine_written"], text, re.ASCII):
        return float(text)
    _parts(grammar["numbers"][notation["decimal"] or "none"], text)
    parts = _parts(grammar["amount"], text)
    around = parts["before"] + parts["after"]
    unit = re.sub(r"[-+−–().,\s]", "", around).casefold()
    unit = unit.removesuffix("s") if len(unit) > 2 else unit
    if grammar["same_unit"].get(unit, unit) not in ("", notation["unit"]):
        raise ValueError
    mark = "," if notation["decimal"] == "comma" else "."
    digits = re.sub(rf"[^-+0-9e{mark}]", "", parts["digits"].replace("−", "-"))
    number = float(digits.replace(",", "."))
    return -number if re.search("[-−–(]", around) else number


def _moment(date_order: str | None, grammar: dict[str, Any], text: str) -> float:
    layouts = [*grammar["fixed_dates"], *(grammar["reversible_dates"] if date_order else ())]
    layout = next((each for each in layouts if re.fullmatch(each, text, re.ASCII)), layouts[0])
    parts = _parts(layout, text)
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < grammar["first_short_year"] else 1900
    month = int(parts.get("month") or grammar["months"][parts["name"]])
    day = int(parts.get("day") or 1)
    if date_order == "mdy" and layout in grammar["reversible_dates"]:
        day, month = month, day
    days = (dt.datetime(year, month, day) - _EPOCH).days
    return (days * 86_400_000_000 + _microseconds(parts) - _zone_minutes(parts, grammar) * 60_000_000) / 1e6


def _microseconds(parts: dict[str, str]) -> int:
    hour, minute, second = (int(parts.get(name) or 0) for name in ("hour", "minute", "second"))
    if half := parts.get("half"):
        is_valid = 1 <= hour <= 12
        hour = hour % 12 + (12 if half.startswith("p") else 0)
    else:
        is_valid = hour < 24 and bool(parts.get("minute") or not parts.get("hour"))
    if not is_valid or minute >= 60 or second >= 60:
        raise ValueError
    fraction = int(parts.get("fraction", "").ljust(6, "0")[:6])
    return ((hour * 60 + minute) * 60 + second) * 1_000_000 + fraction


def _zone_minutes(parts: dict[str, str], grammar: dict[str, Any]) -> int:
    hour, minute = (int(parts.get(name) or 0) for name in ("zone_hour", "zone_minute"))
    if hour >= 24 or minute >= 60:
        raise ValueError
    sign = -1 if parts.get("sign") == "-" else 1
    return 60 * grammar["zones"].get(parts.get("zone"), 0) + sign * (hour * 60 + minute)


def _opened(stored: str) -> tuple[Callable[[Mapping[str, Any]], int], dict[int, str], str]:
    """Give the `predict`, the names and the id of the model that an export puts below."""
    model = json.loads(stored)
    return Scorer(model).predict, dict(zip(model["numbers"], model["names"], strict=True)), model["id"]
