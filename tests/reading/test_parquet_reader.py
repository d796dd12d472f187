"""The Parquet reader that the memory engine and Spark's tasks share."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.files.parquet import ParquetReader

TABLE = pa.table({"text": list("abcde") * 6, "other": list("xyz") * 10, "number": range(30)})


def test_only_the_row_groups_and_columns_asked_for_are_read(tmp_path):
    path = tmp_path / "t.parquet"
    pq.write_table(TABLE, path, row_group_size=10)
    batches = list(ParquetReader(path).batches([0, 2], ["number", "number"], coded=[], most_rows=4))
    assert [len(batch) for batch in batches] == [4, 4, 2] * 2
    assert pa.Table.from_batches(batches).to_pydict() == {"number": [*range(10), *range(20, 30)]}


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_comes_as_a_dictionary_where_its_encoding_allows(tmp_path, encoding):
    path = tmp_path / "t.parquet"
    pq.write_table(TABLE, path, use_dictionary=False, column_encoding={"text": encoding})
    names = TABLE.column_names
    (batch,) = ParquetReader(path).batches([0], names, coded=names, most_rows=100)
    assert batch.to_pydict() == TABLE.to_pydict()
    assert list(map(pa.types.is_dictionary, batch.schema.types)) == [encoding == "PLAIN", True, False]
