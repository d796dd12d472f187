"""Progress on the console: whole lines, with timestamps when nobody is watching."""

from __future__ import annotations

import datetime as dt
import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from kmodes_spark.cautions import Caution
from kmodes_spark.files.secrets import Secrets
from kmodes_spark.progress import Progress, logger
from kmodes_spark.report.terminal_text import printable


class Console(Progress):
    def __init__(self, describe: Callable[[str], None], secrets: Secrets) -> None:
        """Start the clock. `describe` is told of each phase too. `secrets` are neither shown nor reported."""
        super().__init__()
        self._describe = describe
        self._secrets = secrets
        self._start = time.monotonic()

    def show(self, text: str) -> None:
        if sys.stderr.isatty():
            prefix = f"{time.monotonic() - self._start:6.1f}s "
        else:
            prefix = dt.datetime.now().astimezone().isoformat(timespec="seconds")
        print(prefix, printable(self._secrets.hide(text)), file=sys.stderr, flush=True)

    def enter(self, description: str) -> None:
        self._describe(self._secrets.hide(description))
        super().enter(description)

    def made_safe(self, text: str) -> str:
        return super().made_safe(self._secrets.hide(text))


class _Relay(logging.Handler):
    def __init__(self, progress: Progress) -> None:
        super().__init__(logging.WARNING)
        self._progress = progress

    def emit(self, record: logging.LogRecord) -> None:
        self._progress.warn(Caution("not-cleared", record.getMessage()))


@contextmanager
def showing_logged_warnings(progress: Progress) -> Iterator[None]:
    """Hand `progress` the one warning that is logged: that publishing could not clear its work folder."""
    relay = _Relay(progress)
    level = logger.level
    propagate = logger.propagate
    logger.addHandler(relay)
    logger.setLevel(logging.WARNING)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(relay)
        logger.setLevel(level)
        logger.propagate = propagate
