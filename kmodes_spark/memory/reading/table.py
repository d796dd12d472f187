"""An open table, and the error for one that only Spark can open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa

from kmodes_spark.errors import InputError


class NeedsSpark(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"Only Spark can read {reason}. Use --engine spark.")
        self.reason = reason


class Part(Protocol):
    """Some consecutive rows, which can be read any number of times, by any thread."""

    def __call__(
        self, columns: Sequence[str] | None = None, dictionaries: bool = True
    ) -> Iterator[pa.RecordBatch]:
        """With `dictionaries`, any text column of any batch may come dictionary-encoded."""


@dataclass(frozen=True)
class Table:
    """`not_data` is pandas' stored index, and `bookkeeping` what a survey tool added to the answers."""

    schema: pa.Schema
    parts: Sequence[Part]
    rows: int
    notices: tuple[str, ...] = ()
    paths: tuple[str, ...] = ()
    not_data: tuple[str, ...] = ()
    bookkeeping: tuple[str, ...] = ()

    def batches(
        self, columns: Sequence[str] | None = None, dictionaries: bool = False
    ) -> Iterator[pa.RecordBatch]:
        return (batch for part in self.parts for batch in part(columns, dictionaries))
