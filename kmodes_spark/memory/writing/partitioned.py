"""Rows in name=value folders, spelled as Spark spells them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kmodes_spark.encoding.raw import RawColumn
from kmodes_spark.memory.batches import gathered

_ROWS_AT_ONCE = 2**20  # of one stream; each partition among them gets a file
_ESCAPED = re.compile(r"""[\x00-\x1f"#%'*/:=?\\\x7f{\[\]^]""")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def by_partition(
    batches: Iterable[pa.RecordBatch], names: Sequence[str]
) -> Iterator[tuple[str, list[pa.RecordBatch]]]:
    """Yield a partition's relative folder, and some of its rows without the columns `names`."""
    for group in gathered(batches, _ROWS_AT_ONCE):
        by_folder: dict[str, list[pa.RecordBatch]] = {}
        for batch in group:
            for folder, rows in _split(batch, names):
                by_folder.setdefault(folder, []).append(rows)
        yield from by_folder.items()


def _split(batch: pa.RecordBatch, names: Sequence[str]) -> Iterator[tuple[str, pa.RecordBatch]]:
    columns = [RawColumn.numbered(batch.column(name)) for name in names]
    texts = [pc.cast(column.values, pa.string()).to_pylist() for column in columns]
    codes = np.array([column.by_row(np.arange(len(column.values))) for column in columns])
    order = np.lexsort(codes)
    starts = np.flatnonzero(np.diff(codes[:, order], prepend=-1).any(axis=0))
    others = batch.select([name for name in batch.schema.names if name not in names])
    for rows in np.split(order, starts[1:]):
        values = [own[code] for own, code in zip(texts, codes[:, rows[0]], strict=True)]
        yield "/".join(map(_folder_name, names, values)), others.take(rows)


def _folder_name(name: str, value: str | None) -> str:
    return f"{_escaped(name)}={_escaped(value) if value else _NO_VALUE}"


def _escaped(text: str) -> str:
    return _ESCAPED.sub(lambda match: f"%{ord(match[0]):02X}", text)
