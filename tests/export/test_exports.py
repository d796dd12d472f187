"""An export gives every row the cluster that `assign` gives it. PostgreSQL's turn is in `stores`."""

import json
import subprocess
import sys

import duckdb
import pandas as pd
import pyarrow as pa
import pytest
import sqlglot
from hypothesis import example, given, settings
from hypothesis import strategies as st

from kmodes_spark.encoding.kinds.table import KINDS
from kmodes_spark.export.python import to_python
from kmodes_spark.families.table import FAMILIES
from kmodes_spark.local import KModes, KPrototypes, LatentClasses
from kmodes_spark.options.settings import DIALECTS, LATENT_OPTIONS, Selection
from tests.conftest import ROOT
from tests.export.cases import HOSTILE, OPTIONS, assert_as_assigned, assigned, decided, generated
from tests.jobs.running import rows_in
from tests.nightly.customers import PARAMETERS, customers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def scorer_of(estimator):
    module = {}
    exec(to_python(estimator._model), module)
    return module


def as_json(rows):
    def text(value):
        return value.hex() if isinstance(value, bytes) else str(value)

    return json.loads(json.dumps(rows.to_pylist(), default=text))


def check_python(case):
    predict = scorer_of(case.estimator)["predict"]
    assert list(map(predict, as_json(case.rows))) == case.expected["cluster"].to_pylist()


def check_duckdb(case):
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.register("given", case.rows)
        database.execute('CREATE TABLE "order" AS SELECT * FROM given')
        result = database.execute(case.estimator.to_sql("order", dialect="duckdb")).to_arrow_table()
    columns = [
        column if name.startswith(("cluster", "place")) else pa.nulls(len(column))
        for name, column in zip(result.column_names, result.columns, strict=True)
    ]
    assert_as_assigned(
        case, result.column_names, list(zip(*(column.to_pylist() for column in columns), strict=True))
    )


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), some=st.sampled_from([1, 2, 5]))
@example(seed=0, some=None)
@example(seed=1, some=None)
def test_every_kind_and_option_exports(tmp_path_factory, seed, some):
    case = generated(seed, tmp_path_factory.mktemp("case"), some=some)
    check_python(case)
    check_duckdb(case)


@pytest.mark.parametrize("seed", range(2))
def test_what_only_auto_decides_exports(seed, tmp_path):
    case = decided(seed, tmp_path)
    check_python(case)
    check_duckdb(case)


@pytest.mark.parametrize("seed", range(6))
def test_python_reads_every_notation(seed, tmp_path):
    check_python(generated(seed, tmp_path, typed_text=True))


def test_the_cases_leave_out_no_kind_family_or_option(tmp_path):
    """Whoever adds one must add it to `cases.py`, and so to both exports."""
    models = []
    for seed in 0, 1:
        (tmp_path / str(seed)).mkdir()
        models.append(generated(seed, tmp_path / str(seed)).estimator._model)
    assert {type(model.rule) for model in models} == {family.rule for family in FAMILIES}
    assert {column.kind for column in models[0].schema.columns} == set(KINDS)
    only_choose_columns = {"columns", "exclude", "label", "weight", "describe", "auto"}
    drawn = {*OPTIONS, *KINDS, "bins", "decimal", "date_order", "skewed", *LATENT_OPTIONS}
    assert models[1].rule.mixture.correlations is not None
    assert set(Selection.options()) == drawn | only_choose_columns


@pytest.mark.parametrize("family", [KModes, LatentClasses])
@pytest.mark.parametrize("name", ["survey.csv", "customers.csv"])
def test_a_model_of_a_csv_file_labels_it_as_a_database_loads_it(command, family, name, tmp_path):
    algorithm = "latent-class" if family is LatentClasses else "local-search"
    in_euros = ["--exclude", "income"] if name == "survey.csv" else []
    words = [
        *in_euros,
        "--auto",
        "--k",
        3,
        "--algorithm",
        algorithm,
        "--stability",
        0,
        "--output",
        tmp_path / "out",
    ]
    command("cluster", "--input", ROOT / "docs" / name, *words)
    expected = rows_in(tmp_path / "out").cluster.tolist()
    query = command(
        "export", "--model", tmp_path / "out", "--to", "sql", "--dialect", "duckdb", "--table", "t"
    )
    for all_text in "true", "false":
        with duckdb.connect() as database:
            loaded = f"read_csv('{ROOT / 'docs' / name}', all_varchar = {all_text})"
            database.execute(f"CREATE TABLE t AS SELECT *, row_number() OVER () AS place FROM {loaded}")
            assert database.execute(query).df().sort_values("place").cluster.tolist() == expected
    predict = scorer_of(family.load(tmp_path / "out"))["predict"]
    typed = pd.read_csv(ROOT / "docs" / name, keep_default_na=False, na_values=[""])
    assert list(map(predict, json.loads(typed.to_json(orient="records")))) == expected


def test_choices_that_hold_the_separator_and_numbers_with_a_gap(tmp_path):
    cells = ["Tea, Milk, fresh", "Milk, fresh", "Tea", "Juice, Tea", "Juice", "Juice, Milk, fresh"]
    table = pa.table({"drinks": cells * 20, "size": list("aabbcc") * 20})
    KModes.from_centers([{"size": each} for each in "zabc"]).save(tmp_path / "earlier")
    model = KModes(3, multi=["drinks"], match_model=tmp_path / "earlier").fit(table)
    assert model._model.schema.columns[0].compounds and model._model.numbers
    case = assigned(model, table, tmp_path)
    check_python(case)
    check_duckdb(case)


def test_models_that_no_option_describes(tmp_path):
    table = pa.Table.from_pandas(customers(100, 1)[["plan", "device", "age"]])
    models = KPrototypes(3).fit(table), KModes.from_centers([{"plan": "Basic"}, {"plan": None}])
    for number, model in enumerate(models):
        (tmp_path / str(number)).mkdir()
        case = assigned(model, table, tmp_path / str(number))
        check_python(case)
        check_duckdb(case)


def test_a_wide_table(tmp_path):
    table = pa.table({f"q{column}": [(row * column) % 3 for row in range(12)] for column in range(1100)})
    check_duckdb(assigned(KModes(2, certify="off", effort=0.1).fit(table), table, tmp_path))


@pytest.mark.parametrize(("seed", "some"), [(0, None), (1, None), (2, 5), (3, 5), (6, 2), (9, 2)])
def test_the_query_runs_on_spark(spark, seed, some, tmp_path):
    from kmodes_spark import KModesModel, LatentClassesModel

    case = generated(seed, tmp_path, some=some)
    spark.read.parquet(str(tmp_path / "rows.parquet")).createOrReplaceTempView("rows_to_label")
    model = (LatentClassesModel if seed % 2 else KModesModel).load(str(case.model))
    spark.conf.set("spark.sql.session.timeZone", "America/St_Johns")
    try:
        result = spark.sql(model.to_sql("rows_to_label"))
        assert_as_assigned(case, result.columns, result.collect())
    finally:
        spark.conf.unset("spark.sql.session.timeZone")


@pytest.mark.parametrize("dialect", DIALECTS)
def test_users_text_stays_text_in_one_select(dialect):
    table = pd.DataFrame({"a'; --\"": HOSTILE * 2, "n": range(18), "uses": ["x;y'", "z"] * 9})
    query = LatentClasses(2, numeric=["n"], multi={"uses": ";"}).fit(table).to_sql("t; DROP TABLE u", dialect)
    (statement,) = sqlglot.parse(query, read=dialect)
    assert [each.name for each in statement.find_all(sqlglot.exp.Table)] == ["t; DROP TABLE u"]
    assert {"O'Neil", "back\\slash\\"} <= {each.name for each in statement.find_all(sqlglot.exp.Literal)}
    assert "\x1b" not in query and "${" not in query


@pytest.mark.parametrize("values", [["1,5", "2,25"], ["3 kg", "4 kg"], ["13/01/2024", "01/02/2024"]])
def test_a_notation_is_refused_and_the_remedy_works(values, tmp_path):
    model = KModes(2, numeric=["x"]).fit(pd.DataFrame({"x": values}))
    with pytest.raises(ValueError, match=r"cannot read column 'x' exactly.*refit with `init_model`"):
        model.to_sql("t")
    model.save(tmp_path / "text")
    typed = pa.table({"x": [center["x"] for center in model._model.center_values()]})
    case = assigned(KModes(init_model=tmp_path / "text").fit(typed), typed, tmp_path)
    check_duckdb(case)
    assert case.expected["cluster"].to_pylist() == [0, 1]


@pytest.mark.parametrize("value", ["many", "1,5", "inf", "2024-01-01"])
def test_a_value_that_cannot_be_read_is_an_error_that_names_only_the_column(value):
    model = KModes(2, numeric=["x"]).fit(pd.DataFrame({"x": ["1.5", "2"]}))
    with pytest.raises(ValueError, match=r"^Column 'x' holds a value that the model cannot read\.$"):
        scorer_of(model)["predict"]({"x": value})
    with duckdb.connect() as database, pytest.raises(duckdb.Error, match=r"Column 'x' holds text"):
        database.execute("CREATE TABLE t AS SELECT ? AS x", [value]).execute(model.to_sql("t")).fetchall()


def test_the_module_needs_only_the_standard_library(command, tmp_path):
    model = KModes(4, names={1: '"""\\ é'}, certify="off", **PARAMETERS).fit(customers(300, 1))
    model.save(tmp_path / "model")
    (tmp_path / "segments.py").write_text(
        command("export", "--model", tmp_path / "model", "--to", "python"), "utf-8"
    )
    code = "import segments as s; print(ascii([s.predict({'plan': 'Family'}), s.NAMES[1], s.MODEL_ID]))"
    printed = subprocess.run(
        [sys.executable, "-S", "-E", "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    row = pd.DataFrame([dict.fromkeys(PARAMETERS["columns"]) | {"plan": "Family"}])
    assert printed.stdout.strip() == ascii([int(model.predict(row)[0]), '"""\\ é', model.report_["model_id"]])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--to sql or --to python"),
        (["--to", "sql", "--table", "t"], "needs --dialect and --table"),
        (["--to", "sql", "--table", "t", "--dialect", "postgresql"], "Did you mean 'postgres'"),
        (["--to", "python", "--table", "t"], "are for --to sql"),
        (["--to", "python"], "There is no model in"),
    ],
)
def test_wrong_options(command, words, message, tmp_path):
    assert message in command("export", "--model", tmp_path, *words, status=2)
