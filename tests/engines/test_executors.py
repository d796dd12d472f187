"""Executors that are separate processes, and cannot import from the checkout."""

import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import psutil
import pyspark
import pytest

from kmodes_spark.core.engine import NO_NUMBA
from kmodes_spark.spark.shipping import PACKAGE, write_zip
from tests.conftest import ROOT
from tests.engines.fits import fit_in_memory, result_of
from tests.jobs.running import report_in, submit, submit_command
from tests.tables import planted

pytestmark = [pytest.mark.slow, pytest.mark.spark]

CLUSTER = ("--master", "local-cluster[2,1,1024]")
# More distinct rows than the sample holds, so that the search itself runs on the executors.
TABLE, _ = planted(160_000, clusters=4, columns=16, noise=0.6)


@pytest.fixture(scope="module")
def expected():
    return result_of(fit_in_memory(TABLE, [4], stability=10))


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("table")
    for part in range(4):
        TABLE[part::4].to_parquet(folder / f"{part}.parquet", index=False)
    return folder


@pytest.fixture
def options(table, tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_HOME", str(Path(pyspark.__file__).parent))
    monkeypatch.setenv("SPARK_SCALA_VERSION", "2.12" if pyspark.__version__.startswith("3") else "2.13")
    monkeypatch.chdir(tmp_path)
    return "--input", table, "--k", 4, "--output", tmp_path / "out"


def executors_with(folder, code=""):
    """Settings under which each Python worker first loses sight of the checkout, then runs `code`."""
    (folder / "site").mkdir()
    hide = """
        import sys
        sys.meta_path[:] = [each for each in sys.meta_path if "kmodes" not in getattr(each, "__module__", "")]
    """
    (folder / "site" / "sitecustomize.py").write_text(textwrap.dedent(hide) + textwrap.dedent(code))
    return (*CLUSTER, "--conf", f"spark.executorEnv.PYTHONPATH={folder / 'site'}")


def test_the_result_equals_the_one_in_memory(options, tmp_path, expected):
    submit("cluster", *options, launcher=executors_with(tmp_path))
    assert result_of(report_in(tmp_path / "out")) == expected


def test_those_executors_really_lack_the_package(options, tmp_path):
    launcher = (*executors_with(tmp_path), "--conf", "spark.kmodes.shipPackage=false")
    assert "No module named 'kmodes_spark'" in submit("cluster", *options, launcher=launcher, status=1)


def test_tasks_that_fail_once_change_nothing(options, tmp_path, expected):
    (failures := tmp_path / "failures").mkdir()
    # Each first attempt fails at its end, when it has already counted and written its rows.
    code = f"""
        import pathlib
        import pyspark.sql.pandas.serializers as serializers
        from pyspark import TaskContext

        original = serializers.ArrowStreamSerializer.dump_stream

        def dump_stream(self, iterator, stream):
            original(self, iterator, stream)
            task = TaskContext.get()
            if task and task.attemptNumber() == 0 and task.partitionId() == 0:
                pathlib.Path({str(failures)!r}, str(task.stageId())).touch()
                raise RuntimeError("made to fail")

        serializers.ArrowStreamSerializer.dump_stream = dump_stream
    """
    submit("cluster", *options, launcher=executors_with(tmp_path, code))
    report = report_in(tmp_path / "out")
    assert result_of(report) == expected
    assert len(list(failures.iterdir())) >= report["passes"]


def is_executor(process):
    try:
        return "ExecutorBackend" in " ".join(process.cmdline())
    except psutil.NoSuchProcess:  # the JVM also starts short commands, which may just have ended
        return False


def test_an_executor_killed_during_the_search_changes_nothing(options, tmp_path, expected):
    command = submit_command("cluster", *options, launcher=executors_with(tmp_path))
    killed = []
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as job:
        for line in job.stdout:
            if "Searching for centres" in line:
                ours = list(filter(is_executor, job.children()))
                killed.append(ours[0].pid)
                os.kill(ours[0].pid, signal.SIGKILL)
        assert job.wait() == 0, line
    assert killed
    assert result_of(report_in(tmp_path / "out")) == expected


@pytest.mark.any_spark
def test_executors_without_numba_give_the_same_result_and_one_warning(options, tmp_path, expected):
    lacking = "numba", "jinja2", "charset_normalizer", "sklearn", "scipy"
    launcher = executors_with(tmp_path, f"sys.modules |= dict.fromkeys({lacking})")
    printed = submit("cluster", *options, launcher=launcher)
    assert printed.count(NO_NUMBA.text) == 1
    assert result_of(report_in(tmp_path / "out")) == expected


def test_the_job_runs_from_the_zip_for_py_files_alone(options, tmp_path, expected):
    subprocess.run([sys.executable, ROOT / "scripts" / "package.py", tmp_path], check=True)
    (script := tmp_path / "cluster.py").write_bytes((ROOT / "jobs" / "cluster.py").read_bytes())
    launcher = (*executors_with(tmp_path), "--py-files", tmp_path / "kmodes_spark.zip")
    submit(script, *options, launcher=launcher)
    assert result_of(report_in(tmp_path / "out")) == expected


@pytest.mark.any_spark
def test_workers_that_import_a_zip_share_their_compiled_kernels(tmp_path):
    code = (
        "import numpy as np; from kmodes_spark.kernels.compiled.latent import class_products as kernel; "
        "kernel(np.ones((1, 1)), np.ones(1, int), np.ones((1, 1)), 1.0, 0.0, np.zeros((1, 1), int)); "
        "print(len(kernel.stats.cache_hits))"
    )

    def hits(name):
        paths = {"PYTHONPATH": str(write_zip(tmp_path / name)), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return int(
            subprocess.check_output([sys.executable, "-c", code], env=os.environ | paths, cwd=tmp_path)
        )

    assert [hits("a.zip"), hits("b.zip")] == [0, 1]
    (folder,) = (tmp_path / "cache").iterdir()
    folder.chmod(0o777)
    assert hits("c.zip") == 0


@pytest.mark.any_spark
def test_an_install_where_nothing_can_be_written_still_compiles(tmp_path):
    copy = tmp_path / "kmodes_spark"
    for source in PACKAGE.rglob("*.py"):
        target = copy / source.relative_to(PACKAGE)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
        # Permissions do not stop root, but a file in the place of the cache folder stops everyone.
        (target.parent / "__pycache__").touch()
    blocked = str(copy / "__pycache__")
    code = (
        "import kmodes_spark.local as m; print(m.__file__, m.KModes(2).fit([[1, 1], [1, 2], [3, 3]]).cost_)"
    )
    environment = os.environ | {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": ""}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    assert printed.split() == [str(copy / "local" / "__init__.py"), "1"]
