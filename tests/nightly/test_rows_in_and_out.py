"""Which rows a night reads, and which columns it writes."""

import datetime as dt
import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

from kmodes_spark.cli.options import output_of, parse_options, secrets_of, source_of
from kmodes_spark.errors import InputError
from kmodes_spark.local import KModes
from tests.jobs.running import report_in, rows_in
from tests.nightly.customers import customers

DAYS = [f"2026-03-0{day}" for day in (1, 2, 3)]
TABLE = pd.concat(
    [customers(60, seed).assign(day=day) for seed, day in enumerate(DAYS)], ignore_index=True
).drop(columns=["uses", "visits"])
CLUSTERED = ["plan", "device", "payment"]


def write_days(folder, format="parquet"):
    for day, rows in TABLE.groupby("day"):
        (folder / f"day={day}").mkdir(parents=True)
        getattr(rows.drop(columns="day"), f"to_{format}")(
            folder / f"day={day}" / f"rows.{format}", index=False
        )
    return folder


@pytest.fixture
def model(tmp_path):
    KModes(3, certify="off").fit(TABLE[CLUSTERED]).save(tmp_path / "model")
    return tmp_path / "model"


@pytest.mark.parametrize("format", ["parquet", "csv"])
@pytest.mark.parametrize(
    "condition",
    [
        "day > '2026-03-01' and plan = 'Basic'",
        "plan = 'Basic' AND day between date'2026-03-02' and '2026-03-09' and device <> 'a and b'",
    ],
)
def test_other_partitions_are_not_read(run_spark, model, tmp_path, format, condition):
    folder = write_days(tmp_path / "in", format)
    (folder / f"day={DAYS[0]}" / f"rows.{format}").write_bytes(b"PAR1\x00\xff broken")
    run_spark(
        "assign", "--model", model, "--input", folder, "--where", condition, "--output", tmp_path / "out"
    )
    expected = TABLE[(TABLE.day > DAYS[0]) & (TABLE.plan == "Basic")]
    assert sorted(rows_in(tmp_path / "out").id.astype(int)) == sorted(expected.id)
    assert report_in(tmp_path / "out")["where"] == condition


@pytest.mark.parametrize(
    ("condition", "query"),
    [
        (
            "day = '2026-03-01' and age > 40 or plan = 'Basic'",
            "day == '2026-03-01' and age > 40 or plan == 'Basic'",
        ),
        ("not (age > 0 and day = '2026-03-01' and age > 40)", "not (day == '2026-03-01' and age > 40)"),
        (
            "case when age > 40 and day = '2026-03-02' and true then false else true end",
            "age <= 40 or day != '2026-03-02'",
        ),
    ],
)
def test_a_partition_stays_if_any_of_its_rows_may_meet_the_condition(run_spark, tmp_path, condition, query):
    words = ["--input", write_days(tmp_path / "in"), "--columns", "plan", "--k", 2, "--stability", 0]
    run_spark("cluster", *words, "--where", condition, "--output", tmp_path / "out")
    assert sorted(rows_in(tmp_path / "out").id) == sorted(TABLE.query(query).id)


def test_a_partitions_value_keeps_the_type_that_it_has_in_the_whole_table(run_spark, model, tmp_path):
    for region in "01", "north":
        (tmp_path / "in" / f"region={region}").mkdir(parents=True)
        TABLE.to_parquet(tmp_path / "in" / f"region={region}" / "rows.parquet")
    words = ["--input", tmp_path / "in", "--where", "region = '01'", "--output", tmp_path / "out"]
    run_spark("assign", "--model", model, *words)
    assert set(rows_in(tmp_path / "out").region) == {"01"}


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("day = '2030-01-01'", "No row of"),
        ("age > 1000", "meets --where"),
        ("dya = 1", "--where is not valid: A column"),
        ("day = = 1", "--where is not valid: Syntax error"),
        ("age", "--where is not valid"),
    ],
)
@pytest.mark.parametrize("command_name", ["assign", "cluster"])
def test_a_condition_that_cannot_serve(run_spark, model, tmp_path, condition, message, command_name):
    words = ["--model", model] if command_name == "assign" else ["--k", 2]
    printed = run_spark(
        command_name, *words, "--input", write_days(tmp_path / "in"), "--where", condition, status=2
    )
    assert message in printed


@pytest.mark.parametrize("words", [("--where", "true"), ("--output-table", "t"), ("--write-option", "a=b")])
def test_the_memory_engine_says_what_needs_spark(run_memory, model, tmp_path, words):
    printed = run_memory("assign", "--model", model, "--input", tmp_path, *words, status=2)
    assert f"{words[0]} needs Spark" in printed


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_one_partition_keeps_its_column_where_it_is_needed(run, model, tmp_path, format):
    folder = write_days(tmp_path / "in", format)
    run(
        "cluster",
        "--input",
        folder,
        "--columns",
        "plan,day",
        "--k",
        3,
        "--stability",
        0,
        "--output",
        tmp_path / "fit",
    )
    one_day = ["--input", folder / f"day={DAYS[1]}", "--output", tmp_path / "out", "--overwrite"]
    run("assign", "--model", tmp_path / "fit", *one_day)
    expected = rows_in(tmp_path / "fit").astype({"day": str}).query(f"day == '{DAYS[1]}'")
    assert rows_in(tmp_path / "out").cluster.tolist() == expected.cluster.tolist()
    run("assign", "--model", model, *one_day)
    assert "day" not in rows_in(tmp_path / "out")
    run("assign", "--model", model, *one_day, "--partition-by", "day")
    assert (tmp_path / "out" / "assignments" / f"day={DAYS[1]}").is_dir()


def test_only_the_kept_columns_are_written(run, model, tmp_path):
    table = TABLE.assign(cluster="mine", **{"a.b, c": 1})
    table.to_parquet(tmp_path / "t.parquet")
    words = [
        "assign",
        "--model",
        model,
        "--input",
        tmp_path / "t.parquet",
        "--output",
        tmp_path / "out",
        "--overwrite",
    ]
    run(*words, "--keep", "a.b, c,id")
    rows = rows_in(tmp_path / "out")
    assert list(rows) == ["a.b, c", "id", "cluster", "cluster_distance"]
    assert rows.cluster.tolist() == KModes.load(model).predict(TABLE).tolist()
    run(*words, "--keep", "cluster")
    assert list(rows_in(tmp_path / "out")) == ["cluster", "cluster_1", "cluster_distance"]
    run(*words, "--keep", "")
    assert list(rows_in(tmp_path / "out")) == ["cluster", "cluster_distance"]


ODD = ["a/b", "München 1", "50%", "=1+1", "..", "x:y#z", None]


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_both_engines_spell_partitions_alike(run, model, tmp_path, format):
    table = TABLE.assign(region=(ODD * 30)[: len(TABLE)], paid=TABLE.age > 40, day=dt.date(2026, 3, 1))
    table.to_parquet(tmp_path / "t.parquet")
    words = ["--input", tmp_path / "t.parquet", "--output", tmp_path / "out", "--output-format", format]
    run("assign", "--model", model, *words, "--keep", "id", "--partition-by", "day,region,paid,cluster")
    folder = tmp_path / "out" / "assignments"
    regions = {each.name for each in (folder / "day=2026-03-01").iterdir()}
    spelled = ["a%2Fb", "München 1", "50%25", "%3D1+1", "..", "x%3Ay%23z", "__HIVE_DEFAULT_PARTITION__"]
    assert regions == {f"region={each}" for each in spelled}
    schema = pa.schema({"day": pa.string(), "region": pa.string(), "paid": pa.bool_(), "cluster": pa.int32()})
    read = ds.dataset(folder, format=format, partitioning=ds.partitioning(schema, flavor="hive"))
    rows = read.to_table().to_pandas().sort_values("id", ignore_index=True)
    assert rows[["id", "region", "paid"]].equals(table[["id", "region", "paid"]])
    assert rows.cluster.tolist() == KModes.load(model).predict(TABLE).tolist()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--keep", "idd"], "there is no 'idd'. Did you mean 'id'"),
        (["--partition-by", "dya"], "Did you mean 'day'"),
        (["--partition-by", "spend"], "'spend' is float"),
        (["--write-mode", "append"], "--write-mode is for --output-table"),
        (["--output-table", "t", "--write-mode", "replace-partitions"], "needs --partition-by"),
    ],
)
def test_what_cannot_be_written_is_found_before_the_fit(run_memory, tmp_path, words, message):
    TABLE.to_parquet(tmp_path / "t.parquet")
    printed = run_memory(
        "cluster", "--k", 2, "--input", tmp_path / "t.parquet", "--output", tmp_path / "out", *words, status=2
    )
    assert message in printed and "Reading and encoding" not in printed
    assert not (tmp_path / "out").exists()


def test_an_option_reaches_the_writer(run_spark, model, tmp_path):
    words = ["assign", "--model", model, "--input", write_days(tmp_path / "in"), "--output", tmp_path / "out"]
    run_spark(*words, "--write-option", "compression=gzip")
    assert list((tmp_path / "out" / "assignments").glob("*.gz.parquet"))
    shutil.rmtree(tmp_path / "out")
    assert "Cannot write the format parquet" in run_spark(
        *words, "--write-option", "compression=nope", status=2
    )


def test_one_config_serves_both_commands(tmp_path):
    config = tmp_path / "nightly.toml"
    config.write_text(
        'input = "rows"\nk = 3\nmodel = "m"\noverwrite = true\nkeep = ["id"]\nname = {0 = "Families"}\n'
        '[cluster]\noutput = "a"\n[assign]\ntable = "t"\nno_overwrite = true\nkeep = ["key"]\n'
    )
    fit, assign = (parse_options(name, ["--config", str(config)]) for name in ("cluster", "assign"))
    assert (fit.input, fit.table, fit.output, fit.overwrite, fit.keep) == (["rows"], None, "a", True, ["id"])
    assert (assign.input, assign.table, assign.output, assign.overwrite) == (None, "t", None, False)
    assert (assign.keep, assign.model, assign.name, assign.warnings) == (
        ["key"],
        "m",
        [("0", "Families")],
        [],
    )
    for text, message in (
        ("[assign]\nk = 3", r"under \[assign\]: there is no option 'k'"),
        ("assign = 1", "a line"),
    ):
        config.write_text(text)
        with pytest.raises(InputError, match=message):
            parse_options("cluster", ["--config", str(config)])


def test_a_secret_comes_from_the_environment_and_is_hidden_under_any_key(monkeypatch):
    monkeypatch.setenv("ONE", "opal-river")
    monkeypatch.setenv("TWO", "jdbc:postgresql://db/crm?password=jade-lake")
    words = ["--model", "m", "--format", "jdbc", "--read-option", "USER=x", "--read-secret", "user=ONE"]
    options = parse_options("assign", [*words, "--write-secret", "url=TWO"])
    assert source_of(options).options == {"user": "opal-river"}
    assert output_of(options).options == {"url": "jdbc:postgresql://db/crm?password=jade-lake"}
    assert secrets_of(options).hide("as opal-river with jade-lake") == "as *** with ***"
    with pytest.raises(InputError, match="not set") as error:
        source_of(parse_options("assign", ["--read-secret", "password=hunter2"]))
    assert "hunter2" not in str(error.value)
