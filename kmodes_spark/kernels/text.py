"""Cutting joined rows into their fields."""

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark.kernels.dispatch import LOOKUP_COST, kernel
from kmodes_spark.kernels.tiles import CACHE_LINE


def split_fields(
    data: Array, ends: Array, separator: int, columns: int
) -> tuple[Array, list[pa.Array]] | None:
    """Cut rows of bytes, `data[ends[i]:ends[i + 1]]`, into fields and number each column's distinct ones.

    Returns (m, n) codes and each column's fields by code, as large_binary; None if a row has another number
    of fields.
    """
    rows = len(ends) - 1
    line = CACHE_LINE // 4
    # An odd number of cache lines for each column keeps a row's codes from evicting each other.
    codes = np.empty((columns, (-(-rows // line) | 1) * line), np.uint32)
    fields = kernel("text.split_fields", codes.size * 5 * LOOKUP_COST)(data, ends, separator, codes)
    return None if fields is None else (codes[:, :rows], fields)
