"""Starting Spark quietly for a command, and stopping it on a signal."""

from __future__ import annotations

import logging
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyspark
from pyspark import SparkConf, SparkContext
from pyspark.sql import SparkSession

from kmodes_spark.errors import InputError, SetupError
from kmodes_spark.spark.shipping import is_local

_INSTALL_JAVA = (
    "Install Java 17 (Debian or Ubuntu: apt install openjdk-17-jre-headless; macOS: brew "
    "install openjdk@17), "
    "and put it on PATH or set JAVA_HOME."
)
_LOG_SETTINGS = Path(__file__).with_name("log4j2.properties")


class Terminated(KeyboardInterrupt):
    """SIGTERM. Py4J resets a connection that a KeyboardInterrupt broke into, so clean-up can use it."""


def _submitted() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def quieten_launcher() -> None:
    """Keep spark-submit's own closing lines out of a refusal that came before Spark started."""
    if _submitted():
        with suppress(Exception):
            SparkContext._ensure_initialized()
            _silence_jvm()


def _silence_jvm() -> None:
    """Spark logs its start before any public setting applies. These calls are internal, so may be absent."""
    jvm: Any = SparkContext._jvm
    with suppress(Exception):
        utils = getattr(getattr(jvm.org.apache.spark.util, "Utils$"), "MODULE$")
        utils.initializeLogIfNecessary(False, True)  # or Spark would load its defaults later, over ours
        log4j = jvm.org.apache.logging.log4j
        utils.setLogLevel(log4j.Level.OFF)
        # Its last words, such as an OutOfMemoryError, are the only ones when the JVM takes the job down.
        fatal = "org.apache.spark.util.SparkUncaughtExceptionHandler"
        log4j.core.config.Configurator.setLevel(fatal, log4j.Level.ERROR)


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
        SparkContext._ensure_initialized()
    except Exception as error:
        printed = subprocess.run([str(_java()), "-version"], capture_output=True, text=True).stderr
        version = re.search(r'version "([^"]+)"', printed)
        found = f"Java {version[1]}" if version else "this Java"
        raise SetupError(f"Spark {pyspark.__version__} did not start on {found}. {_INSTALL_JAVA}") from error


def _configuration(name: str, master: str | None, verbose: bool, catalog: bool) -> SparkConf:
    conf = SparkConf()
    conf.setMaster(master or conf.get("spark.master", "local[*]"))
    if conf.get("spark.app.name", "pyspark-shell") in ("pyspark-shell", "cluster.py", "assign.py"):
        conf.setAppName(name)
    conf.set("spark.sql.caseSensitive", "true")  # a table may have both a and A
    conf.set("spark.ui.showConsoleProgress", "false")
    conf.setIfMissing("spark.executorEnv.PYTHONWARNINGS", "ignore::FutureWarning")
    if not verbose and not conf.contains("spark.log.level"):
        _silence_jvm()  # a failure's cause is printed once, by the command
    if catalog:  # as Spark's own shells do; without Hive's classes Spark keeps its own catalog
        with suppress(Exception):
            jvm: Any = SparkContext._jvm
            jvm.java.lang.Class.forName("org.apache.hadoop.hive.conf.HiveConf")
            conf.setIfMissing("spark.sql.catalogImplementation", "hive")
    if is_local(conf.get("spark.master", "")) or "local-cluster" in conf.get("spark.master", ""):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    return conf


@contextmanager
def spark_session(name: str, master: str | None, verbose: bool, catalog: bool) -> Iterator[SparkSession]:
    if not verbose:
        logging.disable(logging.CRITICAL)  # pyspark logs every failed query with its stack trace
    if _submitted():
        SparkContext._ensure_initialized()
        threading.Thread(target=_stop_with_launcher, args=(os.getppid(),), daemon=True).start()
    else:
        if master is None or master.startswith("local"):
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        _launch_jvm(verbose)
    try:
        spark = SparkSession.builder.config(conf=_configuration(name, master, verbose, catalog)).getOrCreate()
    except Exception as error:
        if "Could not parse Master URL" in str(error):
            raise InputError(
                f"--master {master!r} is not a Spark master, such as local[4] or yarn."
            ) from None
        raise
    _cancel_on_signals(spark.sparkContext)
    try:
        yield spark
    finally:
        with suppress(Exception):  # the JVM may be gone already
            spark.stop()


def _cancel_on_signals(context: SparkContext) -> None:
    def cancel() -> None:
        with suppress(Exception):
            context.cancelAllJobs()

    def handle(number: int, frame: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # let the clean-up finish
        threading.Thread(target=cancel, daemon=True).start()  # this thread may be in the middle of a call
        raise Terminated

    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handle)
        signal.signal(signal.SIGINT, handle)


def _stop_with_launcher(launcher: int) -> None:
    """A scheduler signals spark-submit's JVM, which does not pass the signal on."""
    while os.getppid() == launcher:
        time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGTERM)
