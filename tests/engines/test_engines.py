"""The seam, and whole fits, with one body for both engines."""

import operator

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from kmodes_spark.algorithms import sampling
from kmodes_spark.algorithms.centers import exact
from kmodes_spark.algorithms.centers.solver import REFINEMENT_PASSES
from kmodes_spark.core.engine import Task
from kmodes_spark.encoding import census
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.raw import RawColumn, raw_block
from kmodes_spark.errors import InputError
from kmodes_spark.files.source import Source
from kmodes_spark.progress import Progress
from kmodes_spark.spark import engine as spark_engine
from kmodes_spark.spark import wire
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.reading.opening import open_source
from tests.engines.fits import fit_in_memory, fit_on_spark, result_of, to_spark
from tests.tables import mismatches, planted

TABLE, _ = planted(900, clusters=4, noise=0.7)
QUICK = {"effort": 0.1, "seed": 5}


@pytest.fixture(params=["memory", pytest.param("spark", marks=pytest.mark.spark)])
def fit(request):
    if request.param == "memory":
        return fit_in_memory
    spark = request.getfixturevalue("spark")
    return lambda table, ks, **settings: fit_on_spark(to_spark(spark, table), ks, **settings)


@pytest.fixture
def sampled(monkeypatch):
    """The table counts as large, so every step runs in the partitions."""
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 250)


def cached_tables(spark):
    return spark.sparkContext._jsc.getPersistentRDDs().size()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"algorithm": "kmodes", "init": "cao"},
        {"algorithm": "kmodes", "init": "first", "update": "online"},
    ],
    ids=str,
)
def test_the_report_describes_all_rows(fit, sampled, settings):
    report = fit(TABLE, [4], **QUICK, **settings)
    distances = mismatches(TABLE, pd.DataFrame([each["center"] for each in report["clusters"]]))
    assert [each["size"] for each in report["clusters"]] == np.bincount(distances.argmin(axis=1)).tolist()
    assert report["lower_bound"] <= report["cost"] == distances.min(axis=1).sum()
    assert result_of(report) == result_of(fit_in_memory(TABLE, [4], **QUICK, **settings))


def test_the_exact_search_is_the_same_when_its_branches_run_as_tasks(fit, monkeypatch):
    monkeypatch.setattr(exact, "_ROOT_REPEATS", 1)
    monkeypatch.setattr(exact, "_ROOT_STEPS", 2)
    monkeypatch.setattr(exact, "_TASKS", 4)
    table = planted(40, noise=1)[0]
    report, distances = fit(table, [3], algorithm="exact", refine=False), mismatches(table, table)
    triples = np.minimum(np.minimum(distances[:, None, None], distances[:, None]), distances)
    assert (report["cost"], report["guarantee"]) == (triples.sum(axis=3).min(), 2)


def test_fewer_distinct_rows_than_k_each_get_a_cluster(fit):
    report = fit(pd.concat([TABLE[:3]] * 5), [6])
    assert (report["k"], report["cost"], report["optimal"]) == (3, 0, True)
    assert "only 3 distinct rows" in report["warnings"][0]


def test_a_column_with_too_many_levels_keeps_its_heaviest(fit, monkeypatch):
    for name, value in {"MOST_LEVELS": 50, "MOST_CLASSES": 0, "_LEVELS_KEPT": 10}.items():
        monkeypatch.setattr(census, name, value)
    table = TABLE.assign(id=[f"id{i}" if i % 4 else "guest" for i in range(len(TABLE))])
    report = fit(table, [2], **QUICK)
    assert [each["center"]["id"] for each in report["clusters"]] == ["guest"] * 2
    assert "too many levels to list in column 'id'" in report["warnings"][0]
    assert result_of(report) == result_of(fit_in_memory(table, [2], **QUICK))


@pytest.mark.parametrize("arrangement", ["1", "2", "7", "shuffled", "sorted", "csv", "parquet"])
def test_the_arrangement_of_the_rows_changes_nothing(spark, sampled, tmp_path, arrangement):
    table = TABLE.assign(age=np.random.default_rng(0).integers(100, size=len(TABLE)).astype(str))
    options = {"bins": {"age": 4}, **QUICK}
    expected = result_of(fit_in_memory(table, [4], **options))
    if arrangement in ("csv", "parquet"):
        getattr(table, f"to_{arrangement}")(path := tmp_path / f"table.{arrangement}", index=False)
        with open_source(spark, Source(str(path))) as loaded:
            assert result_of(fit_on_spark(loaded.frame, [4], **options)) == expected
        return
    if arrangement.isdigit():
        frame = to_spark(spark, table).repartition(int(arrangement))
    else:
        frame = to_spark(
            spark,
            table.sample(frac=1, random_state=1) if arrangement == "shuffled" else table.sort_values("q0"),
        )
    assert result_of(fit_on_spark(frame, [4], **options)) == expected


def test_five_rows_in_sixteen_partitions(spark):
    report = fit_on_spark(to_spark(spark, TABLE[:5]).repartition(16), [2])
    assert result_of(report) == result_of(fit_in_memory(TABLE[:5], [2]))


def test_passes_are_bounded_and_shared_by_a_range_of_k(sampled):
    def passes(rows, ks, **settings):
        return fit_in_memory(planted(rows, 4)[0], ks, **QUICK, **settings)["passes"]

    assert max(passes(1_000, [4]), passes(50_000, [4]), passes(5_000, range(2, 11))) <= 9 + REFINEMENT_PASSES
    assert passes(5_000, [4]) == passes(5_000, [4], certify="off")


@pytest.mark.parametrize("fan_in", [64, pytest.param(2, marks=pytest.mark.slow)], ids=["once", "twice"])
def test_many_partitions_are_merged_on_the_cluster(spark, monkeypatch, fan_in):
    monkeypatch.setattr(spark_engine, "_FAN_IN", fan_in)
    received, collect = [], spark_engine.SparkEngine._collect

    def counting(results):
        received.append(len(rows := collect(results)))
        return rows

    monkeypatch.setattr(spark_engine.SparkEngine, "_collect", staticmethod(counting))
    frame = spark.range(0, 4000, 1, 40).selectExpr("id % 7 as a")
    with engine_for(frame, Schema((Column("a", "integer"),)), Progress()) as engine:
        assert [engine.run(Task(len, operator.add)) for _ in range(2)] == [4000, 4000]
    assert max(received) <= spark_engine.MOST_RESULTS


def test_the_cache_is_released_on_success_and_on_failure(spark):
    frame, before, during = to_spark(spark, TABLE), cached_tables(spark), []

    class Failing(Progress):
        def enter(self, description):
            if description.startswith("Searching"):
                during.append(cached_tables(spark))
                raise RuntimeError("stop")

    with pytest.raises(RuntimeError, match="stop"):
        fit_on_spark(frame, [2], progress=Failing())
    fit_on_spark(frame, [2], certify="off")
    assert (during, cached_tables(spark)) == ([before + 1], before)


def test_a_table_with_no_rows_is_refused(spark):
    with pytest.raises(InputError, match="no rows"):
        fit_on_spark(to_spark(spark, TABLE).limit(0), [2])


@pytest.mark.parametrize("batch", [1, 2, 1000])
def test_blocks_survive_being_cut_into_batches_anywhere(batch):
    items = [b"", b"x" * (wire.PIECE_BYTES - 26), b"y" * 3 * wire.PIECE_BYTES, {"a": 1}]
    pieces = pa.concat_arrays([wire.to_pieces(item) for item in items])
    assert list(wire.from_pieces(pieces[i : i + batch] for i in range(0, len(pieces), batch))) == items


def test_one_wide_column_does_not_widen_the_others_in_the_cache():
    columns = [pa.array(np.arange(5000) % 300), *[pa.array(np.arange(5000) % 2)] * 19]
    schema = Schema(tuple(Column(f"c{j}", "integer") for j in range(20)))
    pieces = wire.to_pieces(raw_block(schema, columns, None, (3, 4)))
    (back,) = wire.from_pieces([pieces])
    assert pieces.nbytes < 1.2 * 20 * 5000
    assert [each.values.take(each.codes).cast(pa.int64()) for each in back.columns.values()] == columns
    assert back.position == (3, 4)


@pytest.mark.parametrize("rows", [2**14, 2**14 + 1])
@pytest.mark.parametrize("size", [1, 7, 256])
def test_many_narrow_codes_are_counted_as_numpy_counts_them(rows, size):
    codes = np.random.default_rng(0).integers(size, size=2 * rows + 1).astype(np.uint8)
    for part in codes[1 : rows + 1], codes[::2]:
        counts = RawColumn(part, pa.array(range(size))).value_weights(None)
        np.testing.assert_array_equal(counts, np.bincount(part, minlength=size))
