"""No password, key or signature is printed or stored."""

import os
import subprocess
import sys

import pytest

from kmodes_spark.memory.backend import MemoryBackend
from tests.jobs.running import LOOPBACK, report_in
from tests.tables import planted

MARK = "Zq7marked"
TABLE = planted(120)[0].assign(id=range(120))
QUICK = ("--k", 2, "--certify", "off", "--stability", 0)
# The memory engine refuses these by their spelling, so nothing is ever contacted.
URLS = [
    f"jdbc:postgresql://127.0.0.1/crm?user=ann&password={MARK}&ssl=true",
    f"jdbc:postgresql://127.0.0.1/crm?password=a;b {MARK}",
    f"jdbc:sqlserver://127.0.0.1:1433;user=ann;Password={{a;{MARK}}};encrypt=true",
    f"jdbc:databricks://127.0.0.1:443;UID=token;PWD={MARK}",
    f"jdbc:mysql://ann:{MARK}@127.0.0.1:3306/crm",
    f"jdbc:mysql://address=(host=127.0.0.1)(password={MARK})/crm",
    f"jdbc:db2://127.0.0.1:50000/crm:password={MARK};",
    f"jdbc:teradata://127.0.0.1/PASSWORD={MARK},USER=ann",
    f"jdbc:oracle:thin:ann/{MARK}@127.0.0.1:1521/crm",
    f"s3a://ann:a/b+{MARK}@127.0.0.1/crm",
    f"ftp://ann:a@{MARK}@127.0.0.1/crm",
    f"https://{MARK}@127.0.0.1/crm.csv",
    f"https://127.0.0.1/crm.csv?sv=1&sig=a%2F{MARK}%3D",
    f"https://127.0.0.1/crm.csv?X-Amz-Credential={MARK}1&X-Amz-Signature={MARK}2",
]


def stored_in(output):
    return b"".join(path.read_bytes() for path in output.rglob("*") if path.is_file()).decode("latin-1")


@pytest.fixture
def table(tmp_path):
    TABLE.to_parquet(tmp_path / "t.parquet")
    return tmp_path / "t.parquet"


@pytest.mark.parametrize("url", URLS)
def test_a_refused_url_is_named_without_its_secret(run_memory, url):
    printed = run_memory("cluster", *QUICK, "--input", url, "--verbose", status=2)
    assert MARK not in printed
    assert "127.0.0.1" in printed.splitlines()[-1]


@pytest.mark.parametrize(
    "words",
    [
        ["--read-option", f"password:{MARK}"],
        ["--read-option", "password=", MARK],
        ["--read-option", "password=two", MARK],
        [URLS[0]],
        ["--output", f"s3a://ann:{MARK}@127.0.0.1/out"],
        ["--init-model", f"s3a://ann:{MARK}@127.0.0.1/model"],
    ],
)
def test_a_wrong_option_is_refused_without_its_secret(run_memory, words):
    assert MARK not in run_memory("cluster", *QUICK, *words, status=2)


@pytest.fixture
def any_source(monkeypatch):
    """Makes the memory engine stand in for a source that takes any option. Give it what `open` does."""
    from kmodes_spark.cli import backends
    from kmodes_spark.memory.reading import opening

    def install(open_source):
        monkeypatch.setattr(opening, "needs_spark", lambda source: None)
        monkeypatch.setattr(backends, "_options_need_spark", lambda options: None)
        monkeypatch.setattr(MemoryBackend, "paths_of", lambda self, source: ())
        monkeypatch.setattr(MemoryBackend, "open", open_source)

    return install


@pytest.mark.parametrize(
    "option",
    [
        *(f"{name}={MARK}" for name in ("password", "sfPassword", "accessToken", "fs.azure.account.key.crm")),
        f"pem_private_key=-----BEGIN\n{MARK}\nEND-----",
        f"password=a\\b'{MARK}",
        f'kafka.sasl.jaas.config=Login required password="{MARK}";',
        f'settings={{"client_secret": "{MARK}"}}',
        *(f"url={url}" for url in URLS),
    ],
)
def test_a_failure_that_quotes_a_read_option_is_shown_without_its_secret(run_memory, any_source, option):
    def fail(self, source):
        (value,) = source.options.values()
        raise RuntimeError(f"Cannot log in with {value!r}, that is {value}")

    any_source(fail)
    printed = run_memory("cluster", *QUICK, "--format", "db", "--read-option", option, "--verbose", status=1)
    assert "Traceback" in printed and "Cannot log in" in printed
    assert MARK not in printed


@pytest.mark.parametrize("padding", [370, 375, 380])
def test_a_long_message_is_not_cut_inside_a_secret(run_memory, any_source, padding):
    def fail(self, source):
        raise RuntimeError(f"{'x' * padding} {MARK * 3}")

    any_source(fail)
    words = "--format", "db", "--read-option", f"password={MARK * 3}"
    assert MARK[:3] not in run_memory("cluster", *QUICK, *words, status=1)


def test_a_url_from_sparks_own_settings_loses_its_secret_too(run_memory, any_source):
    def fail(self, source):
        raise RuntimeError(f"No suitable driver found for {URLS[0]}")

    any_source(fail)
    printed = run_memory("cluster", *QUICK, "--table", "crm.customers", status=1)
    assert "crm?user=ann&password=***&ssl=true" in printed


@pytest.mark.parametrize("words", [("--input", URLS[0]), ("--read-option", f"password={MARK}")])
def test_a_run_that_succeeds_shows_and_stores_no_secret(run_memory, any_source, table, tmp_path, words):
    from kmodes_spark.files.source import Source
    from kmodes_spark.progress import logger

    def open_table(self, source, original=MemoryBackend.open):
        logger.warning("Slow to log in with %s.", MARK)
        return original(self, Source(str(table)))

    any_source(open_table)
    fit, labelled = tmp_path / f"fit;token={MARK}", tmp_path / "labelled"
    printed = run_memory("cluster", *QUICK, "--format", "db", *words, "--output", fit)
    assert "the same command, with --overwrite --auto added" in printed
    printed += run_memory("assign", "--model", fit, "--format", "db", *words, "--output", labelled)
    assert MARK not in printed + stored_in(fit) + stored_in(labelled)
    assert report_in(fit)["input"] == (URLS[0].replace(MARK, "***") if "--input" in words else "db")


@pytest.mark.parametrize(
    "path",
    [
        "abfss://container@account.dfs.core.windows.net/t",
        "hdfs://127.0.0.1:8020/home/ann@example.org/t",
        "s3a://bucket/key=1/token=a/t?.csv",
    ],
)
def test_a_path_without_a_secret_is_shown_whole(run_memory, path):
    assert path in run_memory("cluster", *QUICK, "--input", path, status=2)


def in_own_process(folder, *arguments, after=""):
    """All that the command and its JVM print."""
    settings = " ".join(f"--conf {setting}" for setting in (*LOOPBACK, "spark.log.level=INFO"))
    code = f"from kmodes_spark.cli.main import main\nmain()\n{after}"
    run = subprocess.run(
        [sys.executable, "-c", code, "cluster", *map(str, (*QUICK, *arguments))],
        env=os.environ
        | {"PYSPARK_SUBMIT_ARGS": f"{settings} pyspark-shell", "PYTHONPATH": os.pathsep.join(sys.path)},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    return run.stdout + run.stderr


# As PostgreSQL's driver does with a URL that it cannot parse. The handler is Java's default.
A_DRIVER_LOGS = f"""
from pyspark import SparkContext
logging = SparkContext._jvm.java.util.logging
logger = logging.Logger.getLogger("driver")
logger.addHandler(logging.ConsoleHandler())
logger.warning("{URLS[0]}")
print("The driver has logged.")
"""


@pytest.mark.spark
def test_the_logs_of_java_show_no_secret(tmp_path):
    master = f"sprak://ann:{MARK}@127.0.0.1:1"
    printed = in_own_process(tmp_path, "--master", master, "--verbose", after=A_DRIVER_LOGS)
    assert "is not a Spark master" in printed and "The driver has logged." in printed
    assert MARK not in printed


def test_a_database_is_read_and_refused_without_showing_its_password(run_spark, spark, tmp_path):
    spark.sparkContext._jvm.System.setProperty("derby.stream.error.file", str(tmp_path / "derby.log"))
    url = f"jdbc:derby:memory:secrets;create=true;user=ann;password={MARK}"
    spark.createDataFrame(TABLE).coalesce(1).write.jdbc(url, "answers")
    words = "cluster", *QUICK, "--format", "jdbc", "--read-option", "dbtable=answers", "--verbose"
    printed = run_spark(*words, "--input", url, "--read-option", f"url={url}", "--output", tmp_path / "out")
    assert report_in(tmp_path / "out")["rows"] == len(TABLE)
    wrong = url.replace("derby", "dreby")
    printed += run_spark(*words, "--input", wrong, "--read-option", f"url={wrong}", status=2)
    assert MARK not in printed + stored_in(tmp_path / "out")


def test_a_spark_model_does_not_store_the_secret_of_its_start(spark, tmp_path):
    from kmodes_spark import KModes, local

    local.KModes(2, certify="off").fit(TABLE[["q0", "q1"]]).save(start := tmp_path / f"m;token={MARK}")
    KModes(initModel=str(start), certify="off").fit(spark.createDataFrame(TABLE)).save(
        str(tmp_path / "saved")
    )
    assert MARK not in stored_in(tmp_path / "saved")
