"""The entry point of the commands, and their exit statuses."""

from __future__ import annotations

import atexit
import gc
import io
import re
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from kmodes_spark.cli.options import COMMANDS, VERSION, parse_options, secrets_of
from kmodes_spark.errors import DriftError, InputError, SetupError, SourceChangedError, closest, shortened
from kmodes_spark.files.backend import is_submitted
from kmodes_spark.files.secrets import Secrets
from kmodes_spark.report.terminal_text import printable

SUCCESS = 0
FAILURE = 1
WRONG_INPUT = 2
DRIFTED = 3
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_USAGE = "\n".join(
    [
        "usage: kmodes-spark COMMAND [options]\n",
        *(f"  {name:8} {purpose}" for name, purpose in COMMANDS.items()),
        "\nkmodes-spark COMMAND --help lists the options.",
    ]
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, print its summary or its error, and return its exit status."""
    with _collecting_seldom():
        return _run(list(sys.argv[1:] if arguments is None else arguments))


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Spare a short run the garbage collector's searches through all that it imports, also at exit."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _run(arguments: list[str]) -> int:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if not arguments or arguments[0] in ("-h", "--help"):
        print(_USAGE)
        return SUCCESS if arguments else WRONG_INPUT
    if arguments[0] == "--version":
        print(VERSION)
        return SUCCESS
    verbose = False
    secrets = _possible_secrets(arguments)
    warnings.filterwarnings("ignore", category=FutureWarning)  # pyspark's, about pandas 3
    try:
        command = arguments[0]
        if command not in COMMANDS:
            advice = closest(command, COMMANDS) or f" Use one of {', '.join(COMMANDS)}."
            raise InputError(f"There is no command {command!r}.{advice}")
        options = parse_options(command, arguments[1:])
        verbose = bool(options.verbose)
        secrets = secrets_of(options)
        from kmodes_spark.cli.commands import run_assign, run_cluster, run_export

        if command == "export":
            _print_code(run_export(options))
        else:
            print(
                run_assign(options) if command == "assign" else run_cluster(command, options, arguments[1:]),
                flush=True,
            )
        return SUCCESS
    except KeyboardInterrupt:
        with suppress(OSError):  # after SIGHUP the terminal is gone
            print("Stopped by a signal. Any earlier output is still whole.", file=sys.stderr)
        return FAILURE
    except Exception as error:
        if verbose:
            print(secrets.hide(traceback.format_exc()), end="", file=sys.stderr)
        status, message = _explained(error)
        print(f"Error: {printable(secrets.hide(message))}", file=sys.stderr)
        return status
    finally:
        _quieten()


def _print_code(code: str) -> None:
    """Print in UTF-8 whatever the locale: an escape in place of a letter would be another value."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    print(code.rstrip("\n"), flush=True)


def _possible_secrets(arguments: Sequence[str]) -> Secrets:
    """Find secrets in arguments that are not parsed yet, so that any may be a path or an option for Spark."""
    pairs = [re.sub("^--(read|write)-option=", "", word).partition("=") for word in arguments]
    return Secrets(arguments, {name: value for name, _, value in pairs})


def _quieten() -> None:
    if is_submitted():
        with suppress(ImportError):
            from kmodes_spark.spark.session import quieten_launcher

            quieten_launcher()


def _explained(error: Exception) -> tuple[int, str]:
    """Choose the exit status and the message for an error."""
    if isinstance(error, InputError):
        return WRONG_INPUT, str(error)
    if isinstance(error, DriftError):
        return DRIFTED, str(error)
    if isinstance(error, SetupError | SourceChangedError):
        return FAILURE, str(error)
    if isinstance(error, ImportError):
        return FAILURE, (
            f"{sys.executable} cannot import {error.name or error}. Install this package with pip, and under "
            "spark-submit activate that environment or set PYSPARK_PYTHON."
        )
    if "kmodes_spark.spark.backend" in sys.modules:
        from kmodes_spark.spark.failures import input_error_in
        from kmodes_spark.spark.reading.failures import explain_failure

        if cause := input_error_in(error) or explain_failure(error):
            return _explained(cause)
    return FAILURE, f"{_root_cause(error)} (--verbose shows the details.)"


def _root_cause(error: Exception) -> str:
    """Find the innermost exception that a Java or Python stack trace names."""
    try:
        text = str(error).strip()
    except Exception:  # Py4J asks the JVM for the text, and the JVM may be gone
        text = ""
    named = re.findall(r"^(?:Caused by: |: )?([\w.$]+(?:Error|Exception): .+)$", text, re.MULTILINE)
    first_line = text.partition("\n")[0]
    return shortened(named[-1] if named else f"{type(error).__name__}: {first_line}", 400)
