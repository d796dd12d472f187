"""CSV files of any form as one Parquet file, written a batch of rows at a time."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from kmodes_spark.files.csv.layout import Layout
from kmodes_spark.files.csv.rows import Tally, read_rows

_BATCH_CELLS = 1 << 20
_BATCH_CHARACTERS = 32 << 20


def write_copy(layouts: Sequence[Layout], null_value: str, tally: Tally, path: Path) -> None:
    """Columns are named by position, `_c0`, `_c1`, ..., and those of partition folders come last."""
    names = layouts[0].names
    width = len(names) + len(layouts[0].text.file.partition)
    schema = pa.schema([(f"_c{position}", pa.string()) for position in range(width)])
    missing = pa.array(["", null_value])
    with pq.ParquetWriter(path, schema, write_statistics=False) as writer:
        for cells in _batches(_all_rows(layouts, names, tally)):
            values = pa.array(cells, pa.string())
            values = pc.if_else(pc.is_in(values, missing), None, values)
            rows = pa.FixedSizeListArray.from_arrays(values, width)
            writer.write_table(
                pa.table([pc.list_element(rows, index) for index in range(width)], schema=schema)
            )


def _all_rows(layouts: Sequence[Layout], names: Sequence[str], tally: Tally) -> Iterator[list[str]]:
    for layout in layouts:
        rows = read_rows(layout, names, tally)
        folder_values = [value or "" for _, value in layout.text.file.partition]
        yield from (row + folder_values for row in rows) if folder_values else rows


def _batches(rows: Iterable[list[str]]) -> Iterator[list[str]]:
    """The cells of some rows, one row after the other."""
    cells: list[str] = []
    characters = 0
    for row in rows:
        cells += row
        characters += len("".join(row))
        if len(cells) >= _BATCH_CELLS or characters >= _BATCH_CHARACTERS:
            yield cells
            cells, characters = [], 0
    if cells:
        yield cells
