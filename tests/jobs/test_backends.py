"""The choice of backend, and that both give the same report, model and rows."""

import json
from contextlib import nullcontext
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.cli import backends
from kmodes_spark.cli.options import parse_options, source_of
from kmodes_spark.job import demo
from kmodes_spark.memory import backend as memory
from tests.jobs.running import report_in, rows_in
from tests.tables import planted


@pytest.fixture
def chosen(monkeypatch, tmp_path):
    """The backend for some options, with Spark left unstarted."""
    monkeypatch.setattr(backends, "_spark_backend", lambda *_: nullcontext())
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("a,b\n1,2\n")
    pq.write_table(pa.table({"a": [1]}), tmp_path / "t.parquet")

    def chosen(words):
        options = parse_options("cluster", words.split())
        with backends.backend_for("cluster", options, source_of(options)) as backend:
            return backend.name if backend else "spark"

    return chosen


FOR_MEMORY = [
    "",
    "--input t.csv --output file:/out --output-format CSV",
    "--input t.csv --read-option quote='",
]
FOR_SPARK = [
    "--master local[2]",
    "--table customers",
    "--input s3a://bucket/t.csv",
    "--output hdfs:///out",
    "--init-model viewfs://mount/model",
    "--output out --output-format delta",
    "--input t.csv --format avro",
    "--format jdbc --read-option dbtable=customers",
    "--input t.parquet --read-option datetimeRebaseMode=LEGACY",
]


@pytest.mark.parametrize("words", FOR_MEMORY)
def test_auto_is_memory_unless_spark_submit_started_the_job(chosen, monkeypatch, words):
    assert (chosen(words), chosen(f"{words} --engine spark")) == ("memory", "spark")
    monkeypatch.setenv("PYSPARK_GATEWAY_PORT", "1")
    assert (chosen(words), chosen(f"{words} --engine memory")) == ("spark", "memory")


@pytest.mark.parametrize("words", FOR_SPARK)
def test_what_needs_spark_goes_there_and_memory_refuses_it(chosen, run_memory, words):
    assert chosen(words) == "spark"
    assert "Leave out --engine memory" in run_memory("cluster", "--k", 2, *words.split(), status=2)


@pytest.mark.parametrize(("default", "engine"), [("hdfs://namenode:8020", "spark"), ("file:///", "memory")])
def test_a_plain_path_means_hadoops_default_file_system(chosen, monkeypatch, tmp_path, default, engine):
    setting = f"<property><name>fs.defaultFS</name><value>{default}</value></property>"
    (tmp_path / "core-site.xml").write_text(f"<configuration>{setting}</configuration>")
    monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path))
    assert (chosen("--input t.csv"), chosen(f"--input file:{tmp_path}/t.csv")) == (engine, "memory")


def test_the_demo_table_is_drawn_by_sparks_hash(spark):
    wanted = spark.range(demo.ROWS).selectExpr("hash(id, 7, 1)").collect()
    assert demo.spark_hash(np.arange(demo.ROWS), 7, 1).tolist() == [row[0] for row in wanted]


def write_customers(folder):
    """Partition folders of several row groups, with a column of each common type."""
    table, random = pa.Table.from_pandas(planted(600, columns=4)[0]), np.random.default_rng(0)
    seconds = random.integers(0, 3, 600) * 10**9
    more = {
        "id": np.arange(600, dtype=np.uint16),
        "age": pa.array(random.normal(40, 9, 600).round(1), mask=random.random(600) < 0.1),
        "price": [Decimal(int(each)) / 4 for each in random.integers(1, 4, 600)],
        "joined": pa.array(seconds * 10**6, pa.timestamp("us", "Europe/Paris")),
        "seen": pa.array(seconds * 10**3, pa.timestamp("ms")),
        "uses": [["tv", "web"][: row % 3] for row in range(600)],
        "visits": random.integers(1, 4, 600),
    }
    for name, values in more.items():
        table = table.append_column(name, pa.array(values))
    for number, place in enumerate(["year=2024/region=north", "year=2025/region=south%20east"]):
        (folder / place).mkdir(parents=True)
        pq.write_table(table.slice(300 * number, 300), folder / place / "rows.parquet", row_group_size=100)


def published(output):
    """All of an output that must not depend on the backend."""
    report = report_in(output)
    model = json.loads((output / "model" / "model.json").read_text()) if "model" not in report else {}
    rows = pq.read_table(output / "assignments").sort_by("id")
    report |= {"engine": None, "seconds": sorted(report["seconds"])}
    return report, model, list(zip(rows.column_names, rows.schema.types, strict=True)), rows.to_pylist()


@pytest.mark.parametrize(
    "options",
    [
        "--k 2..3 --exclude id --bin age=3 --weight-col visits --label-col q0",
        pytest.param(
            "--k 3 --auto --numeric joined,price --skip-missing --describe visits", marks=pytest.mark.slow
        ),
        pytest.param("--k 2 --exclude id --numeric age --algorithm latent-class", marks=pytest.mark.slow),
    ],
)
def test_both_backends_give_the_same_report_model_rows_and_types(run_memory, run_spark, tmp_path, options):
    write_customers(tmp_path / "in")
    results = []
    for engine, run in ("memory", run_memory), ("spark", run_spark):
        fit, again = tmp_path / engine, tmp_path / f"{engine} again"
        run("cluster", "--input", tmp_path / "in", *options.split(), "--output", fit)
        run("assign", "--input", tmp_path / "in", "--model", tmp_path / "memory", "--output", again)
        assert report_in(fit)["engine"] == report_in(again)["engine"] == engine
        assert published(fit)[2:] == published(again)[2:]
        results.append([*published(fit), *published(again)])
    for ours, theirs in zip(*results, strict=True):
        assert ours == theirs
    rows = rows_in(tmp_path / "memory")
    assert ("cluster_probability" in rows) == ("latent-class" in options)
    assert "cluster_probability" not in rows or rows.cluster_probability.between(0.5, 1).all()


def test_memory_keeps_the_order_of_many_small_files(run_memory, tmp_path):
    table = planted(3000, columns=4)[0].assign(id=range(3000))
    (tmp_path / "in").mkdir()
    for number in range(60):
        table[50 * number : 50 * (number + 1)].to_parquet(
            tmp_path / "in" / f"{number:02}.parquet", index=False
        )
    table.to_parquet(tmp_path / "whole.parquet")
    for name in "in", "whole.parquet":
        options = [
            "--k",
            "3",
            "--exclude",
            "id",
            "--algorithm",
            "kmodes",
            "--init",
            "first",
            "--update",
            "online",
        ]
        run_memory("cluster", "--input", tmp_path / name, *options, "--output", tmp_path / f"from {name}")
    assert rows_in(tmp_path / "from in").id.tolist() == list(range(3000))
    assert rows_in(tmp_path / "from in").equals(rows_in(tmp_path / "from whole.parquet"))


def test_rows_that_never_reached_the_files_are_noticed(run_memory, tmp_path, monkeypatch):
    def lossy(folder, number, batches, *rest, write=memory.write_part):
        return write(folder, number, (batch[1:] for batch in batches), *rest)

    monkeypatch.setattr(memory, "write_part", lossy)
    printed = run_memory("cluster", "--k", 2, "--output", tmp_path / "out", status=1)
    assert "3,000 rows were labelled, but the output holds 2,999" in printed
    assert list(tmp_path.iterdir()) == []


def test_a_table_without_rows_is_refused(run, tmp_path):
    pq.write_table(pa.table({"a": pa.array([], pa.string())}), tmp_path / "t.parquet")
    assert "no rows" in run("cluster", "--input", tmp_path / "t.parquet", "--k", 2, status=2)
