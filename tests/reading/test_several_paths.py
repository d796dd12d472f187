"""Several paths as one table, and partition folders that both engines must read alike."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.source import Source
from kmodes_spark.memory.reading import opening
from tests.reading.tables import load, write


def read(spark, *paths, **options):
    """Sorted rows and notices."""
    source = Source(tuple(map(str, paths)), **options)
    if spark is None:
        with opening.open_source(source) as table:
            rows, notices = (
                [row for batch in table.batches() for row in batch.to_pylist()],
                table.facts.notices,
            )
    else:
        from kmodes_spark.spark.reading.opening import open_source

        with open_source(spark, source) as loaded:
            rows, notices = [row.asDict() for row in loaded.frame.collect()], loaded.facts.notices
    return sorted(rows, key=str), " ".join(notices)


def one_row(root, folder, value="x", kind="parquet"):
    if kind == "parquet":
        pq.write_table(pa.table({"v": [value]}), write(root, "", f"{folder}/rows.parquet"))
    else:
        write(root, f"v\n{value}\n" if kind == "csv" else f'{{"v": "{value}"}}\n', f"{folder}/rows.{kind}")


def test_a_file_that_two_paths_name_is_read_once(backend, tmp_path):
    one_row(tmp_path, "a", "x")
    one_row(tmp_path, "b", "y")
    (tmp_path / "link").symlink_to(tmp_path / "a")
    rows, notices = read(backend, tmp_path / "a", tmp_path / "b", tmp_path / "link", tmp_path / "a/*")
    assert rows == [{"v": "x"}, {"v": "y"}]
    assert "read once" in notices


@pytest.mark.parametrize(("other", "values"), [("8", [7, 8]), ("north", ["007", "north"])])
def test_the_partitions_of_all_paths_get_one_type(backend, tmp_path, other, values):
    one_row(tmp_path, "a/p=007")
    one_row(tmp_path, f"b/p={other}")
    assert [row["p"] for row in read(backend, tmp_path / "a", tmp_path / "b")[0]] == values


def test_a_column_of_two_types_is_refused_across_paths(backend, tmp_path):
    one_row(tmp_path, "a/p=1", "007")
    one_row(tmp_path, "b/p=2", 7)
    with pytest.raises(InputError, match="different types in different files"):
        read(backend, tmp_path / "a", tmp_path / "b")


@pytest.mark.parametrize(("kind", "column"), [("text", "value"), ("binaryFile", "length")])
def test_sparks_other_sources_read_every_path(spark, tmp_path, kind, column):
    paths = write(tmp_path, "x", "a.txt"), write(tmp_path, "yy", "b.txt")
    assert len({row[column] for row in read(spark, *paths, format=kind)[0]}) == 2


@pytest.mark.parametrize("kind", ["parquet", "csv", "json"])
@pytest.mark.parametrize(("escaped", "name"), [("city", "city"), ("cit%C3%A9", "cité")])
def test_a_partition_value_keeps_its_accents(any_route, tmp_path, kind, escaped, name):
    cities = {
        "M%C3%BCnchen": "München",
        "Zürich": "Zürich",
        "%E6%9D%B1%E4%BA%AC%2F1": "東京/1",
        "caf%E9": "café",
        "caf%E8": "cafè",
        "100%25C3%25BC": "100%C3%BC",
        "__HIVE_DEFAULT_PARTITION__": None,
    }
    for number, folder in enumerate(cities):
        one_row(tmp_path, f"{escaped}={folder}/part=a", f"r{number}", kind)
    names, rows, _ = load(any_route, tmp_path, header=True)
    assert names == ["v", name, "part"]
    assert [row[1] for row in sorted(rows)] == list(cities.values())
