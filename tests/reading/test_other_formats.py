"""JSON, Parquet, ORC and catalog tables."""

import bz2
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.decoding import Text
from kmodes_spark.files.json_rows import json_records
from kmodes_spark.files.source import Source
from kmodes_spark.local import KModes
from kmodes_spark.memory.reading import opening
from kmodes_spark.spark.reading.failures import explain_failure
from kmodes_spark.spark.reading.opening import open_source
from tests.reading.tables import NAMES, ROWS, load, survey, write

NAMES_UNSORTED = NAMES[::-1]
RECORDS = [dict(zip(NAMES_UNSORTED, row, strict=True)) for row in ROWS]
LINES = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in RECORDS)
JSON_FORMS = {
    "bom": LINES.encode("utf-8-sig"),
    "utf-16": LINES.encode("utf-16"),
    "windows-1252": LINES.encode("cp1252"),
    "cr": LINES.replace("\n", "\r"),
    "padding and empty lines": LINES.replace("\n", " \r\n\r\n  "),
    "one line": LINES.replace("\n", ""),
    "array": json.dumps(RECORDS),
    "indented array": json.dumps(RECORDS, indent=2),
}


def records_of(folder, content):
    return list(json_records(Text(DataFile.local(write(folder, content)))))


@pytest.mark.parametrize("form", JSON_FORMS)
def test_every_form_of_json_gives_the_same_records(tmp_path, form):
    assert records_of(tmp_path, JSON_FORMS[form]) == RECORDS


def test_an_array_longer_than_a_block_is_streamed(tmp_path):
    assert records_of(tmp_path, json.dumps(RECORDS * 2000, indent=1)) == RECORDS * 2000


@pytest.mark.parametrize("line", ['{"plan": "x', '{"plan": }', "7", '{"a": 1} x', '{"a": 1, "a": 2}'])
def test_a_broken_json_record_is_refused_with_its_line(tmp_path, line):
    with pytest.raises(InputError, match="line 17: broken JSON record"):
        records_of(tmp_path, LINES + line + "\n" + LINES)


def test_an_array_that_is_cut_short_is_refused(tmp_path):
    with pytest.raises(InputError, match="broken JSON"):
        records_of(tmp_path, json.dumps(RECORDS)[:-1])


@pytest.mark.parametrize(
    "content", [LINES, LINES.replace("\n", " ", 1), LINES.encode("cp1252")], ids=range(3)
)
def test_large_json_keeps_every_record_and_its_key_order(spark, tmp_path, as_large, content):
    assert load(spark, write(tmp_path, content, "export"))[:2] == (NAMES_UNSORTED, ROWS)


def test_json_keeps_types_and_odd_names_and_trims_text(backend, tmp_path):
    path = write(tmp_path, '[{"z.z": 1, "a": true}, {"A": " x ", "z.z": 2}]', "rows.json")
    assert load(backend, path)[:2] == (["z.z", "a", "A"], [[1, True, None], [2, None, "x"]])


def test_a_late_broken_json_record_is_refused(backend, tmp_path, as_large):
    with pytest.raises(InputError, match="line 1601: broken JSON"):
        load(backend, write(tmp_path, LINES * 100 + '{"plan": tru}\n', "rows.jsonl"))


def nested(depth):
    return (
        '{"plan": "x", "deep": '
        + '[{"a": ' * (depth // 2 - 1)
        + "[" * (1 + depth % 2)
        + "]" * (1 + depth % 2)
        + "}]" * (depth // 2 - 1)
        + "}\n"
    )


SHALLOW = ('{"plan": "' + "[" * 50 + '"}\n') * 1001


def test_json_is_read_to_a_stated_depth(any_route, tmp_path):
    assert len(load(any_route, write(tmp_path, SHALLOW + nested(40), "rows.json"))[1]) == 1002


@pytest.mark.parametrize("depth", [41, 900, 100_000])
def test_deeper_json_is_refused_in_one_line(any_route, tmp_path, depth):
    with pytest.raises(InputError, match=r"^\S+, line 1002: the JSON is nested more than 40 levels deep.*$"):
        load(any_route, write(tmp_path, SHALLOW + nested(depth), "rows.json"))


def test_spark_s_own_json_options_apply_to_any_form(spark, tmp_path):
    path = write(tmp_path / "part=1", '[{"z": 1, "a": true}]'.encode("utf-16"), "rows.json")
    found = load(spark, path.parent.parent, options={"primitivesAsString": "true"})
    assert found[:2] == (["z", "a", "part"], [["1", "true", "1"]])


@pytest.mark.parametrize("kind", ["parquet", "orc", "json"])
def test_a_folder_that_spark_wrote_is_read_with_its_partitions(spark, tmp_path, as_large, kind):
    frame = spark.sql("select * from values ('a', 'x'), ('b', 'y') t(id, part)")
    frame.write.partitionBy("part").save(str(tmp_path / "out [1]"), kind)
    names, rows, _ = load(spark, tmp_path / "out [1]")
    assert (names, sorted(rows)) == (["id", "part"], [["a", "x"], ["b", "y"]])


def test_parquet_is_known_by_its_content_under_any_name(backend, tmp_path):
    pq.write_table(pa.table({"a": [1]}), tmp_path / "_export")
    assert load(backend, tmp_path / "_export")[:2] == (["a"], [[1]])


def test_parquet_files_lose_no_column(backend, tmp_path):
    pq.write_table(pa.table({"a": ["1"], "b": ["2"]}), tmp_path / "1.parquet")
    pq.write_table(pa.table({"c": ["3"], "a": ["4"]}), tmp_path / "2.parquet")
    names, rows, notices = load(backend, tmp_path)
    assert (names, sorted(rows)) == (["a", "b", "c"], [["1", "2", None], ["4", None, "3"]])
    assert "lack the columns 'b', 'c'" in notices


def test_parquet_files_with_clashing_types_are_refused(backend, tmp_path):
    pq.write_table(pa.table({"a": ["1"]}), tmp_path / "1.parquet")
    pq.write_table(pa.table({"a": [1]}), tmp_path / "2.parquet")
    with pytest.raises(InputError, match="different types"):
        load(backend, tmp_path)


def test_damaged_parquet_is_explained_on_opening_and_on_reading(spark, tmp_path):
    path = tmp_path / "rows.parquet"
    pq.write_table(pa.table({"a": list(range(1000))}), path)
    content = path.read_bytes()
    with pytest.raises(InputError, match=r"cut\.parquet: it is damaged"):
        load(spark, write(tmp_path, content[:-20], "cut.parquet"))
    path.write_bytes(content[:5] + b"\xff" * 100 + content[105:])
    with pytest.raises(Exception) as caught:
        load(spark, path)
    assert "it is damaged" in str(explain_failure(caught.value))


def test_nanosecond_timestamps_are_read_or_refused_with_the_remedy(spark, tmp_path):
    pq.write_table(pa.table({"at": pa.array([1000], pa.timestamp("ns"))}), tmp_path / "rows.parquet")
    try:
        assert load(spark, tmp_path)[0] == ["at"]
    except InputError as error:
        assert "coerce_timestamps" in str(error)


def test_other_failures_are_not_blamed_on_the_input():
    assert explain_failure(RuntimeError("executor lost")) is None


def test_a_catalog_table_is_read_with_its_location(spark, tmp_path):
    spark.sql("select 'a' as Location").write.saveAsTable("reading_survey", path=str(tmp_path / "stored"))
    try:
        with open_source(spark, Source(table="reading_survey")) as loaded:
            assert loaded.frame.collect() == [("a",)]
            assert loaded.facts.paths[0] == f"file:{tmp_path}/stored"
        with pytest.raises(InputError, match="Did you mean 'reading_survey'"):
            load(spark, table="reading_survy")
    finally:
        spark.sql("drop table reading_survey")


def test_any_spark_source_is_read_and_an_unknown_one_is_named(spark, tmp_path):
    path = write(tmp_path, "line\n")
    assert load(spark, path, format="text")[1] == [["line"]]
    with pytest.raises(InputError, match="Did you mean 'parquet'"):
        load(spark, path, format="parqet")


def test_an_unknown_file_system_is_refused_in_one_line(spark):
    with pytest.raises(
        InputError, match=r"^Cannot reach nosuch:/a\.csv: No FileSystem for scheme .nosuch..$"
    ):
        load(spark, "nosuch:/a.csv")


def test_a_delta_table_is_not_read_as_bare_parquet(spark, tmp_path):
    write(tmp_path, "{}", "_delta_log/0.json")
    with pytest.raises(InputError, match="--format delta"):
        load(spark, tmp_path)


def test_sparks_own_parser_is_spared_json_that_would_stop_it(spark, tmp_path):
    lenient = {"mode": "DROPMALFORMED"}
    wide_and_cut = '{"plan": "' + "{" * 50 + '", "deep": [' + "{}, " * 50 + "\n"
    assert len(load(spark, write(tmp_path, nested(40) + wide_and_cut, "a.json"), options=lenient)[1]) == 1
    for depth in 41, 900:
        with pytest.raises(InputError, match="nested more than 40 levels"):
            load(spark, write(tmp_path, nested(depth), "a.json"), options=lenient)


def as_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize("plain_rows", [0, 5000])
def test_objects_with_new_keys_in_each_row_are_maps(any_route, tmp_path, plain_rows):
    varied = [{"plan": "x", "seen": {f"item {row}": row}} for row in range(1100)]
    path = write(tmp_path, as_lines([{"plan": "x"}] * plain_rows + varied), "rows.json")
    seen = [dict(row[1]) for row in load(any_route, path)[1][plain_rows:]]
    assert seen == [record["seen"] for record in varied]


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        (lambda row: [{f"k{row}": row / 2}], pa.list_(pa.map_(pa.string(), pa.float64()))),
        (lambda row: {f"k{row}": {"n": row}}, pa.map_(pa.string(), pa.struct({"n": pa.int64()}))),
        (lambda row: {f"k{row}": [row, "x"][row % 2]}, pa.map_(pa.string(), pa.string())),
        (lambda row: {"a": {f"k{row}": True}}, pa.struct({"a": pa.map_(pa.string(), pa.bool_())})),
        (
            lambda row: {f"g{row % 50}": {f"k{row}": 1}},
            pa.map_(pa.string(), pa.map_(pa.string(), pa.int64())),
        ),
    ],
    ids=["in a list", "of objects", "of mixed kinds", "in an object", "on two levels"],
)
def test_varying_keys_are_a_map_at_any_depth(tmp_path, value, kind):
    path = write(tmp_path, as_lines({"plan": "x", "seen": value(row)} for row in range(1100)), "rows.json")
    with opening.open_source(Source(str(path))) as table:
        assert table.schema.field("seen").type == kind


def test_a_wide_object_that_is_filled_stays_a_struct(tmp_path):
    answers = {f"q{number:04}": number for number in range(1100)}
    path = write(tmp_path, as_lines([{"plan": "x", "answers": answers}] * 2), "rows.json")
    assert load(None, path)[1] == [["x", answers]] * 2


def test_records_that_each_have_keys_of_their_own_are_refused(tmp_path):
    records = ({f"{row} {key}": 1 for key in range(1001)} for row in range(20))
    with pytest.raises(InputError, match="20,020 different keys"):
        load(None, write(tmp_path, as_lines(records), "rows.json"))


@pytest.mark.parametrize(
    "content",
    [
        b"\x50\x2a\x4d\x18\x04\0\0\0skip" + pa.compress(survey().encode(), "zstd", asbytes=True),
        b"\x5e\x2a\x4d\x18\0\0\0\0" + pa.compress(survey().encode(), "zstd", asbytes=True),
        bz2.compress(b"") + bz2.compress(survey().encode()),
    ],
    ids=["zstd", "zstd with another mark", "bzip2"],
)
def test_a_compressed_file_may_start_with_a_frame_that_holds_nothing(tmp_path, content):
    assert load(None, write(tmp_path, content, "export"))[:2] == (NAMES, ROWS)


LISTS = [[1, 2], None, [], [3], [4, None]]


def list_views():
    """Columns by name, and their values."""
    view = pa.list_view(pa.int64())
    return {
        "view": (view, LISTS),
        "large": (pa.large_list_view(pa.int64()), LISTS),
        "in_struct": (pa.struct({"x": view}), [None, *({"x": each} for each in LISTS[1:])]),
        "in_list": (pa.list_(view), [[each, each] for each in LISTS]),
        "in_map": (pa.map_(pa.string(), view), [each and [("k", each)] for each in LISTS]),
    }


@pytest.mark.above_floors
def test_list_views_in_parquet_are_lists(tmp_path):
    columns = list_views()
    table = pa.table({name: pa.array(values, kind) for name, (kind, values) in columns.items()})
    pq.write_table(table, tmp_path / "rows.parquet")
    found = zip(*load(None, tmp_path / "rows.parquet")[1], strict=True)
    assert list(map(list, found)) == [values for _, values in columns.values()]


@pytest.mark.above_floors
def test_list_views_in_memory_are_the_same_sets_as_lists():
    items = pa.array([1, 2, 3, 4])
    views = pa.ListViewArray.from_arrays([2, 0, 2, 0, 2, 0], [2, 2, 2, 2, 2, 2], items)
    fitted = KModes(2, multi=["uses"]).fit(pa.table({"uses": views}))
    assert sorted(each[0] for each in fitted.cluster_centroids_) == [["1", "2"], ["3", "4"]]
