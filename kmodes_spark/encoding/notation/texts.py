"""Small operations on Arrow string arrays. Patterns are in RE2's syntax."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

SPACE = r"[\s\p{Zs}]"


def as_strings(texts: pa.Array) -> pa.Array:
    """Make one string array from any of Arrow's layouts for text."""
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    return texts if texts.type in (pa.string(), pa.large_string()) else texts.cast(pa.large_string())


def as_mask(flags: pa.Array) -> Array:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def matching(texts: pa.Array, pattern: str) -> Array:
    """Mark the texts that are the pattern from end to end, in any letter case."""
    if not len(texts):  # spares compiling the pattern
        return np.zeros(0, bool)
    return as_mask(pc.match_substring_regex(texts, f"(?i)^(?:{pattern})$"))


def containing(texts: pa.Array, part: str) -> Array:
    return as_mask(pc.match_substring(texts, part))


def blank(trimmed: pa.Array) -> Array:
    """Mark the texts that are null, empty, or a float's NaN in print."""
    return ~as_mask(pc.is_valid(trimmed)) | as_mask(pc.is_in(trimmed, pa.array(["", "NaN", "nan", "NAN"])))
