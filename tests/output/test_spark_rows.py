"""What only Spark's writer does: other sources, the trial write, and the cost of counting."""

import pytest
from pyspark.sql import functions

from kmodes_spark.errors import InputError
from kmodes_spark.files.locations import local
from kmodes_spark.files.output import USUAL_FORMATS, Layout, Output
from kmodes_spark.spark.layout import sample_row
from kmodes_spark.spark.writing import check_writable, try_writing, write_rows


@pytest.mark.parametrize("format", USUAL_FORMATS)
def test_an_empty_table_is_counted_as_no_rows(spark, tmp_path, format):
    assert (
        write_rows(
            spark.range(0).selectExpr("id", "id as cluster"), local(tmp_path / "rows"), Output(format=format)
        )
        == 0
    )


def test_the_table_is_evaluated_once_and_nothing_is_shuffled(spark, tmp_path):
    context = spark.sparkContext
    calls = context.accumulator(0)

    @functions.udf("string")
    def counted(value):
        calls.add(1)
        return f"={value}"

    frame = spark.range(0, 20, 1, 3).select("id", counted("id").alias("text"))
    try_writing(sample_row(frame, Layout(None, {}, ())), local(tmp_path / "trial"), Output(format="csv"))
    assert list(tmp_path.iterdir()) == []
    context.setLocalProperty("spark.jobGroup.id", "once")
    try:
        assert write_rows(frame, local(tmp_path / "rows"), Output(format="csv")) == 20
    finally:
        context.setLocalProperty("spark.jobGroup.id", None)
    assert calls.value == 20
    context._jsc.sc().listenerBus().waitUntilEmpty()
    tracker = context.statusTracker()
    assert [len(tracker.getJobInfo(job).stageIds) for job in tracker.getJobIdsForGroup("once")] == [1, 1]


def test_a_source_can_be_named_by_its_class(spark, tmp_path):
    format = "org.apache.spark.sql.execution.datasources.orc.OrcFileFormat"
    check_writable(spark.range(3), format)
    try_writing(spark.range(1), local(tmp_path / "trial"), Output(format=format))
    assert write_rows(spark.range(3), local(tmp_path / "rows"), Output(format=format)) == 3


@pytest.mark.parametrize(
    ("format", "column", "message"),
    [
        ("parqet", "1 as x", "Unknown output format 'parqet'. Did you mean 'parquet'"),
        ("avro", "1 as x", "Unknown output format 'avro'"),
        ("noop", "1 as x", "cannot hold a table in a folder"),
        ("orc", "array(null) as gaps", "cannot hold the column 'gaps', of type array<void>"),
        ("parquet", "1 as id", "2 columns that are all named 'id'"),
        ("rate-micro-batch", "1 as x", "Cannot write the format rate-micro-batch"),
        ("socket", "1 as x", "cannot hold a table in a folder"),
        ("hive", "1 as x", "Name one with --output-table"),
        ("iceberg", "1 as x", "Name one with --output-table"),
    ],
)
def test_what_cannot_be_written_is_refused_up_front(spark, tmp_path, format, column, message):
    frame = spark.range(1).selectExpr(column, "id")
    with pytest.raises(InputError, match=message):
        check_writable(frame, format)
        try_writing(frame, local(tmp_path / "trial"), Output(format=format))


def test_a_codec_that_is_not_installed_is_refused_up_front(spark, tmp_path):
    spark.conf.set("spark.sql.parquet.compression.codec", "lzo")
    try:
        with pytest.raises(InputError, match=r"Cannot write the format parquet: .*LzoCodec"):
            try_writing(spark.range(1), local(tmp_path / "trial"), Output(format="parquet"))
    finally:
        spark.conf.unset("spark.sql.parquet.compression.codec")
