"""Runs a step to its end even if the job is being stopped."""

import threading
from collections.abc import Callable


def shielded(step: Callable[[], None], on_interrupt: Callable[[], None] = lambda: None) -> None:
    """Run `step` in a thread of its own, and raise any interruption only after it has ended.

    Signal handlers raise in the main thread only. A new thread also gets a new connection to the JVM, where
    the main thread's may still be waiting for the answer to the call that was interrupted.
    """
    errors: list[BaseException] = []
    ended = threading.Event()

    def run() -> None:
        try:
            step()
        except BaseException as error:
            errors.append(error)
        finally:
            ended.set()

    thread = threading.Thread(target=run, name="output-step")
    interruption = None
    while not ended.is_set():
        try:
            if interruption is None:
                thread.start()
            ended.wait()
        except (KeyboardInterrupt, SystemExit) as error:
            interruption = error
            on_interrupt()
            if thread not in threading.enumerate():
                break
    if interruption is not None:
        raise interruption
    if errors:
        raise errors[0]
