"""Stopping a run in good order, when the user or a scheduler asks."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from kmodes_spark.files.backend import is_submitted


class Terminated(KeyboardInterrupt):
    """A signal. Py4J resets a connection that a KeyboardInterrupt broke into, so clean-up can use it."""


@contextmanager
def stopping_on_signals(cancel: Callable[[], None]) -> Iterator[None]:
    """Make SIGTERM, SIGINT and SIGHUP call `cancel` and raise `Terminated`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    endings = [signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup ignores it
        endings.append(signal.SIGHUP)

    def handle(number: int, frame: object) -> None:
        for ending in endings:
            signal.signal(ending, signal.SIG_IGN)  # let the clean-up finish
        threading.Thread(target=cancel, daemon=True).start()  # this thread may be in the middle of a call
        raise Terminated

    before = {number: signal.signal(number, handle) for number in (*endings, signal.SIGINT)}
    ended = threading.Event()
    if is_submitted():
        threading.Thread(target=_stop_with_launcher, args=(os.getppid(), ended), daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _stop_with_launcher(launcher: int, ended: threading.Event) -> None:
    """Stop once spark-submit's JVM has gone. A scheduler signals it, and it does not pass the signal on."""
    while not ended.wait(0.2):
        if os.getppid() != launcher:
            os.kill(os.getpid(), signal.SIGTERM)
            return
