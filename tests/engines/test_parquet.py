"""The shortcut for plain Parquet files gives what Spark's own reader gives, or stands aside."""

from collections import Counter
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark import KModes, KModesModel
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.engine import Task
from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.progress import Progress
from kmodes_spark.settings import Selection
from kmodes_spark.spark.failures import plain_input_errors
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.joined import fields_of
from kmodes_spark.spark.parquet import direct_pieces
from kmodes_spark.spark.parquet_scan import DIRECT_SETTING

COLUMNS = {
    "text": pa.array(["a", None, "", " a", "é", "e\u0301"]),
    "unused level": pa.DictionaryArray.from_arrays([0, 0, 2, None, 2, 0], ["x", "never", "z"]),
    "large": pa.array(list("abcabc"), pa.large_string()),
    "empty": pa.array([None] * 6, pa.string()),
    "flag": pa.array([True, False, None, True, True, False]),
    "small": pa.array([-1, 0, 1, None, 127, -128], pa.int8()),
    "big": pa.array([2**63 - 1, -(2**63), 0, None, 5, 5]),
    "weight": pa.array([1.5, 0.0, 2.0, 1.0, 1.0, 3.0]),
}


def schema_of(frame, **selection):
    return choose_schema(fields_of(frame), Selection(**selection), None, Progress())


@contextmanager
def without_shortcut(spark):
    spark.conf.set(DIRECT_SETTING, "false")
    try:
        yield
    finally:
        spark.conf.unset(DIRECT_SETTING)


def is_direct(frame):
    return "Range" in frame._jdf.queryExecution().optimizedPlan().toString()


def rows_read(frame, schema):
    def rows(raw):
        columns = (each.values.take(each.codes).to_pylist() for each in raw.columns.values())
        return Counter(zip(*columns, raw.weights.tolist(), strict=True))

    with engine_for(frame, schema, Progress()) as engine:
        return engine.run(Task(rows, lambda one, other: one + other))


def test_it_reads_the_same_rows_as_spark(spark, tmp_path):
    table = pa.table(COLUMNS)
    for number, options in enumerate([{"row_group_size": 4}, {"use_dictionary": False}, {}]):
        (folder := tmp_path / "a b%20+é" / f"day={number}").mkdir(parents=True)
        pq.write_table(table[: 6 - 3 * number], folder / "rows.parquet", **options)
    frame = spark.read.parquet(str(folder.parent)).drop("day")
    schema = schema_of(frame, weight="weight", label="flag")
    assert direct_pieces(frame, schema) is not None
    found = rows_read(frame, schema)
    with without_shortcut(spark):
        assert direct_pieces(frame, schema) is None
        assert found == rows_read(frame, schema)
    assert found.total() == 9


def test_labelled_rows_are_the_same_in_the_same_order_and_partitions(spark, tmp_path):
    table = pa.table(COLUMNS | {"single": pa.array([0.1, np.nan, None, -0.0, np.inf, 1], pa.float32())})
    for name, copies in ("a", 1), ("b", 300), ("c", 20):
        rows = pa.concat_tables([table] * copies).append_column("n", pa.array(range(6 * copies)))
        pq.write_table(rows, tmp_path / f"{name}.parquet", row_group_size=100)
    frame = spark.read.parquet(str(tmp_path))
    model = KModesModel.fromCenters(
        [{"text": "a", "flag": True}, {"text": "é", "flag": False}], distanceCol="d"
    )

    def labelled():
        result = model.transform(frame)
        return (
            is_direct(result),
            result.dtypes,
            repr(result.selectExpr("*", "spark_partition_id()").collect()),
        )

    spark.conf.set("spark.sql.files.maxPartitionBytes", "7000")  # the large file is cut into several splits
    try:
        direct, *found = labelled()
        with without_shortcut(spark):
            assert (direct, labelled()) == (True, (False, *found))
    finally:
        spark.conf.unset("spark.sql.files.maxPartitionBytes")


def test_a_file_replaced_before_the_rows_are_read_is_noticed(spark, tmp_path):
    pq.write_table(pa.table({"a": ["x", "y"]}), path := tmp_path / "t.parquet")
    labelled = KModesModel.fromCenters([{"a": "x"}]).transform(spark.read.parquet(str(path)))
    pq.write_table(pa.table({"a": list("abcdef")}), path)
    with pytest.raises(SourceChangedError, match=r"t\.parquet was replaced"), plain_input_errors():
        labelled.collect()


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
    plain = spark.read.parquet(str(tmp_path))
    assert direct_pieces(plain, schema_of(plain)) is not None
    frame = change(plain)
    assert direct_pieces(frame, schema_of(frame)) is None


def test_it_stands_aside_for_a_cached_frame_and_for_values_in_folder_names(spark, tmp_path):
    (tmp_path / "a=folder").mkdir()
    pq.write_table(pa.table({"a": ["file"], "b": ["p"]}), tmp_path / "a=folder" / "t.parquet")
    cached = spark.read.parquet(str(tmp_path / "a=folder")).cache()
    for frame in cached, spark.read.parquet(str(tmp_path)):
        assert direct_pieces(frame, schema_of(frame)) is None
    cached.unpersist()


def test_the_first_rows_are_those_of_the_frame(spark, tmp_path):
    for name, rows in ("a", 1), ("b", 500):  # Spark reads the larger file first
        values = {"x": [name] * rows, "y": (np.arange(rows) % 9).astype(str)}
        pq.write_table(pa.table(values), tmp_path / f"{name}.parquet")
    frame = spark.read.parquet(str(tmp_path))
    model = KModes(k=2, algorithm="kmodes", init="first", certify="off").fit(frame)
    assert (
        [center["x"] for center in model.clusterCenters()] == [row.x for row in frame.head(2)] == ["b", "b"]
    )


def test_a_damaged_page_is_refused_by_name(spark, tmp_path):
    path = tmp_path / "t.parquet"
    pq.write_table(pa.table({"a": list("abcd") * 500}), path, compression="none", write_page_checksum=True)
    data = bytearray(path.read_bytes())
    data[300] ^= 0xFF
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"t\.parquet: it is damaged"):
        KModes(k=2).fit(spark.read.parquet(str(path)))
