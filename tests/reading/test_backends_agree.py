"""Reading in memory gives the names, types and rows that Spark's own readers give, or leaves it to them."""

import json
import time
from datetime import date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.errors import InputError, SourceChangedError
from kmodes_spark.files.source import Source
from kmodes_spark.memory.reading.opening import needs_spark, open_source
from kmodes_spark.memory.reading.table import NeedsSpark
from tests.reading.tables import load, write


def in_memory(path, **options):
    with open_source(Source(str(path), **options)) as table:
        return pa.Table.from_batches(table.batches(), table.schema), table.facts.notices


def assert_alike(spark, path):
    """Spark's rows cross as Parquet, which keeps their types, and its instants, as they are."""
    from kmodes_spark.spark.reading import opening

    ours, notices = in_memory(path)
    copy = path.parent / f"{path.name} by Spark"
    with opening.open_source(spark, Source(str(path))) as loaded:
        assert loaded.facts.notices == notices
        loaded.frame.write.parquet(str(copy))
    theirs = in_memory(copy)[0]
    assert ours.schema == theirs.schema
    assert sorted(map(repr, ours.to_pylist())) == sorted(map(repr, theirs.to_pylist()))
    return ours


JSON_COLUMNS = {
    "whole": ([1, None, -(2**63)], pa.int64()),
    "huge": ([1, 2**63, 10**25], pa.decimal128(26, 0)),
    "beyond": ([1, 10**40, 2], pa.float64()),
    "number": ([1, 2.5, 2**64], pa.float64()),
    "flag": ([True, False, None], pa.bool_()),
    "blank": ([1, "", 2], pa.int64()),
    "nothing": ([None, None, None], pa.string()),
    "text": ([" a\xa0b\xa0", "", "2024-03-04"], pa.string()),
    "mixed": ([1.5, "a", True], pa.string()),
    "ragged": ([[1], 2, None], pa.string()),
    "list": ([[1, 2.5], [], None], pa.list_(pa.float64())),
    "bare": ([[], [], []], pa.list_(pa.string())),
    "object": ([{"z": 1}, {"a": " b ", "e": {}}, {}], pa.struct({"a": pa.string(), "z": pa.int64()})),
    "objects": ([[{"b": 1}], [{"b": "x"}, None], []], pa.list_(pa.struct({"b": pa.string()}))),
}


def json_folder(folder):
    for row, part in enumerate(["01", "2", "__HIVE_DEFAULT_PARTITION__"]):
        record = {"empty": {}} | {name: values[row] for name, (values, _) in JSON_COLUMNS.items()}
        write(folder / f"part={part}", json.dumps(record) + "\n", "rows.json")
    return folder


def test_json_types_are_inferred_from_all_records(tmp_path):
    table = in_memory(json_folder(tmp_path))[0]
    assert table.schema == pa.schema(
        {name: kind for name, (_, kind) in JSON_COLUMNS.items()} | {"part": "string"}
    )
    assert table.select(["blank", "text", "mixed", "ragged", "part"]).to_pydict() == {
        "blank": [1, None, 2],
        "text": ["a b", "", "2024-03-04"],
        "mixed": ["1.5", "a", "true"],
        "ragged": ["[1]", "2", None],
        "part": ["01", "2", None],
    }


def test_json_is_read_as_spark_s_parser_reads_it(spark, tmp_path, either_size):
    assert_alike(spark, json_folder(tmp_path / "rows"))


def test_parquet_has_spark_s_types(spark, tmp_path):
    at = datetime(2024, 3, 4, 5, 6, 7)
    columns = {
        **{kind: pa.array([200, None], kind) for kind in ("uint8", "uint16", "uint32", "uint64", "float32")},
        "category": pa.array(["a", None]).dictionary_encode(),
        "large": pa.array(["a", None], pa.large_string()),
        "fixed": pa.array([b"ab", None], pa.binary(2)),
        "null": pa.nulls(2),
        "span": pa.array([5, None], pa.duration("s")),
        "day": pa.array([at.date(), None], pa.date64()),
        "clock": pa.array([at, None], pa.timestamp("s")),
        "instant": pa.array([at, None], pa.timestamp("ms", "Asia/Tokyo")),
        "price": pa.array([Decimal("1.50"), None]),
        "pair": pa.array([[1, 2], [3, 4]], pa.list_(pa.uint8(), 2)),
        "map": pa.array([[("a", at)], None], pa.map_(pa.string(), pa.timestamp("ms", "UTC"))),
        "a.b": ["dotted", None],
        "a": [{"b": "nested"}, None],
    }
    (tmp_path / "rows").mkdir()
    pq.write_table(pa.table(columns), tmp_path / "rows" / "1.parquet")
    more = pa.table({"new": ["x"], "a": [{"c": 1}], "old": pa.array([[at]], pa.list_(pa.timestamp("us")))})
    pq.write_table(more, tmp_path / "rows" / "2.parquet", use_deprecated_int96_timestamps=True)
    table = assert_alike(spark, tmp_path / "rows")
    assert table["old"].type == pa.list_(pa.timestamp("us", "UTC"))
    with open_source(Source(str(tmp_path / "rows"))) as opened:
        for name in table.column_names:
            values = [
                value for part in opened.parts for batch in part([name]) for value in batch[0].to_pylist()
            ]
            assert values == table[name].to_pylist()


FOLDERS = {
    "small": (["01", "-2"], pa.int32()),
    "long": (["1", "3000000000"], pa.int64()),
    "huge": (["1", "1" * 25], pa.decimal128(25, 0)),
    "part": (["1", "2.5"], pa.float64()),
    "clash": (["3000000000", "2.5"], pa.string()),
    "day": (["2024-03-04", "__HIVE_DEFAULT_PARTITION__"], pa.date32()),
    "at": (["2024-03-04", "2024-03-04 10%3A00%3A00"], pa.timestamp("us", "UTC")),
    "month": (["2024-03", "2024-13-01"], pa.string()),
    "flag": (["true", "1"], pa.string()),
    "id": (["7", "8"], pa.int32()),
}


def test_partition_columns_have_spark_s_types(spark, tmp_path):
    for row in range(2):
        folder = tmp_path.joinpath(
            "rows", *(f"{name}={values[row]}" for name, (values, _) in FOLDERS.items())
        )
        folder.mkdir(parents=True)
        pq.write_table(pa.table({"id": pa.array([0], pa.int32()), "x": ["a"]}), folder / "rows.parquet")
    schema = assert_alike(spark, tmp_path / "rows").schema
    assert {name: schema.field(name).type for name in FOLDERS} == {
        name: kind for name, (_, kind) in FOLDERS.items()
    }


@pytest.fixture
def in_another_zone(spark, monkeypatch):
    zones = spark._jvm.java.util.TimeZone
    before = zones.getDefault()
    zones.setDefault(zones.getTimeZone("America/New_York"))
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "America/New_York")
        time.tzset()
        yield
    time.tzset()
    zones.setDefault(before)


@pytest.mark.parametrize(("kind", "codec"), [("parquet", "lz4"), ("orc", "snappy")])
def test_what_spark_wrote_is_read_alike(spark, tmp_path, in_another_zone, kind, codec):
    frame = spark.sql(
        "select timestamp'2024-07-04 05:06:07.123456' at, timestamp_ntz'2024-03-04 05:06:07' clock, "
        "date'1600-01-01' day, 1.50 price, 1y tiny, 'a' `b.c`, array(named_struct('x', 1)) list, "
        "map('a', 1) map, array(timestamp'2024-01-04 05:06:07') times"
    )
    if kind == "orc":
        frame.write.orc(str(tmp_path / "nested"))
        assert "nested timestamp" in needs_spark(Source(str(tmp_path / "nested")))
        frame = frame.drop("times")
    frame.write.save(str(tmp_path / "rows"), kind, compression=codec)
    assert len(assert_alike(spark, tmp_path / "rows")) == 1


def test_what_only_spark_reads_right_is_left_to_it(spark, tmp_path):
    cases = {
        "before 1900": ("orc", "select date'1000-01-01' a", {}),
        "distant timestamps": ("orc", "select timestamp'9999-12-31 00:00:00' a", {}),
        "interval column": ("parquet", "select interval 1 day a", {}),
        "old calendar": ("parquet", "select array(date'1000-01-01') a", {}),
        "lz4": (
            "parquet",
            "select sha2(string(id % 9000), 256) a from range(0, 40000, 1, 1)",
            {"compression": "lz4"},
        ),
    }
    spark.conf.set("spark.sql.parquet.datetimeRebaseModeInWrite", "LEGACY")
    try:
        for reason, (kind, query, options) in cases.items():
            spark.sql(query).write.save(str(tmp_path / reason), kind, **options)
        spark.sql("select date'2024-03-04' a").write.parquet(str(tmp_path / "recent"))
    finally:
        spark.conf.unset("spark.sql.parquet.datetimeRebaseModeInWrite")
    for reason in cases:
        assert reason in needs_spark(Source(str(tmp_path / reason))).replace(str(tmp_path / reason), "")
    assert load(None, tmp_path / "recent")[1] == [[date(2024, 3, 4)]]


def test_other_sources_and_spark_s_options_are_left_to_it(tmp_path):
    pq.write_table(pa.table({"a": [1]}), parquet := tmp_path / "a.parquet")
    lines = str(write(tmp_path, '{"a": 1}', "a.json"))
    for source, reason in [
        (Source(table="sales"), "--table sales"),
        (Source(lines, format="avro"), "--format avro"),
        (Source("hdfs:///a.csv"), "hdfs:///a.csv"),
        (Source(lines, options={"primitivesAsString": "true"}), "--read-option primitivesasstring"),
        (Source(str(parquet), options={"mergeSchema": "false"}), "--read-option mergeSchema"),
    ]:
        assert needs_spark(source) == reason
        with pytest.raises(NeedsSpark, match="Use --engine spark"), open_source(source):
            pass
    assert needs_spark(Source(str(parquet), options={"mergeSchema": "true", "pathGlobFilter": "*"})) is None


@pytest.mark.parametrize("encoding", [None, "PLAIN", "DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY"])
def test_parquet_text_comes_as_dictionaries_where_it_can(tmp_path, encoding):
    values = ["a", None, "b", "a"] * 3
    options = {"use_dictionary": False, "column_encoding": {"text": encoding}} if encoding else {}
    pq.write_table(
        pa.table({"n": range(12), "text": values}), tmp_path / "a.parquet", row_group_size=5, **options
    )
    with open_source(Source(str(tmp_path))) as table:
        columns = [batch.column("text") for part in table.parts for batch in part(["text"])]
    assert [value for column in columns for value in column.to_pylist()] == values
    assert [pa.types.is_dictionary(each.type) for each in columns] == ["DELTA" not in str(encoding)] * 3


def test_a_file_that_is_damaged_is_told_from_one_that_changes(tmp_path):
    pq.write_table(pa.table({"a": range(1000)}), path := tmp_path / "rows.parquet")
    content = path.read_bytes()
    with open_source(Source(str(path))) as table:
        path.write_bytes(content[:5] + b"\xff" * 100 + content[105:])
        with pytest.raises(InputError, match=r"rows\.parquet: it is damaged"):
            list(table.batches())
        path.write_bytes(content[:100])
        with pytest.raises(SourceChangedError, match="replaced"):
            list(table.batches())
        with pytest.raises(InputError, match=r"rows\.parquet: it is damaged"):
            load(None, path)
        path.unlink()
        with pytest.raises(SourceChangedError, match="moved or deleted"):
            list(table.batches())


def test_the_copy_lies_where_it_is_asked_and_is_removed(tmp_path):
    source = Source(str(write(tmp_path, "plan\nbasic\n")), options={"tempDir": str(tmp_path / "room")})
    with open_source(source):
        assert len(list((tmp_path / "room").rglob("*.parquet"))) == 1
    assert list((tmp_path / "room").iterdir()) == []
