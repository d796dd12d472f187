"""A PostgreSQL server of the tests' own, on loopback: as a source, as a table to write, and as a dialect."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import pyarrow as pa
import pytest

from scripts.hdfs import free_port
from tests.export.cases import assert_as_assigned, generated
from tests.jobs.running import report_in, submit, submit_command
from tests.stores.in_one_session import TABLE, Night, fail_while_writing, go_through_the_modes, in_a_session
from tests.stores.jars import installed

pytestmark = [pytest.mark.slow, pytest.mark.stores, pytest.mark.filterwarnings("ignore::UserWarning")]

PASSWORD = "opal-river-7"
TYPES = {
    "string": "text",
    "int32": "integer",
    "int64": "bigint",
    "double": "double precision",
    "float": "real",
    "decimal128(9, 2)": "numeric(9, 2)",
    "bool": "boolean",
    "binary": "bytea",
    "date32[day]": "date",
    "timestamp[us]": "timestamp",
    "timestamp[us, tz=UTC]": "timestamptz",
}


@pytest.fixture(scope="module")
def port():
    programs = installed("*/bin/pg_ctl", "/usr/lib/postgresql")[-1].parent
    owner = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
    chosen = free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if owner:
            shutil.chown(folder, owner)

        def run(program, *words):
            command = [programs / program, "-D", f"{folder}/data", *words]
            subprocess.run(command, user=owner, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run(
            "initdb",
            "-U",
            "tester",
            "--pwfile",
            f"{folder}/password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
        )
        settings = f"-p {chosen} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
        run("pg_ctl", "-o", settings, "-l", f"{folder}/log", "-w", "start")
        try:
            yield chosen
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


def connect(port):
    import psycopg

    return psycopg.connect(
        host="127.0.0.1", port=port, user="tester", password=PASSWORD, dbname="postgres", autocommit=True
    )


@pytest.fixture
def launcher(monkeypatch):
    monkeypatch.setenv("CRM_PASSWORD", PASSWORD)
    return ["--jars", installed("postgresql.jar", "/usr/share/java")[0]]


def access(side, port, user="tester"):
    options = (
        f"url=jdbc:postgresql://127.0.0.1:{port}/postgres",
        f"user={user}",
        "driver=org.postgresql.Driver",
    )
    words = [word for option in options for word in (f"--{side}-option", option)]
    return [
        "--format" if side == "read" else "--output-format",
        "jdbc",
        *words,
        f"--{side}-secret",
        "password=CRM_PASSWORD",
    ]


def load(database, name, rows):
    from psycopg import sql

    def type_of(kind):
        return (
            f"{TYPES[str(kind.value_type)]}[]"
            if pa.types.is_list(kind)
            else TYPES[str(kind).removeprefix("large_")]
        )

    columns = (
        sql.SQL("{} {}").format(sql.Identifier(each.name), sql.SQL(type_of(each.type)))
        for each in rows.schema
    )
    database.execute(f"DROP TABLE IF EXISTS {name}")
    database.execute(
        sql.SQL("CREATE TABLE {} ({})").format(sql.Identifier(name), sql.SQL(", ").join(columns))
    )
    with database.cursor().copy(f"COPY {name} FROM STDIN") as copy:
        for row in rows.to_pylist():
            copy.write_row(list(row.values()))


@pytest.mark.parametrize(("seed", "some"), [(0, None), (1, None), *((seed, 3) for seed in range(2, 30))])
def test_the_exported_query(port, seed, some, tmp_path):
    case = generated(seed, tmp_path, some=some)
    with connect(port) as database:
        load(database, "to_label", case.rows)
        database.execute("SET TIME ZONE 'America/St_Johns'")
        result = database.execute(case.estimator.to_sql("public.TO_LABEL", dialect="postgres"))
        assert_as_assigned(case, [column.name for column in result.description], result.fetchall())


def use_a_database(spark, folder, port):
    from kmodes_spark.spark.tables.jdbc import DatabaseTable

    database = connect(port)
    url = f"jdbc:postgresql://127.0.0.1:{port}/postgres"

    def read(name):
        return spark.read.jdbc(
            url, name, properties={"user": "tester", "password": PASSWORD, "driver": "org.postgresql.Driver"}
        )

    def listed():
        return [name for (name,) in database.execute("SELECT tablename FROM pg_tables")]

    database.execute("CREATE SCHEMA crm")
    night = Night(folder, "crm.segments", access("write", port), read, listed)
    go_through_the_modes(night)
    fail_while_writing(night, DatabaseTable, "_save")

    # A table of the user's own keeps its view and other columns, and its constraint undoes the whole write.
    database.execute("ALTER TABLE crm.segments ADD loaded date DEFAULT now(), ADD CHECK (id < 200)")
    database.execute(
        'ALTER TABLE crm.segments RENAME "Day" TO day; CREATE VIEW crm.ids AS SELECT id FROM crm.segments'
    )
    assert "violates check constraint" in night.assign("--write-mode", "replace", status=2)
    night.assert_holds("id == 0")

    load(database, "customers", pa.Table.from_pandas(TABLE))
    source = [*access("read", port), "--read-option", "dbtable=customers"]
    night.assign(
        "--where", "id < 99", "--write-mode", "replace-partitions", "--partition-by", "Day", source=source
    )
    night.assert_holds("id < 99")

    night.name = "public.Customers"
    for option in "dbtable=customers", "query=select * from customers where id > 0":
        source = [*access("read", port), "--read-option", option]
        assert "is the input" in night.assign("--write-mode", "replace", source=source, status=2)

    database.execute(f"CREATE USER reader PASSWORD '{PASSWORD}'")
    for name, user, message in [
        ("crm.segments", "reader", "permission denied"),
        ("crm.segments", "nobody", "authentication failed"),
        ("absent.segments", "tester", "does not exist"),
    ]:
        night.name, night.words = name, access("write", port, user)
        printed = night.assign("--write-mode", "append", status=2)
        assert message in printed and "Labelling" not in printed and PASSWORD not in printed, printed


@pytest.mark.spark
def test_read_and_write(port, launcher, tmp_path):
    in_a_session(use_a_database, tmp_path, port, launcher=launcher)


@pytest.mark.spark
def test_a_job_that_is_killed_in_its_transaction_leaves_the_old_rows(port, launcher, tmp_path):
    with connect(port) as database:
        load(database, "people", pa.Table.from_pandas(TABLE))
        words = [
            *access("read", port),
            "--read-option",
            "dbtable=people",
            *access("write", port),
            "--verbose",
        ]
        words += ["--exclude", "id", "--k", 3, "--stability", 0, "--keep", "id", "--output", tmp_path / "out"]
        words += ["--overwrite", "--output-table", "labels", "--write-mode", "replace"]
        printed = submit("cluster", *words, launcher=launcher)
        files = [each.read_text() for each in (tmp_path / "out").rglob("*.*")]
        assert not any(PASSWORD in text for text in [printed, *files])
        before = database.execute("SELECT * FROM labels ORDER BY id").fetchall()
        assert len(before) == report_in(tmp_path / "out")["rows"] == len(TABLE)

        database.execute(
            "CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql "
            "AS 'BEGIN PERFORM pg_sleep(0.02); RETURN NEW; END';"
            "CREATE TRIGGER slow BEFORE INSERT ON labels FOR EACH ROW EXECUTE FUNCTION slow()"
        )
        command = submit_command("cluster", *words, "--k", 2, launcher=launcher)
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT, start_new_session=True
        ) as job:
            while not database.execute(
                "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
            ).fetchone():
                assert job.poll() is None
                time.sleep(0.1)
            os.killpg(job.pid, signal.SIGKILL)
        database.execute("DROP TRIGGER slow ON labels")  # waits for the job's transaction to end
        assert database.execute("SELECT * FROM labels ORDER BY id").fetchall() == before
        assert report_in(tmp_path / "out")["k"] == 3
        ((left,),) = database.execute("SELECT tablename FROM pg_tables WHERE tablename LIKE 'kmodes_new_%'")
        database.execute(f"DROP TABLE {left}")
