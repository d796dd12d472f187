"""The shortcut for local Parquet files gives what Spark's own reader gives, or stands aside."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark import KModes
from kmodes_spark.core.engine import Task
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.options.settings import Selection
from kmodes_spark.progress import Progress
from kmodes_spark.spark.engine import is_whole
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.internals import FileScan
from kmodes_spark.spark.parquet import direct_pieces
from kmodes_spark.spark.parquet_scan import DIRECT_SETTING
from kmodes_spark.spark.schemas import fields_of
from tests.engines.fits import configured

COLUMNS = {
    "text": pa.array(["a", None, "", " a", "é", "e\u0301"]),
    "unused level": pa.DictionaryArray.from_arrays([0, 0, 2, None, 2, 0], ["x", "never", "z"]),
    "large": pa.array(list("abcabc"), pa.large_string()),
    "empty": pa.array([None] * 6, pa.string()),
    "flag": pa.array([True, False, None, True, True, False]),
    "small": pa.array([-1, 0, 1, None, 127, -128], pa.int8()),
    "big": pa.array([2**63 - 1, -(2**63), 0, None, 5, 5]),
    "single": pa.array([0.1, np.nan, None, -0.0, np.inf, 1e-7], pa.float32()),
    "double": pa.array([0.1 + 0.2, np.nan, None, -0.0, 1e23, 2e-308]),
    "weight": pa.array([1.5, 0.0, 2.0, 1.0, 1.0, 3.0]),
}


def schema_of(frame, **selection):
    return choose_schema(fields_of(frame), Selection(**selection), None, Progress())


def rows_read(frame, schema):
    def rows(raw):
        columns = (each.values.take(each.codes).to_pylist() for each in raw.columns.values())
        return Counter(zip(*columns, raw.weights.tolist(), strict=True))

    with engine_for(frame, schema, Progress()) as engine:
        return engine.run(Task(rows, lambda one, other: one + other))


@pytest.fixture(params=["local", "as bytes"])
def either_store(request, monkeypatch):
    """Files in any other store are fetched by Spark, as these are if they do not count as local."""
    if request.param == "as bytes":
        monkeypatch.setattr(FileScan, "is_local", False)


def test_it_reads_the_same_rows_as_spark(spark, tmp_path, either_store):
    table = pa.table(COLUMNS)
    for number, options in enumerate([{"row_group_size": 4}, {"use_dictionary": False}, {}]):
        (folder := tmp_path / "a b%20+é" / f"day={number}").mkdir(parents=True)
        pq.write_table(table[: 6 - 3 * number], folder / "rows.parquet", **options)
    frame = spark.read.parquet(str(folder.parent)).drop("day")
    schema = schema_of(frame, weight="weight", label="flag")
    assert direct_pieces(frame, schema) is not None
    found = rows_read(frame, schema)
    with configured(spark, {DIRECT_SETTING: "false"}):
        assert direct_pieces(frame, schema) is None
        assert found == rows_read(frame, schema)
    assert found.total() == 9


def test_a_file_that_spark_cuts_into_splits_is_read_once(spark, tmp_path):
    table = pa.table({"n": range(3000), "weight": [1.0] * 3000})
    pq.write_table(table, tmp_path / "t.parquet", row_group_size=100)
    with configured(spark, {"spark.sql.files.maxPartitionBytes": "7000"}):
        frame = spark.read.parquet(str(tmp_path))
        assert direct_pieces(frame, schema := schema_of(frame, weight="weight")).rdd.getNumPartitions() > 2
        assert rows_read(frame, schema) == Counter((str(n), 1.0) for n in range(3000))


@pytest.mark.parametrize(
    "options",
    [
        {"parquet.writer.version": "v2", "parquet.enable.dictionary": "false"},
        {"compression": "lz4", "parquet.dictionary.page.size": str(2**23)},
        None,
    ],
    ids=["v2 without dictionaries", "lz4 with a large dictionary page", "DELTA_LENGTH_BYTE_ARRAY"],
)
def test_valid_files_that_arrow_cannot_read_as_dictionaries_give_their_rows(
    spark, tmp_path, options, either_store
):
    values, path = [f"{n % 500:04}" * 250 for n in range(1500)], str(tmp_path / "t.parquet")
    if options is None:
        table = pa.table({"a": values, "weight": [1.0] * 1500})
        pq.write_table(table, path, use_dictionary=False, column_encoding={"a": "DELTA_LENGTH_BYTE_ARRAY"})
    else:
        rows = spark.range(0, 1500, 1, 1).selectExpr("repeat(lpad(id % 500, 4, '0'), 250) a", "1D weight")
        rows.write.options(**options).parquet(path)
    frame, before = spark.read.parquet(path), spark.sparkContext._jsc.getPersistentRDDs().size()
    assert rows_read(frame, schema_of(frame, weight="weight")) == Counter((each, 1.0) for each in values)
    assert spark.sparkContext._jsc.getPersistentRDDs().size() == before


@pytest.mark.parametrize("replaced", [False, True], ids=["removed", "replaced"])
def test_a_file_that_goes_or_changes_is_not_called_damaged(spark, tmp_path, replaced):
    pq.write_table(pa.table({"a": ["x", "y"]}), path := tmp_path / "t.parquet")
    frame = spark.read.parquet(str(tmp_path))
    planned = direct_pieces(frame, schema_of(frame))
    path.write_bytes(path.read_bytes()[:-9]) if replaced else path.unlink()
    for read in lambda: is_whole(planned), lambda: KModes().fit(frame), lambda: KModes().fit(frame.limit(2)):
        with pytest.raises(SourceChangedError, match=r"t\.parquet"):
            read()


def test_text_that_is_not_utf8_is_refused_either_way(spark, tmp_path):
    pq.write_table(pa.table({"a": pa.array([b"caf\xe9", b"x"]).view(pa.string())}), tmp_path / "t.parquet")
    for direct in "true", "false":
        with configured(spark, {DIRECT_SETTING: direct}), pytest.raises(InputError, match=r"'a' .* UTF-8"):
            KModes(k=2).fit(spark.read.parquet(str(tmp_path)))


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.where("a = 'x'"),
        lambda frame: frame.limit(1),
        lambda frame: frame.union(frame),
        lambda frame: frame.distinct(),
        lambda frame: frame.toDF("b", "a"),
        lambda frame: frame.selectExpr("upper(a) as a", "b"),
        lambda frame: frame.sparkSession.read.option("ignoreCorruptFiles", True).parquet(*frame.inputFiles()),
        lambda frame: frame.sparkSession.read.schema("a string, c string").parquet(*frame.inputFiles()),
        lambda frame: frame.sparkSession.read.schema("A string").parquet(*frame.inputFiles()),
    ],
)
def test_it_stands_aside_when_the_frame_is_not_the_files(spark, tmp_path, change):
    pq.write_table(pa.table({"a": ["x", "y"], "b": ["p", "q"]}), tmp_path / "t.parquet")
    whole = spark.read.parquet(str(tmp_path))
    assert direct_pieces(whole, schema_of(whole)) is not None
    frame = change(whole)
    pieces = direct_pieces(frame, schema_of(frame))
    assert pieces is None or not is_whole(pieces)


def test_it_stands_aside_for_a_cached_frame_and_for_values_in_folder_names(spark, tmp_path):
    (tmp_path / "a=folder").mkdir()
    pq.write_table(pa.table({"a": ["file"], "b": ["p"]}), tmp_path / "a=folder" / "t.parquet")
    cached = spark.read.parquet(str(tmp_path / "a=folder")).cache()
    for frame in cached, spark.read.parquet(str(tmp_path)):
        assert direct_pieces(frame, schema_of(frame)) is None
    cached.unpersist()


def test_the_first_rows_are_those_of_the_frame(spark, tmp_path, either_store):
    for name, rows in ("a", 1), ("b", 500):  # Spark reads the larger file first
        values = {"x": [name] * rows, "y": (np.arange(rows) % 9).astype(str)}
        pq.write_table(pa.table(values), tmp_path / f"{name}.parquet")
    frame = spark.read.parquet(str(tmp_path))
    model = KModes(k=2, algorithm="kmodes", init="first", certify="off").fit(frame)
    assert (
        [center["x"] for center in model.clusterCenters()] == [row.x for row in frame.head(2)] == ["b", "b"]
    )


@pytest.mark.parametrize("part", ["values", "page header"])
def test_a_damaged_page_is_refused_by_name(spark, tmp_path, part, either_store):
    path = tmp_path / "t.parquet"
    pq.write_table(pa.table({"a": list("abcd") * 500}), path, compression="none", write_page_checksum=True)
    data = bytearray(path.read_bytes())
    data[300 if part == "values" else 4] ^= 0xFF
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"t\.parquet: it is damaged"):
        KModes(k=2).fit(spark.read.parquet(str(path)))


def test_rows_of_split_files_keep_their_order_when_they_cross_as_bytes(spark, tmp_path, monkeypatch):
    for number in range(3):
        values = {"x": np.arange(4_000 * (number + 1)) + 100_000 * number}
        pq.write_table(pa.table(values), tmp_path / f"{number}.parquet", row_group_size=500)
    monkeypatch.setattr(FileScan, "is_local", False)
    with configured(spark, {"spark.sql.files.maxPartitionBytes": "20000"}):
        frame = spark.read.parquet(str(tmp_path))
        schema = schema_of(frame, numeric=["x"])
        assert is_whole(direct_pieces(frame, schema))
        with engine_for(frame, schema, Progress()) as engine:
            found = engine.in_order(
                lambda blocks: [x for raw in blocks for x in raw.columns["x"].values.to_pylist()]
            )
        assert found == [row.x for row in frame.collect()]


def test_a_catalog_table_is_read_directly_under_a_filter_on_its_partitions(spark, either_store):
    rows = spark.sql(
        "select string(id % 3) a, id % 5 b, date_add(date'2026-03-01', int(id % 4)) day, "
        "if(id % 2 = 0, 'a/ü', null) site from range(400)"
    )
    rows.write.partitionBy("day", "site").saveAsTable("direct_days", mode="overwrite")
    frame = spark.table("direct_days").where("day >= '2026-03-03'")
    assert is_whole(direct_pieces(frame, schema_of(frame)))
    direct = KModes(k=3, certify="off").fit(frame)
    with configured(spark, {DIRECT_SETTING: "false"}):
        general = KModes(k=3, certify="off").fit(frame)
    assert direct.clusterCenters() == general.clusterCenters()
    assert direct.summary.clusterSizes == general.summary.clusterSizes
    assert sum(direct.summary.clusterSizes) == 200
    assert direct_pieces(frame.where("b = 1"), schema_of(frame)) is None
    spark.sql("drop table direct_days")


def test_whole_files_are_not_fetched_if_they_are_large_or_mostly_unwanted(spark, tmp_path, monkeypatch):
    pq.write_table(pa.table({name: ["x", "y"] for name in "abcdefghij"}), tmp_path / "t.parquet")
    monkeypatch.setattr(FileScan, "is_local", False)
    frame = spark.read.parquet(str(tmp_path))
    assert direct_pieces(frame, schema_of(frame)) is not None
    assert direct_pieces(frame, schema_of(frame, columns=["a", "b"])) is None
    monkeypatch.setattr("kmodes_spark.spark.parquet_scan.heap_of_a_task", lambda spark: 8_000)
    assert direct_pieces(frame, schema_of(frame)) is None
