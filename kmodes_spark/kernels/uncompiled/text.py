"""Cutting joined rows into their fields."""

import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array


def split_fields(data: Array, ends: Array, separator: int, codes: Array) -> list[pa.Array] | None:
    rows = pa.Array.from_buffers(pa.large_binary(), len(ends) - 1, [None, *map(pa.py_buffer, (ends, data))])
    parts = pc.split_pattern(rows, bytes([separator]))
    if (pc.list_value_length(parts).to_numpy() != len(codes)).any():
        return None
    fields = []
    for j in range(len(codes)):
        encoded = pc.list_element(parts, j).dictionary_encode()
        codes[j, : len(rows)] = encoded.indices.to_numpy()
        fields.append(encoded.dictionary)
    return fields
