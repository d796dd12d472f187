"""Progress on the console: plain lines, with timestamps when nobody is watching."""

from __future__ import annotations

import datetime as dt
import sys
import time
from typing import Any

from kmodes_spark.progress import Progress
from kmodes_spark.report.text import printable


class Console(Progress):
    def __init__(self, context: Any) -> None:
        super().__init__()
        self._context, self._start = context, time.monotonic()

    def show(self, text: str) -> None:
        if sys.stderr.isatty():
            prefix = f"{time.monotonic() - self._start:6.1f}s "
        else:
            prefix = dt.datetime.now().astimezone().isoformat(timespec="seconds")
        print(prefix, printable(text), file=sys.stderr, flush=True)

    def enter(self, description: str) -> None:
        self._context.setJobDescription(f"kmodes-spark: {description}")
        super().enter(description)
