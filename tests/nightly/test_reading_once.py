"""With --keep, Spark labels the cached rows, and does not read the input again."""

import datetime as dt
import shutil
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.job import cluster
from kmodes_spark.spark.parquet_scan import DIRECT_SETTING
from tests.engines.fits import configured
from tests.jobs.running import rows_in
from tests.nightly.customers import customers

FIT = "--columns", "plan,device,payment,visits", "--k", 3, "--stability", 0


@pytest.fixture
def source(tmp_path):
    table = pa.Table.from_pandas(
        customers(600, 1)[["plan", "device", "payment", "visits"]], preserve_index=False
    )
    extra = {
        "key": [f"ü{row}" if row % 7 else None for row in range(600)],
        "row": range(600),
        "a.b": pa.array([Decimal(row) / 4 for row in range(600)], pa.decimal128(9, 2)),
        "seen": pa.array([dt.datetime(2026, 3, 29, 1, 30)] * 600, pa.timestamp("us", "UTC")),
        "tags": [[row] for row in range(600)],
    }
    for name, values in extra.items():
        table = table.append_column(name, pa.array(values))
    (tmp_path / "in").mkdir()
    for part in range(3):
        pq.write_table(table.slice(200 * part, 200), tmp_path / "in" / f"{part}.parquet")
    return tmp_path / "in"


def after_the_fit(monkeypatch, action):
    def fit(*arguments, fit=cluster.fit):
        result = fit(*arguments)
        action()
        return result

    monkeypatch.setattr(cluster, "fit", fit)


def assert_as_in_memory(run_memory, words, output):
    run_memory("cluster", *words, "--output", output.with_name("memory"))
    found, expected = (
        rows_in(each).sort_values("row", ignore_index=True) for each in (output, output.with_name("memory"))
    )
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


@pytest.mark.parametrize(
    ("direct", "keep", "algorithm"),
    [("true", "row,key,plan", "latent-class"), ("false", "seen,row,key,a.b,plan", "local-search")],
)
def test_the_input_may_go_after_the_fit(
    spark, run_spark, run_memory, source, monkeypatch, direct, keep, algorithm
):
    words = ["--input", source, *FIT, "--keep", keep, "--algorithm", algorithm]
    aside = source.with_name("aside")
    with configured(spark, {DIRECT_SETTING: direct}), monkeypatch.context() as patch:
        after_the_fit(patch, lambda: shutil.move(source, aside))
        run_spark("cluster", *words, "--output", source.with_name("out"))
    shutil.move(aside, source)
    assert_as_in_memory(run_memory, words, source.with_name("out"))


@pytest.mark.parametrize("keep", ["row,key", "row,tags"])
def test_a_lost_cache_or_a_nested_column_is_read_again(
    spark, run_spark, run_memory, source, monkeypatch, keep
):
    words = ["--input", source, *FIT, "--keep", keep]
    with monkeypatch.context() as patch:
        after_the_fit(patch, spark.catalog.clearCache)
        run_spark("cluster", *words, "--output", source.with_name("out"))
    assert_as_in_memory(run_memory, words, source.with_name("out"))
