"""The grammar of typed numbers: decimal marks, thousands, signs and units."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.encoding.notation.texts import SPACE, matching

MACHINE_WRITTEN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"

_CURRENCY = (
    r"(?:us|ca?|au?|nz|hk|mx|nt|r|s)?\$|\p{Sc}|eur|usd|gbp|chf|jpy|cny|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|"
    r"huf|ron|brl|mxn|zar|rub|try|krw|sgd|hkd|aed|kr|zł|kč"
)
# A closed list, because an unknown word may change the number: "10k", "2 million", "5 or more".
_MEASURE = (
    r"%|‰|°[cf]?|percent|euros?|dollars?|pounds?|kr\.|[mk]?g|lbs?|oz|[mck]m|m²|ft|inch(?:es)?|miles?|"
    r"[mcd]?l|km/h|mph|kwh?|kcal|[kmgt]b|ms|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|weeks?|"
    r"months?|yrs?|years?|stars?|points?|times?"
)
SAME_UNIT = {
    "eur": "€", "euro": "€", "usd": "$", "us$": "$", "dollar": "$", "gbp": "£", "percent": "%",
    "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "yr": "year", "inche": "inch",
}  # fmt: skip
_SIGN = "[-+−–]"
PARTS = r"^(?P<before>\D*?)(?P<digits>[.,]?\d(?:.*\d)?)(?P<after>\D*)$"


def _pattern(mark: str, thousands: str | None) -> str:
    groups = [
        rf"[1-9]\d{{0,2}}(?:{between}\d{{3}})+" for between in (r"\p{Zs}", "['’]", thousands) if between
    ]
    if thousands == ",":
        groups.append(r"[1-9]\d?(?:,\d\d)+,\d{3}")  # lakhs and crores
    digits = rf"(?:(?:\d+{mark}?\d*|{mark}\d+)(?:e[-+−]?\d+)?|(?:{'|'.join(groups)})(?:{mark}\d+)?)"
    before = rf"(?:(?:{_CURRENCY}|%){SPACE}*|(?:kr|fr|rs)\.{SPACE}+)"
    after = rf"(?:{SPACE}*(?:{_CURRENCY}|{_MEASURE})|{SPACE}+m)"
    amount = f"(?:{before}{digits}|{digits}{after}?)"
    return rf"{_SIGN}?{amount}|{before}{_SIGN}{digits}|\({amount}\)"  # accountants bracket a loss


PATTERNS = {None: _pattern(r"\.", None), "point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}


def fit_numbers(texts: pa.Array, decimal: str | None) -> Array:
    """Mark the trimmed texts that are numbers with this decimal mark. None is a point, with no commas."""
    return matching(texts, PATTERNS[decimal])


@dataclass(frozen=True)
class Amounts:
    """Texts that fit one of the patterns, taken apart."""

    digits: pa.Array  # with their marks and exponent
    negative: Array
    units: list[str]  # "" for none
    unit_codes: Array  # places in `units`, where a unit may occur more than once

    @classmethod
    def of(cls, texts: pa.Array) -> Amounts:
        parts = pc.extract_regex(texts.cast(pa.string()), PARTS)
        around = pc.binary_join_element_wise(parts.field("before"), parts.field("after"), "")
        encoded = around.dictionary_encode()
        affixes = encoded.dictionary.to_pylist()
        codes = encoded.indices.to_numpy()
        negative = np.array([bool(re.search("[-−–(]", affix)) for affix in affixes], bool)
        return cls(parts.field("digits"), negative[codes], [_unit(affix) for affix in affixes], codes)

    def numbers(self, decimal: str | None) -> Array:
        mark = "," if decimal == "comma" else "."
        digits = pc.replace_substring(self.digits, "−", "-")
        digits = pc.replace_substring_regex(digits, rf"[^-+\deE{mark}]", "")
        numbers = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
        return np.where(self.negative, -numbers, numbers)

    def are_in(self, unit: str) -> Array:
        """Mark the amounts in this unit. A bare number is taken to be in its column's unit."""
        return np.array([own in ("", unit) for own in self.units], bool)[self.unit_codes]


def _unit(affix: str) -> str:
    unit = re.sub(r"[-+−–().,\s]", "", affix).casefold()
    unit = unit.removesuffix("s") if len(unit) > 2 else unit
    return SAME_UNIT.get(unit, unit)
