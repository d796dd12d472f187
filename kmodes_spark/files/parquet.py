"""Reading the row groups of a Parquet file, or of its bytes, in memory and in Spark's tasks alike."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

_BATCH_BYTES = 1 << 26
_BUFFER_BYTES = 1 << 16
_VERIFIES_PAGES = int(pa.__version__.partition(".")[0]) >= 15
_CHECKSUMS = {"page_checksum_verification": True} if _VERIFIES_PAGES else {}


class ParquetReader:
    """Holds a file's footer, and opens the file anew for each read, so that threads can share it.

    With `reads_ahead`, a row group's stored bytes are fetched at once, which is faster but takes more memory.
    """

    def __init__(self, file: Path | pa.Buffer, *, reads_ahead: bool = False) -> None:
        self._file = file
        self._reads_ahead = reads_ahead
        self.footer = pq.read_metadata(file)
        self.leaves = [self.footer.schema.column(place) for place in range(self.footer.num_columns)]
        # Only a column of text or bytes that is not nested can come as a dictionary.
        self._codable_places = {
            leaf.path: place
            for place, leaf in enumerate(self.leaves)
            if leaf.physical_type == "BYTE_ARRAY" and leaf.name == leaf.path
        }

    def arrow_schema(self) -> pa.Schema:
        with self._open() as file:
            return file.schema_arrow

    def batches(
        self, row_groups: Iterable[int], names: Sequence[str], *, coded: Sequence[str], most_rows: int
    ) -> Iterator[pa.RecordBatch]:
        """Yield the columns `names` of some row groups, in batches that take little memory.

        The text columns among `coded` come as dictionaries, in each group whose encoding allows it.
        """
        places = [self._codable_places[name] for name in coded if name in self._codable_places]
        columns = list(dict.fromkeys(names))
        for coded_places, numbers in groupby(row_groups, lambda number: self._without_delta(places, number)):
            with self._open(coded_places) as file:
                for number in numbers:
                    group = self.footer.row_group(number)
                    fitting_rows = 1 + group.num_rows * _BATCH_BYTES // max(1, group.total_byte_size)
                    rows = min(most_rows, fitting_rows)
                    yield from file.iter_batches(rows, [number], columns, use_threads=False)

    def _without_delta(self, places: Sequence[int], row_group: int) -> list[int]:
        """Leave out the columns with a delta encoding, which pyarrow cannot read as dictionaries."""
        group = self.footer.row_group(row_group)
        return [place for place in places if "DELTA" not in "".join(group.column(place).encodings)]

    def _open(self, coded_places: Sequence[int] = ()) -> pq.ParquetFile:
        return pq.ParquetFile(
            self._file,
            metadata=self.footer,
            read_dictionary=coded_places,
            buffer_size=_BUFFER_BYTES,
            pre_buffer=self._reads_ahead,
            coerce_int96_timestamp_unit="us",
            **_CHECKSUMS,
        )
