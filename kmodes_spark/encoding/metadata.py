"""What a file or a DataFrame says about a column, beside its values. Only --auto acts on it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import pyarrow as pa

from kmodes_spark.encoding.values import level_of

Measure = Literal["nominal", "ordinal", "scale"]


@dataclass(frozen=True)
class Metadata:
    question: str | None = None  # the column's long wording
    measure: Measure | None = None
    labels: tuple[tuple[float, str], ...] = ()  # (code, level) in order of code
    role: Literal["weight", "partition"] | None = None

    @classmethod
    def of_categories(cls, categories: Iterable[Any], is_ordered: bool) -> Metadata:
        """Describe a categorical column of pandas or Arrow."""
        if not is_ordered:
            return cls(measure="nominal")
        levels = [level for level in map(level_of, categories) if level is not None]
        return cls(measure="ordinal", labels=tuple(enumerate(levels)))

    @classmethod
    def of_dictionary(cls, values: pa.Array | pa.ChunkedArray) -> Metadata:
        """Describe a dictionary of Arrow. With several chunks, the longest dictionary gives the order."""
        dictionaries = [chunk.dictionary for chunk in getattr(values, "chunks", [values])]
        is_ordered = values.type.ordered and dictionaries
        return cls.of_categories(
            max(dictionaries, key=len).to_pylist() if is_ordered else (), bool(is_ordered)
        )


NO_METADATA = Metadata()
