import csv
import json
from datetime import date, datetime
from decimal import Decimal

import pytest
from pyarrow import orc, parquet
from pyspark.sql import functions

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import local
from kmodes_spark.spark.writing.rows import check_writable, write_rows

READERS = {
    "parquet": lambda part: parquet.ParquetFile(part).read().to_pylist(),
    "orc": lambda part: orc.ORCFile(part).read().to_pylist(),
    "json": lambda part: map(json.loads, part.read_bytes().splitlines()),
    "csv": lambda part: csv.DictReader(part.read_text(encoding="utf-8").splitlines()),
}
NAMES = ["a", "A", "x.y", "two words", "back`tick", "café", 'q"uo,te']
FORMULAS = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\tx", "\rx", "  =1", "\n=1", "- 50000.", "-1\n", "＝1", "--"]
HARMLESS = ["-1", "+3.5", "-", "+", "-.5", "-1e-3", " -1 ", "a=b", "'=1", "x\n=1", "1-2", " "]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "k=5 [new] {a,b}" / "rows"


@pytest.fixture
def write(spark, folder):
    def write(frame, format, **options):
        check_writable(frame, format)
        return write_rows(frame, local(folder), format, **options)

    return write


@pytest.fixture
def case_sensitive(spark):
    previous = spark.conf.get("spark.sql.caseSensitive")
    spark.conf.set("spark.sql.caseSensitive", "true")
    yield
    spark.conf.set("spark.sql.caseSensitive", previous)


def csv_rows(folder):
    (part,) = folder.glob("*.csv")
    with part.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, strict=True))


def numbered(spark, values, name="text"):
    return spark.createDataFrame(list(enumerate(values)), "id int, text string").toDF("id", name).coalesce(1)


@pytest.mark.parametrize("format", READERS)
def test_odd_column_names_and_paths_come_back_as_they_were(spark, case_sensitive, write, folder, format):
    frame = spark.range(0, 5, 1, 2).selectExpr(*[f"string(id + {n})" for n in range(7)]).toDF(*NAMES)
    assert write(frame, format) == 5
    parts = sorted(folder.glob("part-*"))
    rows = [row for part in parts for row in READERS[format](part)]
    assert rows == [row.asDict() for row in frame.collect()]


@pytest.mark.parametrize("format", READERS)
def test_an_empty_table_is_counted_as_no_rows(spark, write, format):
    assert write(spark.range(0).selectExpr("id", "id as cluster"), format) == 0


def test_the_table_is_evaluated_once_and_nothing_is_shuffled(spark, write):
    context = spark.sparkContext
    calls = context.accumulator(0)

    @functions.udf("string")
    def counted(value):
        calls.add(1)
        return f"={value}"

    context.setLocalProperty("spark.jobGroup.id", "once")
    try:
        assert write(spark.range(0, 20, 1, 3).select("id", counted("id").alias("text")), "csv") == 20
    finally:
        context.setLocalProperty("spark.jobGroup.id", None)
    assert calls.value == 20
    context._jsc.sc().listenerBus().waitUntilEmpty()
    tracker = context.statusTracker()
    assert [len(tracker.getJobInfo(job).stageIds) for job in tracker.getJobIdsForGroup("once")] == [1, 1]


def test_csv_keeps_every_character_and_counts_a_value_with_line_breaks_once(spark, write, folder):
    values = ['say "hi"', "a,b", "one\ntwo", "one\r\ntwo", "one\rtwo", " padded ", "back\\", '\\"', "#", "é"]
    assert write(numbered(spark, values), "csv") == len(values)
    assert csv_rows(folder) == [["id", "text"], *([str(index), text] for index, text in enumerate(values))]


def test_csv_tells_null_from_empty_text(spark, write, folder):
    write(numbered(spark, [None, ""]), "csv")
    assert next(folder.glob("*.csv")).read_text() == 'id,text\n0,\n1,""\n'


def test_csv_puts_an_apostrophe_before_formulas_and_nothing_else(spark, write, folder):
    write(numbered(spark, FORMULAS + HARMLESS, "=name"), "csv")
    assert [row[1] for row in csv_rows(folder)] == ["'=name", *(f"'{text}" for text in FORMULAS), *HARMLESS]


def test_formula_escaping_can_be_switched_off(spark, write, folder):
    write(numbered(spark, FORMULAS, "=name"), "csv", escape_formulas=False)
    assert [row[1] for row in csv_rows(folder)] == ["=name", *FORMULAS]


def test_csv_carries_nested_columns_as_json_and_other_types_in_full(spark, write, folder):
    schema = "a array<int>, m map<string,int>, s struct<x:string>, d date, t timestamp_ntz, n decimal(4,2)"
    row = ([1, 2], {"k": 1}, ("=1",), date(2024, 2, 29), datetime(2024, 1, 2, 3, 4, 5, 6), Decimal("-1.50"))
    write(spark.createDataFrame([row], schema).selectExpr("*", "null as nothing").coalesce(1), "csv")
    nested = ["[1,2]", '{"k":1}', '{"x":"=1"}']
    assert csv_rows(folder)[1] == [*nested, "2024-02-29", "2024-01-02T03:04:05.000006", "-1.50", ""]


def test_json_keeps_null_fields_and_does_not_escape_formulas(spark, write, folder):
    write(numbered(spark, [None, "=1"]), "json")
    lines = next(folder.glob("*.json")).read_text().splitlines()
    assert [json.loads(line) for line in lines] == [{"id": 0, "text": None}, {"id": 1, "text": "=1"}]


def test_a_source_can_be_named_by_its_class(spark, write):
    assert write(spark.range(3), "org.apache.spark.sql.execution.datasources.orc.OrcFileFormat") == 3


@pytest.mark.parametrize(
    ("format", "column", "message"),
    [
        ("parqet", "1 as x", "Unknown output format 'parqet'. Did you mean 'parquet'"),
        ("avro", "1 as x", "Unknown output format 'avro'"),
        ("noop", "1 as x", "cannot hold a table in a folder"),
        ("csv", "binary('a') as `raw.bytes`", "cannot hold the column 'raw.bytes', of type binary"),
        ("orc", "array(null) as gaps", "cannot hold the column 'gaps', of type array<void>"),
        ("parquet", "1 as id", "2 columns that are all named 'id'"),
    ],
)
def test_what_cannot_be_written_is_refused_up_front(spark, format, column, message):
    with pytest.raises(InputError, match=message):
        check_writable(spark.range(1).selectExpr("id", column), format)
