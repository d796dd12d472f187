"""The table that `cluster` uses when it is given none: made-up customers of three kinds."""

from __future__ import annotations

import json

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import Location

ROWS = 3000
NOTICE = f"No --input or --table: using a generated demo table of {ROWS:,} customers."

# The first three values of each column are the habits of the three kinds.
_COLUMNS = {
    "plan": ("basic", "family", "business", "trial"),
    "device": ("phone", "tv", "laptop", "tablet"),
    "payment": ("card", "direct debit", "invoice", "voucher"),
    "contract": ("monthly", "yearly", "two years"),
    "active": ("night", "evening", "daytime", "morning"),
    "support": ("chat", "phone", "email", "none"),
    "region": ("city", "suburb", "city", "rural"),
    "referral": ("social", "friend", "sales", "search"),
}
_NOISE_PERCENT = 30
_KINDS = np.array([0, 0, 0, 1, 1, 2])


def demo_table() -> pa.Table:
    rows = np.arange(ROWS)
    columns = {}
    for number, (name, values) in enumerate(_COLUMNS.items()):
        noisy = spark_hash(rows, number, 0) % 100 < _NOISE_PERCENT
        places = np.where(noisy, spark_hash(rows, number, 1) % len(values), _KINDS[rows % len(_KINDS)])
        columns[name] = pa.array(values).take(places)
    return pa.table(columns)


def refuse_real_result(output: Location) -> None:
    """Raise unless the result in `output` is the demo's, so that a forgotten --input costs nothing."""
    try:
        # A null `input` would not prove it: 0.2.0 wrote that for a database too.
        is_demo = NOTICE in json.loads((output / "report.json").read_bytes())["notices"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        is_demo = False
    if not is_demo:
        raise InputError(
            f"There is no --input or --table, and the demo does not replace the real result in {output}. "
            "Give the input, or choose another --output."
        )


def spark_hash(longs: Array, *integers: int) -> Array:
    """Compute Spark SQL's `hash` of small values: MurmurHash3 of each, seeded by the one before."""
    state = _murmur(np.full(len(longs), 42, np.uint32), [longs, np.zeros_like(longs)])
    for integer in integers:
        state = _murmur(state, [np.full_like(longs, integer)])
    return state.view(np.int32)


def _murmur(state: Array, words: list[Array]) -> Array:
    for word in words:
        mixed = _rotated(word.astype(np.uint32) * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)
        state = _rotated(state ^ mixed, 13) * np.uint32(5) + np.uint32(0xE6546B64)
    state = state ^ np.uint32(4 * len(words))
    for shift, factor in (16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1):
        state = (state ^ (state >> shift)) * np.uint32(factor)
    return state


def _rotated(values: Array, bits: int) -> Array:
    return (values << bits) | (values >> (32 - bits))
