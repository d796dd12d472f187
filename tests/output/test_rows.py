"""The files of labelled rows: the documented rules on both backends, and Spark as the oracle of the rest."""

import csv
import json
import time
from datetime import date, datetime
from datetime import time as time_of_day
from decimal import Decimal

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import orc, parquet

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import local
from kmodes_spark.files.output import Output
from kmodes_spark.files.source import Source
from kmodes_spark.memory.reading.opening import open_source
from kmodes_spark.memory.writing import rows as in_memory

READERS = {
    "parquet": lambda part: parquet.ParquetFile(part).read().to_pylist(),
    "orc": lambda part: orc.ORCFile(part).read().to_pylist(),
    "json": lambda part: list(map(json.loads, part.read_bytes().splitlines())),
    "csv": lambda part: [
        dict(zip(rows[0], row, strict=True)) for rows in [csv_rows(part)] for row in rows[1:]
    ],
}
NAMES = ["a", "A", "x.y", "two words", "back`tick", "café", 'q"uo,te']
FORMULAS = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\tx", "\rx", "  =1", "\n=1", "- 50000.", "-1\n", "＝1", "--"]
HARMLESS = ["-1", "+3.5", "-", "+", "-.5", "-1e-3", " -1 ", "a=b", "'=1", "x\n=1", "1-2", " "]
MOMENT = datetime(2024, 7, 2, 3, 4, 5, 6)


def write_in_memory(table, folder, format, escape_formulas=True):
    folder.mkdir(parents=True)
    parquet.write_table(table, given := folder.parent / "given.pq")
    with open_source(Source(str(given))) as opened:
        in_memory.check_writable(opened.schema, format)
        batches = opened.batches(dictionaries=True)
        slices = (each for batch in batches for each in (batch[:1], batch[1:]))
        return in_memory.write_part(folder, 0, slices, format, escape_formulas)


@pytest.fixture
def write_on_spark(spark, tmp_path):
    from kmodes_spark.spark.settings import for_files
    from kmodes_spark.spark.writing import check_writable, write_rows

    def write(table, folder, format, **options):
        parquet.write_table(table, tmp_path / "given.parquet")
        with for_files(spark):
            frame = spark.read.parquet(str(tmp_path / "given.parquet"))
            check_writable(frame, format)
            return write_rows(frame, local(folder), Output(format=format, **options))

    return write


@pytest.fixture(params=["memory", pytest.param("spark", marks=pytest.mark.spark)])
def write(request, tmp_path):
    """Writes an Arrow table, checks the count, and gives the one file."""
    writer = write_in_memory if request.param == "memory" else request.getfixturevalue("write_on_spark")

    def write(table, format, **options):
        folder = tmp_path / "k=5 [new] {a,b}" / "rows"
        assert writer(table, folder, format, **options) == len(table)
        return only_part(folder)

    return write


def only_part(folder):
    (part,) = folder.glob("part-*")
    return part


def csv_rows(part):
    with part.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, strict=True))


def numbered(values, name="text"):
    return pa.table({"id": range(len(values)), name: pa.array(values, pa.string())})


@pytest.mark.parametrize("format", READERS)
def test_odd_column_names_and_paths_come_back_as_they_were(write, format):
    table = pa.table({name: [f"{name}{row}" for row in range(5)] for name in NAMES})
    assert READERS[format](write(table, format)) == table.to_pylist()


def test_csv_keeps_every_character_and_counts_a_value_with_line_breaks_once(write):
    values = ['say "hi"', "a,b", "one\ntwo", "one\r\ntwo", "one\rtwo", " padded ", "back\\", '\\"', "#", "é"]
    rows = csv_rows(write(numbered(values), "csv"))
    assert rows == [["id", "text"], *([str(index), text] for index, text in enumerate(values))]


def test_csv_tells_null_from_empty_text(write):
    assert write(numbered([None, ""]), "csv").read_text() == 'id,text\n0,\n1,""\n'


def test_csv_puts_an_apostrophe_before_formulas_and_nothing_else(write):
    rows = csv_rows(write(numbered(FORMULAS + HARMLESS, "=name"), "csv"))
    assert [row[1] for row in rows] == ["'=name", *(f"'{text}" for text in FORMULAS), *HARMLESS]


def test_formula_escaping_can_be_switched_off(write):
    rows = csv_rows(write(numbered(FORMULAS, "=name"), "csv", escape_formulas=False))
    assert [row[1] for row in rows] == ["=name", *FORMULAS]


def test_csv_carries_nested_columns_as_json_and_other_types_in_full(write):
    table = pa.table(
        {
            "a": [[1, 2]],
            "m": pa.array([[("k", 1)]], pa.map_(pa.string(), pa.int32())),
            "s": pa.StructArray.from_arrays([pa.array(["=1"]), pa.array([MOMENT])], ["x", "t"]),
            "d": [date(2024, 2, 29)],
            "t": [MOMENT],
            "n": [Decimal("-1.50")],
            "nothing": [None],
        }
    )
    nested = ["[1,2]", '{"k":1}', '{"x":"=1","t":"2024-07-02T03:04:05.000006"}']
    assert csv_rows(write(table, "csv"))[1] == [
        *nested,
        "2024-02-29",
        "2024-07-02T03:04:05.000006",
        "-1.50",
        "",
    ]


def test_json_keeps_null_fields_and_does_not_escape_formulas(write):
    assert READERS["json"](write(numbered([None, "=1"]), "json")) == [
        {"id": 0, "text": None},
        {"id": 1, "text": "=1"},
    ]


def test_bytes_are_refused_in_csv(write):
    with pytest.raises(InputError, match=r"cannot hold the column 'raw\.bytes', of type binary"):
        write(pa.table({"raw.bytes": [b"a"]}), "csv")


def every_type():
    instant, wall = pa.timestamp("us", "Asia/Tokyo"), pa.timestamp("us")
    moments = [MOMENT, datetime(1969, 12, 31, 23, 59, 58), datetime(2024, 1, 1), None]
    inner = pa.struct({"at": instant, "wall": wall, "raw": pa.binary(), "more": pa.list_(pa.float64())})
    structs = [{"at": MOMENT, "wall": MOMENT, "raw": b"\xff", "more": [1e10, None]}, {}, {"more": []}, None]
    columns = {
        "text": pa.array(['a "b"\\\n\x00', "😀\u2028", "", None], pa.large_string()),
        "coded": pa.array(["=x", "y,", "=x", None]).dictionary_encode(),
        "flag": [True, False, True, None],
        **{f"u{bits}": pa.array([0, 1, 2**bits - 1, None], f"uint{bits}") for bits in (8, 16, 32, 64)},
        "plain": [-0.0, 9999999.0, 0.001, None],
        "exponent": [1e7, -1.5e300, 1.25e-4, None],
        "not finite": [float("nan"), float("inf"), -float("inf"), None],
        "single": pa.array([0.1, 1e-3, 1e-10, None], pa.float32()),
        "decimal": pa.array([Decimal("1e-8"), Decimal(0), Decimal("-12.5"), None], pa.decimal128(12, 10)),
        "date": [date(2024, 2, 29), date(1900, 1, 1), date(9999, 12, 31), None],
        "instant": pa.array(moments, instant),
        "wall": pa.array(moments, wall),
        "milliseconds": pa.array([0, 1, 1500, None], pa.timestamp("ms")),
        "duration": pa.array([1, 2, 3, None], pa.duration("us")),
        "struct": pa.array(structs, inner),
        "structs": pa.array([structs, [], structs[:1], None], pa.list_(inner)),
        "map": pa.array([[(1, MOMENT), (2, None)], [], [(3, MOMENT)], None], pa.map_(pa.int32(), wall)),
        "pair": pa.array([[1, 2], [3, 4], [5, None], [0, 0]], pa.list_(pa.uint8(), 2)),
    }
    return pa.concat_tables([pa.table(columns)] * 300)  # more than one batch of the ORC writer


@pytest.fixture
def in_new_york(spark, monkeypatch):
    """This process and Spark's JVM, on a clock with summer time."""
    zones = spark.sparkContext._jvm.java.util.TimeZone
    before = zones.getDefault()
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "America/New_York")
        time.tzset()
        zones.setDefault(zones.getTimeZone("America/New_York"))
        yield
        zones.setDefault(before)
    time.tzset()


@pytest.mark.parametrize("format", READERS)
def test_memory_writes_every_type_as_spark_does(spark, in_new_york, write_on_spark, tmp_path, format):
    ours, theirs = tmp_path / "memory", tmp_path / "spark"
    assert write_in_memory(every_type(), ours, format) == write_on_spark(every_type(), theirs, format) == 1200
    if format in ("csv", "json"):
        assert only_part(ours).read_bytes() == only_part(theirs).read_bytes()
        return
    for our, their in zip(*(READERS[format](only_part(each)) for each in (ours, theirs)), strict=True):
        assert repr(our) == repr(their)
    frames = [spark.read.format(format).load(str(folder)) for folder in (ours, theirs)]
    assert frames[0].dtypes == frames[1].dtypes
    assert list(map(repr, frames[0].head(8))) == list(map(repr, frames[1].head(8)))


@pytest.mark.parametrize("format", READERS)
def test_memory_takes_dictionaries_that_change_come_and_go(tmp_path, format):
    many = [f"v{number}" for number in range(40_000)]
    columns = [
        pa.array(["a", None, "b"]).dictionary_encode(),
        pa.array(["c", "a"]),
        pa.array(["d", None]).dictionary_encode(null_encoding="encode"),
        pa.DictionaryArray.from_arrays(pa.array([1, 0], pa.int8()), ["x", "y"]),
        pa.array(many).dictionary_encode()[-2:],
        pa.array([], pa.string()),
    ]
    for start in range(2):
        batches = [pa.record_batch([each, pa.repeat("1", len(each))], ["v", "n"]) for each in columns[start:]]
        (folder := tmp_path / str(start)).mkdir()
        wanted = [row["v"] for batch in batches for row in batch.to_pylist()]
        assert in_memory.write_part(folder, 0, batches, format, True) == len(wanted)
        assert [row["v"] or None for row in READERS[format](only_part(folder))] == wanted
    if format == "parquet":
        assert parquet.read_schema(only_part(tmp_path / "0")).types == [pa.string()] * 2


@settings(max_examples=60)
@given(st.lists(st.tuples(st.text(), st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_any_text_and_number_come_back_from_memorys_text_files(tmp_path_factory, rows):
    table, folder = (
        pa.table(list(zip(*rows, strict=True)), ["text", "number"]),
        tmp_path_factory.mktemp("rows"),
    )
    table = table.set_column(
        0, "text", pa.array([text.replace("\0", "") for text, _ in rows])
    )  # for csv.reader
    for format in "json", "csv":
        assert write_in_memory(table, folder / format, format, escape_formulas=False) == len(rows)
        found = READERS[format](only_part(folder / format))
        assert [row | {"number": float(row["number"])} for row in found] == table.to_pylist()


@pytest.mark.parametrize("format", READERS)
def test_memory_loses_nothing_of_types_that_spark_cannot_read(tmp_path, format):
    table = pa.table({"at": pa.array([1], pa.timestamp("ns")), "clock": [time_of_day(1, 2, 3)]})
    if format == "orc":
        with pytest.raises(InputError, match="cannot hold the column 'clock', of type time64"):
            write_in_memory(table, tmp_path / "refused", format)
        table = table.select(["at"])
    write_in_memory(table, tmp_path / "rows", format)
    wanted = {"at": "1970-01-01T00:00:00.000000001", "clock": "01:02:03.000000"}
    assert READERS[format](only_part(tmp_path / "rows")) == (
        [wanted] if format in ("json", "csv") else table.to_pylist()
    )


def test_memory_never_writes_an_orc_time_that_spark_would_fail_on(tmp_path):
    table = pa.table({"at": pa.array([[-86_400_000_001]], pa.list_(pa.timestamp("us", "UTC")))})
    with pytest.raises(InputError, match="before 1970"):
        write_in_memory(table, tmp_path / "rows", "orc")
