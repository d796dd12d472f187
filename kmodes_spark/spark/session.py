"""The Spark session of a command: one that it starts quietly and stops, or one that it only borrows."""

from __future__ import annotations

import logging
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

import pyspark
from pyspark import SparkConf
from pyspark.sql import SparkSession

from kmodes_spark.errors import InputError, SetupError
from kmodes_spark.files.backend import is_submitted
from kmodes_spark.spark.internals import has_hive, is_spark_running, silence_jvm, start_jvm
from kmodes_spark.spark.shipping import is_local

_INSTALL_JAVA = (
    "Install Java 17 (Debian or Ubuntu: apt install openjdk-17-jre-headless; macOS: brew "
    "install openjdk@17), "
    "and put it on PATH or set JAVA_HOME."
)
_LOG_SETTINGS = Path(__file__).with_name("log4j2.properties")

Log = Literal["verbose", "quiet", "off"]  # "quiet" gives way to the user's spark.log.level


def quieten_launcher() -> None:
    """Keep spark-submit's own closing lines out of a run that never started Spark."""
    if not is_spark_running():
        with suppress(Exception):
            start_jvm()
            silence_jvm()


def _silence_pyspark() -> None:
    """Stop pyspark from logging every failed query with its stack trace, and Py4J every broken connection."""
    logging.getLogger().setLevel(logging.CRITICAL)
    with suppress(ImportError):  # Spark 4 has loggers with levels of their own
        from pyspark.logger import PySparkLogger

        for name in "DataFrameQueryContextLogger", "SQLQueryContextLogger":
            PySparkLogger.getLogger(name).setLevel(logging.CRITICAL)


def _java() -> str | None:
    home = os.environ.get("JAVA_HOME")
    return shutil.which("java", path=os.path.join(home, "bin") if home else None)


def _launch_jvm(verbose: bool) -> None:
    if _java() is None:
        where = "in JAVA_HOME" if os.environ.get("JAVA_HOME") else "on PATH"
        raise SetupError(f"Spark needs Java, and there is none {where}. {_INSTALL_JAVA}")
    if not verbose and "SPARK_CONF_DIR" not in os.environ:
        known = os.environ.get("SPARK_SUBMIT_OPTS", "")
        os.environ["SPARK_SUBMIT_OPTS"] = f"-Dlog4j2.configurationFile={_LOG_SETTINGS.as_uri()} {known}"
    try:
        start_jvm()
    except Exception as error:
        printed = subprocess.run([str(_java()), "-version"], capture_output=True, text=True).stderr
        version = re.search(r'version "([^"]+)"', printed)
        java = f"Java {version[1]}" if version else "this Java"
        raise SetupError(f"Spark {pyspark.__version__} did not start on {java}. {_INSTALL_JAVA}") from error


def _configuration(name: str, master: str | None, log: Log, catalog: bool) -> SparkConf:
    conf = SparkConf()
    conf.setMaster(master or conf.get("spark.master", "local[*]"))
    if conf.get("spark.app.name", "pyspark-shell") in (
        "pyspark-shell",
        "cluster.py",
        "segment.py",
        "assign.py",
    ):
        conf.setAppName(name)
    conf.set("spark.ui.showConsoleProgress", "false")
    conf.setIfMissing("spark.executorEnv.PYTHONWARNINGS", "ignore::FutureWarning")
    if log == "off" and conf.contains("spark.log.level"):
        conf.set("spark.log.level", "OFF")
    if log == "off" or (log == "quiet" and not conf.contains("spark.log.level")):
        silence_jvm()  # a failure's cause is printed once, by the command
    if catalog and has_hive():  # as Spark's own shells do; without Hive, Spark keeps its own catalog
        conf.setIfMissing("spark.sql.catalogImplementation", "hive")
    if is_local(conf.get("spark.master", "")) or "local-cluster" in conf.get("spark.master", ""):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    return conf


@contextmanager
def spark_session(name: str, master: str | None, log: Log, catalog: bool) -> Iterator[SparkSession]:
    """Start a session and stop it afterwards, or borrow one that already runs, as on a managed platform."""
    if is_spark_running():
        spark = SparkSession.getActiveSession() or SparkSession.builder.getOrCreate()
        running = spark.sparkContext.master
        if master not in (None, running):
            raise InputError(f"--master {master} cannot apply: this process already runs Spark on {running}.")
        yield spark
        return
    spark = _start(name, master, log, catalog)
    try:
        yield spark
    finally:
        with suppress(Exception):  # the JVM may be gone already
            spark.stop()


def _start(name: str, master: str | None, log: Log, catalog: bool) -> SparkSession:
    verbose = log == "verbose"
    if not verbose:
        _silence_pyspark()
    if is_submitted():
        start_jvm()
    else:
        if master is None or master.startswith("local"):
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        _launch_jvm(verbose)
    try:
        return SparkSession.builder.config(conf=_configuration(name, master, log, catalog)).getOrCreate()
    except Exception as error:
        if "Could not parse Master URL" in str(error):
            raise InputError(
                f"--master {master!r} is not a Spark master, such as local[4] or yarn."
            ) from None
        raise
