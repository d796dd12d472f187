"""Arrays of values as levels, or as numbers. Only unusual values are handled one at a time in Python."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.encoding.values import (
    LIST_SEPARATOR,
    NUMBERS,
    TIMES,
    Level,
    canonical,
    level_of,
    value_type_of,
)

TEXT = pa.large_string()
FEW_VALUES = 64  # up to here a Python loop is quicker than a call to Arrow
_CANONICAL_NUMBER = r"^(0|-?[1-9]\d*|-?(0|[1-9]\d*)\.\d*[1-9])$"
_CANONICAL_TIME = r"^\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d{6}|\.\d{9})?)?$"
# Text of up to this length is the shortest spelling of its float, whoever printed it.
_SAFE_DIGITS = {"float": 15, "float32": 6}
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def text_array(texts: Sequence[Level]) -> pa.Array:
    try:
        return pa.array(texts, TEXT, from_pandas=False)
    except UnicodeEncodeError:  # a lone surrogate, which stays distinct as an escape
        return pa.array([text and text.encode(errors="backslashreplace").decode() for text in texts], TEXT)


def is_text(values: pa.Array) -> bool:
    return str(values.type) in ("string", "large_string", "string_view")


def is_quantity(values: pa.Array) -> bool:
    """Whether `as_numbers` takes these values."""
    return value_type_of(values.type) in (*NUMBERS, "boolean") or pa.types.is_temporal(values.type)


def as_numbers(values: pa.Array) -> Array:
    """Convert to float64, with NaN for missing. Times are seconds since 1970, or since midnight."""
    kind = values.type
    per_second = 1
    if pa.types.is_date(kind):
        values = values.cast(kind := pa.timestamp("s"), safe=False)
    if pa.types.is_temporal(kind):
        values = values.view(f"int{kind.bit_width}")
        per_second = _PER_SECOND[kind.unit]
    elif pa.types.is_decimal(kind):  # through text, as the direct cast does not give the nearest float
        values = values.cast(TEXT)
    numbers = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return numbers if per_second == 1 else numbers / per_second


def _printed(values: pa.Array, value_type: str) -> pa.Array:
    """Give some text for each value, from which `canonical` gets its level."""
    own_type = value_type_of(values.type)
    if is_text(values) or (own_type, value_type) == ("binary", "text"):
        return values if values.type == TEXT else values.cast(TEXT)
    if own_type == "list":
        lists = values.cast(pa.large_list(values.type.value_type))
        items = pc.fill_null(_printed(lists.values, "text"), "")
        lists = pa.LargeListArray.from_arrays(lists.offsets.to_numpy(), items)
        return pc.if_else(values.is_null(), None, pc.binary_join(lists, pa.scalar(LIST_SEPARATOR, TEXT)))
    if pa.types.is_timestamp(values.type):
        texts = values.cast(pa.timestamp("ns" if values.type.unit == "ns" else "us")).cast(TEXT)
        texts = pc.replace_substring_regex(texts, r"(\.\d{6})000$", r"\1")
        return pc.replace_substring_regex(texts, r"( 00:00:00)?\.000000$", "")
    if pa.types.is_duration(values.type):
        return text_array([level_of(each) for each in values.to_pandas()])
    if own_type in ("text", "binary"):
        return text_array([level_of(each) for each in values.to_pylist()])
    return (values.cast(pa.float64()) if own_type == "float" else values).cast(TEXT)


def _unusual(texts: pa.Array, value_type: str, own_type: str) -> Array:
    """Find the places of the texts that may not be levels yet."""
    if value_type in NUMBERS:
        usual = pc.match_substring_regex(texts, _CANONICAL_NUMBER)
        if value_type in _SAFE_DIGITS and own_type != value_type:
            usual = pc.and_(usual, pc.less_equal(pc.binary_length(texts), _SAFE_DIGITS[value_type]))
    elif value_type in TIMES and own_type in TIMES:
        usual = pc.match_substring_regex(texts, _CANONICAL_TIME)
    elif value_type in ("text", "list"):
        usual = pc.string_is_ascii(texts)
    else:
        usual = texts.is_null()
    return np.flatnonzero(~pc.fill_null(usual, True).to_numpy(zero_copy_only=False))


@dataclass(frozen=True)
class Cleaning:
    """The rules that prepare every column's values."""

    missing: tuple[str, ...] = ()  # more spellings of missing
    ignore_case: bool = False

    @classmethod
    def of(cls, missing: object, ignore_case: bool) -> Cleaning:
        """Make the rules. `missing` is one value, several or None."""
        several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
        tokens = map(level_of, missing if several else [missing])  # type: ignore[call-overload]
        return cls(tuple(token for token in tokens if token is not None), bool(ignore_case))

    def level(self, value_type: str, text: str | None) -> Level:
        """Spell one value, whether or not it stands for missing."""
        folds = self.ignore_case and value_type in ("text", "list")
        return canonical(value_type, text.casefold() if text and folds else text)

    def levels(self, value_type: str, values: pa.Array) -> pa.Array:
        """Give the level of each of `values`, which are of `value_type` or are its text.

        Raises `pyarrow.ArrowInvalid` for bytes that should be text and are not UTF-8.
        """
        texts = _printed(values, value_type)
        if len(texts) <= FEW_VALUES:
            printed = texts.to_pylist()
            levels = [self.level(value_type, text) for text in printed]
            texts = texts if levels == printed else text_array(levels)
        else:
            places = _unusual(texts, value_type, value_type_of(values.type))
            levels = [self.level(value_type, text) for text in texts.take(places).to_pylist()]
            if self.ignore_case and value_type in ("text", "list"):
                texts = pc.ascii_lower(texts)
            if levels:
                order = np.arange(len(texts))
                order[places] = len(texts) + np.arange(len(places))
                texts = pa.concat_arrays([texts, text_array(levels)]).take(order)
        return without([self.level(value_type, token) for token in self.missing], texts)


def numbers_among(tokens: Sequence[str], value_type: str) -> list[float]:
    """Read those of `tokens` that are numbers, or for a column of times, times."""
    types = {"float32": pa.float32(), **dict.fromkeys(TIMES, pa.timestamp("us"))}
    numbers = []
    for token in tokens:
        with suppress(pa.ArrowInvalid):
            numbers.append(float(as_numbers(pa.array([token]).cast(types.get(value_type, pa.float64())))[0]))
    return numbers


def without(missing: Sequence[Level], levels: pa.Array) -> pa.Array:
    """Put null in the place of each of `missing` among `levels`."""
    return pc.if_else(pc.is_in(levels, text_array(missing)), None, levels) if missing else levels
