import os
import subprocess
import sys
from collections import Counter, defaultdict
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent.parent

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ["PYSPARK_PYTHON"] = sys.executable
os.environ["COLUMNS"] = "100"  # summaries wrap as they do in a log, whatever terminal runs the tests
# The tests' JVMs are short-lived, so the optimising compiler would cost more than it saves.
os.environ.setdefault("SPARK_SUBMIT_OPTS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


# The default run starts a JVM for these files alone, which keeps it under ten minutes.
QUICK_ON_SPARK = (
    "test_backends.py",
    "test_docs.py",
    "test_release_0_1.py",
    "test_spark_ml.py",
    "test_transform.py",
)

NO_JAVA = "they need Java 17, and there is none on PATH or in JAVA_HOME"
NO_SHARED = "they need the public tables in ../shared, which are not distributed with the project"


@cache
def has_java():
    home = os.environ.get("JAVA_HOME")
    try:
        return not subprocess.run(
            [f"{home}/bin/java" if home else "java", "-version"], capture_output=True
        ).returncode
    except OSError:
        return False


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)
        if item.get_closest_marker("spark") and item.path.name not in QUICK_ON_SPARK:
            item.add_marker(pytest.mark.slow)
    other_version = "spark4" if version("pyspark").startswith("3.") else "spark3"
    config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker(other_version)])
    items[:] = [item for item in items if not item.get_closest_marker(other_version)]


def pytest_runtest_setup(item):
    if item.get_closest_marker("spark") and not has_java():
        pytest.skip(NO_JAVA)


def skip_reason(report):
    return report.longrepr[2].removeprefix("Skipped: ")


def forbid_skips_in_ci(report):
    """CI installs all that the tests need. Only the public tables may be absent."""
    is_skipped = report.skipped and not hasattr(report, "wasxfail")
    if is_skipped and os.environ.get("CI") == "true" and skip_reason(report) != NO_SHARED:
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {skip_reason(report)}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return forbid_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return forbid_skips_in_ci((yield))


def pytest_terminal_summary(terminalreporter):
    """Each reason for skipping once, with the files that it touches."""
    by_reason = defaultdict(Counter)
    for report in terminalreporter.stats.get("skipped", ()):
        by_reason[skip_reason(report)][report.nodeid.partition("::")[0]] += 1
    for reason, files in by_reason.items():
        terminalreporter.write_line(f"\n{files.total()} tests were skipped: {reason}.", yellow=True)
        for file, count in sorted(files.items()):
            terminalreporter.write_line(f"{count:6} in {file}")


@pytest.fixture(scope="session")
def shared():
    """The folder of public tables beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(NO_SHARED)
    return folder


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    if not has_java():
        pytest.skip(NO_JAVA)
    from pyspark.sql import SparkSession

    session = (
        SparkSession.builder.master("local[2]")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()
