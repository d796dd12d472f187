"""Which backend a command runs on. Each is imported only once it is chosen: pyspark is slow to import."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from xml.etree import ElementTree

from kmodes_spark.cli.options import paths_of, secrets_of
from kmodes_spark.errors import InputError, SetupError, closest
from kmodes_spark.files.backend import Backend, is_submitted
from kmodes_spark.files.formats import file_format
from kmodes_spark.files.locations import scheme_of
from kmodes_spark.files.output import USUAL_FORMATS
from kmodes_spark.files.source import Source


def backend_for(
    command: str, options: argparse.Namespace, source: Source | None
) -> AbstractContextManager[Backend]:
    """Open the backend that `--engine` stands for."""
    if options.engine == "spark" or (options.engine == "auto" and _set_up_for_spark(options)):
        return _spark_backend(command, options, None)
    from kmodes_spark.memory.backend import MemoryBackend
    from kmodes_spark.memory.reading.opening import needs_spark

    reason = _options_need_spark(options)
    if reason is None and source is not None and (unreadable := needs_spark(source)):
        reason = f"Only Spark can read {unreadable}."
    if reason is None:
        return nullcontext(MemoryBackend())
    if options.engine == "memory":
        raise _misspelled(options) or InputError(f"{reason} Leave out --engine memory.")
    return _spark_backend(command, options, reason)


def _options_need_spark(options: argparse.Namespace) -> str | None:
    """Say why Spark is needed, if the options alone show it."""
    for name in "master", "table", "where", "output_table", "write_option", "write_secret":
        if getattr(options, name):
            return f"--{name.replace('_', '-')} needs Spark."
    for path in paths_of(options):
        if scheme_of(path) not in (None, "file"):
            return f"{path} is not on this machine, so it needs Spark."
    if options.output and (format := options.output_format).lower() not in USUAL_FORMATS:
        return f"The output format {format!r} is not built in, so it needs Spark."
    return None


def _misspelled(options: argparse.Namespace) -> InputError | None:
    """Take a format that is nearly ours for a slip. This is for when Spark cannot be asked about it."""
    unknown = {}
    if options.format and not file_format(options.format):
        unknown["--format"] = options.format
    if options.output_format and options.output_format.lower() not in USUAL_FORMATS:
        unknown["--output-format"] = options.output_format
    for flag, given in unknown.items():
        if advice := closest(given, USUAL_FORMATS):
            return InputError(f"Unknown {flag} {given!r}.{advice}")
    return None


def _uses_catalog(options: argparse.Namespace) -> bool:
    return bool(options.table or (options.output_table and options.output_format.lower() != "jdbc"))


def _set_up_for_spark(options: argparse.Namespace) -> bool:
    if is_submitted():
        return True
    lacks_scheme = any(scheme_of(path) is None for path in paths_of(options))
    return lacks_scheme and scheme_of(_default_file_system()) not in (None, "file")


def _default_file_system() -> str:
    """Read where Hadoop's settings send a path that has no scheme, as on a cluster's edge node."""
    with suppress(KeyError, OSError, ElementTree.ParseError):
        settings = ElementTree.parse(Path(os.environ["HADOOP_CONF_DIR"], "core-site.xml"))
        for entry in settings.iter("property"):
            if entry.findtext("name", "").strip() in ("fs.defaultFS", "fs.default.name"):
                return entry.findtext("value", "").strip()
    return ""


@contextmanager
def _spark_backend(command: str, options: argparse.Namespace, reason: str | None) -> Iterator[Backend]:
    from kmodes_spark.spark.backend import spark_backend
    from kmodes_spark.spark.session import Log, spark_session

    with ExitStack() as stack:
        log: Log = "verbose" if options.verbose else "quiet"
        if secrets_of(options):  # Java writes Spark's log itself, so no secret could be taken out of it.
            log = "off"
        session = spark_session(f"kmodes-spark {command}", options.master, log, _uses_catalog(options))
        try:
            spark = stack.enter_context(session)
        except SetupError as error:
            raise _misspelled(options) or SetupError(f"{reason or ''} {error}".lstrip()) from error
        yield stack.enter_context(spark_backend(spark))
